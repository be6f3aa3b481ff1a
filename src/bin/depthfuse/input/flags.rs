//! The flags that say how to read a recording.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use depthfuse::io::recording::{Intrinsics, RecordingOptions};

use super::convention::Convention;

#[derive(clap::Args)]
pub struct InputFlags {
    /// Skip this many frames at the start
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub start: usize,
    /// Use at most this many frames, counted after the stride
    #[arg(long, value_name = "N")]
    pub frames: Option<NonZeroUsize>,
    /// Use every N-th frame
    #[arg(long, value_name = "N", default_value = "1")]
    pub stride: NonZeroUsize,
    /// The depth camera: fx,fy,cx,cy in pixels, or a file (Open3D JSON, a matrix, ROS YAML)
    #[arg(long, value_name = "VALUES|FILE", value_parser = intrinsics)]
    pub intrinsics: Option<Intrinsics>,
    /// Depth units per metre: 1000 for millimetres
    #[arg(long, value_name = "UNITS", value_parser = depth_scale, allow_negative_numbers = true)]
    pub depth_scale: Option<f64>,
    /// Leave the colour images unread
    #[arg(long)]
    pub no_color: bool,
    /// Fuse at known poses, without tracking: a file, a folder of matrices, or `dataset` for the
    /// recording's own
    #[arg(long, value_name = "FILE|dataset")]
    pub poses: Option<PathBuf>,
    /// What the poses of --poses mean [default: camera-to-world]
    #[arg(long, value_name = "NAME", requires = "poses")]
    pub pose_convention: Option<Convention>,
    /// The depth topic of a bag that has several
    #[arg(long, value_name = "TOPIC")]
    pub depth_topic: Option<String>,
    /// The colour topic of a bag that has several
    #[arg(long, value_name = "TOPIC", conflicts_with = "no_color")]
    pub color_topic: Option<String>,
}

impl InputFlags {
    pub(super) fn options(&self) -> RecordingOptions {
        let mut options = RecordingOptions::default();
        options.intrinsics = self.intrinsics.clone();
        options.depth_scale = self.depth_scale;
        options.no_color = self.no_color;
        options.depth_topic = self.depth_topic.clone();
        options.color_topic = self.color_topic.clone();
        options
    }

    /// The places of the chosen frames among all of a recording's.
    pub(super) fn select(&self, frames: usize) -> Vec<usize> {
        let count = self.frames.map_or(usize::MAX, NonZeroUsize::get);
        (self.start..frames).step_by(self.stride.get()).take(count).collect()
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
