//! The settings that say how to read a recording.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::given::path;
use super::text::CameraText;
use crate::dataset::{DatasetOptions, PoseConvention, PoseSource};
use crate::io::recording::RecordingOptions;
use crate::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(allow_negative_numbers = true))]
#[serde(default)]
pub struct InputSettings {
    /// Skip this many frames at the start [default: 0]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    start: Option<usize>,
    /// Use at most this many frames, counted after the stride
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    frames: Option<NonZeroUsize>,
    /// Use every N-th frame [default: 1]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    stride: Option<NonZeroUsize>,
    /// The depth camera: fx,fy,cx,cy[,width,height] in pixels, or a camera file
    #[cfg_attr(feature = "cli", arg(long, value_name = "VALUES|FILE", allow_hyphen_values = true))]
    intrinsics: Option<CameraText>,
    /// Depth units per metre: 1000 for millimetres
    #[cfg_attr(feature = "cli", arg(long, value_name = "UNITS"))]
    depth_scale: Option<f64>,
    /// Depth is the distance along each pixel's ray, not along z
    #[cfg_attr(feature = "cli", arg(long))]
    ray_distance: bool,
    /// The images hold 1 / depth, as disparity maps and relative-depth networks do
    #[cfg_attr(feature = "cli", arg(long))]
    inverse_depth: bool,
    /// Ignore depth where these images are black: one for each frame, named like it, or one for all
    #[cfg_attr(feature = "cli", arg(long, value_name = "DIR"))]
    #[serde(deserialize_with = "path")]
    masks: Option<PathBuf>,
    /// Leave the colour images unread
    #[cfg_attr(feature = "cli", arg(long))]
    no_color: bool,
    /// Fuse at known poses, without tracking: a file, a folder, `dataset` for the recording's own, or
    /// `none` to track separate views
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE|dataset"))]
    #[serde(deserialize_with = "path")]
    poses: Option<PathBuf>,
    /// What the poses mean: their direction, and the camera's axes [default: their format's]
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pose_convention: Option<PoseConvention>,
    /// What the poses' positions are multiplied by: 0.001 for millimetres
    #[cfg_attr(feature = "cli", arg(long, value_name = "FACTOR"))]
    pose_scale: Option<f64>,
    /// The order in a pose file that has no header [default: xyzw]
    #[cfg_attr(feature = "cli", arg(long, value_name = "ORDER"))]
    quaternion_order: Option<QuaternionOrder>,
    /// Take the poses as rough, and stay in their frame: track a sequence from them, or align separate views
    #[cfg_attr(feature = "cli", arg(long))]
    refine_poses: bool,
    /// Correct the scale, shift and warp of each view's depth, as a depth network's output needs
    #[cfg_attr(feature = "cli", arg(long))]
    refine_depth: bool,
    /// Find the focal length and the distortion of depth that all frames share, and write refined-camera.json
    #[cfg_attr(feature = "cli", arg(long))]
    refine_camera: bool,
    /// The topic of a bag whose odometry or poses to use, in place of /tf
    #[cfg_attr(feature = "cli", arg(long, value_name = "TOPIC"))]
    pose_topic: Option<String>,
    /// The depth topic of a bag that has several. Repeat it to fuse the cameras of a rig
    #[cfg_attr(feature = "cli", arg(long, value_name = "TOPIC"))]
    depth_topic: Vec<String>,
    /// The colour topic of a bag that has several, or one for each depth topic
    #[cfg_attr(feature = "cli", arg(long, value_name = "TOPIC"))]
    color_topic: Vec<String>,
    /// The PointCloud2 topic of a bag that has several, or has depth images too
    #[cfg_attr(feature = "cli", arg(long, value_name = "TOPIC"))]
    lidar_topic: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
enum QuaternionOrder {
    Xyzw,
    Wxyz,
}

impl InputSettings {
    /// Refuses what is wrong whatever the recording is.
    pub fn check(&self) -> Result<()> {
        if let Some(scale) = self.depth_scale.filter(|scale| !(1e-3..=1e9).contains(scale)) {
            let remedy =
                "give `depth_scale` in depth units per metre, from 0.001 to 1e9; millimetres are 1000";
            return Err(Error::input(format!("the depth scale is {scale}"), remedy));
        }
        if self.no_color && !self.color_topic.is_empty() {
            let cause = "a colour topic is chosen, but colour is switched off";
            return Err(Error::input(cause, "leave out `color_topic` or `no_color`"));
        }
        Ok(())
    }

    pub fn options(self) -> Result<DatasetOptions> {
        self.check()?;
        let joined = |topics: Vec<String>| (!topics.is_empty()).then(|| topics.join(","));
        Ok(DatasetOptions {
            recording: RecordingOptions {
                intrinsics: self.intrinsics.map(|text| text.intrinsics),
                depth_scale: self.depth_scale,
                no_color: self.no_color,
                depth_topic: joined(self.depth_topic),
                color_topic: joined(self.color_topic),
                lidar_topic: self.lidar_topic,
                pose_topic: self.pose_topic,
                masks: self.masks,
                ray_distance: self.ray_distance,
                inverse_depth: self.inverse_depth,
                earlier_sensor: None,
            },
            start: self.start.unwrap_or(0),
            stride: self.stride,
            frames: self.frames,
            poses: match self.poses {
                None => PoseSource::Auto,
                Some(path) if path == Path::new("dataset") => PoseSource::Recording,
                Some(path) if path == Path::new("none") && !path.exists() => PoseSource::None,
                Some(path) => PoseSource::File(path),
            },
            pose_convention: self.pose_convention,
            pose_scale: self.pose_scale,
            quaternion_w_first: self.quaternion_order == Some(QuaternionOrder::Wxyz),
            refine_poses: self.refine_poses,
            refine_depth: self.refine_depth,
            refine_camera: self.refine_camera,
        })
    }
}
