//! A zip file seen as a folder, and a zstd file seen as its content.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Cursor, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use zip::CompressionMethod;

use super::file_system::{FileSystem, Files, Kind, OnDisk, Shared, Stream};
use super::zstd::{self, ZstdFrames};
use crate::error::{Error, Result};

/// Larger files are unpacked once, to a temporary file.
const MAX_BYTES_IN_MEMORY: u64 = 32 << 20;
/// A bag is opened again for each message, so the files that were opened last stay unpacked.
const RECENT_FILES: usize = 3;

/// The most that so many packed bytes may unpack to. Depth images pack about five to one.
fn unpacked_limit(packed: u64) -> u64 {
    packed.saturating_mul(200).max(1 << 30)
}

/// `files`, in which the file at `path` shows what it holds if it is an archive.
pub(crate) fn mount(files: &Files, path: &Path) -> Result<Files> {
    let Ok(Kind::File { bytes }) = files.kind(path) else { return Ok(files.clone()) };
    let (start, root) = (files.start_of(path), normalized(path));
    let mut archive = Archive {
        outer: files.clone(),
        path: path.into(),
        members: BTreeMap::new(),
        folders: BTreeMap::new(),
        unpacked: Mutex::default(),
        recent: Mutex::default(),
    };
    if start.starts_with(b"PK\x03\x04") {
        archive.list_zip(&root).map_err(|source| Error::damaged(path, source))?;
    } else if start.starts_with(zstd::MAGIC) {
        let claimed = zstd::content_size(&start).unwrap_or(bytes);
        let member = Member { start: 0, packed: bytes, packing: Packing::Zstd, bytes: claimed, crc: None };
        archive.members.insert(root, member);
    } else {
        return Ok(files.clone());
    }
    Ok(Arc::new(archive))
}

struct Archive {
    outer: Files,
    path: PathBuf,
    members: BTreeMap<PathBuf, Member>,
    folders: BTreeMap<PathBuf, BTreeSet<PathBuf>>,
    /// Large files by their starts. They have no names, so the system removes them however the process ends.
    unpacked: Mutex<BTreeMap<u64, Arc<Mutex<File>>>>,
    /// The others, and all in a browser, which has no disk. The one that was opened last comes first.
    recent: Mutex<VecDeque<(u64, Arc<[u8]>)>>,
}

struct Member {
    start: u64,
    packed: u64,
    packing: Packing,
    /// As the archive claims.
    bytes: u64,
    crc: Option<u32>,
}

#[derive(PartialEq)]
enum Packing {
    None,
    Deflate,
    Zstd,
    Unknown,
}

impl Archive {
    fn list_zip(&mut self, root: &Path) -> io::Result<()> {
        let mut zip = zip::ZipArchive::new(BufReader::new(self.outer.open(&self.path)?))?;
        self.folders.entry(root.into()).or_default();
        for index in 0..zip.len() {
            let file = zip.by_index_raw(index)?;
            let name = String::from_utf8_lossy(file.name_raw()).replace('\\', "/");
            let parts = name.split('/').filter(|part| !["", ".", ".."].contains(part));
            let path = parts.fold(root.to_owned(), |path, part| path.join(part));
            if file.is_dir() || path == root || !path.starts_with(root) {
                continue;
            }
            for (child, parent) in
                path.ancestors().zip(path.ancestors().skip(1)).take_while(|(child, _)| *child != root)
            {
                self.folders.entry(parent.into()).or_default().insert(child.into());
            }
            let packing = match file.compression() {
                _ if file.encrypted() => Packing::Unknown,
                CompressionMethod::Stored => Packing::None,
                CompressionMethod::Deflated => Packing::Deflate,
                _ => Packing::Unknown,
            };
            let (start, packed, bytes) =
                (file.data_start().unwrap_or_default(), file.compressed_size(), file.size());
            self.members.insert(path, Member { start, packed, packing, bytes, crc: Some(file.crc32()) });
        }
        Ok(())
    }

