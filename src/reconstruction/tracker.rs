//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::World;
use super::stopwatch::Stopwatch;
use crate::camera::Camera;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Commands, Gpu, Readback};
use crate::options::{Options, Preset, TrackingMode};
use crate::pose::orthonormalized;
use crate::solve::Twist;
use crate::surface::{Intake, Measurement, Surface};
use crate::tracking::{
    Expectation, Glimpser, Model, Place, Places, Reason, Shown, Solver, Things, Thumbnail, TrackerState,
    Tracking, Verdict, Whereabouts, search,
};
use crate::trajectory::Trajectory;
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// Until so many frames are fused, none can tell what moves, and far structure is preferred. Later
/// that would cost accuracy, as sensors bend what is far.
const YOUNG_MODEL: u32 = 10;
/// A frame is aligned again if this share of it turns out to move.
const STEERING_SHARE: f32 = 0.02;
/// A raycast serves while the view has shifted by less than this many radians.
const MAX_SHIFT: f64 = 0.08;
/// Places are made from the surface at about 160×120.
const PLACE_PIXELS: usize = 30_000;

/// Tracking's share of the GPU.
pub(super) struct Tracker {
    pub live: Measurement,
    prediction: Prediction,
    solver: Solver,
    place_sampler: Sampler,
    glimpser: Glimpser,
    pub shown: Option<Shown>,
    frames_per_raycast: u32,
}

impl Tracker {
    pub fn new(gpu: &Gpu, images: &Intake, options: &Options) -> Result<Self> {
        options.validate_for_tracking()?;
        let live = Measurement::new(gpu, images, options.tracked_pixels())?;
        let with_luma = options.effective_tracking() != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction =
            Prediction::new(gpu, live.surface.finest().camera, with_luma, options.preset == Preset::Quality)?;
        Ok(Self {
            solver: Solver::new(gpu, &live, &prediction.surface, options)?,
            place_sampler: Sampler::new(gpu, &live.surface, PLACE_PIXELS)?,
            glimpser: Glimpser::new(gpu, images, &live.surface, options.volume().depth_range()[1])?,
            shown: None,
            frames_per_raycast: options.preset.frames_per_raycast(),
            live,
            prediction,
        })
    }

