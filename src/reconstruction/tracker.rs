//! Following the camera through the model, and finding it again when it is lost.

use glam::DAffine3;

use super::stopwatch::Stopwatch;
use super::{Options, Preset};
use crate::error::Result;
use crate::frame::{Frame, PoseHint};
use crate::gpu::{Gpu, Readback};
use crate::surface::Measurement;
use crate::tracking::{
    Aligner, Fix, Keyframe, Keyframes, Motion, Reason, Search, Standard, Thumbnail, Tracking, TrackingMode,
    Verdict,
};
use crate::trajectory::orthonormalized;
use crate::volume::{Prediction, Volume};

/// After this many lost frames, the camera could be anywhere.
const BRIEF_LOSS: u32 = 2;
/// Each lost frame tries this many of the likeliest keyframes, and one of the next few in turn.
const LIKELIEST: usize = 2;
const RUNNERS_UP: usize = 6;

pub(super) struct Tracker {
    gpu: Gpu,
    prediction: Prediction,
    pub aligner: Aligner,
    pub motion: Motion,
    pub keyframes: Keyframes,
    thumbnail_readback: Readback,
}

impl Tracker {
    pub fn new(gpu: &Gpu, live: &Measurement, options: &Options) -> Result<Self> {
        let mode = options.effective_tracking();
        let with_luma = mode != TrackingMode::Depth && live.sensor.color.is_some();
        let prediction = Prediction::new(
            gpu,
            live.surface.finest().camera,
            with_luma,
            options.preset == Preset::Quality || crate::tune("POL", 0.0) > 0.0,
        )?;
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
            thumbnail_readback: Readback::for_texture(gpu, &live.surface.coarsest().samples.texture),
        })
    }

    pub fn reset(&mut self) {
        (self.motion, self.keyframes, self.aligner.color_trust) = Default::default();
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
        self.allow_for_color_delay(frame, live);
        let tracking = if let PoseHint::Known(pose) = frame.pose {
            Tracking::without_evidence(Reason::KnownPose, orthonormalized(pose))
        } else if volume.is_empty() {
            let reason =
                if self.aligner.survey()?.has_depth() { Reason::FirstFrame } else { Reason::NoDepth };
            Tracking::without_evidence(reason, expected)
        } else {
            self.prediction.update(volume, expected)?;
            stopwatch.lap(|times| &mut times.predict)?;
            self.track(live, volume, expected, prior.is_some())?
        };

        if let Some(world_from_camera) = tracking.world_from_camera {
            volume.check_reach(world_from_camera)?;
            self.motion.advance(
                Fix { time: frame.time, world_from_camera, prior },
                tracking.reason != Reason::Relocalized,
            );
            self.allow_for_color_delay(frame, live);
            if tracking.verdict == Verdict::Good && !self.keyframes.covers(world_from_camera) {
                self.keyframes.insert(Keyframe { world_from_camera, thumbnail: self.thumbnail(live)? });
            }
        } else {
            self.motion.lost_frames = self.motion.lost_frames.saturating_add(1);
        }
        stopwatch.lap(|times| &mut times.track)?;
        Ok(tracking)
    }

    /// The camera moves between the two exposures, which offsets the colour camera a little more.
    fn allow_for_color_delay(&self, frame: &Frame, live: &mut Measurement) {
        live.color_from_depth = live.sensor.color_from_depth
            * self
                .motion
                .over(frame.color_delay * crate::tune("DELAY", 1.0) + crate::tune("DELAY0", 0.0))
                .inverse();
    }

    /// Aligns with the prediction for `expected`, and failing that, looks through the keyframes.
    fn track(
        &mut self,
        live: &Measurement,
        volume: &mut Volume,
        expected: DAffine3,
        has_prior: bool,
    ) -> Result<Tracking> {
        if self.aligner.uses_color(live) {
            let mut commands = self.gpu.commands();
            live.shrink_luma(&mut commands);
            commands.submit();
        }
        let standing_still = expected.inverse() * self.motion.last_pose();
        let alignment =
            self.aligner.align(live, &Search { first: DAffine3::IDENTITY, others: &[standing_still] })?;
        let nearby = has_prior || self.motion.lost_frames <= BRIEF_LOSS;
        let standard = if nearby { Standard::Continuing } else { Standard::Recognizing };
        let tracking = alignment.judge(expected, standard, &self.aligner.color_trust);
        if tracking.trusted_pose().is_some() {
            self.aligner.color_trust.learn_from(&alignment);
        } else if tracking.reason != Reason::NoDepth
            && let Some(found) = self.relocalize(live, volume)?
        {
            return Ok(found);
        }
        Ok(tracking)
    }

    fn relocalize(&mut self, live: &Measurement, volume: &mut Volume) -> Result<Option<Tracking>> {
        let candidates = self.keyframes.candidates(&self.thumbnail(live)?, &live.sensor.depth);
        let runner_up = LIKELIEST + self.motion.lost_frames as usize % RUNNERS_UP;
        for &candidate in (0..LIKELIEST).chain([runner_up]).filter_map(|rank| candidates.get(rank)) {
            self.prediction.update(volume, candidate)?;
            let rough = self.aligner.align_roughly(live, DAffine3::IDENTITY)?;
            if rough.fit.inlier_share() < 0.5 {
                continue;
            }
            // The proof is a fit with what the model shows from there, not from the keyframe.
            let found = orthonormalized(candidate * rough.reference_from_live);
            self.prediction.update(volume, found)?;
            let alignment = self.aligner.align(live, &Search { first: DAffine3::IDENTITY, others: &[] })?;
            let tracking = alignment.judge(found, Standard::Recognizing, &self.aligner.color_trust);
            if tracking.verdict == Verdict::Good {
                return Ok(Some(tracking));
            }
        }
        Ok(None)
    }

    fn thumbnail(&self, live: &Measurement) -> Result<Thumbnail> {
        let mut commands = self.gpu.commands();
        live.shrink_luma(&mut commands);
        live.attach_luma(&mut commands, live.surface.levels.len() - 1);
        let coarsest = live.surface.coarsest();
        Ok(Thumbnail::new(
            &coarsest.camera,
            &self.thumbnail_readback.read_texture(commands, &coarsest.samples.texture)?,
        ))
    }
}
