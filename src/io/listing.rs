//! What a folder holds, in natural order and without what file managers leave behind.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::file_system::{Files, Kind};
use super::rows::seconds;
use crate::error::{Error, Result};

pub(crate) struct Listing {
    pub system: Files,
    pub path: PathBuf,
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
}

impl Listing {
    pub fn of(system: &Files, path: &Path) -> Result<Self> {
        let (mut files, mut folders) = (Vec::new(), Vec::new());
        for entry in system.entries(path).map_err(|source| Error::reading(path, source))? {
            let name = name(&entry);
            if name.starts_with('.') || name == "__macosx" {
                continue;
            }
            match system.kind(&entry) {
                Ok(Kind::Folder) => folders.push(entry),
                Ok(Kind::File { .. }) => files.push(entry),
                _ => {}
            }
        }
        files.sort_by_cached_key(|file| natural_key(&name(file)));
        folders.sort_by_cached_key(|folder| natural_key(&name(folder)));
        Ok(Self { system: system.clone(), path: path.to_owned(), files, folders })
    }

    /// Another folder of the same file system, if it can be read.
    pub fn other(&self, path: &Path) -> Option<Self> {
        Self::of(&self.system, path).ok()
    }

    /// The folder of this lower-case name within it.
    pub fn child(&self, wanted: &str) -> Option<Self> {
        self.other(self.folder(|name| name == wanted)?)
    }

    /// The file of this lower-case name.
    pub fn named(&self, wanted: &str) -> Option<&Path> {
        self.file(|name| name == wanted)
    }

    /// The first file whose lower-case name is wanted.
    pub fn file(&self, wanted: impl Fn(&str) -> bool) -> Option<&Path> {
        self.files.iter().find(|file| wanted(&name(file))).map(PathBuf::as_path)
    }

    /// The first folder whose lower-case name is wanted.
    pub fn folder(&self, wanted: impl Fn(&str) -> bool) -> Option<&Path> {
        self.folders.iter().find(|folder| wanted(&name(folder))).map(PathBuf::as_path)
    }

    /// The files whose lower-case names are wanted.
    pub fn files(&self, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
        self.files.iter().filter(|file| wanted(&name(file))).cloned().collect()
    }
}

/// The last part of a path, in lower case.
pub(crate) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Pads every run of digits, so that `2` sorts before `10`.
pub(crate) fn natural_key(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.extend(std::iter::repeat_n(b'0', 24_usize.saturating_sub(run.len())));
        }
        key.extend(run);
    }
    key
}

/// The numbers in a file's name: frame numbers, or times with decimals.
pub(crate) fn numbers_in_name(path: &Path) -> Vec<f64> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let runs = stem.split(|c: char| !c.is_ascii_digit() && c != '.');
    runs.filter_map(|run| run.trim_matches('.').parse().ok()).map(seconds).collect()
}

/// A file's name without its folders and endings, by which files of one view find each other:
/// `images/a.jpg` and `a.jpg.geometric.bin` both give `a`.
pub(crate) fn view_name(path: &str) -> String {
    let mut name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    while let Some((stem, ending)) = name.rsplit_once('.')
        && ending.chars().all(|letter| letter.is_ascii_alphabetic())
    {
        name.truncate(stem.len());
    }
    name
}

/// Finds things by the names of their views, or else by the numbers in those names.
pub(crate) struct ByName<T> {
    /// `None` where several have the same.
    by_name: HashMap<String, Option<T>>,
    by_numbers: HashMap<Vec<u64>, Option<T>>,
}

impl<T: Clone + PartialEq> ByName<T> {
    pub fn new(named: impl IntoIterator<Item = (String, T)>) -> Self {
        let (mut by_name, mut by_numbers) = (HashMap::new(), HashMap::new());
        for (name, value) in named {
            let keep_if_same = |known: &mut Option<T>| drop(known.take_if(|known| *known != value));
            by_name.entry(view_name(&name)).and_modify(keep_if_same).or_insert(Some(value.clone()));
            by_numbers.entry(Self::numbers(&name)).and_modify(keep_if_same).or_insert(Some(value.clone()));
        }
        by_numbers.remove(&Vec::new());
        Self { by_name, by_numbers }
    }

    pub fn find(&self, name: &str) -> Option<T> {
        self.by_name.get(&view_name(name)).or_else(|| self.by_numbers.get(&Self::numbers(name)))?.clone()
    }

    fn numbers(name: &str) -> Vec<u64> {
        view_name(name).split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok()).collect()
    }
}

/// Gives files in natural order their times: the number in the names that tells them apart, or
/// else their places. Copies are left out, and so are files without a number if others have one.
pub(crate) fn timed(files: Vec<PathBuf>) -> Vec<(f64, PathBuf)> {
    let mut files: Vec<_> = files.into_iter().map(|file| (numbers_in_name(&file), file)).collect();
    if files.iter().any(|(numbers, _)| !numbers.is_empty()) {
        files.retain(|(numbers, _)| !numbers.is_empty());
    }
    let stem = |file: &Path| name(&file.with_extension(""));
    let stems: HashSet<String> = files.iter().map(|(_, file)| stem(file)).collect();
    // Such as `12 (1).png` and `12 - Copy.png`.
    files.retain(|(_, file)| {
        let stem = stem(file);
        !stem.match_indices([' ', '(']).any(|(end, _)| stems.contains(&stem[..end]))
    });
    let columns = files.iter().map(|(numbers, _)| numbers.len()).min().unwrap_or(0);
    let tells_apart = |&column: &usize| {
        let distinct: HashSet<_> = files.iter().map(|(numbers, _)| numbers[column].to_bits()).collect();
        distinct.len() == files.len() && files.is_sorted_by(|a, b| a.0[column].trunc() <= b.0[column].trunc())
    };
    let column = (0..columns).rev().find(tells_apart);
    let times = split_clock_times(&files).unwrap_or_else(|| {
        let time = |(place, (numbers, _)): (usize, &(Vec<f64>, _))| {
            column.map_or(place as f64, |column| numbers[column])
        };
        files.iter().enumerate().map(time).collect()
    });
    let mut files: Vec<_> = times.into_iter().zip(files).map(|(time, (_, file))| (time, file)).collect();
    files.sort_by(|a, b| a.0.total_cmp(&b.0));
    files
}

/// The times of names that end in seconds since 1970 and their fraction, as `1700000000_050` does. A
/// frame counter in that place keeps rising from second to second, and a fraction does not.
fn split_clock_times(files: &[(Vec<f64>, PathBuf)]) -> Option<Vec<f64>> {
    let parts = |(numbers, _): &(Vec<f64>, PathBuf)| {
        numbers.last_chunk().copied().filter(|[seconds, _]| *seconds >= 1e9)
    };
    let parts: Vec<[f64; 2]> = files.iter().map(parts).collect::<Option<_>>()?;
    let largest = parts.iter().map(|[_, fraction]| *fraction).fold(0.0, f64::max);
    let per_second = [1e3, 1e6, 1e9].into_iter().find(|&units| largest < units)?;
    let is_counter = parts.is_sorted_by(|a, b| a[1] < b[1]);
    (!is_counter).then(|| parts.iter().map(|[seconds, fraction]| seconds + fraction / per_second).collect())
}
