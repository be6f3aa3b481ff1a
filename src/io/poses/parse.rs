//! Tells the kind of a pose file by the number of values on its lines.

use std::path::Path;

use glam::{DAffine3, DQuat, DVec3};

use super::entry::{Entry, RIGID, transform};
use crate::error::{Error, Result};
use crate::io::rows::{self, Row};
use crate::io::times::{seconds, without_leading_zeros};
use crate::warning::Warning;

pub(super) const FORMATS: &str = "give lines of `time tx ty tz qx qy qz qw`, a .log file, 4×4 matrices, \
                                  or rows of 12 or 16 numbers";

const OTHER_ORDER: &str = "if the columns are not `time tx ty tz qx qy qz qw`, name them in a first line";

struct Line {
    number: usize,
    values: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Parsed {
    pub entries: Vec<Entry>,
    pub has_bare_quaternions: bool,
    pub warnings: Vec<Warning>,
}

/// With `is_axis_angle`, seven numbers are a time, a rotation vector and a translation.
pub(super) fn entries(path: &Path, text: &str, is_axis_angle: bool) -> Result<Parsed> {
    let refuse = |line: usize, cause: &str, remedy| Error::file(path, format!("line {line} {cause}"), remedy);
    let is_title = |row: &Row| row.fields.first().is_some_and(|field| rows::number(field).is_none());
    let (mut lines, mut stamps) = (Vec::new(), Vec::new());
    for row in rows::rows(text).skip_while(is_title) {
        let values = row.numbers().ok_or_else(|| refuse(row.line, "is not all numbers", FORMATS))?;
        lines.push(Line { number: row.line, values });
        stamps.extend(row.fields.into_iter().next());
    }
    let Some(first) = lines.first() else { return Ok(Default::default()) };
    let widths: &[usize] = match first.values.len() {
        3 => &[3, 4, 4, 4, 4],
        4 if lines.len() == 3 => &[4, 4, 4],
        4 => &[4, 4, 4, 4],
        width @ (7 | 8 | 12 | 13 | 16 | 17) => &[width],
        width => return Err(refuse(first.number, &format!("has {width} numbers"), FORMATS)),
    };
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
        if let ([time, rx, ry, rz, x, y, z], true) = (&values[..], is_axis_angle) {
            let rotation = DQuat::from_scaled_axis(DVec3::new(*rx, *ry, *rz));
            let pose = DAffine3::from_rotation_translation(rotation, DVec3::new(*x, *y, *z));
            return Ok(Entry {
                time: Some(*time),
                name: None,
                pose: (pose.is_finite() && time.is_finite()).then_some(pose),
            });
        }
        let time = matches!(values.len(), 8 | 13 | 17).then(|| seconds(values.remove(0)));
        let remedy = if values.len() == 7 { OTHER_ORDER } else { RIGID };
        let pose = transform(&values).map_err(|cause| refuse(group[0].number, &cause, remedy))?;
        Ok(Entry { time, name: None, pose: pose.filter(|_| time.is_none_or(f64::is_finite)) })
    };
    let mut entries: Vec<Entry> = lines.chunks(widths.len()).map(entry).collect::<Result<_>>()?;
    let mut warnings = Vec::new();
    if let Some((times, warning)) = entries[0].time.and_then(|_| without_leading_zeros(path, &stamps)) {
        entries.iter_mut().zip(times).for_each(|(entry, time)| entry.time = Some(time));
        warnings.push(warning);
    }
    Ok(Parsed { entries, has_bare_quaternions: matches!(widths, [7 | 8]) && !is_axis_angle, warnings })
}
