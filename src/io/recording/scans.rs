//! What a reader finds in a lidar's recording, before any scan is decoded.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cloud::Cloud;
use crate::error::Result;
use crate::io::file_system::Files;
use crate::io::poses::PoseFile;
use crate::warning::Warning;

pub(crate) struct Scans {
    pub format: String,
    pub source: String,
    /// Ascending in time, and at least one.
    pub all: Vec<StoredScan>,
    /// With the file that has them.
    pub own_poses: Option<(PathBuf, Result<PoseFile>)>,
    pub warnings: Vec<Warning>,
    /// In which an archive is a folder.
    pub files: Files,
    /// That of the scans, if each is a file.
    pub folder: Option<PathBuf>,
}

#[derive(Clone)]
pub(crate) struct StoredScan {
    /// Seconds, or a file's number.
    pub time: f64,
    pub read: Arc<dyn Fn() -> Result<Cloud> + Send + Sync>,
}

impl Scans {
    /// The folders in which files about the scans may lie, the nearest first.
    pub fn surroundings(&self) -> impl Iterator<Item = &Path> {
        self.folder.iter().flat_map(|folder| folder.ancestors().take(2))
    }
}
