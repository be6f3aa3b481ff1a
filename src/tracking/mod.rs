//! Finding a live frame's pose against a reference surface, and judging the result.

mod alignment;
mod color_check;
mod color_delay;
mod degeneracy;
mod judge;
mod keyframes;
mod motion;
mod objective;
#[cfg(test)]
mod objective_tests;
mod running_stats;
mod solver;
mod starts;
mod verdict;

pub(crate) use color_check::ColorCheck;
pub(crate) use keyframes::{Keyframe, Keyframes, THUMBNAIL_CELLS, Thumbnail};
pub(crate) use motion::{LastPose, Motion};
pub(crate) use running_stats::RunningStats;
pub(crate) use solver::{Effort, Solver};
pub(crate) use starts::{Expectation, Model, search};
pub use verdict::{Reason, Tracking, Verdict};

/// What frames are aligned by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrackingMode {
    /// Depth, and colour as far as there is colour that agrees with the depth.
    #[default]
    Auto,
    /// Depth alone. Colour is still fused.
    Depth,
    /// Depth and colour, whether or not they agree.
    Rgbd,
}
