//! ARKitScenes: folders of files named by their times, with a `.pincam` file for each frame's camera.

use std::path::{Path, PathBuf};

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::listing::{Listing, name};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::codecs::files::{ImageFile, is_picture, may_be_depth};
use crate::io::recording::contents::{Contents, Shot, pair_by_time};
use crate::io::series::timed;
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
    let partners = |others: Vec<(f64, PathBuf)>| {
        let times = |stream: &[(f64, _)]| stream.iter().map(|(time, _)| *time).collect::<Vec<_>>();
        pair_by_time(&times(&depth), &times(&others))
            .into_iter()
            .map(move |place| Some(others[place?].1.clone()))
    };
    let cameras = partners(stream("lowres_wide_intrinsics", |name| name.ends_with(".pincam")));
    let colors = partners(stream("lowres_wide", is_picture));
    let confidence = Companions::new(files, folder.child("confidence"), is_picture);
    let view = |time: f64, path: &Path, camera: Option<PathBuf>, color: Option<PathBuf>| {
        let shot = camera.map(|path| pincam(folder, &path)).transpose().map(|camera| Shot {
            camera,
            masks: Vec::from_iter(confidence.image(&name(path))),
            ..Shot::new(time, ImageFile::at(files, path), color.map(|color| ImageFile::at(files, color)))
        });
        (time, shot.map(|shot| (Some(shot), Default::default())))
    };
    let all = depth
        .iter()
        .zip(cameras)
        .zip(colors)
        .map(|(((time, path), camera), color)| view(*time, path, camera, color))
        .collect();
    let mut contents =
        views::contents("arkitscenes", &folder.path.join("lowres_depth"), all, Default::default())?;
    let first_camera = contents.shots.iter().find_map(|shot| shot.camera.clone());
    contents.depth_camera = Ok(first_camera);
    contents.info.color_source = folder.path.join("lowres_wide").display().to_string();
    contents.info.poses_path = folder.file(|name| name.ends_with(".traj")).map(Into::into);
    Ok(views::from_arkit(contents))
}

fn pincam(folder: &Listing, path: &Path) -> Result<Calibration> {
    let numbers = rows::rows(&text::read(&folder.system, path, 1 << 20)?).find_map(|row| row.numbers());
    let Some(&[width, height, fx, fy, cx, cy]) = numbers.as_deref() else {
        return Err(Error::file(path, "is not `width height fx fy cx cy`", "download it again"));
    };
    let source = path.parent().unwrap_or(path).display().to_string();
    Ok(Calibration::new([fx, fy, cx, cy], Some((width as u32, height as u32)), source))
}
