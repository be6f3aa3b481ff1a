//! The files that one run owns.
//!
//! A run never removes a file. What an earlier run left under a name that this one could have written is named in
//! a warning instead, as only the user knows whether it is still wanted.

use std::path::{Path, PathBuf};

use super::atomic::{folder_of, prepare_file, prepare_folder};
use super::file_system::{Files, disk};
use super::listing::{Listing, name};
use crate::error::{Error, Result};
use crate::warning::Warning;

/// Whether a run may write a file of this lower-case name into its output folder.
type IsOwn = fn(&str) -> bool;

/// Claim every output before the work starts, so that a clash costs no time.
pub(crate) struct Outputs {
    files: Files,
    /// Each with what it is, in words.
    claimed: Vec<(PathBuf, &'static str)>,
    folder: Option<(PathBuf, IsOwn)>,
}

impl Outputs {
    pub fn new() -> Self {
        Self { files: disk(), claimed: Vec::new(), folder: None }
    }

    /// Makes the folder, and claims the names in it that `is_own`.
    pub fn in_folder(folder: &Path, is_own: IsOwn) -> Result<Self> {
        prepare_folder(folder)?;
        Ok(Self { folder: Some((folder.into(), is_own)), ..Self::new() })
    }

    /// Makes sure that a file can be written, and that no other output will replace it.
    pub fn claim(&mut self, path: &Path, what: &'static str) -> Result<()> {
        prepare_file(path)?;
        self.refuse_owned(path, &self.place_of(path), what)?;
        self.claimed.push((self.place_of(path), what));
        Ok(())
    }

    /// Makes sure that no output that was claimed will replace an input.
    pub fn protect(&self, path: &Path, what: &'static str) -> Result<()> {
        self.files.canonical(path).map_or(Ok(()), |target| self.refuse_owned(path, &target, what))
    }

    fn refuse_owned(&self, path: &Path, place: &Path, what: &str) -> Result<()> {
        let is_in_folder = |(folder, is_own): &(PathBuf, IsOwn)| {
            is_own(&name(place))
                && self.files.canonical(folder).is_ok_and(|folder| place.parent() == Some(&folder))
        };
        let claimed = self.claimed.iter().find(|(other, _)| is_same(other, place)).map(|(_, other)| *other);
        match claimed.or(self
            .folder
            .as_ref()
            .is_some_and(is_in_folder)
            .then_some("an output of the same name"))
        {
            Some(other) => Err(Error::file(
                path,
                format!("is {what}, and {other} would replace it"),
                "give one of them another name",
            )),
            None => Ok(()),
        }
    }

    /// Writing replaces a link and not its target, so only the folder is resolved.
    fn place_of(&self, path: &Path) -> PathBuf {
        let folder = self.files.canonical(folder_of(path)).unwrap_or_else(|_| folder_of(path).into());
        folder.join(path.file_name().unwrap_or_default())
    }

    /// Names the files in the folder that look like outputs, and that this run has not `written`.
    pub fn left_over<T: AsRef<str>>(&self, written: &[T]) -> Option<Warning> {
        let (folder, is_own) = self.folder.as_ref()?;
        let is_written = |name: &str| written.iter().any(|own| own.as_ref().to_lowercase() == name);
        stale(&Listing::of(&self.files, folder).ok()?.files(|name| is_own(name) && !is_written(name)))
    }
}

/// Names files that a reader would take for this run's outputs.
pub(crate) fn stale<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Option<Warning> {
    let names =
        paths.into_iter().map(|path| path.display().to_string()).reduce(|a, b| format!("{a}, {b}"))?;
    let message = format!(
        "these files are not from this run, and do not match its results: {names}; remove them if they are outdated"
    );
    Some(Warning::new("outputs_stale", message))
}

/// The usual file systems of Windows and macOS ignore case.
fn is_same(a: &Path, b: &Path) -> bool {
    a == b || cfg!(any(windows, target_os = "macos")) && a.as_os_str().eq_ignore_ascii_case(b)
}
