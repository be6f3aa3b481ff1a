//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::World;
use super::stopwatch::Stopwatch;
use crate::camera::Camera;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Commands, Gpu, Image, ImagePass, Readback};
use crate::options::{Options, Preset, TrackingMode};
use crate::pose::orthonormalized;
use crate::surface::{Intake, Measurement, Surface, unpack_sample};
use crate::tracking::{
    Expectation, Glimpse, Model, Place, Places, Reason, Solver, Things, Thumbnail, TrackerState, Tracking,
    Verdict, Whereabouts, search,
};
use crate::trajectory::Trajectory;
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// Things that move are looked for at about 80×60.
const GLIMPSE_PIXELS: usize = 6000;
/// Until so many frames are fused, none can tell what moves, and far structure is preferred. Later
/// that would cost accuracy, as sensors bend what is far.
const YOUNG_MODEL: u32 = 10;
/// A frame is aligned again if this share of it turns out to move.
const STEERING_SHARE: f32 = 0.02;
/// Places are made from the surface at about 160×120.
const PLACE_PIXELS: usize = 30_000;

/// Tracking's share of the GPU.
pub(super) struct Tracker {
    pub live: Measurement,
    prediction: Prediction,
    solver: Solver,
    place_sampler: Sampler,
    glimpse_sampler: Sampler,
    /// Where things move, and the pass that takes them out of the frame's depth.
    hiding: (Image, ImagePass),
}

impl Tracker {
    pub fn new(gpu: &Gpu, images: &Intake, options: &Options) -> Result<Self> {
        options.validate_for_tracking()?;
        let live = Measurement::new(gpu, images, options.tracked_pixels())?;
        let with_luma = options.effective_tracking() != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction =
            Prediction::new(gpu, live.surface.finest().camera, with_luma, options.preset == Preset::Quality)?;
        let glimpse_sampler = Sampler::new(gpu, &live.surface, GLIMPSE_PIXELS)?;
        let (whole, coarse) = (live.sensor.depth, live.surface.levels[glimpse_sampler.level].camera);
        let ranges = Image::new(gpu, "moving depths", coarse.size(), wgpu::TextureFormat::Rg32Float);
        let halvings = [("HALVINGS", (whole.fx / coarse.fx).log2().round())];
        let hide = ImagePass::new(
            gpu,
            "surface/hide",
            &halvings,
            whole,
            &[("ranges", &ranges), ("depth", &images.depth)],
        )?;
        Ok(Self {
            solver: Solver::new(gpu, &live, &prediction.surface, options)?,
            place_sampler: Sampler::new(gpu, &live.surface, PLACE_PIXELS)?,
            hiding: (ranges, hide),
            glimpse_sampler,
            live,
            prediction,
        })
    }

    /// Finds the pose of a frame that does not bring one, and that `live` has measured. What moves is
    /// taken out of `images`.
    pub async fn locate(
        &mut self,
        frame: &Frame<'_>,
        images: &Intake,
        world: &mut World,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let (motion, prior) = (world.state.motion, prior_of(frame));
        let world_from_camera = motion.expected_pose(frame.time, prior);
        let mut things = world.state.movers.expect(self.glimpse().await?, world_from_camera);
        let is_lost = motion.lost_frames > BRIEF_LOSS && prior.is_none();
        let expected = Expectation {
            world_from_camera,
            last_pose: motion.last_pose(),
            interval: motion.last.map_or(0.0, |last| frame.time - last.time),
            color_delay: frame.color_delay,
            whereabouts: if is_lost { Whereabouts::Lost } else { Whereabouts::Near },
            far_depth: if world.volume.revision < YOUNG_MODEL { things.far_depth() } else { 0.0 },
        };
        let (expected_to_move, stats) = (things.moving_share(), world.state.stats);
        if expected_to_move > 0.0 {
            self.hide(&things, images);
        }
        let mut tracking = if world.volume.is_empty() {
            let reason = if self.solver.has_depth().await? { Reason::FirstFrame } else { Reason::NoDepth };
            Tracking::without_evidence(reason, world_from_camera)
        } else {
            self.align(world, expected, stopwatch).await?
        };
        // Someone who crosses fast makes a frame contradict the model, as a wrong pose does.
        let may_be_crossed = tracking.reason == Reason::ShapeMismatch && !is_lost;
        let Some(found) = tracking.world_from_camera.or(may_be_crossed.then_some(world_from_camera)) else {
            return Ok(tracking);
        };
        world.state.movers.detect(&mut things, found);
        if things.moving_share() > expected_to_move {
            self.hide(&things, images);
        }
        if things.moving_share() > expected_to_move + STEERING_SHARE {
            world.state.stats = stats;
            let again = self.align(world, expected, stopwatch).await?;
            // What is left of a lost frame must fix the pose by itself.
            if may_be_crossed && again.verdict != Verdict::Good {
                world.state.stats = stats;
            } else {
                tracking = again;
            }
        }
        tracking.world_from_camera.inspect(|&found| world.state.movers.remember(things, found));
        Ok(tracking)
    }

