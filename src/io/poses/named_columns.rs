//! Tables of positions and quaternions whose header names the columns.

use std::path::Path;

use super::entry::{Entry, RIGID, transform};
use crate::error::{Error, Result};
use crate::io::rows::{self, Row};

/// Titles and comments must end within this many lines.
const HEADER_LINES: usize = 50;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    /// Its place in `tx ty tz qx qy qz qw`.
    Pose(usize),
    /// With its units per second, where they are named.
    Time(Option<f64>),
    Stamp(Option<f64>),
    FrameNumber,
    Name,
    Other,
}

/// `None` if no header says more than the usual order does.
pub(super) fn entries(path: &Path, text: &str) -> Result<Option<Vec<Entry>>> {
    let lines = (1..).zip(text.lines()).take(HEADER_LINES);
    let mut headers = lines.map(|(number, line)| (number, columns(line)));
    let Some((line, mut header)) = headers.find(|(_, header)| header.contains(&Column::Pose(6))) else {
        return Ok(None);
    };
    let rows: Vec<Row> = rows::rows(text).filter(|row| row.line > line).collect();
    let width = rows.first().map_or(0, |row| row.fields.len());
    let raw: Vec<&str> = text.lines().collect();
    // Empty cells vanish from a row, which does no harm at its end.
    let has_gap = |row: &Row| raw[row.line - 1].replace(' ', "").trim_end_matches(',').contains(",,");
    let ends_empty = rows.first().is_some_and(|row| raw[row.line - 1].trim_end().ends_with([',', ';']));
    // A comment may have words around the names.
    while header.len() > width && !ends_empty && header.first() == Some(&Column::Other) {
        header.remove(0);
    }
    while header.len() > width && (ends_empty || header.last() == Some(&Column::Other)) {
        header.pop();
    }
    let place = |wanted: Column| header.iter().position(|column| *column == wanted);
    let pose: Vec<usize> = (0..7).map_while(|value| place(Column::Pose(value))).collect();
    if pose.len() < 7 || header.len() != width {
        if place(Column::Pose(6)) > place(Column::Pose(3)) || !matches!(width, 7 | 8) {
            return Ok(None);
        }
        let cause = format!("line {line} puts w first, but does not name the {width} columns below it");
        return Err(Error::file(path, cause, "name each column, as in `time tx ty tz qw qx qy qz`"));
    }
    let time = time_column(&header, &pose);
    let entry = |row: &Row| {
        let refuse = |cause: &str, remedy| Error::file(path, format!("line {} {cause}", row.line), remedy);
        let remedy = "complete that line or remove it";
        if row.fields.len() != width || has_gap(row) && !rows.iter().take(2).all(has_gap) {
            return Err(refuse(&format!("has {} values, not {width}", row.fields.len()), remedy));
        }
        let number = |column: usize| {
            rows::number(&row.fields[column]).ok_or_else(|| refuse("is not all numbers", remedy))
        };
        let values = pose.iter().map(|&column| number(column)).collect::<Result<Vec<_>>>()?;
        let seconds = |(column, per_second): (usize, Option<f64>)| {
            number(column).map(|time| per_second.map_or(rows::seconds(time), |units| time / units))
        };
        let time = time.map(seconds).transpose()?;
        let pose = transform(&values).map_err(|cause| refuse(&cause, RIGID))?;
        let name = place(Column::Name).map(|column| row.fields[column].clone());
        Ok(Entry { time, name, pose: pose.filter(|_| time.is_none_or(f64::is_finite)) })
    };
    rows.iter().map(entry).collect::<Result<_>>().map(Some)
}

/// The sensor's stamp beats the recorder's time. An eighth column in front is the time by any name.
fn time_column(header: &[Column], pose: &[usize]) -> Option<(usize, Option<f64>)> {
    let ranked = header.iter().enumerate().filter_map(|(place, column)| match *column {
        Column::Stamp(unit) => Some((0, place, unit)),
        Column::Time(unit) => Some((1, place, unit)),
        Column::FrameNumber => Some((2, place, None)),
        Column::Other if place == 0 && header.len() == pose.len() + 1 => Some((3, place, None)),
        _ => None,
    });
    ranked.min_by_key(|&(rank, ..)| rank).map(|(_, place, unit)| (place, unit))
}

fn columns(line: &str) -> Vec<Column> {
    let line = line
        .to_lowercase()
        .replace(['#', '%', '"'], "")
        .replace(|c: char| c.is_whitespace() && c != '\t', " ")
        .replace(" [", "[")
        .replace(" (", "(");
    match [',', ';', '\t'].into_iter().find(|&separator| line.matches(separator).count() >= 6) {
        Some(separator) => line.split(separator).map(column).collect(),
        None => line.split([' ', '\t', ',']).filter(|cell| !cell.is_empty()).map(column).collect(),
    }
}

/// Understands `qw`, `q_RS_w []`, `pos_x`, `field.pose.position.x` and `timestamp[ns]`.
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
    match (axis, name) {
        (Some(axis), _) if first_word == "q" || says(&["quat", "orient", "rot"]) => Column::Pose(3 + axis),
        (Some(axis @ ..3), _) if ["", "t", "p"].contains(&first_word) || says(&["pos", "trans", "loc"]) => {
            Column::Pose(axis)
        }
        _ if name.contains("stamp") => Column::Stamp(per_second),
        _ if name == "t" || name.starts_with("time") => Column::Time(per_second),
        (_, "frame") => Column::FrameNumber,
        (_, "name" | "file" | "filename" | "image" | "image_name" | "file_path") => Column::Name,
        _ => Column::Other,
    }
}
