//! Tells the kind of a pose file by the number of values on its lines.

use std::path::Path;

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};

use crate::error::{Error, Result};
use crate::io::rows::{self, Row};
use crate::pose::{is_rigid, orthonormalized};

pub(super) const FORMATS: &str = "give lines of `time tx ty tz qx qy qz qw`, a .log file, 4×4 matrices, \
                                  or rows of 12 or 16 numbers";

pub(super) struct Entry {
    pub time: Option<f64>,
    /// `None` where a value is not finite, which is how trackers mark a lost frame.
    pub pose: Option<DAffine3>,
}

struct Line {
    number: usize,
    values: Vec<f64>,
}

pub(super) fn entries(path: &Path, text: &str) -> Result<Vec<Entry>> {
    let refuse = |line: usize, cause: &str, remedy| Error::file(path, format!("line {line} {cause}"), remedy);
    let is_title = |row: &Row| row.fields.first().is_some_and(|field| rows::number(field).is_none());
    let mut lines = Vec::new();
    for row in rows::rows(text).skip_while(is_title) {
        let values = row.numbers().ok_or_else(|| refuse(row.line, "is not all numbers", FORMATS))?;
        lines.push(Line { number: row.line, values });
    }
    let Some(first) = lines.first() else { return Ok(Vec::new()) };
    let widths: &[usize] = match first.values.len() {
        3 => &[3, 4, 4, 4, 4],
        4 if lines.len() == 3 => &[4, 4, 4],
        4 => &[4, 4, 4, 4],
        width @ (7 | 8 | 12 | 13 | 16 | 17) => &[width],
        width => return Err(refuse(first.number, &format!("has {width} numbers"), FORMATS)),
    };
    let order = column_order(text, first.number);
    let entry = |group: &[Line]| {
        for (line, &width) in group.iter().zip(widths) {
            if line.values.len() != width {
                let cause = format!("has {} numbers, not {width}", line.values.len());
                return Err(refuse(line.number, &cause, "complete that line or remove it"));
            }
        }
        if group.len() < widths.len() {
            return Err(refuse(
                group[0].number,
                "starts a matrix that is cut short",
                "complete or remove it",
            ));
        }
        let group = if widths[0] == 3 { &group[1..] } else { group };
        let mut values: Vec<f64> = group.iter().flat_map(|line| &line.values).copied().collect();
        if let Some(order) = order.filter(|_| values.len() == 8) {
            values = order.map(|column| values[column]).into();
        }
        let finite = values.iter().all(|value| value.is_finite());
        let time = matches!(values.len(), 8 | 13 | 17).then(|| rows::seconds(values.remove(0)));
        let pose = finite.then(|| transform(&values)).transpose();
        let remedy = "a pose must be a rotation and a translation, with matrices written row by row";
        Ok(Entry { time, pose: pose.map_err(|cause| refuse(group[0].number, &cause, remedy))? })
    };
    lines.chunks(widths.len()).map(entry).collect()
}

/// Where the columns of the TUM format are, if a header names them all.
fn column_order(text: &str, first_line: usize) -> Option<[usize; 8]> {
    const NAMES: [&[&str]; 8] = [
        &["time", "timestamp", "t", "stamp", "frame"],
        &["tx", "x", "px"],
        &["ty", "y", "py"],
        &["tz", "z", "pz"],
        &["qx"],
        &["qy"],
        &["qz"],
        &["qw"],
    ];
    text.lines().take(first_line - 1).find_map(|line| {
        let header = rows::fields(&line.to_lowercase().replace(['#', '%', '_'], ""));
        let column = |names: &[&str]| header.iter().position(|field| names.contains(&field.as_str()));
        let order: Vec<usize> = NAMES.into_iter().map_while(column).collect();
        order.try_into().ok().filter(|_| header.len() == 8)
    })
}

/// A pose from `tx ty tz qx qy qz qw`, or from the rows of a 3×4 or 4×4 matrix.
fn transform(values: &[f64]) -> Result<DAffine3, String> {
    if let [x, y, z, qx, qy, qz, qw] = *values {
        let rotation = DQuat::from_xyzw(qx, qy, qz, qw);
        if (rotation.length() - 1.0).abs() > 0.02 {
            return Err(format!("is not rigid: its quaternion has length {:.3}", rotation.length()));
        }
        return Ok(DAffine3::from_rotation_translation(rotation.normalize(), DVec3::new(x, y, z)));
    }
    let mut rows = DMat4::IDENTITY.to_cols_array();
    rows[..values.len()].copy_from_slice(values);
    let matrix = DMat4::from_cols_array(&rows).transpose();
    if !matrix.row(3).abs_diff_eq(DVec4::W, 1e-4) {
        return Err("starts a matrix that is not rigid: its last row is not 0 0 0 1".into());
    }
    let pose = DAffine3::from_mat4(matrix);
    if !is_rigid(pose) {
        let determinant = pose.matrix3.determinant();
        return Err(format!(
            "starts a matrix that is not rigid: it scales, shears or mirrors (determinant {determinant:.3})"
        ));
    }
    Ok(orthonormalized(pose))
}
