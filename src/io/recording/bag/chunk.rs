//! Bags keep their messages in compressed chunks, of which only a few are in memory at a time.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::pages::{Pages, Row};
use crate::io::file_system::{Files, Stream};
use crate::io::zstd::{self, ZstdFrames};

/// The most that a record or an unpacked chunk may hold. Recorders write about a megabyte.
const MAX_BYTES: u64 = 512 << 20;

/// Refuses a length field before anything is allocated for it.
pub(super) fn checked_length(bytes: u64) -> Result<u64, String> {
    if bytes > MAX_BYTES {
        return Err(format!("a record claims {bytes} bytes, and the limit is {} MiB", MAX_BYTES >> 20));
    }
    Ok(bytes)
}

#[derive(Clone, Copy)]
pub(super) enum Storage {
    None,
    Lz4,
    Bzip2,
    Zstd,
    /// A row of a database, which may run on in other pages.
    Paged {
        pages: Pages,
        next_page: u32,
    },
}

impl Storage {
    pub fn named(name: &[u8]) -> Result<Self, String> {
        match name {
            b"" | b"none" => Ok(Self::None),
            b"lz4" => Ok(Self::Lz4),
            b"bz2" => Ok(Self::Bzip2),
            b"zstd" => Ok(Self::Zstd),
            _ => Err("a chunk's compression is none of lz4, bz2 and zstd".into()),
        }
    }
}

/// A stretch of a file that unpacks to whole records.
pub(super) struct Chunk {
    pub files: Files,
    pub file: Arc<Path>,
    pub stored: Range<u64>,
    pub storage: Storage,
    pub unpacked_bytes: u64,
}

impl Chunk {
    /// All that can be unpacked, and whether that is the whole chunk.
    pub fn unpack(&self) -> (Vec<u8>, bool) {
        let mut bytes = Vec::new();
        let read =
            self.reader().and_then(|reader| reader.take(self.unpacked_bytes + 1).read_to_end(&mut bytes));
        (bytes, read.is_ok_and(|count| count as u64 == self.unpacked_bytes))
    }

    fn reader(&self) -> io::Result<Box<dyn Read>> {
        let mut file = self.files.open(&self.file)?;
        file.seek(SeekFrom::Start(self.stored.start))?;
        let length = self.stored.end - self.stored.start;
        let stored = |file: Box<dyn Stream>| BufReader::with_capacity(1 << 16, file.take(length));
        Ok(match self.storage {
            Storage::None => Box::new(stored(file)),
            Storage::Lz4 => Box::new(lz4_flex::frame::FrameDecoder::new(stored(file))),
            Storage::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(stored(file))),
            Storage::Zstd => Box::new(ZstdFrames::new(stored(file))),
            Storage::Paged { pages, next_page } => {
                Box::new(Row { file, pages, left_in_page: length, next_page }.take(self.unpacked_bytes))
            }
        })
    }
}

/// ROS 2 can compress each message by itself. A plain one starts with its byte order instead.
pub(super) fn unpacked_message(data: &[u8]) -> Cow<'_, [u8]> {
    let mut plain = Vec::new();
    let is_packed = data.starts_with(zstd::MAGIC)
        && ZstdFrames::new(data).take(MAX_BYTES).read_to_end(&mut plain).is_ok();
    if is_packed { plain.into() } else { data.into() }
}

/// Where a message is.
#[derive(Clone)]
pub(super) struct Address {
    pub chunk: Arc<Chunk>,
    pub bytes: Range<usize>,
}

/// The chunks unpacked last. A frame's depth and colour often lie in neighbouring ones.
#[derive(Default)]
pub(super) struct ChunkCache(Mutex<VecDeque<(Arc<Chunk>, Unpacked)>>);

type Unpacked = Arc<Vec<u8>>;

impl ChunkCache {
    const CHUNKS: usize = 3;

    pub fn unpack(&self, wanted: &Arc<Chunk>) -> Unpacked {
        let mut chunks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = chunks.iter().position(|(chunk, _)| Arc::ptr_eq(chunk, wanted));
        let cached = place.and_then(|place| chunks.remove(place));
        chunks.truncate(Self::CHUNKS - 1);
        chunks.push_front(cached.unwrap_or_else(|| (wanted.clone(), wanted.unpack().0.into())));
        chunks[0].1.clone()
    }
}
