//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::stopwatch::Stopwatch;
use super::{Options, Preset};
use crate::camera::Camera;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Gpu, Readback};
use crate::pose::orthonormalized;
use crate::surface::Measurement;
use crate::tracking::{
    Expectation, Keyframe, Keyframes, LastPose, Model, Motion, Reason, Solver, Thumbnail, Tracking,
    TrackingMode, Verdict, search,
};
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// Keyframes are made from the surface at about 160×120.
const KEYFRAME_PIXELS: usize = 30_000;

pub(super) struct Tracker {
    gpu: Gpu,
    prediction: Prediction,
    pub solver: Solver,
    pub motion: Motion,
    pub keyframes: Keyframes,
    readback: Readback,
}

impl Tracker {
    pub fn new(gpu: &Gpu, live: &Measurement, options: &Options) -> Result<Self> {
        let (mode, polished) = (options.effective_tracking(), options.preset == Preset::Quality);
        let with_luma = mode != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction = Prediction::new(gpu, live.surface.finest().camera, with_luma, polished)?;
        let small = &live.surface.levels[live.surface.level_within(KEYFRAME_PIXELS)];
        Ok(Self {
            gpu: gpu.clone(),
            solver: Solver::new(gpu, live, &prediction.surface, mode, options.effort(), options.voxel_size)?,
            prediction,
            motion: Motion::default(),
            keyframes: Keyframes::default(),
            readback: Readback::for_texture(gpu, &small.samples.texture)?,
        })
    }

    pub fn reset(&mut self) {
        (self.motion, self.keyframes, self.solver.stats) = Default::default();
    }

    /// Finds the pose of `frame`, which `live` has measured, and remembers it. With it comes
    /// `color_from_depth`: the sensor's offset, and the camera's motion between the two exposures.
    pub async fn locate(
        &mut self,
        frame: &Frame<'_>,
        live: &Measurement,
        volume: &mut Volume,
        stopwatch: &mut Stopwatch,
    ) -> Result<(Tracking, DAffine3)> {
        let prior = if let PoseHint::Prior(prior) = frame.pose { Some(orthonormalized(prior)) } else { None };
        let expected = Expectation {
            world_from_camera: self.motion.expected_pose(frame.time, prior),
            last_pose: self.motion.last_pose(),
            interval: self.motion.last.map_or(0.0, |last| frame.time - last.time),
            color_delay: frame.color_delay,
            is_lost: self.motion.lost_frames > BRIEF_LOSS && prior.is_none(),
        };
        let tracking = if let PoseHint::Known(pose) = frame.pose {
            Tracking::without_evidence(Reason::KnownPose, orthonormalized(pose))
        } else if volume.is_empty() {
            let reason = if self.solver.has_depth().await? { Reason::FirstFrame } else { Reason::NoDepth };
            Tracking::without_evidence(reason, expected.world_from_camera)
        } else {
            self.track(live, volume, expected, stopwatch).await?
        };
        let Some(world_from_camera) = tracking.world_from_camera else {
            self.motion.lost_frames = self.motion.lost_frames.saturating_add(1);
            return Ok((tracking, live.sensor.color_from_depth));
        };

        volume.check_reach(world_from_camera)?;
        self.motion.advance(
            LastPose { time: frame.time, world_from_camera, prior },
            tracking.reason != Reason::Relocalized,
        );
        let delay = if tracking.reason == Reason::Aligned {
            self.solver.stats.color_delay
        } else {
            frame.color_delay
        };
        let color_from_depth = live.sensor.color_from_depth * self.motion.over(delay).inverse();
        if tracking.verdict == Verdict::Good && !self.keyframes.covers(world_from_camera) {
            let (camera, samples) = read_small(&self.gpu, &self.readback, live, color_from_depth).await?;
            self.keyframes
                .insert(Keyframe { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
            if self.solver.uses_color(live) {
                self.solver.stats.color_check.observe(&camera, &samples);
            }
        }
        Ok((tracking, color_from_depth))
    }

    async fn track(
        &mut self,
        live: &Measurement,
        volume: &mut Volume,
        expected: Expectation,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let Self { gpu, prediction, solver, keyframes, readback, .. } = self;
        let mut model =
            FusedModel { gpu, readback, live, volume, prediction, keyframes, shown: None, ranked: None };
        model.predict(expected.world_from_camera).await?;
        stopwatch.lap(|times| &mut times.predict).await?;
        if solver.uses_color(live) {
            let mut commands = gpu.commands();
            live.shrink_luma(&mut commands);
            commands.submit();
        }
        search(solver, live, &mut model, expected).await
    }
}

/// The volume and the keyframes, as one frame sees them.
struct FusedModel<'a> {
    gpu: &'a Gpu,
    readback: &'a Readback,
    live: &'a Measurement,
    volume: &'a mut Volume,
    prediction: &'a mut Prediction,
    keyframes: &'a Keyframes,
    shown: Option<DAffine3>,
    ranked: Option<Vec<DAffine3>>,
}

impl Model for FusedModel<'_> {
    async fn predict(&mut self, world_from_reference: DAffine3) -> Result<DAffine3> {
        if self.shown.replace(world_from_reference) != Some(world_from_reference) {
            self.prediction.update(self.volume, world_from_reference).await?;
        }
        Ok(world_from_reference)
    }

    async fn keyframe_pose(&mut self, rank: usize) -> Result<Option<DAffine3>> {
        if self.ranked.is_none() {
            let (camera, samples) =
                read_small(self.gpu, self.readback, self.live, self.live.sensor.color_from_depth).await?;
            self.ranked = Some(self.keyframes.candidates(&Thumbnail::new(&camera, &samples), &camera));
        }
        Ok(self.ranked.iter().flatten().nth(rank).copied())
    }
}

/// The live frame's samples at the size of keyframes, with their luma.
async fn read_small(
    gpu: &Gpu,
    readback: &Readback,
    live: &Measurement,
    color_from_depth: DAffine3,
) -> Result<(Camera, Vec<u32>)> {
    let level = live.surface.level_within(KEYFRAME_PIXELS);
    let mut commands = gpu.commands();
    live.shrink_luma(&mut commands);
    live.attach_luma(&mut commands, level, color_from_depth);
    let level = &live.surface.levels[level];
    Ok((level.camera, readback.read_texture(commands, &level.samples.texture).await?))
}
