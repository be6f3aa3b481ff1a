//! What a format's reader finds in a recording, before any image is decoded.

use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use glam::DAffine3;

use super::RecordingInfo;
use super::calibration::{Calibration, Size};
use super::images::{ColorImage, DepthImage, Fault, MaskImage};
use crate::error::{Error, Result};
use crate::io::poses::PoseFile;
use crate::warning::Warning;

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
    pub depth_scale: Option<(f64, String)>,
    /// The same as recordings of this layout usually have it.
    pub customary_scale: (f64, String),
    /// Poses on the shots' clock, for formats that have no file of poses alone.
    pub poses: Option<Result<PoseFile>>,
    /// Whether the shots are separate views, too far apart to track.
    pub needs_poses: bool,
    pub info: RecordingInfo,
    pub warnings: Vec<Warning>,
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
            depth_scale: None,
            customary_scale: (1000.0, "assumed: millimetres are customary".into()),
            poses: None,
            needs_poses: false,
            info: RecordingInfo { format, frames_source, ..RecordingInfo::default() },
            warnings: Vec::new(),
        }
    }

    /// Takes poses that were read from `path`, one for each shot or with times of their own.
    pub fn set_poses(&mut self, path: &Path, poses: Result<PoseFile>) {
        (self.info.poses_path, self.poses) = (Some(path.into()), Some(poses));
    }
}

/// The images of one frame.
pub(super) struct Shot {
    pub time: f64,
    pub depth: Location,
    pub color: Option<Location>,
    /// How much later the colour image was taken; 0 if the streams share no clock.
    pub color_delay: f64,
    /// Its own, where the format has a camera for each view. Colour is then registered to depth.
    pub camera: Option<Calibration>,
    /// Depth is used only where all of these are not zero.
    pub masks: Vec<Location>,
}

impl Shot {
    pub fn new(time: f64, depth: Location, color: Option<Location>) -> Self {
        Self { time, depth, color, color_delay: 0.0, camera: None, masks: Vec::new() }
    }

    /// The names of its files.
    pub fn names(&self) -> impl Iterator<Item = String> {
        [Some(&self.depth), self.color.as_ref()].into_iter().filter_map(|image| image?.name())
    }
}

pub(super) type Location = Arc<dyn StoredImage>;

/// An image as some format stores it.
pub(super) trait StoredImage: Send + Sync + RefUnwindSafe {
    /// Says which image has a fault.
    fn error(&self, fault: Fault) -> Error;

    /// Whether it comes out of a video or a shared chunk, so that skipping its neighbours saves no work.
    fn is_in_stream(&self) -> bool {
        false
    }

    fn depth(&self) -> Result<DepthImage> {
        Err(self.error(Fault::new("holds no depth", "give depth images")))
    }

    fn color(&self) -> Result<ColorImage> {
        Err(self.error(Fault::new("holds no colour", "give colour images")))
    }

    fn color_size(&self) -> Result<Size> {
        self.color().map(|image| image.size)
    }

    fn mask(&self) -> Result<MaskImage> {
        Err(self.error(Fault::new("holds no mask", "give PNG files")))
    }

    /// Its file's name, if it has a file to itself.
    fn name(&self) -> Option<String> {
        None
    }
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
