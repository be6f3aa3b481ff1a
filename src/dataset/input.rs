//! Whatever a job can play.

use std::path::Path;

use super::selection::Selection;
use super::{Dataset, DatasetOptions, Sweeps};
use crate::io::FileSet;
use crate::io::file_system::{Files, disk};
use crate::io::recording::locate_scans;
use crate::{Error, Options, Recording, Result, Warning};

/// A depth camera's frames, or a lidar's sweeps.
#[derive(Debug)]
#[non_exhaustive]
pub enum Input {
    /// Of a depth camera.
    Frames(Dataset),
    /// Of a lidar.
    Sweeps(Box<Sweeps>),
}

impl Input {
    /// Opens the depth recording at a path. If there is none, or a `lidar_topic` is given, it opens a folder
    /// of clouds, or those of a bag.
    pub fn open(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::open_in(&disk(), path.as_ref(), options)
    }

    /// The same for files that lie on no disk.
    pub fn open_among(files: &FileSet, path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::open_in(&files.system(), path.as_ref(), options)
    }

    fn open_in(files: &Files, path: &Path, options: &DatasetOptions) -> Result<Self> {
        let has_topic = options.recording.lidar_topic.is_some();
        let no_depth = match Recording::open_in(files, path, &options.recording) {
            Ok(recording) => {
                return Dataset::checked(path, Selection::new(recording, path, options)?).map(Self::Frames);
            }
            Err(_) if has_topic => Error::file(path, "is no bag", "leave out `lidar_topic`"),
            Err(error) => error,
        };
        let scans = locate_scans(files, path, &options.recording)?
            .filter(|scans| !has_topic || scans.folder.is_none());
        Sweeps::new(path, scans.ok_or(no_depth)?, options).map(|sweeps| Self::Sweeps(sweeps.into()))
    }

    /// The engine's settings that suit it.
    pub fn default_options(&self) -> Options {
        match self {
            Self::Frames(dataset) if dataset.has_poses() => Options::for_known_poses(),
            Self::Frames(_) => Options::default(),
            Self::Sweeps(sweeps) => Options::for_reach(sweeps.reach),
        }
    }

    /// The number of frames chosen, which is at least 1.
    #[expect(clippy::len_without_is_empty, reason = "an input without frames does not open")]
    pub fn len(&self) -> usize {
        match self {
            Self::Frames(dataset) => dataset.len(),
            Self::Sweeps(sweeps) => sweeps.places.len(),
        }
    }

    /// About how far away the scene is: the median depth, or the range of nine in ten of a lidar's points.
    pub fn reach(&self) -> Option<f64> {
        match self {
            Self::Frames(dataset) => dataset.median_depth(),
            Self::Sweeps(sweeps) => Some(sweeps.reach),
        }
    }

    /// See [`Dataset::description`].
    pub fn description(&self) -> Vec<(&'static str, String)> {
        match self {
            Self::Frames(dataset) => dataset.description(),
            Self::Sweeps(sweeps) => sweeps.description(),
        }
    }

    /// See [`Dataset::warnings`].
    pub fn warnings(&self) -> Vec<String> {
        self.warning_details().iter().map(Warning::to_string).collect()
    }

    /// See [`Dataset::warning_details`].
    pub fn warning_details(&self) -> Vec<Warning> {
        match self {
            Self::Frames(dataset) => dataset.warning_details(),
            Self::Sweeps(sweeps) => sweeps.warnings(),
        }
    }
}

impl From<Dataset> for Input {
    fn from(dataset: Dataset) -> Self {
        Self::Frames(dataset)
    }
}
