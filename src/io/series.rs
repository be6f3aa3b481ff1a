//! Files that are the frames of one stream, with the times that their names give them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::listing::name;
use super::times::{seconds, without_leading_zeros};
use crate::warning::Warning;

/// Files with their times, ascending.
pub(crate) type Series = Vec<(f64, PathBuf)>;

type Numbered = (Vec<String>, PathBuf);

/// The numbers in a file's name as they are written: frame numbers, or times with decimals.
pub(crate) fn numerals_in(path: &Path) -> Vec<String> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let runs = stem.split(|c: char| !c.is_ascii_digit() && c != '.').map(|run| run.trim_matches('.'));
    runs.filter(|run| run.parse::<f64>().is_ok()).map(Into::into).collect()
}

fn value(numeral: &str) -> f64 {
    seconds(numeral.parse().unwrap_or_default())
}

pub(crate) fn numbers_in_name(path: &Path) -> Vec<f64> {
    numerals_in(path).iter().map(|numeral| value(numeral)).collect()
}

/// Gives files in natural order their times: the number in the names that tells them apart, or else their places.
/// Copies are left out, and so are files whose names are unlike the others'.
pub(crate) fn timed(files: Vec<PathBuf>) -> Series {
    timed_aloud(files).0
}

/// The same, with warnings of the files that were left out and of times that were not read as they are written.
pub(crate) fn timed_aloud(files: Vec<PathBuf>) -> (Series, Vec<Warning>) {
    let (files, strays) = without_strays(files);
    let mut warnings = Vec::from_iter(strays.first().map(|first| {
        let (count, first) = (strays.len(), first.display());
        let message =
            format!("copies and files with unlike names are left out: {count}, the first being {first}");
        Warning::new("images_ignored", message)
    }));
    let stamps =
        telling_column(&files).map(|column| Vec::from_iter(files.iter().map(|(all, _)| &all[column])));
    let folder = files.first().and_then(|(_, file)| file.parent()).unwrap_or(Path::new(""));
    let times = match (split_clock_times(&files), stamps) {
        (Some(times), _) => times,
        (None, Some(stamps)) => match without_leading_zeros(folder, &stamps) {
            Some((times, warning)) => {
                warnings.push(warning);
                times
            }
            None => stamps.into_iter().map(|stamp| value(stamp)).collect(),
        },
        (None, None) => (0..files.len()).map(|place| place as f64).collect(),
    };
    let mut series: Series = times.into_iter().zip(files).map(|(time, (_, file))| (time, file)).collect();
    series.sort_by(|a, b| a.0.total_cmp(&b.0));
    (series, warnings)
}

fn without_strays(files: Vec<PathBuf>) -> (Vec<Numbered>, Vec<PathBuf>) {
    let mut files: Vec<Numbered> = files.into_iter().map(|file| (numerals_in(&file), file)).collect();
    let are_numbered = files.iter().any(|(numerals, _)| !numerals.is_empty());
    let mut strays: Vec<_> =
        files.extract_if(.., |(numerals, _)| are_numbered && numerals.is_empty()).collect();
    let stem = |file: &Path| name(&file.with_extension(""));
    let stems: HashSet<String> = files.iter().map(|(_, file)| stem(file)).collect();
    // Such as `12 (1).png` and `12 - Copy.png`.
    strays.extend(files.extract_if(.., |(_, file)| {
        let stem = stem(file);
        stem.match_indices([' ', '(']).any(|(end, _)| stems.contains(&stem[..end]))
    }));
    // One `thumb_0.jpg` among `frame_0.jpg` and its like would keep the numbers from telling them apart.
    let letters = |file: &Path| stem(file).replace(|c: char| !c.is_alphabetic(), "");
    let mut counts: HashMap<String, usize> = HashMap::new();
    files.iter().for_each(|(_, file)| *counts.entry(letters(file)).or_default() += 1);
    if telling_column(&files).is_none()
        && counts.values().any(|count| 2 * count > files.len())
        && files.len() > 2
    {
        strays.extend(files.extract_if(.., |(_, file)| counts[&letters(file)] == 1));
    }
    (files, strays.into_iter().map(|(_, file)| file).collect())
}

/// The place of the last number that differs in all names, and rises with them.
fn telling_column(files: &[Numbered]) -> Option<usize> {
    let columns = files.iter().map(|(numerals, _)| numerals.len()).min()?;
    (0..columns).rev().find(|&column| {
        let values = || files.iter().map(|(numerals, _)| value(&numerals[column]));
        let distinct: HashSet<_> = values().map(f64::to_bits).collect();
        distinct.len() == files.len() && values().map(f64::trunc).is_sorted()
    })
}

/// The times of names that end in seconds and their fraction, as `1700000000_050` and `12_950000000` do. A
/// frame counter in that place keeps rising from second to second, and a fraction does not.
fn split_clock_times(files: &[Numbered]) -> Option<Vec<f64>> {
    let parts = |(numerals, _): &Numbered| Some(numerals.last_chunk()?.each_ref().map(|text| value(text)));
    let parts: Vec<[f64; 2]> = files.iter().map(parts).collect::<Option<_>>()?;
    let largest = parts.iter().map(|[_, fraction]| *fraction).fold(0.0, f64::max);
    let per_second = [1e3, 1e6, 1e9].into_iter().find(|&units| largest < units)?;
    let is_counter = parts.is_sorted_by(|a, b| a[1] < b[1]);
    let is_clock = parts.iter().all(|[seconds, _]| *seconds >= 1e9) || largest >= 1e8;
    (is_clock && !is_counter)
        .then(|| parts.iter().map(|[seconds, fraction]| seconds + fraction / per_second).collect())
}
