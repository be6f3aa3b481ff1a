//! What a reader finds in a lidar's recording, before any scan is decoded.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::Result;
use crate::io::cloud::CloudFile;
use crate::io::file_system::Files;
use crate::io::listing::Listing;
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
    pub read: Arc<dyn Fn() -> Result<CloudFile> + Send + Sync>,
}

impl Scans {
    /// The file of this lower-case name in the scans' folder, or else in the one above.
    pub fn file_nearby(&self, wanted: &str) -> Option<PathBuf> {
        let folder = self.folder.as_ref()?;
        let above = folder.parent().map(|above| if above == Path::new("") { Path::new(".") } else { above });
        let find = |folder: &Path| Some(Listing::of(&self.files, folder).ok()?.named(wanted)?.into());
        find(folder).or_else(|| find(above?))
    }
}
