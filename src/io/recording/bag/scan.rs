//! One pass over a bag's records. No index is needed, so a bag that was never closed reads too.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::chunk::{Address, Chunk, Compression};
use super::topics::Topics;
use super::wire::Serialization;
use super::{mcap, ros1};
use crate::error::{Error, Result};

pub(super) const CUT_SHORT: &str = "it is cut short";
pub(super) const MALFORMED: &str = "a record is malformed";

/// A topic as one file numbers it.
pub(super) struct Channel {
    pub topic: String,
    /// Without its package: `Image`.
    pub type_name: String,
    pub serialization: Serialization,
}

impl Channel {
    pub fn new(topic: &str, full_type: &str, serialization: Serialization) -> Self {
        let type_name = full_type.rsplit('/').next().unwrap_or_default().into();
        Self { topic: topic.into(), type_name, serialization }
    }
}

/// The state of a pass over one file.
pub(super) struct Scan<'a> {
    path: Arc<Path>,
    file: File,
    pub length: u64,
    pub channels: HashMap<u32, Channel>,
    topics: &'a mut Topics,
    damaged_chunks: usize,
}

/// Adds a file's messages to `topics`, and returns the container's name and what damage it has.
pub(super) fn scan(path: &Path, topics: &mut Topics) -> Result<(&'static str, Option<String>)> {
    let file = File::open(path).map_err(|source| Error::reading(path, source))?;
    let length = file.metadata().map_err(|source| Error::reading(path, source))?.len();
    let mut scan =
        Scan { path: path.into(), file, length, channels: HashMap::new(), topics, damaged_chunks: 0 };
    let start = scan.read(0..16);
    let (format, outcome) = if start.starts_with(ros1::MAGIC) {
        ("ros1", ros1::scan(&mut scan))
    } else if start.starts_with(mcap::MAGIC) {
        ("mcap", mcap::scan(&mut scan))
    } else {
        return Err(not_a_bag(path, &start));
    };
    let chunks =
        (scan.damaged_chunks > 0).then(|| format!("{} of its chunks are damaged", scan.damaged_chunks));
    Ok((format, outcome.err().into_iter().chain(chunks).reduce(|a, b| format!("{a}, and {b}"))))
}

fn not_a_bag(path: &Path, start: &[u8]) -> Error {
    let (cause, remedy) = match start {
        [] => ("is empty", "copy or record it again"),
        _ if start.starts_with(b"SQLite") => {
            ("is a ROS 2 bag in SQLite", "make MCAP of it with `ros2 bag convert`")
        }
        _ if start.starts_with(b"version https") => {
            ("is a Git LFS pointer", "fetch the file with `git lfs pull`")
        }
        [b'P', b'K', ..] | [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            ("is an archive", "unpack it first")
        }
        _ => (
            "is neither a ROS 1 bag (version 2.0) nor MCAP",
            "give a bag, or the folder that holds the images",
        ),
    };
    Error::file(path, cause, remedy)
}

impl Scan<'_> {
    /// As much of a stretch of the file as can be read.
    pub fn read(&mut self, range: Range<u64>) -> Vec<u8> {
        let mut bytes = Vec::new();
        let seek = self.file.seek(SeekFrom::Start(range.start));
        // An error leaves the bytes short, which every caller takes as the end of the file.
        let _ = seek.and_then(|_| (&self.file).take(range.end - range.start).read_to_end(&mut bytes));
        bytes
    }

    /// A chunk and its records. Of a chunk that the file's end cuts, the start is still good;
    /// of one that fails otherwise, nothing is trusted. A checksum of 0 means none.
    pub fn unpack(
        &mut self,
        stored: Range<u64>,
        compression: Compression,
        unpacked_bytes: u64,
        crc: u32,
    ) -> (Arc<Chunk>, Vec<u8>) {
        let is_cut = stored.end > self.length;
        let chunk = Arc::new(Chunk { file: self.path.clone(), stored, compression, unpacked_bytes });
        let (mut records, is_whole) = chunk.unpack();
        if !is_cut && (!is_whole || crc != 0 && crc != crc32(&records)) {
            self.damaged_chunks += 1;
            records.clear();
        }
        (chunk, records)
    }

    /// A record outside any chunk, as a chunk of its own.
    pub fn loose(&mut self, stored: Range<u64>) -> (Arc<Chunk>, Vec<u8>) {
        let bytes = stored.end - stored.start;
        self.unpack(stored, Compression::None, bytes, 0)
    }

    /// Notes that a chunk's records stop making sense, unless the file's end explains that.
    pub fn note_malformed(&mut self, chunk: &Chunk) {
        self.damaged_chunks += usize::from(chunk.stored.end <= self.length);
    }

    /// Takes a message whose `data` ends at `end` in its chunk.
    pub fn message(&mut self, channel: u32, received: f64, data: &[u8], chunk: &Arc<Chunk>, end: usize) {
        if let Some(channel) = self.channels.get(&channel) {
            let address = Address { chunk: chunk.clone(), bytes: end - data.len()..end };
            self.topics.add(channel, received, data, address);
        }
    }
}

fn crc32(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}
