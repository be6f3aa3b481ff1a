//! The outcome of tracking a frame, as callers see it.

use std::fmt;

use glam::DAffine3;

use crate::solve::Twist;

/// How far a frame's pose can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The pose is pinned down and the frame fits the model.
    Good,
    /// The pose is probably right, but in part a guess, or poorly supported.
    Weak,
    /// There is no pose. The model is untouched.
    Lost,
}

/// Why a frame got its [`Verdict`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Good: the frame was aligned with the model.
    Aligned,
    /// Good: there was no model yet, so the frame starts one.
    FirstFrame,
    /// Good: the caller gave the pose.
    KnownPose,
    /// Good: tracking was lost, and this frame was recognised in the model.
    Relocalized,
    /// Weak: the scene leaves some directions free, and the prior holds them. The frame is fused,
    /// since moving along them does not change the surface.
    Degenerate,
    /// Weak: much of the frame disagrees with the model, or what stands still cannot hold the pose. The frame is not fused.
    PoorFit,
    /// Lost: next to no pixel has a depth in range.
    NoDepth,
    /// Lost: too little of the frame shows what the model holds.
    NoOverlap,
    /// Lost: the frame's shape does not match the model's.
    ShapeMismatch,
    /// Lost: the shape is not decisive, and the colours do not match.
    ColorMismatch,
    /// Lost: after a loss, or while localizing, the frame fits in more places than one.
    Ambiguous,
    /// Lost, in a job's report: the frame was tracked in a piece that never joined the scan.
    OtherPiece,
    /// Lost: it is not known where in the saved map the frame was taken.
    PlaceUnknown,
}

impl Reason {
    /// The verdict that this is a reason for.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Aligned | Self::FirstFrame | Self::KnownPose | Self::Relocalized => Verdict::Good,
            Self::Degenerate | Self::PoorFit => Verdict::Weak,
            _ => Verdict::Lost,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Good => "good",
            Self::Weak => "weak",
            Self::Lost => "lost",
        })
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Aligned => "aligned",
            Self::FirstFrame => "first frame",
            Self::KnownPose => "known pose",
            Self::Relocalized => "relocalized",
            Self::Degenerate => "degenerate",
            Self::PoorFit => "poor fit",
            Self::NoDepth => "no depth",
            Self::NoOverlap => "no overlap",
            Self::ShapeMismatch => "shape mismatch",
            Self::ColorMismatch => "color mismatch",
            Self::Ambiguous => "ambiguous",
            Self::OtherPiece => "other piece",
            Self::PlaceUnknown => "place unknown",
        })
    }
}

/// The outcome of tracking one frame, with its evidence.
///
/// The numbers are zero where nothing was aligned. Twists are small motions of the camera in the
/// frame of the view that it was aligned with, which is its own but for the last correction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tracking {
    /// How far the pose can be trusted.
    pub verdict: Verdict,
    /// Why.
    pub reason: Reason,
    /// The pose, unless the frame is lost.
    pub world_from_camera: Option<DAffine3>,
    /// The share of the frame's measured pixels that fall on known surface.
    pub overlap: f64,
    /// The share of those that lie on it within the sensor's noise.
    pub inlier_share: f64,
    /// The inliers' root-mean-square distance from the surface, in metres.
    pub rmse: f64,
    /// Gauss-Newton iterations over all levels and starts.
    pub iterations: u32,
    /// Σ w C Cᵀ over the twist (rotation, translation). It takes pixels to be independent, so
    /// its inverse understates the pose's error; its shape is what to rely on.
    pub information: [[f64; 6]; 6],
    /// The motions that neither depth nor colour could see, loosest first.
    pub free_directions: Vec<Twist>,
    /// How much colour counted, from 0 (not at all) to 1.
    pub color_weight: f64,
}

impl Tracking {
    /// The pose, if it is sure enough for the frame to be fused.
    pub fn trusted_pose(&self) -> Option<DAffine3> {
        self.world_from_camera.filter(|_| self.reason != Reason::PoorFit)
    }

    /// Takes the pose away, if there is one.
    pub(crate) fn lose(&mut self, reason: Reason) {
        if self.world_from_camera.take().is_some() {
            (self.verdict, self.reason) = (Verdict::Lost, reason);
        }
    }

    pub(crate) fn without_evidence(reason: Reason, world_from_camera: DAffine3) -> Self {
        Self {
            verdict: reason.verdict(),
            reason,
            world_from_camera: (reason.verdict() != Verdict::Lost).then_some(world_from_camera),
            overlap: 0.0,
            inlier_share: 0.0,
            rmse: 0.0,
            iterations: 0,
            information: [[0.0; 6]; 6],
            free_directions: Vec::new(),
            color_weight: 0.0,
        }
    }
}
