//! What a format's reader finds in a recording, before any image is decoded.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use glam::DAffine3;

use super::RecordingInfo;
use super::calibration::Calibration;
use super::images::{ColorImage, DepthImage, Fault};
use crate::error::{Error, Result};

pub(super) struct Contents {
    /// Ascending in time.
    pub shots: Vec<Shot>,
    /// An error here matters only if the caller gives no camera.
    pub depth_camera: Result<Option<Calibration>>,
    /// The camera that recordings of this layout usually have.
    pub customary_camera: Option<Calibration>,
    pub color_camera: Option<Calibration>,
    pub color_from_depth: DAffine3,
    pub color_is_approximate: bool,
    /// Units per metre of integer depth, and where that is stated.
    pub depth_scale: (f64, String),
    pub info: RecordingInfo,
}

impl Contents {
    pub fn new(format: &'static str, frames_source: String, shots: Vec<Shot>) -> Self {
        Self {
            shots,
            depth_camera: Ok(None),
            customary_camera: None,
            color_camera: None,
            color_from_depth: DAffine3::IDENTITY,
            color_is_approximate: false,
            depth_scale: (1000.0, "assumed: millimetres are customary".into()),
            info: RecordingInfo { format, frames_source, ..RecordingInfo::default() },
        }
    }
}

/// The images of one frame.
pub(super) struct Shot {
    pub time: f64,
    pub depth: Location,
    pub color: Option<Location>,
    /// How much later the colour image was taken; 0 if the streams share no clock.
    pub color_delay: f64,
}

pub(super) type Location = Arc<dyn StoredImage>;

/// An image as some format stores it.
pub(super) trait StoredImage: Send + Sync + RefUnwindSafe {
    fn depth(&self) -> Result<DepthImage>;
    fn color(&self) -> Result<ColorImage>;
    /// Says which image has a fault.
    fn error(&self, fault: Fault) -> Error;
}

/// For each depth time, the nearest colour time if it is near enough. Colour times are ascending.
pub(super) fn pair_by_time(depth: &[f64], color: &[f64]) -> Vec<Option<usize>> {
    let mut intervals: Vec<f64> = depth.windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.sort_by(f64::total_cmp);
    // Unsynchronised streams are up to half a frame apart, which is more than 20 ms at low rates.
    let tolerance = intervals.get(intervals.len() / 2).map_or(0.1, |median| (median / 2.0).clamp(0.02, 0.1));
    let nearest = |&time: &f64| {
        let next = color.partition_point(|&other| other < time);
        let gap = |index: &usize| (color[*index] - time).abs();
        let around = next.saturating_sub(1)..color.len().min(next + 1);
        around.min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|index| gap(index) <= tolerance)
    };
    depth.iter().map(nearest).collect()
}
