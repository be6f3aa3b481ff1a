//! The flags that say how to read a recording.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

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
    /// The depth camera: fx,fy,cx,cy in pixels, or a file (Open3D JSON, a matrix, ROS YAML)
    #[arg(long, value_name = "VALUES|FILE", value_parser = intrinsics)]
    intrinsics: Option<Intrinsics>,
    /// Depth units per metre: 1000 for millimetres
    #[arg(long, value_name = "UNITS", value_parser = depth_scale, allow_negative_numbers = true)]
    depth_scale: Option<f64>,
    /// Leave the colour images unread
    #[arg(long)]
    no_color: bool,
    /// Fuse at known poses, without tracking: a file, a folder of matrices, or `dataset` for the
    /// recording's own
    #[arg(long, value_name = "FILE|dataset")]
    poses: Option<PathBuf>,
    /// What the poses of --poses mean [default: camera-to-world]
    #[arg(long, value_name = "NAME", requires = "poses")]
    pose_convention: Option<ConventionName>,
    /// The depth topic of a bag that has several
    #[arg(long, value_name = "TOPIC")]
    depth_topic: Option<String>,
    /// The colour topic of a bag that has several
    #[arg(long, value_name = "TOPIC", conflicts_with = "no_color")]
    color_topic: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ConventionName {
    /// The camera's pose in the world, with x right, y down and z forward
    CameraToWorld,
    /// Its inverse: an extrinsic matrix, as in COLMAP
    WorldToCamera,
    /// The camera's pose with y up and z backward, as in Blender, ARKit and NeRF
    Opengl,
    /// Its inverse: a view matrix
    OpenglWorldToCamera,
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
        let source = |path: PathBuf| {
            if path == Path::new("dataset") { PoseSource::Recording } else { PoseSource::File(path) }
        };
        options.poses = self.poses.map(source);
        options.pose_convention = self.pose_convention.map(|name| match name {
            ConventionName::CameraToWorld => PoseConvention::CameraToWorld,
            ConventionName::WorldToCamera => PoseConvention::WorldToCamera,
            ConventionName::Opengl => PoseConvention::Opengl,
            ConventionName::OpenglWorldToCamera => PoseConvention::OpenglWorldToCamera,
        });
        options
    }
}

fn intrinsics(text: &str) -> Result<Intrinsics, String> {
    let fields: Vec<&str> = text.split([',', ' ']).filter(|field| !field.is_empty()).collect();
    let values: Vec<f64> = fields.iter().map_while(|field| field.parse().ok()).collect();
    if values.is_empty() || Path::new(text).exists() {
        return Ok(Intrinsics::File(text.into()));
    }
    match values.try_into() {
        Ok(values) if fields.len() == 4 => Ok(Intrinsics::Values(values)),
        _ => Err("give four numbers, fx,fy,cx,cy, or a camera file".into()),
    }
}

fn depth_scale(text: &str) -> Result<f64, String> {
    let scale = text.parse().ok().filter(|scale| (1e-3..=1e9).contains(scale));
    scale.ok_or_else(|| "give depth units per metre, from 0.001 to 1e9; millimetres are 1000".into())
}
