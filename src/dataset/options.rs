//! Which frames of a recording to use, and with which poses.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::poses::PoseConvention;
use crate::io::recording::RecordingOptions;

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
    /// Where the frames get their poses. Those without one are skipped.
    pub poses: PoseSource,
    /// What those poses mean, if not what their format implies.
    pub pose_convention: Option<PoseConvention>,
    /// What their positions are multiplied by. Poses that fit clearly better when read otherwise are
    /// refused, unless this or the convention is given.
    pub pose_scale: Option<f64>,
    /// Whether quaternions are written w first, where no header says.
    pub quaternion_w_first: bool,
    /// Takes the poses as rough. A sequence is tracked from them, and a [`Job`](crate::job::Job) aligns separate views
    /// with each other.
    pub refine_poses: bool,
    /// Has a job correct the scale, shift and warp of each view's depth.
    pub refine_depth: bool,
    /// Has a job find the focal length, and the distortion of depth that all frames share.
    pub refine_camera: bool,
}

/// Where known poses come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoseSource {
    /// The recording's own if its frames are separate views, as nerfstudio's and COLMAP's are, or if
    /// another setting is about poses. Otherwise none.
    #[default]
    Auto,
    /// None: the frames are tracked.
    None,
    /// The recording's own.
    Recording,
    /// A pose file, or a folder of matrices.
    File(PathBuf),
}

impl DatasetOptions {
    pub(super) fn is_about_poses(&self) -> bool {
        self.has_last_word()
            || self.quaternion_w_first
            || self.refine_poses
            || self.recording.pose_topic.is_some()
    }

    pub(super) fn is_about_images(&self) -> bool {
        let RecordingOptions {
            intrinsics,
            depth_scale,
            depth_topic,
            color_topic,
            masks,
            ray_distance,
            inverse_depth,
            ..
        } = &self.recording;
        intrinsics.is_some()
            || depth_scale.is_some()
            || depth_topic.is_some()
            || color_topic.is_some()
            || masks.is_some()
            || *ray_distance
            || *inverse_depth
            || self.refine_depth
            || self.refine_camera
    }

    pub(super) fn has_last_word(&self) -> bool {
        self.pose_convention.is_some() || self.pose_scale.is_some()
    }

    /// The places of the chosen frames among all of a recording's.
    pub(super) fn select(&self, path: &Path, frames: usize) -> Result<Vec<usize>> {
        if self.start >= frames {
            return Err(Error::file(path, format!("has {frames} frames"), "give a `start` below that"));
        }
        let count = self.frames.map_or(usize::MAX, NonZeroUsize::get);
        Ok((self.start..frames).step_by(self.stride.map_or(1, NonZeroUsize::get)).take(count).collect())
    }
}
