//! What a folder holds, in natural order and without what file managers leave behind.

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
fn natural_key(name: &str) -> Vec<u8> {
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

/// Gives files in natural order their times: the number in the names that tells them apart, or
/// else their places. Where some names have a number, those without are strays and are left out.
pub(crate) fn timed(files: Vec<PathBuf>) -> Vec<(f64, PathBuf)> {
    let mut files: Vec<_> = files.into_iter().map(|file| (numbers_in_name(&file), file)).collect();
    if files.iter().any(|(numbers, _)| !numbers.is_empty()) {
        files.retain(|(numbers, _)| !numbers.is_empty());
    }
    // Copies such as `12 (1).png` have one number more than their originals.
    let columns = files.iter().map(|(numbers, _)| numbers.len()).min().unwrap_or(0);
    let tells_apart = |&column: &usize| {
        let ordered = files.is_sorted_by(|a, b| a.0[column].trunc() <= b.0[column].trunc());
        let repeats = files.windows(2).filter(|pair| pair[0].0[column] == pair[1].0[column]).count();
        ordered && repeats * 4 < files.len()
    };
    let column = (0..columns).rev().find(tells_apart);
    let time = |place: usize, numbers: &[f64]| column.map_or(place as f64, |column| numbers[column]);
    let files = files.into_iter().enumerate();
    let mut files: Vec<_> = files.map(|(place, (numbers, file))| (time(place, &numbers), file)).collect();
    files.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.as_os_str().len().cmp(&b.1.as_os_str().len())));
    files.dedup_by(|a, b| a.0 == b.0);
    files
}
