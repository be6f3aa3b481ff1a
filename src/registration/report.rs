//! The result and its evidence.

use std::fmt;

use glam::{DAffine3, DVec3};

use super::Dof;
use crate::solve::Twist;

/// Why a registration stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The steps became negligible, and the clouds fit.
    Converged,
    /// The clouds fit, but the transform was still changing.
    IterationLimit,
    /// Too little of either cloud came near the other.
    NoOverlap,
    /// The clouds came near each other, but their surfaces cross rather than coincide.
    Mismatch,
    /// What the clouds share is too little to fix the pose.
    Sliver,
    /// Distinct poses, or scales, fit alike.
    Ambiguous,
}

impl Stop {
    /// What to do about it. It names settings as [`Error`](crate::Error) does.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Converged => "",
            Self::IterationLimit => "raise `max_iterations`, or try another `method`",
            Self::Sliver => "give clouds that share more, with surfaces that face several ways",
            Self::Ambiguous => "give a rough transform with `init`",
            Self::NoOverlap | Self::Mismatch => {
                "check that they show the same thing in the same unit, or fit a `scale`; give a rough transform \
                 with `init`, or if that is far off, `search = global`"
            }
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "the transform was still changing at the iteration limit",
            Self::NoOverlap => "the clouds do not overlap",
            Self::Mismatch => "the clouds do not overlap: their surfaces cross but do not coincide",
            Self::Sliver => "the clouds overlap only in a sliver, which cannot fix the pose",
            Self::Ambiguous => "distinct poses fit alike",
        })
    }
}

/// A transform with the evidence for it. Lengths are in the clouds' own unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "it may not have converged"]
pub struct Registration {
    /// Takes source points to the target. Only a best effort unless [`Self::converged`].
    pub target_from_source: DAffine3,
    /// The scale in that transform, which is 1 unless it was to be fitted.
    pub scale: f64,
    /// After a global search, how well the best other pose fits, as a share of this one's fit.
    pub rival: Option<f64>,
    /// Why it stopped.
    pub stop: Stop,
    /// The steps taken, at all scales and from all starts.
    pub iterations: u32,
    /// The share of the thinned source that has a target point within [`Self::max_distance`].
    pub overlap: f64,
    /// The root mean square of the method's residual over those pairs.
    pub rmse: f64,
    /// Of the surfaces that are near each other, the share that coincide, in the direction of
    /// motion for which it is least.
    pub agreement: f64,
    /// Σ w C Cᵀ for a twist (rotation, translation) in the target's axes about [`Self::pivot`].
    /// Dividing by the variance of a residual gives the inverse covariance.
    pub information: [[f64; 6]; 6],
    /// The motions about [`Self::pivot`] that the geometry does not determine, the loosest first.
    /// Along them the transform keeps its initial value. Each moves the points by about one unit.
    pub free_directions: Vec<Twist>,
    /// The middle of the aligned source, in the target's frame.
    pub pivot: DVec3,
    /// The degrees of freedom that were used.
    pub dof: Dof,
    /// The finest voxel size that was used.
    pub voxel_size: f64,
    /// The last and narrowest gate.
    pub max_distance: f64,
}

impl Registration {
    /// Whether the transform can be relied on.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

/// The fit in one line, for people.
impl fmt::Display for Registration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let three_digits =
            |value: f64| format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize);
        let [overlap, agreement] = [self.overlap, self.agreement].map(|share| 100.0 * share);
        let [gate, rmse] = [self.max_distance, self.rmse].map(three_digits);
        write!(f, "overlap {overlap:.0}% within {gate}, agreement {agreement:.0}%, RMSE {rmse}")?;
        if self.scale != 1.0 {
            write!(f, ", scale {:.6}", self.scale)?;
        }
        self.rival
            .map_or(Ok(()), |rival| write!(f, "; the best other pose fits {:.0}% as well", 100.0 * rival))
    }
}
