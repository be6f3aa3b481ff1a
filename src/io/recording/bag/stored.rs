//! An image message in a bag, unpacked when it is asked for.

use std::sync::Arc;

use super::chunk::{Address, ChunkCache, unpacked_message};
use super::messages::ImageMessage;
use super::topics::{Entry, ImageTopic};
use super::wire::{Serialization, Wire};
use crate::error::{Error, Result};
use crate::io::recording::codecs::image::{ColorImage, DepthImage, Fault};
use crate::io::recording::codecs::stored::{Location, StoredImage};

pub(super) type Clock = fn(&Entry) -> f64;

struct BagImage {
    chunks: Arc<ChunkCache>,
    topic: Arc<str>,
    time: f64,
    serialization: Serialization,
    is_compressed: bool,
    address: Address,
}

/// A topic's images, ascending on a clock.
pub(super) fn images<'a>(
    chunks: &Arc<ChunkCache>,
    topic: &'a ImageTopic,
    clock: Clock,
) -> Vec<(&'a Entry, Location)> {
    let ImageTopic { serialization, is_compressed, .. } = *topic;
    let name: Arc<str> = topic.name.as_str().into();
    let mut entries: Vec<&Entry> = topic.entries.iter().collect();
    entries.sort_by(|a, b| clock(a).total_cmp(&clock(b)));
    let stored = |entry: &Entry| -> Location {
        let (chunks, topic, address) = (chunks.clone(), name.clone(), entry.address.clone());
        Arc::new(BagImage { chunks, topic, time: clock(entry), serialization, is_compressed, address })
    };
    entries.into_iter().map(|entry| (entry, stored(entry))).collect()
}

impl BagImage {
    fn decode<T>(&self, pixels: impl FnOnce(ImageMessage) -> Result<T, Fault>) -> Result<T> {
        let chunk = self.chunks.unpack(&self.address.chunk);
        let bytes = chunk.get(self.address.bytes.clone()).map(unpacked_message);
        let wire = bytes.as_deref().and_then(|bytes| Wire::new(bytes, self.serialization));
        let message = wire.and_then(|wire| ImageMessage::read(wire, self.is_compressed));
        let message = message.ok_or_else(|| Fault::damaged("a field runs past the message's end"));
        message.and_then(pixels).map_err(|fault| self.error(fault))
    }
}

impl StoredImage for BagImage {
    fn is_in_stream(&self) -> bool {
        true
    }

    fn depth(&self) -> Result<DepthImage> {
        self.decode(|message| message.depth())
    }

    fn color(&self) -> Result<ColorImage> {
        self.decode(|message| message.color())
    }

    fn error(&self, fault: Fault) -> Error {
        let cause = format!("the image on {} at {:.6} s {}", self.topic, self.time, fault.cause);
        Error::file(&self.address.chunk.file, cause, fault.remedy)
    }
}