    fn unpack(&self, member: &Member, out: &mut dyn io::Write) -> io::Result<()> {
        let limit = unpacked_limit(member.packed);
        let too_large =
            || io::Error::other("it unpacks to over 1 GiB and 200 times its size, so unpack it first");
        if member.bytes > limit {
            return Err(too_large());
        }
        let mut file = self.outer.open(&self.path)?;
        file.seek(SeekFrom::Start(member.start))?;
        let packed = BufReader::new(file.take(member.packed));
        let content: Box<dyn Read> = match member.packing {
            Packing::None => Box::new(packed.take(member.bytes)),
            Packing::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(packed).take(member.bytes)),
            Packing::Zstd => Box::new(ZstdFrames::new(packed)),
            Packing::Unknown => {
                return Err(io::Error::other(
                    "it is encrypted or packed in an unusual way, so unpack it first",
                ));
            }
        };
        let mut content = flate2::CrcReader::new(content.take(limit + 1));
        if io::copy(&mut content, out)? > limit {
            return Err(too_large());
        }
        let is_whole = member.crc.is_none_or(|crc| crc == content.crc().sum());
        is_whole.then_some(()).ok_or_else(|| io::Error::other("its checksum in the archive does not match"))
    }

    fn temporary(&self, member: &Member) -> io::Result<Arc<Mutex<File>>> {
        let mut unpacked = lock(&self.unpacked);
        if let Some(file) = unpacked.get(&member.start) {
            return Ok(file.clone());
        }
        let mut file = BufWriter::with_capacity(1 << 16, tempfile::tempfile()?);
        self.unpack(member, &mut file)?;
        Ok(unpacked.entry(member.start).or_insert(Arc::new(file.into_inner()?.into())).clone())
    }

    fn in_memory(&self, member: &Member) -> io::Result<Arc<[u8]>> {
        let known = lock(&self.recent).iter().find(|(start, _)| *start == member.start).cloned();
        let mut bytes = Vec::new();
        let bytes = match known {
            Some((_, known)) => known,
            None => self.unpack(member, &mut bytes).map(|()| bytes.into())?,
        };
        let mut recent = lock(&self.recent);
        recent.retain(|(start, _)| *start != member.start);
        recent.truncate(RECENT_FILES - 1);
        recent.push_front((member.start, bytes.clone()));
        Ok(bytes)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl FileSystem for Archive {
    fn kind(&self, path: &Path) -> io::Result<Kind> {
        let inner = normalized(path);
        match self.members.get(&inner) {
            _ if self.folders.contains_key(&inner) => Ok(Kind::Folder),
            Some(member) => Ok(Kind::File { bytes: member.bytes }),
            None => self.outer.kind(path),
        }
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        match self.folders.get(&normalized(folder)) {
            Some(children) => {
                Ok(children.iter().filter_map(|child| Some(folder.join(child.file_name()?))).collect())
            }
            None => self.outer.entries(folder),
        }
    }

    fn open(&self, file: &Path) -> io::Result<Box<dyn Stream>> {
        let Some(member) = self.members.get(&normalized(file)) else { return self.outer.open(file) };
        let is_large = member.bytes > MAX_BYTES_IN_MEMORY || member.packing == Packing::Zstd;
        if !is_large || cfg!(target_family = "wasm") {
            return Ok(Box::new(Cursor::new(self.in_memory(member)?)));
        }
        let file = self.temporary(member)?;
        let bytes = lock(&file).metadata()?.len();
        let read_at = move |offset, buffer: &mut [u8]| {
            let mut file = lock(&file);
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer))
        };
        Ok(Box::new(Shared { bytes, position: 0, read_at: Arc::new(read_at) }))
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        let inner = normalized(path);
        let is_inside = self.members.contains_key(&inner) || self.folders.contains_key(&inner);
        if is_inside { Ok(inner) } else { self.outer.canonical(path) }
    }

    fn on_disk(&self, file: &Path) -> io::Result<OnDisk> {
        match self.members.get(&normalized(file)) {
            Some(member) if cfg!(not(target_family = "wasm")) => {
                lock(&*self.temporary(member)?).try_clone().map(OnDisk::Unnamed)
            }
            _ => self.outer.on_disk(file),
        }
    }
}

/// Without `.` and `..`, which mean what they say in an archive, as it has no links.
pub(super) fn normalized(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(part),
        }
    }
    plain
}
