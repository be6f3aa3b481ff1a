//! Camera files: bare matrices, and the JSON, YAML and text of Open3D, ROS, OpenCV, Kalibr, ORB-SLAM,
//! BOP, nerfstudio, COLMAP and RealSense.

use std::path::Path;

use super::calibration::Calibration;
use super::colmap;
use super::fields::Fields;
use super::lens::{Distortion, Lens};
use crate::camera::Camera;
use crate::correction::{GRID_SIZE, Grid};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::name;
use crate::io::{rows, text};

/// Files with a camera for each frame are the large ones.
const MAX_BYTES: u64 = 16 << 20;
const OFFSETS_KEY: &str = "inverse_depth_offsets";
const MATRIX_KEYS: [&str; 8] =
    ["intrinsic_matrix", "camera_matrix", "cameramatrix", "k", "cam_k", "mtx", "intrinsic", "intrinsics"];
const COEFFICIENT_KEYS: [&str; 10] = [
    "distortion_coefficients",
    "distortion_coeffs",
    "dist_coeffs",
    "dist_coeff",
    "distcoeffs",
    "dist_coefs",
    "distortion",
    "dist",
    "d",
    "coeffs",
];

pub(crate) fn read(files: &Files, path: &Path) -> Result<Calibration> {
    let remedy = "give a 3×3 or 4×4 camera matrix, or JSON or YAML with one or with fx, fy, cx and cy";
    let calibration = if colmap::is_file_name(&name(path))
        && let Ok(cameras) = colmap::read(files, path)
    {
        let count = cameras.len();
        cameras
            .into_values()
            .next()
            .filter(|_| count == 1)
            .unwrap_or(Err(format!("has {count} cameras, not one")))
    } else {
        parse(&text::read(files, path, MAX_BYTES)?)
    };
    let calibration = calibration.map_err(|cause| Error::file(path, cause, remedy))?;
    Ok(Calibration { source: path.display().to_string(), ..calibration })
}

/// JSON that [`read`] takes.
pub(crate) fn text_of(Lens { camera, distortion }: Lens, offsets: &Grid) -> String {
    let Camera { width, height, fx, fy, cx, cy } = camera;
    let mut fields =
        serde_json::json!({ "width": width, "height": height, "fx": fx, "fy": fy, "cx": cx, "cy": cy });
    if let Some((model, coefficients)) = distortion.as_ref().map(Distortion::stated) {
        (fields["distortion_model"], fields["distortion_coefficients"]) = (model.into(), coefficients.into());
    }
    fields[OFFSETS_KEY] = offsets.0.chunks(GRID_SIZE[0]).collect();
    format!("{fields:#}\n")
}

/// Whether a file that was not understood speaks of a camera all the same.
pub(crate) fn mentions_camera(files: &Files, path: &Path) -> bool {
    let text = text::read(files, path, MAX_BYTES).unwrap_or_default().to_lowercase();
    let is_sign = |word: &str| {
        ["fx", "fl", "fu", "fov", "hfov"].contains(&word)
            || word.starts_with("focal")
            || word.starts_with("intrinsic")
    };
    text.split(|c: char| !c.is_alphanumeric()).any(is_sign) || text.contains("camera_matrix")
}

fn parse(text: &str) -> Result<Calibration, String> {
    if text.trim_start().starts_with(['{', '[']) && text.contains(':') {
        return calibration(&Fields::of_json(text)?);
    }
    let by_lines = || calibration(&Fields::of_lines(text));
    if !rows::rows(text).any(|row| row.fields[0].ends_with(':')) {
        return bare(text).or_else(|cause| by_lines().or(Err(cause)));
    }
    match Fields::of_yaml(text).map(|fields| fields.with_short_keys(&["camera.", "camera1.", "rgbd."])) {
        Ok(fields) if intrinsics_in(&fields).is_some() => calibration(&fields),
        _ => bare(text).or_else(|_| by_lines()),
    }
}

/// A matrix or `fx fy cx cy`, perhaps under a title.
fn bare(text: &str) -> Result<Calibration, String> {
    let mut values = Vec::new();
    for row in rows::rows(text).skip_while(|row| rows::number(&row.fields[0]).is_none()) {
        values.extend(row.numbers().ok_or_else(|| format!("line {} is not all numbers", row.line))?);
    }
    Ok(Calibration { skew: skew_of(&values), ..Calibration::new(intrinsics_of(&values)?, None, "") })
}