    /// Finds the pose of a frame that does not bring one, and that `live` has measured. What moves is
    /// taken out of `images`.
    pub async fn locate(
        &mut self,
        commands: &mut Commands,
        frame: &Frame<'_>,
        images: &Intake,
        world: &mut World,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let (motion, prior) = (world.state.motion, prior_of(frame));
        let world_from_camera = motion.expected_pose(frame.time, prior);
        if let Some((shown, samples)) = world.state.shown.take() {
            self.shown = self.prediction.restore(commands, &samples).then_some(shown);
        }
        // Mostly the glimpse is needed only afterwards, and comes back with the first sums.
        let posted = self.glimpser.post(commands)?;
        let is_young = world.volume.view_count < YOUNG_MODEL;
        // What is in view, or else the glimpse that is still on its way.
        let early = if is_young || world.state.movers.are_in_last_frame() {
            Ok(world.state.movers.expect(self.glimpser.collect(commands, posted).await?, world_from_camera))
        } else {
            Err(posted)
        };
        let things = early.as_ref().ok();
        let is_lost = motion.lost_frames > BRIEF_LOSS && prior.is_none();
        let expected = Expectation {
            world_from_camera,
            last_pose: motion.last_pose(),
            interval: motion.last.map_or(0.0, |last| frame.time - last.time),
            color_delay: frame.color_delay,
            whereabouts: if is_lost { Whereabouts::Lost } else { Whereabouts::Near },
            far_depth: things.filter(|_| is_young).map_or(0.0, Things::far_depth),
        };
        let (expected_to_move, stats) = (things.map_or(0.0, Things::moving_share), world.state.stats);
        things
            .iter()
            .filter(|_| expected_to_move > 0.0)
            .for_each(|things| self.hide(commands, things, images));
        let mut tracking = if world.volume.is_empty() {
            let reason =
                if self.solver.has_depth(commands).await? { Reason::FirstFrame } else { Reason::NoDepth };
            Tracking::without_evidence(reason, world_from_camera)
        } else {
            self.align(commands, world, expected, stopwatch).await?
        };
        let mut things = match early {
            Ok(things) => things,
            Err(posted) => {
                world.state.movers.expect(self.glimpser.collect(commands, posted).await?, world_from_camera)
            }
        };
        self.shown.iter_mut().for_each(|shown| shown.depth = things.far_depth());
        // Someone who crosses fast makes a frame contradict the model, as a wrong pose does.
        let may_be_crossed = tracking.reason == Reason::ShapeMismatch && !is_lost;
        let Some(found) = tracking.world_from_camera.or(may_be_crossed.then_some(world_from_camera)) else {
            return Ok(tracking);
        };
        world.state.movers.detect(&mut things, found);
        if things.moving_share() > 0.0 {
            self.hide(commands, &things, images);
        }
        if things.moving_share() > expected_to_move + STEERING_SHARE {
            world.state.stats = stats;
            let again = self.align(commands, world, expected, stopwatch).await?;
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
        commands: &mut Commands,
        World { volume, state: TrackerState { stats, places, .. }, .. }: &mut World,
        expected: Expectation,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let Self { live, prediction, solver, place_sampler: sampler, shown, frames_per_raycast, .. } = self;
        let pose = expected.world_from_camera;
        // Any other change than these frames shows in the revision.
        let still_serves = |shown: &Shown| {
            let shift =
                Twist::from_transform(shown.world_from_camera.inverse() * pose).displacement_at(shown.depth);
            let is_current = volume.view_count >= YOUNG_MODEL + shown.age
                && shown.revision.wrapping_add(shown.age) == volume.revision;
            is_current && shown.age < *frames_per_raycast && shift < MAX_SHIFT * shown.depth
        };
        *shown = shown.filter(still_serves).filter(|_| expected.whereabouts == Whereabouts::Near);
        prediction.keep(volume)?;
        let mut model = FusedModel { sampler, live, volume, prediction, places, shown, ranked: None };
        if expected.whereabouts != Whereabouts::Elsewhere && model.shown.is_none() {
            model.predict(commands, pose).await?;
            stopwatch.lap_after(commands, |times| &mut times.predict).await?;
        }
        if solver.uses_color(live) {
            live.shrink_luma(commands);
        }
        let tracking = search(commands, solver, live, stats, &mut model, expected).await;
        // A raycast that no start has used must not outlast the blocks that it reads.
        commands.flush();
        tracking
    }

    pub fn note_fusion(&mut self) {
        self.shown.iter_mut().for_each(|shown| shown.age += 1);
    }

    /// The raycast that the next frame may use, for a snapshot.
    pub async fn read_shown(&self) -> Result<Option<(Shown, Vec<u32>)>> {
        let Some(shown) = self.shown else { return Ok(None) };
        let samples = &self.prediction.surface.finest().samples.texture;
        Ok(Some((shown, self.place_sampler.gpu.commands().read_texture(samples).await?)))
    }

    fn hide(&mut self, commands: &mut Commands, things: &Things, images: &Intake) {
        self.glimpser.hide(commands, things);
        self.live.update(commands, images);
    }

    /// Remembers the live frame's place, which is also the occasion to check its colour.
    pub async fn add_place(
        &self,
        commands: &mut Commands,
        state: &mut TrackerState,
        world_from_camera: DAffine3,
        color_from_depth: DAffine3,
    ) -> Result<()> {
        let (camera, samples) = self.place_sampler.of_live(commands, &self.live, color_from_depth).await?;
        state.places.insert(Place { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
        if self.solver.uses_color(&self.live) {
            state.stats.color_check.observe(&camera, &samples);
        }
        Ok(())
    }

    /// Places for a model that was fused without a tracker, from what it shows along the way.
    pub async fn places_along(
        &mut self,
        commands: &mut Commands,
        trajectory: &Trajectory,
        volume: &mut Volume,
    ) -> Result<Places> {
        let mut places = Places::default();
        for world_from_camera in trajectory.poses().iter().map(|pose| pose.world_from_camera) {
            if !places.covers(world_from_camera) {
                self.prediction.update(commands, volume, world_from_camera).await?;
                let (camera, samples) = self.place_sampler.of(commands, &self.prediction.surface).await?;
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

    async fn of(&self, commands: &mut Commands, surface: &Surface) -> Result<(Camera, Vec<u32>)> {
        let level = &surface.levels[self.level];
        Ok((level.camera, self.readback.read_texture(commands.take(), &level.samples.texture).await?))
    }

    async fn of_live(
        &self,
        commands: &mut Commands,
        live: &Measurement,
        color_from_depth: DAffine3,
    ) -> Result<(Camera, Vec<u32>)> {
        live.shrink_luma(commands);
        live.attach_luma(commands, self.level, color_from_depth);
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
    shown: &'a mut Option<Shown>,
    ranked: Option<Vec<DAffine3>>,
}

impl Model for FusedModel<'_> {
    async fn predict(&mut self, commands: &mut Commands, world_from_camera: DAffine3) -> Result<DAffine3> {
        if self.shown.is_none_or(|shown| shown.world_from_camera != world_from_camera || shown.age > 0) {
            *self.shown = None;
            self.prediction.update(commands, self.volume, world_from_camera).await?;
            *self.shown =
                Some(Shown { world_from_camera, age: 0, revision: self.volume.revision, depth: 0.0 });
        }
        Ok(world_from_camera)
    }

    fn at_hand(&self) -> Option<DAffine3> {
        self.shown.map(|shown| shown.world_from_camera)
    }

    async fn place_pose(&mut self, commands: &mut Commands, rank: usize) -> Result<Option<DAffine3>> {
        if self.ranked.is_none() {
            let (camera, samples) =
                self.sampler.of_live(commands, self.live, self.live.sensor.color_from_depth).await?;
            self.ranked = Some(self.places.candidates(&Thumbnail::new(&camera, &samples), &camera));
        }
        Ok(self.ranked.iter().flatten().nth(rank).copied())
    }
}
