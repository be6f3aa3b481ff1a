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
    Time(Clock, Option<f64>),
    Name,
    Other,
}

/// What a column's name says of its times, the best first. The sensor's stamp beats the recorder's time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clock {
    Stamp,
    Time,
    FrameNumber,
    /// Any other name that ends in a unit, such as `exposure_sec`.
    Span,
}

/// A unit's name, and its length in metres.
pub(crate) type Unit = (&'static str, f64);
const UNITS: [Unit; 5] = [("mm", 0.001), ("cm", 0.01), ("km", 1000.0), ("in", 0.0254), ("ft", 0.3048)];
/// Parts of the names of columns that are derived from a pose, or say how good it is.
const DERIVED: [&str; 7] = ["veloc", "twist", "accel", "cov", "std", "sigma", "rate"];

/// With the positions' unit, if one other than metres is stated. `None` if no header says more than the usual
/// order does.
pub(crate) fn entries(path: &Path, text: &str) -> Result<Option<(Vec<Entry>, Option<Unit>)>> {
    let has_w = |names: &[String]| names.iter().any(|name| column(name) == Column::Pose(6));
    let Some(table) = Table::find(text, has_w) else { return Ok(None) };
    let with_unit = |(place, name): (usize, &String)| match table.units.get(place) {
        Some(unit) if !name.contains(['[', '(']) => format!("{name}[{unit}]"),
        _ => name.clone(),
    };
    let mut names = &Vec::from_iter(table.names.iter().enumerate().map(with_unit))[..];
    let mut header: Vec<_> = names.iter().map(|name| column(name)).collect();
    let width = table.rows.first().map_or(0, |row| row.fields.len());
    // A comment may have words around the names.
    while header.len() > width && !table.has_marks && header.first() == Some(&Column::Other) {
        header.remove(0);
        names = &names[1..];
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
    let pose: Vec<usize> = (0..7).map_while(|value| pose_column(value, &header, names)).collect();
    if pose.len() < 7 || !table.rows.first().is_some_and(fits) {
        if place(Column::Pose(6)) > place(Column::Pose(3)) || !matches!(width, 7 | 8) {
            return Ok(None);
        }
        let line = table.header_line;
        let cause = format!("line {line} puts w first, but does not name the {width} columns below it");
        return Err(Error::file(path, cause, "name each column, as in `time tx ty tz qw qx qy qz`"));
    }
    let time = time_column(&header, names);
    let fraction = time.and_then(|(column, _)| fraction_of(column, &header, names));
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
        let in_seconds = |(column, per_second): (usize, Option<f64>)| -> Result<f64> {
            let time = number(column)?;
            let Some((other, units)) = fraction else {
                return Ok(per_second.map_or(seconds(time), |units| time / units));
            };
            // The other column may hold the whole time again.
            let fraction = number(other)? / units;
            Ok(if time.fract() == 0.0 && fraction < 1.0 { time + fraction } else { time })
        };
        let time = time.map(in_seconds).transpose()?;
        let pose = transform(&values).map_err(|cause| refuse(&cause, RIGID))?;
        let cells_of = |column: usize| if column + 1 == header.len() { row.fields.len() } else { column + 1 };
        let name =
            place(Column::Name).map(|column| row.fields[column..cells_of(column)].join(" ").trim().into());
        Ok(Entry { time, name, pose: pose.filter(|_| time.is_none_or(f64::is_finite)) })
    };
    let unit = UNITS.into_iter().find(|(unit, _)| name_and_unit(&names[pose[0]]).1 == *unit);
    Ok(Some((table.rows.iter().map(entry).collect::<Result<_>>()?, unit)))
}

/// Of the columns that may hold one value of a pose, the first that does not seem derived. A quaternion's parts
/// are named like its w, and other angles are not.
fn pose_column(value: usize, header: &[Column], names: &[String]) -> Option<usize> {
    let stem = |place: usize| name_and_unit(&names[place]).0.trim_end_matches(['x', 'y', 'z', 'w']);
    let w = (3..6).contains(&value).then(|| pose_column(6, header, names)).flatten();
    (0..header.len()).filter(|&place| header[place] == Column::Pose(value)).min_by_key(|&place| {
        (w.is_some_and(|w| stem(w) != stem(place)), DERIVED.iter().any(|part| stem(place).contains(part)))
    })
}

/// A time in two parts is a ROS stamp, and an eighth column in front is the time by any name.
fn time_column(header: &[Column], names: &[String]) -> Option<(usize, Option<f64>)> {
    let ranked = header.iter().enumerate().filter_map(|(place, column)| match *column {
        Column::Time(clock, _) if fraction_of(place, header, names).is_some() => {
            Some(((clock == Clock::Span && !names[place].contains("time")).then_some(clock), place, None))
        }
        Column::Time(clock, unit) if clock != Clock::Span || place == 0 => Some((Some(clock), place, unit)),
        Column::Other if place == 0 && header.len() == 8 => Some((Some(Clock::Span), place, None)),
        _ => None,
    });
    ranked.min_by_key(|&(rank, ..)| rank).map(|(_, place, unit)| (place, unit))
}

/// The column with the fraction of a column of seconds, whose name is a unit or differs only in that, and that unit.
fn fraction_of(place: usize, header: &[Column], names: &[String]) -> Option<(usize, f64)> {
    let stem = |place: usize| name_and_unit(&names[place]).0.trim_end_matches(char::is_alphabetic);
    matches!(header[place], Column::Time(_, Some(1.0))).then_some(())?;
    let is_partner =
        |other: usize| stem(other) == stem(place) || other == place + 1 && stem(other).is_empty();
    header.iter().enumerate().find_map(|(other, column)| match *column {
        Column::Time(_, Some(units)) if units > 1.0 && is_partner(other) => Some((other, units)),
        _ => None,
    })
}

fn name_and_unit(cell: &str) -> (&str, &str) {
    let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
    (name.trim(), unit.trim().trim_end_matches([']', ')']))
}

/// Understands `qw`, `q_RS_w []`, `pos_x`, `field.pose.position.x`, `timestamp[ns]` and `header.stamp.sec`.
fn column(cell: &str) -> Column {
    let (name, unit) = name_and_unit(cell);
    let last_word = name.rsplit(['_', '.', ' ', '/']).next().unwrap_or_default();
    let per_second = match (unit, last_word.trim_start_matches("time").trim_start_matches("stamp")) {
        ("ns", _) | (_, "ns" | "nsec" | "nsecs" | "nanos" | "nanosec" | "nanoseconds") => Some(1e9),
        ("us" | "µs", _) | (_, "usec" | "usecs" | "microsec" | "microseconds") => Some(1e6),
        ("ms", _) => Some(1e3),
        (_, "sec" | "secs" | "seconds") => Some(1.0),
        _ => None,
    };
    let axis = ["x", "y", "z", "w"].iter().position(|axis| name.ends_with(axis));
    let kind = axis.map_or("", |_| &name[..name.len() - 1]);
    let first_word = kind.split(['_', '.', ' ']).next().unwrap_or_default();
    let says = |words: &[&str]| words.iter().any(|word| kind.contains(word));
    let is_derived = |word: &str| DERIVED.iter().any(|start| word.starts_with(start));
    match axis {
        Some(_) if kind.replace("with_cov", "").split(['_', '.', ' ', '/']).any(is_derived) => Column::Other,
        Some(axis) if first_word == "q" || says(&["quat", "orient", "rot"]) => Column::Pose(3 + axis),
        Some(axis @ ..3) if ["", "t", "p"].contains(&first_word) || says(&["pos", "trans", "loc"]) => {
            Column::Pose(axis)
        }
        _ if name.contains("stamp") => Column::Time(Clock::Stamp, per_second),
        _ if name == "t" || name.starts_with("time") || name == last_word && per_second.is_some() => {
            Column::Time(Clock::Time, per_second)
        }
        _ if name == "frame" => Column::Time(Clock::FrameNumber, None),
        _ if per_second.is_some() => Column::Time(Clock::Span, per_second),
        _ if ["name", "file", "filename", "image", "image_name", "file_path"].contains(&name) => Column::Name,
        _ => Column::Other,
    }
}
