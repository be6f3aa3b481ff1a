//! What a format's reader finds in a recording, before any image is decoded.

use std::path::Path;

use glam::DAffine3;

use super::RecordingInfo;
use super::cameras::calibration::Calibration;
use super::codecs::stored::Location;
use super::scans::Scans;
use crate::error::Result;
use crate::io::poses::PoseFile;
use crate::io::times::usual_interval;
use crate::warning::Warning;

/// What lies at a path.
pub(crate) enum Found {
    /// Those of a depth camera, or of each camera of a rig.
    Frames(Vec<Contents>),
    Sweeps(Box<Scans>),
}

pub(crate) struct Contents {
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
    /// The same for floating-point depth, which is otherwise in metres.
    pub float_depth_scale: Option<(f64, String)>,
    /// The scale of integers as recordings of this layout usually have it.
    pub customary_scale: (f64, String),
    /// Poses on the shots' clock, for formats that have no file of poses alone.
    pub poses: Option<Result<PoseFile>>,
    /// Whether the shots are separate views, too far apart to track.
    pub needs_poses: bool,
    /// Whether lengths are in no unit in particular, as from photographs alone.
    pub has_any_unit: bool,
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
            float_depth_scale: None,
            customary_scale: (1000.0, "assumed: millimetres are customary".into()),
            poses: None,
            needs_poses: false,
            has_any_unit: false,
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
pub(crate) struct Shot {
    pub time: f64,
    pub depth: Location,
    pub color: Option<Location>,
    /// How much later the colour image was taken; 0 if the streams share no clock.
    pub color_delay: f64,
    /// Its own, where the format has a camera for each view. Colour is then registered to depth.
    pub camera: Option<Calibration>,
    /// Depth is used only where all of these are not zero.
    pub masks: Vec<Location>,
    /// What gives the depth its weights.
    pub confidence: Option<Location>,
    /// Which of a rig's cameras took it. The rig's frame and poses are those of camera 0.
    pub rig_camera: usize,
    pub rig_from_camera: DAffine3,
}

impl Shot {
    pub fn new(time: f64, depth: Location, color: Option<Location>) -> Self {
        Self {
            time,
            depth,
            color,
            color_delay: 0.0,
            camera: None,
            masks: Vec::new(),
            confidence: None,
            rig_camera: 0,
            rig_from_camera: DAffine3::IDENTITY,
        }
    }

    /// The paths of its files.
    pub fn names(&self) -> impl Iterator<Item = String> {
        [Some(&self.depth), self.color.as_ref()].into_iter().filter_map(|image| image?.name())
    }
}

/// For each depth time, the nearest colour time if it is near enough. Colour times are ascending.
pub(crate) fn pair_by_time(depth: &[f64], color: &[f64]) -> Vec<Option<usize>> {
    // Unsynchronised streams are up to half a frame apart, which is more than 20 ms at low rates.
    let tolerance = usual_interval(depth).map_or(0.1, |median| (median / 2.0).clamp(0.02, 0.1));
    let nearest = |&time: &f64| {
        let next = color.partition_point(|&other| other < time);
        let gap = |index: &usize| (color[*index] - time).abs();
        let around = next.saturating_sub(1)..color.len().min(next + 1);
        around.min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|index| gap(index) <= tolerance)
    };
    depth.iter().map(nearest).collect()
}
