//! Whatever a job can play.

use std::path::Path;

use super::selection::Selection;
use super::{Dataset, DatasetOptions, Sweeps};
use crate::io::FileSet;
use crate::io::file_system::{Files, disk};
use crate::io::recording::contents::Found;
use crate::io::recording::detect;
use crate::{Options, Recording, Result, Warning};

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
    /// Opens the depth recording or the lidar's scans at a path. Its files tell which it is. Where there are both, depth
    /// comes first, unless a `lidar_topic` is given.
    pub fn open(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::open_in(&disk(), path.as_ref(), options)
    }

    /// The same for files that lie on no disk.
    pub fn open_among(files: &FileSet, path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::open_in(&files.system(), path.as_ref(), options)
    }

    fn open_in(files: &Files, path: &Path, options: &DatasetOptions) -> Result<Self> {
        let mut input = Self::inspect_in(files, path, options)?;
        if let Self::Frames(dataset) = &mut input {
            dataset.selection.problem.take().map_or(Ok(()), Err)?;
        }
        Ok(input)
    }

    /// Poses that do not fit are left in the selection's `problem`.
    pub(crate) fn inspect_in(files: &Files, path: &Path, options: &DatasetOptions) -> Result<Self> {
        Ok(match detect(files, path, &options.recording)? {
            (files, Found::Frames(cameras)) => {
                let recording = Recording::of(files, path, cameras, &options.recording)?;
                Self::Frames(Dataset::of(path, Selection::new(recording, path, options)?))
            }
            (_, Found::Sweeps(scans)) => Self::Sweeps(Sweeps::new(path, *scans, options)?.into()),
        })
    }

    /// The engine's settings that suit it.
    pub fn default_options(&self) -> Options {
        match self {
            Self::Frames(dataset) => dataset.default_options(),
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
