//! Polycam's raw export: keyframes, each with a JSON file for its camera.

use std::path::{Path, PathBuf};

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::json;
use crate::io::listing::{Listing, name};
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::codecs::files::{is_picture, may_be_depth};
use crate::io::recording::contents::Contents;
use crate::io::series::timed;
use crate::io::times::usual_interval;

/// The keyframes' folder, and its cameras: those after loop closure, if Polycam ran it.
fn cameras(folder: &Listing) -> Option<(Listing, Listing)> {
    let keyframes = folder
        .child("keyframes")
        .or_else(|| (name(&folder.path) == "keyframes").then(|| folder.other(&folder.path))?)?;
    let filled =
        |name| keyframes.child(name).filter(|cameras| cameras.file(|name| name.ends_with(".json")).is_some());
    let cameras = filled("corrected_cameras").or_else(|| filled("cameras"))?;
    Some((keyframes, cameras))
}

pub(super) fn is_in(folder: &Listing) -> bool {
    cameras(folder).is_some()
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let files = &folder.system;
    let (keyframes, cameras) =
        cameras(folder).ok_or_else(|| Error::file(&folder.path, "has no cameras", "export it again"))?;
    let photographs = keyframes
        .child(&name(&cameras.path).replace("cameras", "images"))
        .or_else(|| keyframes.child("images"));
    let color = Companions::new(files, photographs, is_picture);
    let depth = Companions::new(files, keyframes.child("depth"), may_be_depth);
    let confidence = Companions::new(files, keyframes.child("confidence"), is_picture);
    let view = |time: f64, path: &Path| {
        let (document, view) = (json::read(files, path)?, name(path));
        let value = |key: &str| {
            json::number(&document[key])
                .ok_or_else(|| Error::file(path, format!("has no {key}"), "export the raw data again"))
        };
        let intrinsics = [value("fx")?, value("fy")?, value("cx")?, value("cy")?];
        let size = (value("width")? as u32, value("height")? as u32);
        let camera = Some(Calibration::new(intrinsics, Some(size), cameras.path.display().to_string()));
        let rows = (0..12)
            .map(|index| value(&format!("t_{}{}", index / 4, index % 4)))
            .collect::<Result<Vec<_>>>()?;
        let pose = transform(&rows).map_err(|cause| Error::file(path, cause, RIGID))?;
        let shot = views::shot(time, &view, camera, [&depth, &confidence, &color]);
        Ok((shot, Entry { time: None, name: Some(view), pose }))
    };
    let (numbers, paths): (Vec<_>, Vec<_>) =
        timed(cameras.files(|name| name.ends_with(".json"))).into_iter().unzip();
    let times = clock_times(&paths).unwrap_or(numbers);
    let all = times.into_iter().zip(&paths).map(|(time, path)| (time, view(time, path))).collect();
    let mut contents = views::contents("polycam", &cameras.path, all, PoseConvention::Opengl)?;
    (contents.info.color_source, contents.needs_poses) = (color.source(), true);
    Ok(views::from_arkit(contents))
}

/// The names are microseconds since the phone started, unless someone has renumbered the files.
fn clock_times(paths: &[PathBuf]) -> Option<Vec<f64>> {
    let time = |path: &PathBuf| Some(path.file_stem()?.to_str()?.parse::<u64>().ok()? as f64 / 1e6);
    let times: Vec<f64> = paths.iter().map(time).collect::<Option<_>>()?;
    usual_interval(&times).is_none_or(|interval| interval > 1e-3).then_some(times)
}
