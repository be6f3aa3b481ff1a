//! Finding a live frame's pose against a reference surface, and judging the result.

mod align;
mod color_delay;
mod experience;
mod keyframes;
mod motion;
mod objective;
#[cfg(test)]
mod objective_tests;
mod registration_check;
mod verdict;

pub(crate) use align::{Aligner, Alignment, Effort};
pub(crate) use color_delay::ColorDelay;
pub(crate) use experience::Experience;
pub(crate) use keyframes::{Keyframe, Keyframes, THUMBNAIL_CELLS, Thumbnail};
pub(crate) use motion::{Fix, Motion};
pub(crate) use registration_check::RegistrationCheck;
pub(crate) use verdict::Standard;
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
