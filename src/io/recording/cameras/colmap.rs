//! The cameras of a COLMAP model: `cameras.txt` or `cameras.bin`.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::path::Path;

use super::calibration::Calibration;
use super::lens::Distortion;
use crate::error::{Error, Result};
use crate::io::binary::ReadLittleEndian;
use crate::io::file_system::Files;
use crate::io::listing::name;
use crate::io::{rows, text};

const MAX_BYTES: u64 = 64 << 20;

/// By the number that the binary form gives it: each model's name, and how many focal lengths and
/// distortion coefficients it has.
const MODELS: [(&str, usize, usize); 18] = [
    ("SIMPLE_PINHOLE", 1, 0),
    ("PINHOLE", 2, 0),
    ("SIMPLE_RADIAL", 1, 1),
    ("RADIAL", 1, 2),
    ("OPENCV", 2, 4),
    ("OPENCV_FISHEYE", 2, 4),
    ("FULL_OPENCV", 2, 8),
    ("FOV", 2, 1),
    ("SIMPLE_RADIAL_FISHEYE", 1, 1),
    ("RADIAL_FISHEYE", 1, 2),
    ("THIN_PRISM_FISHEYE", 2, 8),
    ("RAD_TAN_THIN_PRISM_FISHEYE", 2, 12),
    ("SIMPLE_DIVISION", 1, 1),
    ("DIVISION", 2, 1),
    ("SIMPLE_FISHEYE", 1, 0),
    ("FISHEYE", 2, 0),
    ("EUCM", 2, 2),
    ("EQUIRECTANGULAR", 0, 0),
];

/// A camera's number, its model's place in [`MODELS`], its width and height, and its parameters.
type Record = (u32, usize, [u64; 2], Vec<f64>);

pub(crate) fn is_file_name(name: &str) -> bool {
    ["cameras.txt", "cameras.bin"].contains(&name)
}

pub(crate) const UNDISTORT: &str = "undistort the model with `colmap image_undistorter`";

/// Each camera by its number, or why it cannot be used.
pub(crate) fn read(files: &Files, path: &Path) -> Result<BTreeMap<u32, Result<Calibration, String>>> {
    let records: Vec<Record> = if name(path).ends_with(".bin") {
        let file = files.open(path).map_err(|source| Error::reading(path, source))?;
        binary(&mut BufReader::new(file.take(MAX_BYTES))).map_err(|source| match source.kind() {
            io::ErrorKind::Unsupported => Error::file(path, source, UNDISTORT),
            _ => Error::damaged(path, source),
        })?
    } else {
        let record = |row: rows::Row| {
            let cause = format!("line {} is no camera of a known model", row.line);
            plain(&row.fields).ok_or_else(|| Error::file(path, cause, format!("correct it, or {UNDISTORT}")))
        };
        let is_title = |row: &rows::Row| rows::number(&row.fields[0]).is_none();
        rows::rows(&text::read(files, path, MAX_BYTES)?)
            .skip_while(is_title)
            .map(record)
            .collect::<Result<_>>()?
    };
    let camera = |model: usize, size: [u64; 2], values: &[f64]| {
        let (name, focals, _) = MODELS[model];
        let distortion = Distortion::new(name, &values[focals + 2..])?;
        let intrinsics = [values[0], values[focals - 1], values[focals], values[focals + 1]];
        let size = size.map(|side| side.try_into().unwrap_or(u32::MAX)).into();
        let pinhole = Calibration::new(intrinsics, Some(size), path.display().to_string());
        Ok(Calibration { distortion, ..pinhole.counted_from_corner() })
    };
    Ok(records.into_iter().map(|(id, model, size, values)| (id, camera(model, size, &values))).collect())
}

fn parameters(model: usize) -> Option<usize> {
    MODELS.get(model).map(|(_, focals, coefficients)| focals + 2 + coefficients)
}

fn plain(fields: &[String]) -> Option<Record> {
    let [id, model, width, height, values @ ..] = fields else { return None };
    let model = MODELS
        .iter()
        .position(|(name, ..)| name.eq_ignore_ascii_case(model))
        .filter(|&model| parameters(model) == Some(values.len()))?;
    let values = values.iter().map(|value| rows::number(value)).collect::<Option<_>>()?;
    Some((id.parse().ok()?, model, [width.parse().ok()?, height.parse().ok()?], values))
}

fn binary(file: &mut impl Read) -> io::Result<Vec<Record>> {
    let count = file.u64()?;
    let mut record = || {
        let (id, model, size) = (file.u32()?, file.u32()? as usize, [file.u64()?, file.u64()?]);
        let unknown =
            || io::Error::new(io::ErrorKind::Unsupported, format!("has the unknown camera model {model}"));
        let count = parameters(model).ok_or_else(unknown)?;
        let values = (0..count).map(|_| file.f64s().map(|[value]| value)).collect::<io::Result<_>>()?;
        Ok((id, model, size, values))
    };
    (0..count).map(|_| record()).collect()
}
