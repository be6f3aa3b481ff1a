//! Which frames of a recording to use, and with which poses.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::convention::PoseConvention;
use crate::io::recording::{Recording, RecordingOptions};
use crate::options::Options;

/// The settings of a [`Dataset`](super::Dataset). Start from `DatasetOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DatasetOptions {
    /// What to use in place of what the recording states.
    pub recording: RecordingOptions,
    /// Skips this many frames at the start.
    pub start: usize,
    /// Uses every so manyth frame.
    pub stride: Option<NonZeroUsize>,
    /// Uses at most this many frames, counted after the stride.
    pub frames: Option<NonZeroUsize>,
    /// Gives each frame a known pose. Frames without one are skipped.
    pub poses: Option<PoseSource>,
    /// What those poses mean. Unless this is given, poses that fit better under another convention
    /// than the default are refused.
    pub pose_convention: Option<PoseConvention>,
    /// The farthest depth that will be used. If nearly all is beyond it, the depth scale is refused.
    pub max_depth: Option<f64>,
}

/// Where known poses come from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoseSource {
    /// The recording's own.
    Recording,
    /// A pose file, or a folder of matrices.
    File(PathBuf),
}

impl DatasetOptions {
    /// Without a limit, depth may be in any unit. But a scale that nobody stated is a guess, and
    /// integers that it puts past a consumer sensor's range are taken to show that it is wrong.
    pub(super) fn depth_to_check(&self, recording: &Recording) -> Option<f64> {
        let is_guess = self.recording.depth_scale.is_none() && recording.sensor().depth_scale != 1.0;
        self.max_depth.filter(|depth| depth.is_finite()).or(is_guess.then(|| Options::default().max_depth))
    }

    /// The places of the chosen frames among all of a recording's.
    pub(super) fn select(&self, frames: usize) -> Vec<usize> {
        let count = self.frames.map_or(usize::MAX, NonZeroUsize::get);
        (self.start..frames).step_by(self.stride.map_or(1, NonZeroUsize::get)).take(count).collect()
    }
}
