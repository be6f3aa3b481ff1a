//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::stopwatch::Stopwatch;
use super::{Options, Preset};
use crate::camera::Camera;
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Gpu, Readback};
use crate::surface::Measurement;
use crate::tracking::{
    Aligner, Alignment, ColorDelay, Fix, Keyframe, Keyframes, Motion, Reason, Standard, Thumbnail, Tracking,
    TrackingMode, Verdict,
};
use crate::trajectory::orthonormalized;
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// A model of fewer frames may be a patch from a sensor that was starting up.
const YOUNG_MODEL: u32 = 5;
/// An expected motion of less than this, in metres or radians, is as good as none.
const STANDING_STILL: f64 = 0.02;
/// Keyframes are made from the surface at about 160×120.
const KEYFRAME_PIXELS: usize = 30_000;
/// Each lost frame tries this many of the likeliest keyframes, and one of the next few in turn.
const LIKELIEST: usize = 2;
const RUNNERS_UP: usize = 6;

pub(super) struct Tracker {
    gpu: Gpu,
    prediction: Prediction,
    pub aligner: Aligner,
    pub motion: Motion,
    pub keyframes: Keyframes,
    /// The level of the live surface that keyframes are made from.
    sampled_level: usize,
    readback: Readback,
}

impl Tracker {
    pub fn new(gpu: &Gpu, live: &Measurement, options: &Options) -> Result<Self> {
        let mode = options.effective_tracking();
        let with_luma = mode != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction =
            Prediction::new(gpu, live.surface.finest().camera, with_luma, options.preset == Preset::Quality)?;
        let sampled_level = live.surface.level_within(KEYFRAME_PIXELS);
        Ok(Self {
            gpu: gpu.clone(),
            aligner: Aligner::new(
                gpu,
                live,
                &prediction.surface,
                mode,
                options.effort(),
                options.voxel_size,
            )?,
            prediction,
            motion: Motion::default(),
            keyframes: Keyframes::default(),
            sampled_level,
            readback: Readback::for_texture(gpu, &live.surface.levels[sampled_level].samples.texture)?,
        })
    }

    pub fn reset(&mut self) {
        (self.motion, self.keyframes, self.aligner.experience) = Default::default();
    }

    /// Finds the pose of `frame`, which `live` has measured, and remembers it.
    pub fn locate(
        &mut self,
        frame: &Frame,
        live: &mut Measurement,
        volume: &mut Volume,
        stopwatch: &mut Stopwatch,
    ) -> Result<Tracking> {
        let prior = if let PoseHint::Prior(prior) = frame.pose { Some(orthonormalized(prior)) } else { None };
        let expected = self.motion.expected_pose(frame.time, prior);
        // Relocalisation looks colour up before there is a pose, and must not get the last frame's offset.
        self.allow_for_color_delay(live, frame.color_delay);
        let tracking = if let PoseHint::Known(pose) = frame.pose {
            Tracking::without_evidence(Reason::KnownPose, orthonormalized(pose))
        } else if volume.is_empty() {
            let reason = if self.aligner.has_depth()? { Reason::FirstFrame } else { Reason::NoDepth };
            Tracking::without_evidence(reason, expected)
        } else {
            self.prediction.update(volume, expected)?;
            stopwatch.lap(|times| &mut times.predict)?;
            self.track(frame, live, volume, expected)?
        };

        if let Some(world_from_camera) = tracking.world_from_camera {
            volume.check_reach(world_from_camera)?;
            self.motion.advance(
                Fix { time: frame.time, world_from_camera, prior },
                tracking.reason != Reason::Relocalized,
            );
            let aligned = tracking.reason == Reason::Aligned;
            let delay = if aligned { self.aligner.experience.color_delay } else { frame.color_delay };
            self.allow_for_color_delay(live, delay);
            if tracking.verdict == Verdict::Good && !self.keyframes.covers(world_from_camera) {
                self.add_keyframe(live, world_from_camera)?;
            }
        } else {
            self.motion.lost_frames = self.motion.lost_frames.saturating_add(1);
        }
        stopwatch.lap(|times| &mut times.track)?;
        Ok(tracking)
    }

    /// The camera moves between the two exposures, which offsets the colour camera a little more.
    fn allow_for_color_delay(&self, live: &mut Measurement, delay: f64) {
        live.color_from_depth = live.sensor.color_from_depth * self.motion.over(delay).inverse();
    }

