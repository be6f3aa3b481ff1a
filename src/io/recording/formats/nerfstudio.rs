//! `transforms.json`, as nerfstudio, instant-ngp and NeRF have it.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::json;
use crate::io::listing::Listing;
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, nerfstudio};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::cameras::lens::Distortion;
use crate::io::recording::codecs::files::ImageFile;
use crate::io::recording::contents::{Contents, Shot};

fn list(folder: &Listing) -> Option<&Path> {
    folder.named("transforms.json").or(folder.named("transforms_train.json"))
}

/// Without frames, it is only a camera file.
pub(super) fn is_in(folder: &Listing) -> bool {
    let has_frames = |document: Value| document["frames"].get(0).is_some();
    list(folder).is_some_and(|list| json::read(&folder.system, list).map_or(true, has_frames))
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    read_file(&folder.system, list(folder).unwrap_or(&folder.path))
}

pub(super) fn read_file(files: &Files, path: &Path) -> Result<Contents> {
    let document = json::read(files, path)?;
    let home = path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    let beside = Companions::depth_in(&Listing::of(files, home)?);
    let view = |place: usize, entry: Entry| {
        let frame = &document["frames"][place];
        let file = |key: &str| resolve(files, home, frame[key].as_str()?);
        let depth = match ["depth_file_path", "depth_path"].into_iter().find(|key| frame[key].is_string()) {
            Some(key) => file(key),
            None => beside.as_ref().and_then(|beside| beside.path(entry.name.as_ref()?)),
        };
        let shot = |depth: PathBuf| {
            let image = |key| Some(ImageFile::at(files, file(key)?));
            let mut shot = Shot::new(place as f64, ImageFile::at(files, depth), image("file_path"));
            let size = || shot.depth.depth().ok().map(|image| image.size);
            shot.camera = camera(path, &document, frame, size)?;
            shot.masks.extend(
                frame["mask_path"]
                    .as_str()
                    .map(|mask| ImageFile::at(files, file("mask_path").unwrap_or(home.join(mask)))),
            );
            Ok(shot)
        };
        Ok((depth.map(shot).transpose()?, entry))
    };
    let entries = nerfstudio::entries(path, &document)?.into_iter().enumerate();
    let all =
        entries.map(|(place, entry)| (place as f64, entry.and_then(|entry| view(place, entry)))).collect();
    let mut contents = views::contents("nerfstudio", path, all, PoseConvention::Opengl)?;
    let scale =
        |key: &str| json::number(&document[key]).map(|metres| (metres.recip(), path.display().to_string()));
    contents.float_depth_scale = scale("depth_unit_scale_factor");
    contents.depth_scale = contents.float_depth_scale.clone().or(scale("integer_depth_scale"));
    contents.needs_poses = true;
    Ok(contents)
}

/// NeRF's own files leave the ending out.
fn resolve(files: &Files, home: &Path, listed: &str) -> Option<PathBuf> {
    let listed = listed.replace('\\', "/");
    let paths =
        ["", ".png", ".jpg"].map(|ending| home.join(format!("{}{ending}", listed.trim_start_matches("./"))));
    paths.into_iter().find(|path| files.is_file(path))
}

/// A frame's own values beat the document's.
fn camera(
    path: &Path,
    document: &Value,
    frame: &Value,
    image_size: impl FnOnce() -> Option<Size>,
) -> Result<Option<Calibration>> {
    let value = |key: &str| json::number(&frame[key]).or_else(|| json::number(&document[key]));
    let stated = |key: &str| frame.get(key).unwrap_or(&document[key]);
    // instant-ngp has a switch for each lens.
    let model = if stated("is_fisheye") == true {
        "OPENCV_FISHEYE"
    } else {
        stated("camera_model").as_str().unwrap_or("OPENCV")
    };
    let refuse = |cause| Error::file(path, cause, "render or undistort the views for a pinhole camera");
    let is_set = |key: &&str| !stated(key).is_null() && stated(key) != false;
    let other_lens = ["latlong", "equirectangular", "orthographic", "ftheta_p0"].into_iter().find(is_set);
    let is_known = ["OPENCV", "PINHOLE", "RADIAL"].iter().any(|known| model.to_uppercase().contains(known));
    if other_lens.is_some() || !is_known {
        return Err(refuse(format!("has the camera model {:?}", other_lens.unwrap_or(model))));
    }
    let distortion =
        match &json::numbers(frame.get("distortion_params").unwrap_or(&document["distortion_params"]))[..] {
            list @ [_, _, _, _, _, _] => {
                let named = |name: &str| {
                    Some(list[["k1", "k2", "k3", "k4", "p1", "p2"].iter().position(|key| *key == name)?])
                };
                Distortion::of_named(model, named)
            }
            _ => Distortion::of_named(model, value),
        };
    let distortion = distortion.map_err(refuse)?;
    // Here k4 multiplies r⁸, and only OpenCV's full model has it in a denominator.
    if matches!(distortion, Some(Distortion::RadialTangential([.., k4, 0.0, 0.0])) if k4 != 0.0)
        && model == "OPENCV"
    {
        return Err(refuse("has a k4 for a lens that is no fisheye, which is not read".into()));
    }
    let stated = value("w").zip(value("h")).map(|(width, height)| (width as u32, height as u32));
    let size = stated.or_else(|| value("cx").is_none().then(image_size)?);
    let side = |axis: usize| size.map(|size| f64::from([size.0, size.1][axis]));
    let focal = |axis: usize| {
        let by_angle = |radians: f64| Some(0.5 * side(axis)? / (0.5 * radians).tan());
        (value(["x_fov", "y_fov"][axis]).and_then(|degrees| by_angle(degrees.to_radians())))
            .or_else(|| value(["fl_x", "fl_y"][axis]))
            .or_else(|| by_angle(value(["camera_angle_x", "camera_angle_y"][axis])?))
    };
    let centre = |axis: usize| value(["cx", "cy"][axis]).or_else(|| Some(0.5 * side(axis)?));
    let intrinsics = || Some([focal(0).or(focal(1))?, focal(1).or(focal(0))?, centre(0)?, centre(1)?]);
    let pinhole = intrinsics().map(|values| Calibration::new(values, size, path.display().to_string()));
    Ok(pinhole.map(|pinhole| Calibration { distortion, ..pinhole.counted_from_corner() }))
}
