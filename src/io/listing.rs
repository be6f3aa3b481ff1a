//! What a folder holds, in natural order and without what file managers leave behind.

use std::path::{Path, PathBuf};

use super::file_system::{Files, Kind};
use crate::error::{Error, Result};

#[derive(Clone)]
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
                // A broken link keeps its place among the frames, and is reported when it is read.
                Ok(Kind::File { .. }) | Err(_) => files.push(entry),
                Ok(Kind::Other) => {}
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

    /// The same, or if there are none those one or two folders down, as where each camera of a rig has a folder.
    pub fn files_within(&self, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
        let own = self.files(&wanted);
        if !own.is_empty() {
            return own;
        }
        let children = Vec::from_iter(self.children());
        let inner = Vec::from_iter(children.iter().flat_map(|child| child.files(&wanted)));
        if !inner.is_empty() {
            return inner;
        }
        children.iter().flat_map(Self::children).flat_map(|grandchild| grandchild.files(&wanted)).collect()
    }

    fn children(&self) -> impl Iterator<Item = Self> {
        self.folders.iter().filter_map(|path| self.other(path))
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
