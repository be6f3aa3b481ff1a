//! ARKitScenes: folders of files named by their times, with a `.pincam` file for each frame's camera.

use std::path::Path;

use crate::error::{Error, Result};
use crate::io::listing::{Listing, name, timed};
use crate::io::recording::calibration::Calibration;
use crate::io::recording::contents::{Contents, Shot, pair_by_time};
use crate::io::recording::image_files::{ImageFile, is_picture, may_be_depth};
use crate::io::recording::views::{self, Companions};
use crate::io::{rows, text};

pub(super) fn is_in(folder: &Listing) -> bool {
    ["lowres_depth", "lowres_wide_intrinsics"]
        .iter()
        .all(|wanted| folder.folder(|name| name == *wanted).is_some())
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let files = &folder.system;
    let stream = |inner: &str, wanted: fn(&str) -> bool| {
        timed(folder.child(inner).map(|inner| inner.files(wanted)).unwrap_or_default())
    };
    let depth = stream("lowres_depth", may_be_depth);
    // The names of one frame's files may differ by a millisecond.
    let partners = |others: Vec<(f64, std::path::PathBuf)>| {
        let times = |stream: &[(f64, _)]| stream.iter().map(|(time, _)| *time).collect::<Vec<_>>();
        pair_by_time(&times(&depth), &times(&others))
            .into_iter()
            .map(move |place| Some(others[place?].1.clone()))
    };
    let cameras = partners(stream("lowres_wide_intrinsics", |name| name.ends_with(".pincam")));
    let colors = partners(stream("lowres_wide", is_picture));
    let confidence = Companions::new(files, folder.child("confidence"), is_picture);
    let mut shots = Vec::new();
    for (((time, path), camera), color) in depth.iter().zip(cameras).zip(colors) {
        let mut shot =
            Shot::new(*time, ImageFile::at(files, path), color.map(|color| ImageFile::at(files, color)));
        shot.camera = camera.map(|path| pincam(folder, &path)).transpose()?;
        shot.masks.extend(confidence.image(&name(path)));
        shots.push(shot);
    }
    let first_camera = shots.iter().find_map(|shot| shot.camera.clone());
    let mut contents =
        Contents::new("arkitscenes", folder.path.join("lowres_depth").display().to_string(), shots);
    contents.depth_camera = Ok(first_camera);
    contents.info.color_source = folder.path.join("lowres_wide").display().to_string();
    contents.info.poses_path = folder.file(|name| name.ends_with(".traj")).map(Into::into);
    Ok(views::from_arkit(contents))
}

fn pincam(folder: &Listing, path: &Path) -> Result<Calibration> {
    let numbers =
        rows::rows(&text::read(&folder.system, path, 1 << 20)?).next().and_then(|row| row.numbers());
    let Some(&[width, height, fx, fy, cx, cy]) = numbers.as_deref() else {
        return Err(Error::file(path, "is not `width height fx fy cx cy`", "download it again"));
    };
    let source = path.parent().unwrap_or(path).display().to_string();
    Ok(Calibration::new([fx, fy, cx, cy], Some((width as u32, height as u32)), source))
}