    /// Aligns with the prediction for `expected`. Failing that, the camera may have stopped or turned
    /// back; and failing that, it may be near a keyframe.
    fn track(
        &mut self,
        frame: &Frame,
        live: &Measurement,
        volume: &mut Volume,
        expected: DAffine3,
    ) -> Result<Tracking> {
        if self.aligner.uses_color(live) {
            let mut commands = self.gpu.commands();
            live.shrink_luma(&mut commands);
            commands.submit();
        }
        let (mut reference, mut alignment) = (expected, self.align(frame, live, expected)?);
        let last = self.motion.last_pose();
        if !alignment.convinces(&self.aligner.experience) && !last.abs_diff_eq(expected, STANDING_STILL) {
            self.prediction.update(volume, last)?;
            let other = self.align(frame, live, last)?;
            let iterations = alignment.iterations + other.iterations;
            if other.beats(&alignment) {
                (reference, alignment) = (last, other);
            }
            alignment.iterations = iterations;
        }
        let tracking = alignment.judge(reference, self.standard(frame, volume), &self.aligner.experience);
        if tracking.trusted_pose().is_some() {
            self.aligner.experience.learn_from(&alignment);
        } else if tracking.reason != Reason::NoDepth
            && let Some(found) = self.relocalize(live, volume)?
        {
            return Ok(found);
        }
        Ok(tracking)
    }

    /// Aligns with the prediction, which must be the one for `world_from_reference`.
    fn align(&self, frame: &Frame, live: &Measurement, world_from_reference: DAffine3) -> Result<Alignment> {
        let delay = self.motion.last.map_or_else(ColorDelay::default, |last| {
            ColorDelay::new(
                last.world_from_camera.inverse() * world_from_reference,
                frame.time - last.time,
                frame.color_delay,
                self.aligner.experience.color_delay,
            )
        });
        self.aligner.align(live, DAffine3::IDENTITY, delay)
    }

    fn standard(&self, frame: &Frame, volume: &Volume) -> Standard {
        if self.motion.lost_frames > BRIEF_LOSS && !matches!(frame.pose, PoseHint::Prior(_)) {
            Standard::Recognizing
        } else if volume.revision < YOUNG_MODEL && self.keyframes.are_mere_patches() {
            Standard::Beginning
        } else {
            Standard::Continuing
        }
    }

    fn relocalize(&mut self, live: &Measurement, volume: &mut Volume) -> Result<Option<Tracking>> {
        let (camera, samples) = self.read_samples(live)?;
        let candidates = self.keyframes.candidates(&Thumbnail::new(&camera, &samples), &camera);
        let runner_up = LIKELIEST + self.motion.lost_frames as usize % RUNNERS_UP;
        for &candidate in (0..LIKELIEST).chain([runner_up]).filter_map(|rank| candidates.get(rank)) {
            self.prediction.update(volume, candidate)?;
            let rough = self.aligner.align_roughly(live, DAffine3::IDENTITY, ColorDelay::default())?;
            if rough.fit().inlier_share() < 0.5 {
                continue;
            }
            // The proof is a fit with what the model shows from there, not from the keyframe.
            let found = orthonormalized(candidate * rough.reference_from_live);
            self.prediction.update(volume, found)?;
            let alignment = self.aligner.align(live, DAffine3::IDENTITY, ColorDelay::default())?;
            let tracking = alignment.judge(found, Standard::Recognizing, &self.aligner.experience);
            if tracking.verdict == Verdict::Good {
                return Ok(Some(tracking));
            }
        }
        Ok(None)
    }

    /// A keyframe is also the occasion to check that colour agrees with depth.
    fn add_keyframe(&mut self, live: &Measurement, world_from_camera: DAffine3) -> Result<()> {
        let (camera, samples) = self.read_samples(live)?;
        self.keyframes.insert(Keyframe { world_from_camera, thumbnail: Thumbnail::new(&camera, &samples) });
        if self.aligner.uses_color(live) {
            self.aligner.experience.registration.observe(&camera, &samples);
        }
        Ok(())
    }

    fn read_samples(&self, live: &Measurement) -> Result<(Camera, Vec<u32>)> {
        let mut commands = self.gpu.commands();
        live.shrink_luma(&mut commands);
        live.attach_luma(&mut commands, self.sampled_level);
        let level = &live.surface.levels[self.sampled_level];
        Ok((level.camera, self.readback.read_texture(commands, &level.samples.texture)?))
    }
}
