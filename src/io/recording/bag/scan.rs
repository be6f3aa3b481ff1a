//! One pass over a bag's records. No index is needed, so a bag that was never closed reads too.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::chunk::{Address, Chunk, Storage, unpacked_message};
use super::topics::{Channel, Topics};
use super::wire::Serialization;
use crate::io::file_system::{Files, Stream};

pub(super) const CUT_SHORT: &str = "it is cut short";
pub(super) const MALFORMED: &str = "a record is malformed";

/// The state of a pass over one file.
pub(super) struct Scan<'a> {
    files: Files,
    path: Arc<Path>,
    file: Box<dyn Stream>,
    pub length: u64,
    pub channels: HashMap<u32, Channel>,
    topics: &'a mut Topics,
    pub damaged_chunks: usize,
}

impl<'a> Scan<'a> {
    pub fn open(files: &Files, path: &Path, topics: &'a mut Topics) -> io::Result<Self> {
        let mut file = files.open(path)?;
        let length = file.seek(SeekFrom::End(0))?;
        Ok(Self {
            files: files.clone(),
            path: path.into(),
            file,
            length,
            channels: HashMap::new(),
            topics,
            damaged_chunks: 0,
        })
    }

    /// As much of a stretch of the file as can be read.
    pub fn read(&mut self, range: Range<u64>) -> Vec<u8> {
        let mut bytes = Vec::new();
        let seek = self.file.seek(SeekFrom::Start(range.start));
        // An error leaves the bytes short, which every caller takes as the end of the file.
        let _ = seek.and_then(|_| (&mut self.file).take(range.end - range.start).read_to_end(&mut bytes));
        bytes
    }

    /// A chunk and its records. Of a chunk that the file's end cuts, the start is still good;
    /// of one that fails otherwise, nothing is trusted. A checksum of 0 means none.
    pub fn unpack(
        &mut self,
        stored: Range<u64>,
        storage: Storage,
        unpacked_bytes: u64,
        crc: u32,
    ) -> (Arc<Chunk>, Vec<u8>) {
        let is_cut = stored.end > self.length;
        let chunk = Arc::new(Chunk {
            files: self.files.clone(),
            file: self.path.clone(),
            stored,
            storage,
            unpacked_bytes,
        });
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
        self.unpack(stored, Storage::None, bytes, 0)
    }

    /// Notes that a chunk's records stop making sense, unless the file's end explains that.
    pub fn note_malformed(&mut self, chunk: &Chunk) {
        self.damaged_chunks += usize::from(chunk.stored.end <= self.length);
    }

    /// Takes a channel whose messages are in `encoding`, if that is one of ROS's.
    pub fn open_channel(&mut self, number: u32, encoding: &str, channel: Channel) {
        match encoding {
            "cdr" => {
                drop(self.channels.insert(number, Channel { serialization: Serialization::Cdr, ..channel }))
            }
            "ros1" => {
                drop(self.channels.insert(number, Channel { serialization: Serialization::Ros1, ..channel }))
            }
            _ if channel.type_name.contains("Image") => {
                self.topics
                    .unreadable
                    .insert(format!("{} is {} in {encoding}", channel.topic, channel.type_name));
            }
            _ => {}
        }
    }

    /// Takes a message whose `data` ends at `end` in its chunk.
    pub fn message(&mut self, channel: u32, received: f64, data: &[u8], chunk: &Arc<Chunk>, end: usize) {
        if let Some(channel) = self.channels.get(&channel) {
            let address = Address { chunk: chunk.clone(), bytes: end - data.len()..end };
            self.topics.add(channel, received, &unpacked_message(data), address);
        }
    }
}

fn crc32(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}
