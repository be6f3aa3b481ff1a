//! Aligning a frame with the model, and remembering places to find the camera again by.

use glam::DAffine3;

use super::World;
use super::stopwatch::Stopwatch;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Commands, Gpu, Readback};
use crate::options::{Options, Preset, TrackingMode};
use crate::solve::Twist;
use crate::surface::{Intake, Measurement, Surface};
use crate::tracking::{
    Expectation, Glimpser, Located, Model, Place, Places, Reason, Shown, Solver, Thumbnail, TrackerState,
    Whereabouts, search,
};
use crate::trajectory::Trajectory;
use crate::volume::{Prediction, Volume};

/// Until so many frames are fused, each changes the model too much for a raycast to serve twice.
const YOUNG_MODEL: u32 = 10;
/// A raycast serves while the view has shifted by less than this many radians.
const MAX_SHIFT: f64 = 0.08;
/// Places are made from the surface at about 160×120.
const PLACE_PIXELS: usize = 30_000;

/// Tracking's share of the GPU.
pub(super) struct Tracker {
    pub live: Measurement,
    prediction: Prediction,
    pub solver: Solver,
    place_sampler: Sampler,
    pub glimpser: Glimpser,
    /// Whether it was built for exact depth.
    pub is_exact: bool,
    pub shown: Option<Shown>,
    frames_per_raycast: u32,
}

impl Tracker {
    pub fn new(gpu: &Gpu, images: &Intake, options: &Options, is_exact: bool) -> Result<Self> {
        options.validate_for_tracking()?;
        // Only exact depth repays the finer level and the further iterations.
        let preset =
            if is_exact && options.preset == Preset::Balanced { Preset::Quality } else { options.preset };
        let options = &Options { preset, ..*options };
        let live = Measurement::new(gpu, images, options.tracked_pixels())?;
        let with_luma = options.effective_tracking() != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction = Prediction::new(gpu, &live.surface, with_luma, options.preset == Preset::Quality)?;
        Ok(Self {
            solver: Solver::new(gpu, &live, &prediction.surface, options)?,
            place_sampler: Sampler::new(gpu, &live.surface, PLACE_PIXELS)?,
            glimpser: Glimpser::new(gpu, images, &live.surface)?,
            shown: None,
            is_exact,
            frames_per_raycast: options.preset.frames_per_raycast(),
            live,
            prediction,
        })
    }

    /// Aligns the frame that `live` has measured with a model.
    pub async fn align(
        &mut self,
        commands: &mut Commands,
        World { volume, state: TrackerState { stats, places, shown: saved, .. }, .. }: &mut World,
        expected: Expectation,
        stopwatch: &mut Stopwatch,
    ) -> Result<Located> {
        if volume.is_empty() {
            let reason =
                if self.solver.has_depth(commands).await? { Reason::FirstFrame } else { Reason::NoDepth };
            return Ok(Located::without_evidence(reason, expected.world_from_camera));
        }
        let Self { live, prediction, solver, place_sampler: sampler, shown, frames_per_raycast, .. } = self;
        if let Some((saved, samples)) = saved.take() {
            *shown = prediction.restore(commands, &samples).then_some(saved);
        }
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
        if model.shown.is_none() {
            model.predict(commands, pose).await?;
            stopwatch.lap_after(commands, |times| &mut times.predict).await?;
        }
        if solver.uses_color((live, stats)) {
            live.shrink_luma(commands);
        }
        let located = search(commands, solver, (live, stats), &mut model, expected).await;
        // A raycast that no start has used must not outlast the blocks that it reads.
        commands.flush();
        located.inspect(|located| shown.iter_mut().for_each(|shown| shown.depth = located.mean_depth()))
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
        if self.live.has_color {
            state.stats.color_check.observe(&camera, &samples, state.motion.step.displacement_at(1.0));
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
