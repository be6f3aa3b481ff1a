//! The registered images of a COLMAP model: `images.txt` or `images.bin`.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::entry::{Entry, RIGID, transform};
use crate::error::{Error, Result};
use crate::io::binary::ReadLittleEndian;
use crate::io::file_system::{Files, Stream};
use crate::io::{rows, text};

/// Nearly all of it is feature points.
const MAX_TEXT_BYTES: u64 = 2 << 30;
const MAX_NAME_BYTES: u64 = 4096;

/// Each image's camera number, with its name and `camera_from_world`.
pub(crate) fn images(files: &Files, path: &Path) -> Result<Vec<(u32, Entry)>> {
    let records = if path.extension().is_some_and(|ending| ending == "bin") {
        let file = files.open(path).map_err(|source| Error::reading(path, source))?;
        binary(&mut BufReader::new(file)).map_err(|source| Error::damaged(path, source))?
    } else {
        plain(&text::read(files, path, MAX_TEXT_BYTES)?).map_err(|line| {
            let remedy = "each image needs `ID QW QX QY QZ TX TY TZ CAMERA_ID NAME` and a line of points";
            Error::file(path, format!("line {line} is no COLMAP image"), remedy)
        })?
    };
    let image = |(camera, name, [qw, qx, qy, qz, x, y, z]): Record| {
        let pose = transform(&[x, y, z, qx, qy, qz, qw])
            .map_err(|cause| Error::file(path, format!("the pose of {name} {cause}"), RIGID))?;
        Ok((camera, Entry { time: None, name: Some(name), pose }))
    };
    records.into_iter().map(image).collect()
}

/// Whether a text starts as `images.txt` does, under any title.
pub(super) fn is_model(text: &str) -> bool {
    text.lines().take(50).any(|line| record(line).is_some())
}

type Record = (u32, String, [f64; 7]);

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

fn record(line: &str) -> Option<Record> {
    let words: Vec<&str> = line.split_whitespace().take(64).collect();
    let ([id, pose @ .., camera], name) = words.split_first_chunk::<9>()?;
    // A line of points is all numbers, and a name has an ending.
    rows::number(name.last()?).is_none().then_some(id.parse::<u32>().ok()?)?;
    let pose: Vec<f64> = pose.iter().map_while(|word| rows::number(word)).collect();
    Some((camera.parse().ok()?, name.join(" "), pose.try_into().ok()?))
}

/// Lines of points may be empty, and are then often stripped. An error is a line's number.
fn plain(text: &str) -> Result<Vec<Record>, usize> {
    let (mut records, mut points_may_follow) = (Vec::new(), false);
    for (number, line) in
        (1..).zip(text.lines()).filter(|(_, line)| !is_comment(line) && !line.trim().is_empty())
    {
        let image = record(line);
        let are_points = || points_may_follow && line.split_whitespace().count().is_multiple_of(3);
        if image.is_none() && !are_points() && !records.is_empty() {
            return Err(number);
        }
        points_may_follow = image.is_some();
        records.extend(image);
    }
    Ok(records)
}

fn binary(file: &mut BufReader<Box<dyn Stream>>) -> io::Result<Vec<Record>> {
    const POINT_BYTES: i64 = 24;
    let count = file.u64()?;
    let mut record = || {
        let (_id, pose, camera) = (file.u32()?, file.f64s()?, file.u32()?);
        let mut name = Vec::new();
        file.take(MAX_NAME_BYTES).read_until(0, &mut name)?;
        name.pop_if(|end| *end == 0).ok_or_else(|| io::Error::other("a name has no end"))?;
        let points =
            u32::try_from(file.u64()?).map_err(|_| io::Error::other("an image claims billions of points"))?;
        file.seek_relative(POINT_BYTES * i64::from(points))?;
        Ok((camera, String::from_utf8_lossy(&name).into(), pose))
    };
    (0..count).map(|_| record()).collect()
}