    /// Aligns the frame that `live` has measured with a model.
    pub async fn align(
        &mut self,
        World { volume, state: TrackerState { stats, places, .. }, .. }: &mut World,
        expected: Expectation,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let Self { live, prediction, solver, place_sampler: sampler, .. } = self;
        let mut model = FusedModel { sampler, live, volume, prediction, places, shown: None, ranked: None };
        if expected.whereabouts != Whereabouts::Elsewhere {
            model.predict(expected.world_from_camera).await?;
            stopwatch.lap(|times| &mut times.predict).await?;
        }
        if solver.uses_color(live) {
            let mut commands = sampler.gpu.commands();
            live.shrink_luma(&mut commands);
            commands.submit();
        }
        search(solver, live, stats, &mut model, expected).await
    }

    async fn glimpse(&self) -> Result<Glimpse> {
        let sampler = &self.glimpse_sampler;
        let (camera, samples) = sampler.of(sampler.gpu.commands(), &self.live.surface).await?;
        Ok(Glimpse { camera, depths: samples.into_iter().map(|sample| unpack_sample(sample).0).collect() })
    }

    fn hide(&mut self, things: &Things, images: &Intake) {
        let ((ranges, pass), gpu) = (&self.hiding, &self.glimpse_sampler.gpu);
        ranges.write(gpu, &things.moving_ranges());
        let mut commands = gpu.commands();
        pass.run(&mut commands);
        commands.submit();
        self.live.update(images);
    }

    /// Remembers the live frame's place, which is also the occasion to check its colour.
    pub async fn add_place(
        &self,
        state: &mut TrackerState,
        world_from_camera: DAffine3,
        color_from_depth: DAffine3,
    ) -> Result<()> {
        let (camera, samples) = self.place_sampler.of_live(&self.live, color_from_depth).await?;
        state.places.insert(Place { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
        if self.solver.uses_color(&self.live) {
            state.stats.color_check.observe(&camera, &samples);
        }
        Ok(())
    }

    /// Places for a model that was fused without a tracker, from what it shows along the way.
    pub async fn places_along(&mut self, trajectory: &Trajectory, volume: &mut Volume) -> Result<Places> {
        let mut places = Places::default();
        for world_from_camera in trajectory.poses().iter().map(|pose| pose.world_from_camera) {
            if !places.covers(world_from_camera) {
                self.prediction.update(volume, world_from_camera).await?;
                let (camera, samples) = self
                    .place_sampler
                    .of(self.place_sampler.gpu.commands(), &self.prediction.surface)
                    .await?;
                places.insert(Place { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
            }
        }
        Ok(places)
    }
}

pub(super) fn prior_of(frame: &Frame) -> Option<DAffine3> {
    if let PoseHint::Prior(prior) = frame.pose { Some(orthonormalized(prior)) } else { None }
}

/// Reads one of the coarser levels of a surface.
struct Sampler {
    gpu: Gpu,
    level: usize,
    readback: Readback,
}

impl Sampler {
    fn new(gpu: &Gpu, surface: &Surface, max_pixels: usize) -> Result<Self> {
        let level = surface.level_within(max_pixels);
        let readback = Readback::for_texture(gpu, &surface.levels[level].samples.texture)?;
        Ok(Self { gpu: gpu.clone(), level, readback })
    }

    async fn of(&self, commands: Commands, surface: &Surface) -> Result<(Camera, Vec<u32>)> {
        let level = &surface.levels[self.level];
        Ok((level.camera, self.readback.read_texture(commands, &level.samples.texture).await?))
    }

    async fn of_live(&self, live: &Measurement, color_from_depth: DAffine3) -> Result<(Camera, Vec<u32>)> {
        let mut commands = self.gpu.commands();
        live.shrink_luma(&mut commands);
        live.attach_luma(&mut commands, self.level, color_from_depth);
        self.of(commands, &live.surface).await
    }
}

/// The volume and the places, as one frame sees them.
struct FusedModel<'a> {
    sampler: &'a Sampler,
    live: &'a Measurement,
    volume: &'a mut Volume,
    prediction: &'a mut Prediction,
    places: &'a Places,
    shown: Option<DAffine3>,
    ranked: Option<Vec<DAffine3>>,
}

impl Model for FusedModel<'_> {
    async fn predict(&mut self, world_from_camera: DAffine3) -> Result<DAffine3> {
        if self.shown.replace(world_from_camera) != Some(world_from_camera) {
            self.prediction.update(self.volume, world_from_camera).await?;
        }
        Ok(world_from_camera)
    }

    async fn place_pose(&mut self, rank: usize) -> Result<Option<DAffine3>> {
        if self.ranked.is_none() {
            let (camera, samples) =
                self.sampler.of_live(self.live, self.live.sensor.color_from_depth).await?;
            self.ranked = Some(self.places.candidates(&Thumbnail::new(&camera, &samples), &camera));
        }
        Ok(self.ranked.iter().flatten().nth(rank).copied())
    }
}
