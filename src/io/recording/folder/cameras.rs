//! Finds the camera files that lie in or above a recording's folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::files::says_color;
use crate::error::{Error, Result};
use crate::io::listing::{Listing, name};
use crate::io::poses::entry::transform;
use crate::io::poses::read_matrix;
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::cameras::fields::Fields;
use crate::io::recording::cameras::file as camera_file;
use crate::io::recording::contents::Contents;
use crate::io::text;
use crate::warning::Warning;

pub(super) fn find(folder: &Listing, contents: &mut Contents) {
    if let Some(info) = scannet_info(folder) {
        return of_scannet_export(folder, info, contents)
            .unwrap_or_else(|error| contents.depth_camera = Err(error));
    }
    let subfolder = folder.folder(|name| ["intrinsic", "intrinsics", "calibration"].contains(&name));
    let subfolder = subfolder.and_then(|path| folder.other(path));
    let mut files = folder.files(may_be_camera);
    files.extend(subfolder.iter().flat_map(|inner| inner.files(|name| !name.contains("extrinsic"))));
    let (color, mut depth): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| says_color(&name(file)));
    if depth.iter().any(|file| name(file).contains("depth")) {
        depth.retain(|file| name(file).contains("depth"));
    }
    let above = ["camera-intrinsics.txt", "cam_params.json"].map(|name| folder.path.join("..").join(name));
    let above: Vec<_> = above.into_iter().filter(|file| folder.system.is_file(file)).collect();

    // With a colour camera alone, depth was registered to it.
    let mut unread = BTreeSet::new();
    contents.depth_camera = [&depth, &above, &color]
        .into_iter()
        .find_map(|files| agreed(folder, files, &mut unread).transpose())
        .transpose();
    let color_camera = agreed(folder, &color, &mut unread).and_then(|camera| {
        contents.color_from_depth = subfolder.as_ref().map(offset).transpose()?.flatten().unwrap_or_default();
        Ok(camera)
    });
    let ignored = |why: String| Warning::new("camera_file_ignored", why);
    contents.warnings.extend(unread.into_iter().take(3).map(ignored));
    match color_camera {
        Ok(camera) => contents.color_camera = camera,
        Err(error) => contents.warnings.push(ignored(format!("the colour camera is ignored: {error}"))),
    }
}

/// The file in which ScanNet's C++ reader states all about a recording.
pub(crate) fn scannet_info(folder: &Listing) -> Option<&Path> {
    let is_theirs = |path: &&Path| {
        text::read(&folder.system, path, 1 << 20)
            .is_ok_and(|text| text.to_lowercase().contains("m_calibrationdepthintrinsic"))
    };
    folder.named("_info.txt").or_else(|| folder.named("info.txt").filter(is_theirs))
}

fn is_document(name: &str) -> bool {
    [".json", ".yaml", ".yml"].iter().any(|extension| name.ends_with(extension))
}

/// Whether a file of this name is an error if it holds no camera.
fn must_be_camera(name: &str) -> bool {
    name.contains("intrinsic") || is_document(name) && name.starts_with("cam")
}

fn may_be_camera(name: &str) -> bool {
    let says_camera = name.contains("intrinsic") || name.contains("calib") || name.starts_with("cam");
    is_document(name)
        || [".txt", ".csv"].iter().any(|end| name.ends_with(end)) && (says_camera || name.starts_with("k."))
        || name.ends_with("_metadata.csv")
}

/// The camera in the files, which must not contradict each other. Those that are not understood are
/// added to `unread`, if they may state one.
fn agreed(folder: &Listing, files: &[PathBuf], unread: &mut BTreeSet<String>) -> Result<Option<Calibration>> {
    let mut found: Option<Calibration> = None;
    for file in files.iter().take(32) {
        match (camera_file::read(&folder.system, file), &found) {
            (Ok(camera), Some(other)) if camera.intrinsics != other.intrinsics => {
                let cause = format!("states another camera than {}", other.source);
                return Err(Error::file(file, cause, "choose one with `intrinsics`"));
            }
            (Ok(camera), None) => found = Some(camera),
            (Err(error), _) if must_be_camera(&name(file)) => return Err(error),
            (Err(error), _)
                if !is_document(&name(file))
                    || name(file).starts_with("calib")
                    || camera_file::mentions_camera(&folder.system, file) =>
            {
                unread.insert(format!("a camera file is not understood, and so not used: {error}"));
            }
            _ => {}
        }
    }
    Ok(found)
}

/// `color_from_depth` from ScanNet's two files, each of which places a camera on the device.
fn offset(folder: &Listing) -> Result<Option<glam::DAffine3>> {
    let read = |wanted: &str| {
        folder.file(|name| name == wanted).map_or(Ok(None), |file: &Path| read_matrix(&folder.system, file))
    };
    let (color, depth) = (read("extrinsic_color.txt")?, read("extrinsic_depth.txt")?);
    Ok(color
        .zip(depth)
        .map(|(device_from_color, device_from_depth)| device_from_color.inverse() * device_from_depth))
}

/// ScanNet's C++ reader writes all that the `.sens` file states into one file.
fn of_scannet_export(folder: &Listing, path: &Path, contents: &mut Contents) -> Result<()> {
    let (fields, source) =
        (Fields::of_lines(&text::read(&folder.system, path, 1 << 20)?), path.display().to_string());
    let matrix = |stream: &str, kind: &str| {
        fields.numbers(&[&format!("m_calibration{stream}{kind}")]).unwrap_or_default()
    };
    let camera = |stream: &str| {
        let side = |side: &str| fields.number(&[&format!("m_{stream}{side}")]).map(|pixels| pixels as u32);
        let intrinsics = camera_file::intrinsics_of(&matrix(stream, "intrinsic")).map_err(|cause| {
            Error::file(path, format!("has no {stream} camera: {cause}"), "give `intrinsics`")
        })?;
        Ok(Calibration::new(intrinsics, side("width").zip(side("height")), &source))
    };
    contents.depth_scale = fields.number(&["m_depthshift"]).map(|scale| (scale, source.clone()));
    if let [Ok(Some(device_from_color)), Ok(Some(device_from_depth))] =
        ["color", "depth"].map(|stream| transform(&matrix(stream, "extrinsic")))
    {
        contents.color_from_depth = device_from_color.inverse() * device_from_depth;
    }
    (contents.color_camera, contents.depth_camera) = (camera("color").ok(), Ok(Some(camera("depth")?)));
    Ok(())
}
