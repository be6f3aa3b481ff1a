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
pub(crate) use solver::Solver;
pub(crate) use starts::{Expectation, Model, search};
pub use verdict::{Reason, Tracking, Verdict};

/// What tracking remembers from frame to frame.
#[derive(Clone, Default)]
pub(crate) struct TrackerState {
    pub motion: Motion,
    pub stats: RunningStats,
    pub keyframes: Keyframes,
}
