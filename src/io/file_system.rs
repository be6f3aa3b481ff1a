//! Where readers find their files: on the disk, or in whatever else has named streams.

use std::io::{self, Read, Seek};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};

pub(crate) trait Stream: Read + Seek {}

impl<T: Read + Seek> Stream for T {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    File {
        bytes: u64,
    },
    Folder,
    /// A pipe or a device, which may never end.
    Other,
}

pub(crate) type Files = Arc<dyn FileSystem>;

pub(crate) trait FileSystem: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn kind(&self, path: &Path) -> io::Result<Kind>;
    fn entries(&self, folder: &Path) -> io::Result<Vec<PathBuf>>;
    fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>>;
    /// The one name of something that may have several.
    fn canonical(&self, path: &Path) -> io::Result<PathBuf>;

    /// Where another program can open a file.
    fn on_disk(&self, _file: &Path) -> io::Result<PathBuf> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn is_file(&self, path: &Path) -> bool {
        matches!(self.kind(path), Ok(Kind::File { .. }))
    }

    fn is_folder(&self, path: &Path) -> bool {
        matches!(self.kind(path), Ok(Kind::Folder))
    }

    /// The first bytes of a file; none if it cannot be read.
    fn start_of(&self, file: &Path) -> Vec<u8> {
        let mut start = Vec::new();
        _ = self.open(file).and_then(|file| file.take(32).read_to_end(&mut start));
        start
    }

    /// A whole file of at most `max_bytes`.
    fn read(&self, path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
        let unreadable = |source| Error::reading(path, source);
        let size = if let Kind::File { bytes } = self.kind(path).map_err(unreadable)? { bytes } else { 0 };
        let mut bytes = Vec::new();
        if size <= max_bytes {
            bytes.reserve(size as usize);
            self.open(path)
                .and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes))
                .map_err(unreadable)?;
        }
        let size = size.max(bytes.len() as u64);
        if size > max_bytes {
            let cause =
                format!("has {size} bytes, and the limit for this kind of file is {} MiB", max_bytes >> 20);
            return Err(Error::file(path, cause, "check that it is the right file, or split it"));
        }
        Ok(bytes)
    }
}

pub(crate) fn disk() -> Files {
    Arc::new(Disk)
}

struct Disk;

impl FileSystem for Disk {
    fn kind(&self, path: &Path) -> io::Result<Kind> {
        Ok(match std::fs::metadata(path)? {
            metadata if metadata.is_file() => Kind::File { bytes: metadata.len() },
            metadata if metadata.is_dir() => Kind::Folder,
            _ => Kind::Other,
        })
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
    }

    fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>> {
        Ok(Box::new(std::fs::File::open(file)?))
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }

    fn on_disk(&self, file: &Path) -> io::Result<PathBuf> {
        std::path::absolute(file)
    }
}
