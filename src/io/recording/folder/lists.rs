//! Lists of images with their times: `depth.txt`, `rgb.txt` and associations.

use std::path::{Path, PathBuf};

use super::{Stream, Streams, files};
use crate::error::Result;
use crate::io::listing::{Listing, numbers_in_name};
use crate::io::rows::{self, Row};
use crate::io::text;
use crate::warning::Warning;

pub(super) const MAX_BYTES: u64 = 64 << 20;

fn list(folder: &Listing, wanted: impl Fn(&str) -> bool) -> Option<&Path> {
    folder.file(|name| name.strip_suffix(".txt").or(name.strip_suffix(".csv")).is_some_and(&wanted))
}

pub(super) fn associations(folder: &Listing) -> Option<&Path> {
    list(folder, |stem| stem.contains("associat"))
}

fn depth_list(folder: &Listing) -> Option<&Path> {
    list(folder, |stem| stem == "depth")
}

pub(super) fn are_in(folder: &Listing) -> bool {
    depth_list(folder).or(associations(folder)).is_some()
}

/// Prefers `depth.txt` and `rgb.txt`, which name every frame, to associations, which may not.
pub(super) fn read(folder: &Listing) -> Result<Streams> {
    let mut streams = Streams::default();
    let color_list = list(folder, |stem| stem == "rgb" || stem == "color");
    if let Some(path) = associations(folder).filter(|_| depth_list(folder).and(color_list).is_none()) {
        for mut images in read_list(folder, path, &mut streams.warnings)? {
            images.sort_by_cached_key(|(_, file)| {
                let name = file.strip_prefix(&folder.path).unwrap_or(file).to_string_lossy().to_lowercase();
                (!name.contains("depth"), files::says_color(&name) || !name.ends_with(".png"))
            });
            let (time, depth) = images.remove(0);
            streams.depth.push((time, depth));
            streams.color.extend(images.pop().map(|(_, color)| (time, color)));
        }
        (streams.depth_source, streams.color_source) = (path.into(), path.into());
    }
    if let Some(path) = depth_list(folder) {
        streams.depth = read_list(folder, path, &mut streams.warnings)?.concat();
        streams.depth_source = path.into();
    }
    if let Some(path) = color_list.filter(|_| streams.color.is_empty()) {
        streams.color = read_list(folder, path, &mut streams.warnings)?.concat();
        streams.color_source = path.into();
    }
    if !streams.color.iter().any(|(_, file)| folder.system.is_file(file)) {
        let depth: Vec<_> = streams.depth.iter().map(|(_, file)| file.clone()).collect();
        (streams.color_source, streams.color) = files::color_images(folder, folder, &depth);
    }
    streams.warnings.extend(
        doubt_about_times(&streams.depth).map(|doubt| {
            Warning::new("times_doubtful", format!("{}: {doubt}", streams.depth_source.display()))
        }),
    );
    for stream in [&mut streams.depth, &mut streams.color] {
        stream.sort_by(|a, b| a.0.total_cmp(&b.0));
        stream.dedup();
    }
    Ok(streams)
}

/// What is wrong with the times of a list, given in the order of its lines.
fn doubt_about_times(stream: &Stream) -> Option<String> {
    /// No depth camera takes ten thousand images a second.
    const SHORTEST_INTERVAL_S: f64 = 1e-4;
    let mut by_time: Vec<_> = stream.iter().collect();
    by_time.sort_by(|a, b| a.0.total_cmp(&b.0));
    by_time.dedup();
    let pairs = || by_time.windows(2).map(|pair| [pair[0], pair[1]]);
    let follows_lines = stream.is_sorted_by(|a, b| a.0 <= b.0);
    let against_numbers =
        pairs().find(|[a, b]| !follows_lines && numbers_in_name(&a.1) > numbers_in_name(&b.1));
    let (what, pair) = match against_numbers {
        Some(pair) => ("contradict the order of its lines and the numbers of its files", pair),
        None => ("are microseconds apart", pairs().find(|[a, b]| b.0 - a.0 < SHORTEST_INTERVAL_S)?),
    };
    let [first, second] =
        pair.map(|(time, file)| format!("{time} for {}", file.file_name().unwrap_or_default().display()));
    Some(format!(
        "its times {what}: {first}, then {second}; frames are used in the order of their times, so correct \
         those, or remove the list to go by the files' numbers"
    ))
}

/// The images on each line that names any.
fn read_list(folder: &Listing, path: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<Stream>> {
    let (mut lines, mut unread) = (Vec::new(), Vec::new());
    for row in rows::rows(&text::read(&folder.system, path, MAX_BYTES)?) {
        match images_in(&row, folder) {
            Some(images) => lines.push(images),
            None if lines.is_empty() => {} // A title or a header row.
            None => unread.push(row.line),
        }
    }
    if let Some(first) = unread.first() {
        let (path, count) = (path.display(), unread.len());
        warnings.push(Warning::new(
            "lines_ignored",
            format!("{path}: lines without a time and an image are ignored: {count}, from line {first}"),
        ));
    }
    Ok(lines)
}

/// Gives the n-th path on a line the n-th time, whichever of the two comes first.
fn images_in(row: &Row, folder: &Listing) -> Option<Stream> {
    let (mut times, mut paths, mut words) = (Vec::new(), Vec::new(), Vec::new());
    for field in &row.fields {
        match rows::number(field).filter(|time| time.is_finite() && words.is_empty()) {
            Some(time) => times.push(rows::seconds(time)),
            None => words.push(field.trim_matches('\'')),
        }
        // A path may have spaces, and ends with its extension.
        if words.last().is_some_and(|word| files::is_image(&word.to_lowercase())) {
            paths.push(resolve(folder, &std::mem::take(&mut words).join(" ")));
        }
    }
    let timed = |(place, path): (usize, PathBuf)| {
        let time = times.get(place).or(times.first()).copied().or_else(|| numbers_in_name(&path).pop())?;
        Some((time, path))
    };
    paths.into_iter().enumerate().map(timed).collect::<Option<Stream>>().filter(|images| !images.is_empty())
}

/// A listed path, or its last folder and name if it was written for another place.
fn resolve(folder: &Listing, listed: &str) -> PathBuf {
    let listed = listed.replace('\\', "/");
    let as_listed = folder.path.join(listed.trim_start_matches("./"));
    let parts: Vec<&str> = listed.split('/').filter(|part| !part.is_empty()).collect();
    match parts[..] {
        [_, .., parent, file] if !folder.system.is_file(&as_listed) => folder.path.join(parent).join(file),
        _ => as_listed,
    }
}
