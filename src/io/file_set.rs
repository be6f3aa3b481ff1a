//! Files that lie on no disk, such as those that are dropped on a page.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader};
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::archive::normalized;
use super::file_system::{FileSystem, Files, Kind, Shared, Stream};

/// A read may cost a call into a browser, so each takes this much.
const BYTES_AT_ONCE: usize = 1 << 18;

/// Files by their paths, which are read only as far as they are needed. See
/// [`Input::open_among`](crate::dataset::Input::open_among) and [`read_among`](super::cloud::read_among).
#[derive(Clone, Default)]
pub struct FileSet {
    files: BTreeMap<PathBuf, Shared>,
    folders: BTreeMap<PathBuf, BTreeSet<PathBuf>>,
}

impl FileSet {
    /// Adds a file of so many bytes. `read_at` fills a buffer from an offset, and is never asked past the end.
    pub fn add(
        &mut self,
        path: impl AsRef<Path>,
        bytes: u64,
        read_at: impl Fn(u64, &mut [u8]) -> io::Result<()> + Send + Sync + RefUnwindSafe + 'static,
    ) {
        let path = normalized(path.as_ref());
        for (child, parent) in path.ancestors().zip(path.ancestors().skip(1)) {
            self.folders.entry(parent.into()).or_default().insert(child.into());
        }
        self.files.insert(path, Shared { bytes, position: 0, read_at: Arc::new(read_at) });
    }

    pub(crate) fn system(&self) -> Files {
        Arc::new(self.clone())
    }
}

impl FileSystem for FileSet {
    fn kind(&self, path: &Path) -> io::Result<Kind> {
        let path = normalized(path);
        let file = self.files.get(&path).map(|file| Kind::File { bytes: file.bytes });
        Ok(file
            .or(self.folders.contains_key(&path).then_some(Kind::Folder))
            .ok_or(io::ErrorKind::NotFound)?)
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        Ok(self.folders.get(&normalized(folder)).ok_or(io::ErrorKind::NotFound)?.iter().cloned().collect())
    }

    fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>> {
        let file = self.files.get(&normalized(file)).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(BufReader::with_capacity(BYTES_AT_ONCE, file.clone())))
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(normalized(path))
    }
}

impl std::fmt::Debug for FileSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FileSet").field("files", &self.files.len()).finish_non_exhaustive()
    }
}