/// Takes a matrix by rows or by columns: the places of its zeros tell which.
pub(crate) fn intrinsics_of(values: &[f64]) -> Result<[f64; 4], String> {
    match *values {
        [fx, fy, cx, cy]
        | [fx, _, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
        | [fx, 0.0, 0.0, _, fy, 0.0, cx, cy, 1.0]
        | [fx, _, cx, _, 0.0, fy, cy, _, 0.0, 0.0, 1.0, _]
        | [fx, _, cx, _, 0.0, fy, cy, _, 0.0, 0.0, 1.0, _, 0.0, 0.0, 0.0, _] => Ok([fx, fy, cx, cy]),
        _ => Err(format!("its {} numbers are not a camera matrix", values.len())),
    }
}

fn skew_of(matrix: &[f64]) -> f64 {
    match *matrix {
        [_, 0.0, 0.0, skew, _, 0.0, _, _, 1.0] | [_, skew, _, _, _, ..] => skew,
        _ => 0.0,
    }
}

/// The first `length` values, if any others repeat them, as in a file with a camera for each frame.
fn once(values: Vec<f64>, length: usize) -> Vec<f64> {
    let repeats = values.len() > length && values.chunks(length).all(|chunk| chunk == &values[..length]);
    if repeats { values[..length].into() } else { values }
}

fn intrinsics_in(fields: &Fields) -> Option<Vec<f64>> {
    let keys: [&[&str]; 4] = [&["fx", "fl_x"], &["fy", "fl_y"], &["cx", "ppx"], &["cy", "ppy"]];
    let named = || keys.iter().map(|keys| Some(once(fields.numbers(keys)?, 1))).collect::<Option<Vec<_>>>();
    fields.numbers(&MATRIX_KEYS).map(|matrix| once(once(matrix, 9), 4)).or_else(|| Some(named()?.concat()))
}

fn calibration(fields: &Fields) -> Result<Calibration, String> {
    let values = intrinsics_in(fields).ok_or("has no camera matrix, nor fx, fy, cx and cy")?;
    let is_several = values.len() > 4 && fields.texts(&MATRIX_KEYS).is_none() || values.len() == 8;
    let intrinsics = if is_several { Err("states several cameras".into()) } else { intrinsics_of(&values) }?;
    let width = fields.number(&["width", "image_width", "w", "resolution x"]);
    let height = fields.number(&["height", "image_height", "h", "resolution y"]);
    let resolution =
        fields.numbers(&["resolution"]).and_then(|sides| sides.first_chunk().copied()).map(Into::into);
    let size =
        width.zip(height).or(resolution).map(|(width, height): (f64, f64)| (width as u32, height as u32));
    let calibration = Calibration {
        distortion: distortion(fields)?,
        depth_scale: depth_scale(fields),
        inverse_depth_offsets: fields.texts(&[OFFSETS_KEY]).map(|_| offsets(fields)).transpose()?,
        skew: skew_of(&values),
        ..Calibration::new(intrinsics, size, "")
    };
    Ok(if fields.texts(&["fl_x"]).is_some() { calibration.counted_from_corner() } else { calibration })
}

fn offsets(fields: &Fields) -> Result<Grid, String> {
    let nodes = fields.numbers(&[OFFSETS_KEY]).filter(|nodes| nodes.iter().all(|node| node.is_finite()));
    let [columns, rows] = GRID_SIZE;
    (nodes.and_then(|nodes| nodes.try_into().ok()).map(Grid))
        .ok_or_else(|| format!("its {OFFSETS_KEY} are not {rows} rows of {columns} numbers"))
}

fn distortion(fields: &Fields) -> Result<Option<Distortion>, String> {
    let model = fields
        .texts(&["distortion_model", "camera_model", "camera.type"])
        .map_or("plumb_bob", |texts| &texts[0]);
    // OpenCV's calibration sample has a switch in place of a name.
    let model = if fields.number(&["fisheye_model"]).is_some() { "fisheye" } else { model };
    let coefficients = fields.numbers(&COEFFICIENT_KEYS);
    let is_unread = |key: &&str| {
        key.contains("dist")
            && !key.contains("distance")
            && fields.number(&[key]).is_some()
            && coefficients.is_none()
    };
    if let Some(key) = fields.keys().filter(is_unread).min() {
        return Err(format!("states a lens distortion under {key:?}, which is not understood"));
    }
    coefficients.map_or_else(
        || Distortion::of_named(model, |name| fields.number(&[name])),
        |list| Distortion::new(model, &list),
    )
}

/// Units per metre. RealSense tools write metres per unit under the same name, and BOP millimetres.
fn depth_scale(fields: &Fields) -> Option<f64> {
    let scale = fields.number(&["depth_scale", "depthmapfactor", "png_depth_scale", "scale"])?;
    let is_bop =
        fields.texts(&["cam_k"]).is_some() || fields.keys().count() == 7 && (0.05..=1.0).contains(&scale);
    let inverse = |per_unit: f64| (1e2 / per_unit).round() / 1e2;
    match scale {
        // The NeRF tools' `scale` is the scene's.
        _ if fields.texts(&["fl_x"]).is_some() => None,
        _ if is_bop => Some(inverse(scale / 1e3)),
        ..1.0 => Some(inverse(scale)),
        _ => Some(scale),
    }
}
