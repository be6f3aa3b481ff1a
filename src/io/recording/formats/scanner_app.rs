//! 3D Scanner App's "All Data" export: `depth_N.png`, `conf_N.png`, some `frame_N.jpg`, and each frame's camera
//! in `frame_N.json`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::json;
use crate::io::listing::{Listing, name};
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::cameras::file::intrinsics_of;
use crate::io::recording::codecs::files::{is_picture, may_be_depth};
use crate::io::recording::contents::Contents;
use crate::io::series::timed;
use crate::warning::Warning;

const POSE: &str = "cameraPoseARFrame";

fn is_frame(name: &str) -> bool {
    name.starts_with("frame_") && name.ends_with(".json")
}

pub(super) fn is_in(folder: &Listing) -> bool {
    let is_theirs = |path: &_| json::read(&folder.system, path).is_ok_and(|frame| frame[POSE].is_array());
    // Someone has laid its images out as a plain recording.
    let frames = if folder.child("depth").is_some() { Vec::new() } else { folder.files(is_frame) };
    frames.iter().step_by(frames.len().div_ceil(4).max(1)).any(|path| is_theirs(path))
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let files = &folder.system;
    let images = |prefix: &str, wanted: fn(&str) -> bool| {
        Companions::new(files, Some(folder.clone()), |name| name.starts_with(prefix) && wanted(name))
    };
    let saved = timed(folder.files(|name| name.starts_with("depth_") && may_be_depth(name)));
    if saved.is_empty() {
        let remedy = "scan in the app's LiDAR mode at low resolution, which saves them, and share All Data";
        return Err(Error::file(&folder.path, "is an export of 3D Scanner App without depth images", remedy));
    }
    let (depth, confidence, color) =
        (images("depth_", may_be_depth), images("conf_", is_picture), images("frame_", is_picture));
    let frames = Vec::from_iter(
        timed(folder.files(is_frame)).into_iter().map(|(_, path)| (json::read(files, &path), path)),
    );
    let stamp = |(frame, _): &(Result<Value>, _)| json::number(&frame.as_ref().ok()?["time"]);
    let mut stamps = Vec::from_iter(frames.iter().map(|frame| stamp(frame).unwrap_or(f64::NAN)));
    let mut warnings = Vec::from_iter(views::mend_times(&folder.path, &mut stamps));
    let described =
        HashSet::<PathBuf>::from_iter(frames.iter().filter_map(|(_, path)| depth.path(&name(path))));
    let unused = Vec::from_iter(saved.iter().filter(|(_, path)| !described.contains(path)));
    warnings.extend(unused.first().map(|(_, first)| {
        let (count, first) = (unused.len(), first.display());
        let message =
            format!("depth images without a frame_N.json are left out: {count}, the first being {first}");
        Warning::new("images_ignored", message)
    }));
    let view = |time: f64, frame: Value, path: &Path| {
        let (camera, view) = (Some(camera(&frame, path)?), name(path));
        let pose =
            transform(&json::numbers(&frame[POSE])).map_err(|cause| Error::file(path, cause, RIGID))?;
        let shot = views::shot(time, &view, camera, [&depth, &confidence, &color]);
        Ok((shot, Entry { time: None, name: Some(view), pose }))
    };
    let all = (stamps.into_iter().zip(frames))
        .map(|(time, (frame, path))| (time, frame.and_then(|frame| view(time, frame, &path))))
        .collect();
    let mut contents = views::contents("scanner-app", &folder.path, all, PoseConvention::Opengl)?;
    contents.warnings.extend(warnings);
    Ok(views::from_arkit(contents))
}

/// The intrinsics are for ARKit's whole photograph. The projection has the same focal lengths in half images,
/// which gives that size.
fn camera(frame: &Value, path: &Path) -> Result<Calibration> {
    let intrinsics @ [fx, fy, ..] = intrinsics_of(&json::numbers(&frame["intrinsics"]))
        .map_err(|cause| Error::file(path, format!("has no camera: {cause}"), "export it again"))?;
    let side = |focal: f64, place: usize| {
        let pixels = 2.0 * focal / json::number(&frame["projectionMatrix"][place])?;
        Some(pixels.round())
            .filter(|whole| *whole >= 1.0 && (pixels - whole).abs() < 0.05)
            .map(|whole| whole as u32)
    };
    Ok(Calibration::new(
        intrinsics,
        side(fx, 0).zip(side(fy, 5)),
        path.with_file_name("frame_*.json").display().to_string(),
    ))
}
