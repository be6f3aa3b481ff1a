//! The flags that say how to read a recording.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use depthfuse::Camera;
use depthfuse::dataset::{DatasetOptions, PoseConvention, PoseSource};
use depthfuse::io::recording::Intrinsics;

#[derive(clap::Args)]
pub struct InputFlags {
    /// Skip this many frames at the start
    #[arg(long, value_name = "N", default_value_t = 0)]
    start: usize,
    /// Use at most this many frames, counted after the stride
    #[arg(long, value_name = "N")]
    frames: Option<NonZeroUsize>,
    /// Use every N-th frame
    #[arg(long, value_name = "N", default_value = "1")]
    stride: NonZeroUsize,
    /// The depth camera: fx,fy,cx,cy[,width,height] in pixels, or a camera file
    #[arg(long, value_name = "VALUES|FILE", value_parser = intrinsics, allow_hyphen_values = true)]
    intrinsics: Option<Intrinsics>,
    /// Depth units per metre: 1000 for millimetres
    #[arg(long, value_name = "UNITS", value_parser = depth_scale, allow_negative_numbers = true)]
    depth_scale: Option<f64>,
    /// Depth is the distance along each pixel's ray, not along z
    #[arg(long)]
    ray_distance: bool,
    /// Ignore depth where these images are black: one for each frame, named like it, or one for all
    #[arg(long, value_name = "DIR")]
    masks: Option<PathBuf>,
    /// Leave the colour images unread
    #[arg(long)]
    no_color: bool,
    /// Fuse at known poses, without tracking: a file, a folder, `dataset` for the recording's own, or
    /// `none` to track separate views
    #[arg(long, value_name = "FILE|dataset")]
    poses: Option<PathBuf>,
    /// What the poses mean. Camera axes are x right, y down and z forward, or as in OpenGL (y up, z back),
    /// ROS (x forward, z up), NED (x forward, z down) or Unity (y up, left-handed) [default: their format's]
    #[arg(long, value_name = "NAME", value_parser = convention())]
    pose_convention: Option<PoseConvention>,
    /// What the poses' positions are multiplied by: 0.001 for millimetres
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    pose_scale: Option<f64>,
    /// The order in a pose file that has no header [default: xyzw]
    #[arg(long, value_name = "ORDER", value_parser = ["xyzw", "wxyz"])]
    quaternion_order: Option<String>,
    /// Take the poses as rough: track from them, and stay in their frame
    #[arg(long)]
    refine_poses: bool,
    /// The topic of a bag whose odometry or poses to use, in place of /tf
    #[arg(long, value_name = "TOPIC")]
    pose_topic: Option<String>,
    /// The depth topic of a bag that has several
    #[arg(long, value_name = "TOPIC")]
    depth_topic: Option<String>,
    /// The colour topic of a bag that has several
    #[arg(long, value_name = "TOPIC", conflicts_with = "no_color")]
    color_topic: Option<String>,
    /// The PointCloud2 topic of a bag that has several, or has depth images too
    #[arg(long, value_name = "TOPIC")]
    lidar_topic: Option<String>,
}

impl InputFlags {
    pub fn options(self) -> DatasetOptions {
        let mut options = DatasetOptions::default();
        options.recording.intrinsics = self.intrinsics;
        options.recording.depth_scale = self.depth_scale;
        options.recording.no_color = self.no_color;
        options.recording.depth_topic = self.depth_topic;
        options.recording.color_topic = self.color_topic;
        (options.start, options.stride, options.frames) = (self.start, Some(self.stride), self.frames);
        options.recording.lidar_topic = self.lidar_topic;
        options.recording.pose_topic = self.pose_topic;
        (options.recording.masks, options.recording.ray_distance) = (self.masks, self.ray_distance);
        options.poses = match self.poses {
            None => PoseSource::Auto,
            Some(path) if path == Path::new("dataset") => PoseSource::Recording,
            Some(path) if path == Path::new("none") && !path.exists() => PoseSource::None,
            Some(path) => PoseSource::File(path),
        };
        (options.pose_convention, options.pose_scale) = (self.pose_convention, self.pose_scale);
        options.quaternion_w_first = self.quaternion_order.is_some_and(|order| order == "wxyz");
        options.refine_poses = self.refine_poses;
        options
    }
}

fn convention() -> impl TypedValueParser<Value = PoseConvention> {
    let all = || PoseConvention::ALL.iter().copied();
    PossibleValuesParser::new(all().map(PoseConvention::name))
        .map(move |name| all().find(|one| one.name() == name).unwrap_or_default())
}

fn intrinsics(text: &str) -> Result<Intrinsics, String> {
    let fields: Vec<&str> = text.split([',', ' ']).filter(|field| !field.is_empty()).collect();
    let values: Vec<f64> = fields.iter().map_while(|field| field.parse().ok()).collect();
    if values.is_empty() || Path::new(text).exists() {
        return Ok(Intrinsics::File(text.into()));
    }
    let is_side = |side: f64| side.fract() == 0.0 && side >= 1.0;
    match (&values[..], fields.len()) {
        (&[fx, fy, cx, cy], 4) => Ok(Intrinsics::Values([fx, fy, cx, cy])),
        (&[fx, fy, cx, cy, width, height], 6) if is_side(width) && is_side(height) => {
            Ok(Intrinsics::Camera(Camera::new(width as u32, height as u32, [fx, fy, cx, cy])))
        }
        _ => {
            Err("give four numbers, fx,fy,cx,cy, perhaps with width,height after them, or a camera file"
                .into())
        }
    }
}

fn depth_scale(text: &str) -> Result<f64, String> {
    let scale = text.parse().ok().filter(|scale| (1e-3..=1e9).contains(scale));
    scale.ok_or_else(|| "give depth units per metre, from 0.001 to 1e9; millimetres are 1000".into())
}
