//! Polycam's raw export: keyframes, each with a JSON file for its camera.

use crate::error::{Error, Result};
use crate::io::json;
use crate::io::listing::{Listing, name, timed};
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::calibration::Calibration;
use crate::io::recording::contents::{Contents, Shot};
use crate::io::recording::image_files::{is_picture, may_be_depth};
use crate::io::recording::views::{self, Companions};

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
    let mut all = Vec::new();
    for (time, path) in timed(cameras.files(|name| name.ends_with(".json"))) {
        let (document, view) = (json::read(files, &path)?, name(&path));
        let value = |key: &str| {
            json::number(&document[key])
                .ok_or_else(|| Error::file(&path, format!("has no {key}"), "export the raw data again"))
        };
        let intrinsics = [value("fx")?, value("fy")?, value("cx")?, value("cy")?];
        let size = (value("width")? as u32, value("height")? as u32);
        let camera = Some(Calibration::new(intrinsics, Some(size), cameras.path.display().to_string()));
        let rows = (0..12)
            .map(|index| value(&format!("t_{}{}", index / 4, index % 4)))
            .collect::<Result<Vec<_>>>()?;
        let pose = transform(&rows).map_err(|cause| Error::file(&path, cause, RIGID))?;
        let masks = Vec::from_iter(confidence.image(&view));
        let shot = depth.image(&view).map(|depth| Shot {
            camera,
            masks,
            ..Shot::new(time, depth, color.image(&view))
        });
        all.push((time, shot, Entry { time: None, name: Some(view), pose }));
    }
    let mut contents = views::contents("polycam", &cameras.path, all, PoseConvention::Opengl)?;
    (contents.info.color_source, contents.needs_poses) = (color.source, true);
    Ok(views::from_arkit(contents))
}
