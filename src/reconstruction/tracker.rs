//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::stopwatch::Stopwatch;
use crate::camera::Camera;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Commands, Gpu, Readback};
use crate::options::{Options, Preset, TrackingMode};
use crate::pose::orthonormalized;
use crate::surface::{Intake, Measurement, Surface};
use crate::tracking::{
    Expectation, Keyframe, Keyframes, Model, Reason, Solver, Thumbnail, TrackerState, Tracking, search,
};
use crate::trajectory::Trajectory;
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// Keyframes are made from the surface at about 160×120.
const KEYFRAME_PIXELS: usize = 30_000;

/// Tracking's share of the GPU.
pub(super) struct Tracker {
    pub live: Measurement,
    prediction: Prediction,
    solver: Solver,
    sampler: Sampler,
}

impl Tracker {
    pub fn new(gpu: &Gpu, images: &Intake, options: &Options) -> Result<Self> {
        options.validate_for_tracking()?;
        let live = Measurement::new(gpu, images, options.tracked_pixels())?;
        let with_luma = options.effective_tracking() != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction =
            Prediction::new(gpu, live.surface.finest().camera, with_luma, options.preset == Preset::Quality)?;
        let level = live.surface.level_within(KEYFRAME_PIXELS);
        let readback = Readback::for_texture(gpu, &live.surface.levels[level].samples.texture)?;
        let sampler = Sampler { gpu: gpu.clone(), level, readback };
        Ok(Self { solver: Solver::new(gpu, &live, &prediction.surface, options)?, live, prediction, sampler })
    }

    /// Finds the pose of a frame that does not bring one, and that `live` has measured.
    pub async fn locate(
        &mut self,
        frame: &Frame<'_>,
        state: &mut TrackerState,
        volume: &mut Volume,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let (Self { live, prediction, solver, sampler }, TrackerState { motion, stats, keyframes }) =
            (self, state);
        let expected = Expectation {
            world_from_camera: motion.expected_pose(frame.time, prior_of(frame)),
            last_pose: motion.last_pose(),
            interval: motion.last.map_or(0.0, |last| frame.time - last.time),
            color_delay: frame.color_delay,
            is_lost: motion.lost_frames > BRIEF_LOSS && prior_of(frame).is_none(),
        };
        if volume.is_empty() {
            let reason = if solver.has_depth().await? { Reason::FirstFrame } else { Reason::NoDepth };
            return Ok(Tracking::without_evidence(reason, expected.world_from_camera));
        }
        let mut model =
            FusedModel { sampler, live, volume, prediction, keyframes, shown: None, ranked: None };
        model.predict(expected.world_from_camera).await?;
        stopwatch.lap(|times| &mut times.predict).await?;
        if solver.uses_color(live) {
            let mut commands = sampler.gpu.commands();
            live.shrink_luma(&mut commands);
            commands.submit();
        }
        search(solver, live, stats, &mut model, expected).await
    }

    /// Makes a keyframe of the live frame, which is also the occasion to check its colour.
    pub async fn add_keyframe(
        &self,
        state: &mut TrackerState,
        world_from_camera: DAffine3,
        color_from_depth: DAffine3,
    ) -> Result<()> {
        let (camera, samples) = self.sampler.of_live(&self.live, color_from_depth).await?;
        state.keyframes.insert(Keyframe { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
        if self.solver.uses_color(&self.live) {
            state.stats.color_check.observe(&camera, &samples);
        }
        Ok(())
    }

    /// Keyframes for a model that was fused without a tracker, from what it shows along the way.
    pub async fn keyframes_along(
        &mut self,
        trajectory: &Trajectory,
        volume: &mut Volume,
    ) -> Result<Keyframes> {
        let mut keyframes = Keyframes::default();
        for world_from_camera in trajectory.poses().iter().map(|pose| pose.world_from_camera) {
            if !keyframes.covers(world_from_camera) {
                self.prediction.update(volume, world_from_camera).await?;
                let (camera, samples) =
                    self.sampler.of(self.sampler.gpu.commands(), &self.prediction.surface).await?;
                keyframes
                    .insert(Keyframe { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
            }
        }
        Ok(keyframes)
    }
}

pub(super) fn prior_of(frame: &Frame) -> Option<DAffine3> {
    if let PoseHint::Prior(prior) = frame.pose { Some(orthonormalized(prior)) } else { None }
}

/// Reads a surface's samples at the size of keyframes.
struct Sampler {
    gpu: Gpu,
    level: usize,
    readback: Readback,
}

impl Sampler {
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

/// The volume and the keyframes, as one frame sees them.
struct FusedModel<'a> {
    sampler: &'a Sampler,
    live: &'a Measurement,
    volume: &'a mut Volume,
    prediction: &'a mut Prediction,
    keyframes: &'a Keyframes,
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

    async fn keyframe_pose(&mut self, rank: usize) -> Result<Option<DAffine3>> {
        if self.ranked.is_none() {
            let (camera, samples) =
                self.sampler.of_live(self.live, self.live.sensor.color_from_depth).await?;
            self.ranked = Some(self.keyframes.candidates(&Thumbnail::new(&camera, &samples), &camera));
        }
        Ok(self.ranked.iter().flatten().nth(rank).copied())
    }
}
