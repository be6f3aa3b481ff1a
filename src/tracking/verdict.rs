//! Whether an alignment is to be believed, and the evidence that goes with the answer.

use std::fmt;

use glam::DAffine3;

use super::align::Alignment;
use super::experience::Experience;
use super::objective::DepthFit;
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
    /// Weak: much of the frame disagrees with the model, or the iterations did not settle. The
    /// frame is not fused.
    PoorFit,
    /// Lost: next to no pixel has a depth in range.
    NoDepth,
    /// Lost: too little of the frame shows what the model holds.
    NoOverlap,
    /// Lost: the frame's shape does not match the model's.
    ShapeMismatch,
    /// Lost: the shape is not decisive, and the colours do not match.
    ColorMismatch,
    /// Lost: after a loss, the frame fits in more places than one.
    Ambiguous,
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

/// How much proof a pose needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standard {
    /// As `Continuing`, but there is little to overlap yet, and more comes only by fusing.
    Beginning,
    /// The camera was here a moment ago, so a fair fit nearby is the right one.
    Continuing,
    /// The camera could be anywhere, and one wall fits another.
    Recognizing,
}

impl DepthFit {
    pub fn has_depth(&self) -> bool {
        self.measured >= 0.005 * self.pixels
    }

    pub fn overlap(&self) -> f64 {
        self.overlapping / self.measured.max(1.0)
    }

    pub fn inlier_share(&self) -> f64 {
        self.agreeing / self.overlapping.max(1.0)
    }
}

impl Alignment {
    /// Whether the frame fits as well as they usually do, so that other starts need not be tried.
    pub fn convinces(&self, usual: &Experience) -> bool {
        let fit = self.fit();
        // Close to a good start, a dip is a rolling shutter or a changed scene, not a false minimum.
        let dip = if self.started_far_off() { 0.06 } else { 0.15 };
        let fits = fit.inlier_share() >= (usual.inlier_share - dip).max(0.7) && fit.overlap() >= 0.3;
        !fit.has_depth() || (fits && self.settled() && !self.colors_differ(usual, 0.8))
    }

    fn settled(&self) -> bool {
        self.last_step_pixels < 2.0
    }

    /// Whether luma correlates by less than `share` of what this stream has shown it can.
    fn colors_differ(&self, usual: &Experience, share: f64) -> bool {
        usual.correlation > 0.6 && self.terms.correlation.is_some_and(|now| now < share * usual.correlation)
    }

    fn reason(&self, standard: Standard, usual: &Experience) -> Reason {
        let (min_overlap, min_inliers, min_color) = match standard {
            Standard::Beginning => (0.01, 0.45, 0.4),
            Standard::Continuing => (0.1, 0.45, 0.4),
            Standard::Recognizing => (0.35, 0.8, 0.7),
        };
        let inliers = self.fit().inlier_share();
        // Any scene has a part that roughly fits another's, so a small overlap must fit well.
        let may_be_chance = self.fit().overlap() < 0.25 && inliers < 0.8;
        let pinned_down = self.free_directions.is_empty();
        let shape_decides = inliers > 0.9 && self.fit().overlap() > 0.7 && self.free_of_depth.is_empty();
        if !self.fit().has_depth() {
            Reason::NoDepth
        } else if self.fit().overlap() < min_overlap {
            Reason::NoOverlap
        } else if inliers < min_inliers || may_be_chance {
            Reason::ShapeMismatch
        } else if self.colors_differ(usual, min_color) && !shape_decides {
            Reason::ColorMismatch
        } else if standard == Standard::Recognizing {
            if pinned_down && self.settled() { Reason::Relocalized } else { Reason::Ambiguous }
        } else if inliers < 0.6 || !self.settled() {
            Reason::PoorFit
        } else if pinned_down {
            Reason::Aligned
        } else {
            Reason::Degenerate
        }
    }

    pub fn judge(&self, world_from_reference: DAffine3, standard: Standard, usual: &Experience) -> Tracking {
        let reason = self.reason(standard, usual);
        Tracking {
            overlap: self.fit().overlap(),
            inlier_share: self.fit().inlier_share(),
            rmse: self.fit().rmse,
            iterations: self.iterations,
            information: self.equations.information_rows(),
            free_directions: self.free_directions.clone(),
            color_weight: self.color_weight,
            ..Tracking::without_evidence(reason, world_from_reference * self.reference_from_live)
        }
    }
}
