//! Where readers find their files: on the disk, or in whatever else has named streams.

use std::io::{self, Read, Seek, SeekFrom};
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

pub(crate) enum OnDisk {
    Named(PathBuf),
    /// A temporary file, which has no name so that it cannot outlive the process.
    Unnamed(std::fs::File),
}

/// Fills a buffer from an offset.
pub(crate) type ReadAt = Arc<dyn Fn(u64, &mut [u8]) -> io::Result<()> + Send + Sync + RefUnwindSafe>;

/// A stream with a position of its own, in bytes that others read too.
#[derive(Clone)]
pub(crate) struct Shared {
    pub bytes: u64,
    pub position: u64,
    pub read_at: ReadAt,
}

pub(crate) type Files = Arc<dyn FileSystem>;

pub(crate) trait FileSystem: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn kind(&self, path: &Path) -> io::Result<Kind>;
    fn entries(&self, folder: &Path) -> io::Result<Vec<PathBuf>>;
    fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>>;
    /// The one name of something that may have several.
    fn canonical(&self, path: &Path) -> io::Result<PathBuf>;

    /// A file as another program can read it.
    fn on_disk(&self, _file: &Path) -> io::Result<OnDisk> {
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
            bytes.try_reserve_exact(size as usize).map_err(|_| {
                Error::file(path, format!("has {size} bytes, more than the memory that is left"), "split it")
            })?;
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

    fn on_disk(&self, file: &Path) -> io::Result<OnDisk> {
        std::path::absolute(file).map(OnDisk::Named)
    }
}

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if count > 0 {
            (self.read_at)(self.position, &mut buffer[..count])?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Shared {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.bytes.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
