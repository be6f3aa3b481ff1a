//! The ROS 1 bag container, version 2.0. A record is a header of `name=value` fields, then data.

use std::sync::Arc;

use super::chunk::{Chunk, Storage, checked_length};
use super::scan::{CUT_SHORT, MALFORMED, Scan};
use super::topics::Channel;
use super::wire::{Serialization, Wire};

pub(super) const MAGIC: &[u8] = b"#ROSBAG V2.0\n";

const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CONNECTION: u8 = 7;

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn get(&self, name: &str) -> Option<&'a [u8]> {
        let mut wire = Wire::packed(self.0);
        std::iter::from_fn(|| wire.bytes())
            .find_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
    }

    fn wire(&self, name: &str) -> Option<Wire<'a>> {
        self.get(name).map(Wire::packed)
    }

    fn text(&self, name: &str) -> Option<&'a str> {
        str::from_utf8(self.get(name)?).ok()
    }

    fn op(&self) -> Option<u8> {
        self.wire("op")?.u8()
    }
}

/// Reads up to the end, or says why it had to stop.
pub(super) fn scan(scan: &mut Scan) -> Result<(), String> {
    let length_at = |scan: &mut Scan, offset: u64| {
        checked_length(Wire::packed(&scan.read(offset..offset + 4)).u32().ok_or(CUT_SHORT)?.into())
    };
    let (mut offset, mut index_offset) = (MAGIC.len() as u64, 0);
    while offset < scan.length {
        let header_end = offset + 4 + length_at(scan, offset)?;
        let data = header_end + 4..header_end + 4 + length_at(scan, header_end)?;
        let header = scan.read(offset + 4..header_end);
        let header = Fields(&header);
        let unpacked = match header.op().ok_or(MALFORMED)? {
            BAG_HEADER if header.get("encryptor").is_some() => {
                return Err("it is encrypted, and needs `rosbag decrypt` first".into());
            }
            BAG_HEADER => {
                index_offset = header.wire("index_pos").and_then(|mut wire| wire.u64()).unwrap_or(0);
                None
            }
            // A recorder fills in a chunk's sizes when it closes it. After a crash they are 0, and
            // the records of a plain chunk follow as if they were loose.
            CHUNK if data.is_empty() && header.get("compression") == Some(b"none") => None,
            CHUNK => {
                let compression = Storage::named(header.get("compression").ok_or(MALFORMED)?)?;
                if data.is_empty() {
                    return Err(CUT_SHORT.into());
                }
                let size = header.wire("size").and_then(|mut wire| wire.u32()).ok_or(MALFORMED)?;
                Some(scan.unpack(data.clone(), compression, checked_length(size.into())?, 0))
            }
            MESSAGE | CONNECTION => Some(scan.loose(offset..data.end)),
            _ => None,
        };
        if let Some((chunk, records)) = unpacked
            && read_records(scan, &chunk, &records).is_none()
        {
            scan.note_malformed(&chunk);
        }
        offset = data.end;
    }
    if offset == scan.length && (1..scan.length).contains(&index_offset) {
        Ok(())
    } else {
        Err(CUT_SHORT.into())
    }
}

fn read_records(scan: &mut Scan, chunk: &Arc<Chunk>, records: &[u8]) -> Option<()> {
    let mut wire = Wire::packed(records);
    while !wire.rest().is_empty() {
        let (header, data) = (Fields(wire.bytes()?), wire.bytes()?);
        let connection = header.wire("conn")?.u32()?;
        match header.op()? {
            CONNECTION => {
                let channel =
                    Channel::new(header.text("topic")?, Fields(data).text("type")?, Serialization::Ros1);
                scan.channels.insert(connection, channel);
            }
            MESSAGE => scan.message(connection, header.wire("time")?.time()?, data, chunk, wire.position()),
            _ => {}
        }
    }
    Some(())
}
