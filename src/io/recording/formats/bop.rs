//! A scene of the BOP benchmark: `scene_camera.json` has each image's camera, in millimetres.

use serde_json::Value;

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::json;
use crate::io::listing::Listing;
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::cameras::file::intrinsics_of;
use crate::io::recording::codecs::files::{is_picture, may_be_depth};
use crate::io::recording::contents::{Contents, Shot};

const LIST: &str = "scene_camera.json";

pub(super) fn is_in(folder: &Listing) -> bool {
    folder.named(LIST).is_some() && folder.folder(|name| name == "depth").is_some()
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let (files, path) = (&folder.system, folder.named(LIST).unwrap_or(&folder.path));
    let depth = Companions::new(files, folder.child("depth"), may_be_depth);
    let color = Companions::new(files, folder.child("rgb").or_else(|| folder.child("gray")), is_picture);
    let document = json::read(files, path)?;
    let images = || document.as_object().into_iter().flatten();
    let scale_of = |image: &Value| json::number(&image["depth_scale"]).map(|millimetres| 1e3 / millimetres);
    let depth_scale = images().find_map(|(_, image)| scale_of(image));
    let remedy = "each image's number needs a cam_K";
    let view = |time: f64, number: &str, image: &Value| {
        let refuse = |cause: String, remedy| Error::file(path, format!("image {number}: {cause}"), remedy);
        if scale_of(image).is_some_and(|own| Some(own) != depth_scale) {
            return Err(refuse(
                "has another depth_scale than the first".into(),
                "keep to one scale in a scene",
            ));
        }
        let intrinsics =
            intrinsics_of(&json::numbers(&image["cam_K"])).map_err(|cause| refuse(cause, remedy))?;
        let camera = Some(Calibration {
            depth_scale,
            ..Calibration::new(intrinsics, None, path.display().to_string())
        });
        let (rotation, translation) =
            (json::numbers(&image["cam_R_w2c"]), json::numbers(&image["cam_t_w2c"]));
        let rows: Vec<f64> =
            rotation.chunks(3).zip(translation).flat_map(|(row, mm)| [row, &[mm / 1e3]].concat()).collect();
        let pose =
            if rows.is_empty() { None } else { transform(&rows).map_err(|cause| refuse(cause, RIGID))? };
        let shot =
            depth.image(number).map(|depth| Shot { camera, ..Shot::new(time, depth, color.image(number)) });
        Ok((shot, Entry { pose, ..Entry::default() }))
    };
    let mut all = Vec::new();
    for (number, image) in images() {
        let time = number
            .parse::<u32>()
            .map_err(|error| Error::file(path, format!("image {number}: {error}"), remedy))?;
        all.push((time.into(), view(time.into(), number, image)));
    }
    let mut contents = views::contents("bop", path, all, PoseConvention::WorldToCamera)?;
    contents.float_depth_scale = depth_scale.map(|scale| (scale, path.display().to_string()));
    contents.info.color_source = color.source();
    contents.needs_poses = contents.poses.is_some();
    Ok(contents)
}
