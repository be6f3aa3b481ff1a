//! Lists of images with their times: `depth.txt`, `rgb.txt` and associations.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::{Streams, files};
use crate::error::Result;
use crate::io::listing::{Listing, name, natural_key};
use crate::io::rows::{self, Row};
use crate::io::series::{Series, numbers_in_name, numerals_in};
use crate::io::{text, times};
use crate::warning::Warning;

pub(crate) const MAX_BYTES: u64 = 64 << 20;

fn list(folder: &Listing, wanted: impl Fn(&str) -> bool) -> Option<&Path> {
    folder.file(|name| name.strip_suffix(".txt").or(name.strip_suffix(".csv")).is_some_and(&wanted))
}

pub(crate) fn associations(folder: &Listing) -> Option<&Path> {
    list(folder, |stem| stem.contains("associat"))
}

fn depth_list(folder: &Listing) -> Option<&Path> {
    list(folder, |stem| stem == "depth")
}

pub(crate) fn are_in(folder: &Listing) -> bool {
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
    for stream in [&mut streams.depth, &mut streams.color] {
        stream.sort_by(|a, b| a.0.total_cmp(&b.0));
        stream.dedup();
    }
    streams.warnings.extend(too_close(&streams.depth, &streams.depth_source));
    Ok(streams)
}

fn too_close(stream: &Series, list: &Path) -> Option<Warning> {
    /// No depth camera takes ten thousand images a second.
    const SHORTEST_INTERVAL_S: f64 = 1e-4;
    let pair = stream.windows(2).find(|pair| pair[1].0 - pair[0].0 < SHORTEST_INTERVAL_S)?;
    let [first, second] = [&pair[0], &pair[1]]
        .map(|(time, file)| format!("{time} for {}", file.file_name().unwrap_or_default().display()));
    let message = format!(
        "{}: its times are microseconds apart: {first}, then {second}; correct those, or remove the list to go by the \
         files' numbers",
        list.display()
    );
    Some(Warning::new("times_doubtful", message))
}

/// A line of a list, with each image's time as it is written.
struct Line {
    number: usize,
    images: Vec<(String, PathBuf)>,
}

/// The images on each line that names any.
fn read_list(folder: &Listing, path: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<Series>> {
    let (mut lines, mut unread, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for row in rows::rows(&text::read(&folder.system, path, MAX_BYTES)?) {
        match images_in(&row, folder) {
            Some(images) if !seen.insert(images.clone()) => {} // A line that was pasted twice.
            Some(images) => lines.push(Line { number: row.line, images }),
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
    let mut series = vec![Series::new(); lines.len()];
    for column in 0..lines.iter().map(|line| line.images.len()).max().unwrap_or(0) {
        let (places, images): (Vec<_>, Vec<_>) = (lines.iter().enumerate())
            .filter_map(|(place, line)| Some((place, (line.number, line.images.get(column)?))))
            .unzip();
        for ((place, (_, (_, file))), time) in
            places.into_iter().zip(&images).zip(times_of(path, &images, warnings))
        {
            series[place].extend(time.is_finite().then(|| (time, file.clone())));
        }
    }
    series.retain(|images| !images.is_empty());
    Ok(series)
}

/// The times of one column's images. If the order of the lines agrees with the files' numbers, it beats them.
fn times_of(list: &Path, images: &[(usize, &(String, PathBuf))], warnings: &mut Vec<Warning>) -> Vec<f64> {
    let stamps = Vec::from_iter(images.iter().map(|(_, (stamp, _))| stamp));
    let (mut all, mut warning) = match times::without_leading_zeros(list, &stamps) {
        Some((all, warning)) => (all, Some(warning)),
        None => {
            (stamps.iter().map(|stamp| rows::number(stamp).map_or(f64::NAN, times::seconds)).collect(), None)
        }
    };
    let mut by_number: Vec<_> = (0..images.len()).collect();
    by_number.sort_by_cached_key(|&place| natural_key(&name(&images[place].1.1)));
    let numbers = Vec::from_iter(images.iter().map(|(_, (_, file))| numbers_in_name(file)));
    let lines_at = |places: &[usize]| Vec::from_iter(places.iter().map(|&place| images[place].0));
    if numbers.is_sorted_by(|a, b| a < b) {
        warning =
            warning.or(times::replaced_warning(list, "line", &lines_at(&times::make_ascending(&mut all))));
    } else if let Some(place) = all.iter().position(|time| !time.is_finite()) {
        let (list, line) = (list.display(), images[place].0);
        let message = format!("{list}: lines without a usable time are ignored, from line {line}");
        warning = Some(Warning::new("lines_ignored", message));
    } else if let Some(pair) =
        by_number.windows(2).find(|pair| all[pair[0]] > all[pair[1]] && numbers[pair[0]] < numbers[pair[1]])
        && !all.is_sorted()
    {
        let message = format!(
            "{}: its times, the order of its lines and the numbers of its files all differ, as on line {}; frames are \
             used in the order of their times, so check those",
            list.display(),
            images[pair[1]].0
        );
        warning = Some(Warning::new("times_doubtful", message));
    }
    let warning = warning.filter(|warning| !warnings.contains(warning));
    warnings.extend(warning);
    all
}

/// Gives the n-th path on a line the n-th time, whichever of the two comes first.
fn images_in(row: &Row, folder: &Listing) -> Option<Vec<(String, PathBuf)>> {
    let (mut stamps, mut paths, mut words) = (Vec::new(), Vec::new(), Vec::new());
    for field in &row.fields {
        if words.is_empty() && rows::number(field).is_some() {
            stamps.push(field.clone());
        } else {
            words.push(field.trim_matches('\''));
        }
        // A path may have spaces, and ends with its extension.
        if words.last().is_some_and(|word| files::is_image(&word.to_lowercase())) {
            // Such as `N/A` in the place of its time.
            let lacks_time = words.len() > 1 && stamps.len() == paths.len();
            if lacks_time && folder.system.is_file(&resolve(folder, &words[1..].join(" "))) {
                stamps.push(words.remove(0).into());
            }
            paths.push(resolve(folder, &std::mem::take(&mut words).join(" ")));
        }
    }
    let timed = |(place, path): (usize, PathBuf)| {
        let in_name = || numerals_in(&path).pop();
        Some((stamps.get(place).or(stamps.first()).cloned().or_else(in_name)?, path))
    };
    paths.into_iter().enumerate().map(timed).collect::<Option<Vec<_>>>().filter(|images| !images.is_empty())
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
