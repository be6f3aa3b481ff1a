//! Tables of positions and quaternions whose header names the columns.

use std::path::Path;

use super::entry::{Entry, RIGID, transform};
use crate::error::{Error, Result};
use crate::io::rows::{self, Row};
use crate::io::table::Table;
use crate::io::times::seconds;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    /// Its place in `tx ty tz qx qy qz qw`.
    Pose(usize),
    /// With its units per second, where they are named.
    Time(Option<f64>),
    Stamp(Option<f64>),
    /// The two parts of a ROS stamp.
    Seconds,
    Nanoseconds,
    FrameNumber,
    Name,
    Other,
}

/// `None` if no header says more than the usual order does.
pub(super) fn entries(path: &Path, text: &str) -> Result<Option<Vec<Entry>>> {
    let has_w = |names: &[String]| names.iter().any(|name| column(name) == Column::Pose(6));
    let Some(table) = Table::find(text, has_w) else { return Ok(None) };
    let mut header: Vec<_> = table.names.iter().map(|name| column(name)).collect();
    let width = table.rows.first().map_or(0, |row| row.fields.len());
    // A comment may have words around the names.
    while header.len() > width && !table.has_marks && header.first() == Some(&Column::Other) {
        header.remove(0);
    }
    while header.len() > width && header.last() == Some(&Column::Other) {
        header.pop();
    }
    // Cells past the last name are empty, or the rest of a text in the last column.
    let ends_in_text = table.has_marks || matches!(header.last(), Some(Column::Other | Column::Name));
    let last_used = header.iter().rposition(|column| *column != Column::Other).unwrap_or(0);
    let fits = |row: &Row| match row.fields.get(header.len()..) {
        Some(rest) => rest.iter().all(|cell| ends_in_text && rows::number(cell).is_none()),
        None => row.fields.len() > last_used && (table.has_marks || row.fields.len() + 1 == header.len()),
    };
    let place = |wanted: Column| header.iter().position(|column| *column == wanted);
    let pose: Vec<usize> = (0..7).map_while(|value| place(Column::Pose(value))).collect();
    if pose.len() < 7 || !table.rows.first().is_some_and(fits) {
        if place(Column::Pose(6)) > place(Column::Pose(3)) || !matches!(width, 7 | 8) {
            return Ok(None);
        }
        let line = table.header_line;
        let cause = format!("line {line} puts w first, but does not name the {width} columns below it");
        return Err(Error::file(path, cause, "name each column, as in `time tx ty tz qw qx qy qz`"));
    }
    let (time, nanoseconds) = (time_column(&header), place(Column::Seconds).and(place(Column::Nanoseconds)));
    let entry = |row: &Row| {
        let refuse = |cause: &str, remedy| Error::file(path, format!("line {} {cause}", row.line), remedy);
        let remedy = "complete that line or remove it";
        if !fits(row) {
            return Err(refuse(&format!("has {} values, not {}", row.fields.len(), header.len()), remedy));
        }
        // pandas writes NaN as an empty cell.
        let number = |column: usize| match row.fields[column].as_str() {
            "" => Ok(f64::NAN),
            cell => rows::number(cell).ok_or_else(|| refuse("is not all numbers", remedy)),
        };
        let values = pose.iter().map(|&column| number(column)).collect::<Result<Vec<_>>>()?;
        let in_seconds = |(column, per_second): (usize, Option<f64>)| {
            let fraction =
                nanoseconds.filter(|_| header[column] == Column::Seconds).map_or(Ok(0.0), number)?;
            number(column).map(|time| per_second.map_or(seconds(time), |units| time / units) + fraction / 1e9)
        };
        let time = time.map(in_seconds).transpose()?;
        let pose = transform(&values).map_err(|cause| refuse(&cause, RIGID))?;
        let cells_of = |column: usize| if column + 1 == header.len() { row.fields.len() } else { column + 1 };
        let name =
            place(Column::Name).map(|column| row.fields[column..cells_of(column)].join(" ").trim().into());
        Ok(Entry { time, name, pose: pose.filter(|_| time.is_none_or(f64::is_finite)) })
    };
    table.rows.iter().map(entry).collect::<Result<_>>().map(Some)
}

/// The sensor's stamp beats the recorder's time. An eighth column in front is the time by any name.
fn time_column(header: &[Column]) -> Option<(usize, Option<f64>)> {
    let ranked = header.iter().enumerate().filter_map(|(place, column)| match *column {
        Column::Seconds => Some((0, place, None)),
        Column::Stamp(unit) => Some((1, place, unit)),
        Column::Time(unit) => Some((2, place, unit)),
        Column::Nanoseconds => Some((3, place, Some(1e9))),
        Column::FrameNumber => Some((4, place, None)),
        Column::Other if place == 0 && header.len() == 8 => Some((5, place, None)),
        _ => None,
    });
    ranked.min_by_key(|&(rank, ..)| rank).map(|(_, place, unit)| (place, unit))
}

/// Understands `qw`, `q_RS_w []`, `pos_x`, `field.pose.position.x`, `timestamp[ns]` and `header.stamp.sec`.
fn column(cell: &str) -> Column {
    let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
    let name = name.trim();
    let per_second = match unit.trim().trim_end_matches([']', ')']) {
        "ns" => Some(1e9),
        "us" | "µs" => Some(1e6),
        "ms" => Some(1e3),
        _ => None,
    };
    let axis = ["x", "y", "z", "w"].iter().position(|axis| name.ends_with(axis));
    let kind = axis.map_or("", |_| &name[..name.len() - 1]);
    let first_word = kind.split(['_', '.', ' ']).next().unwrap_or_default();
    let says = |words: &[&str]| words.iter().any(|word| kind.contains(word));
    match (axis, name.rsplit(['_', '.', ' ', '/']).next().unwrap_or_default()) {
        (Some(_), _) if says(&["veloc", "twist", "accel", "cov", "std", "sigma", "rate"]) => Column::Other,
        (Some(axis), _) if first_word == "q" || says(&["quat", "orient", "rot"]) => Column::Pose(3 + axis),
        (Some(axis @ ..3), _) if ["", "t", "p"].contains(&first_word) || says(&["pos", "trans", "loc"]) => {
            Column::Pose(axis)
        }
        (_, "sec" | "secs") => Column::Seconds,
        (_, "nsec" | "nsecs" | "nanosec") => Column::Nanoseconds,
        _ if name.contains("stamp") => Column::Stamp(per_second),
        _ if name == "t" || name.starts_with("time") => Column::Time(per_second),
        _ if name == "frame" => Column::FrameNumber,
        _ if ["name", "file", "filename", "image", "image_name", "file_path"].contains(&name) => Column::Name,
        _ => Column::Other,
    }
}
