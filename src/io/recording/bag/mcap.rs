//! The MCAP container. A record is a byte for its kind, a 64-bit length, and its fields.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::chunk::{Chunk, Storage, checked_length};
use super::scan::{CUT_SHORT, MALFORMED, Scan};
use super::topics::Channel;
use super::wire::{Serialization, Wire};

pub(super) const MAGIC: &[u8] = b"\x89MCAP0\r\n";

const FOOTER: u8 = 2;
const SCHEMA: u8 = 3;
const CHANNEL: u8 = 4;
const MESSAGE: u8 = 5;
const CHUNK: u8 = 6;
const DATA_END: u8 = 15;

/// The names of message types, by their schemas' numbers.
type Schemas = HashMap<u16, String>;

/// Reads up to the end of the data, or says why it had to stop.
pub(super) fn scan(scan: &mut Scan) -> Result<(), String> {
    let mut schemas = Schemas::new();
    let mut offset = MAGIC.len() as u64;
    loop {
        let start = scan.read(offset..offset + 9);
        let mut start = Wire::packed(&start);
        let (kind, length) = start.u8().zip(start.u64()).ok_or(CUT_SHORT)?;
        let body = offset + 9..offset + 9 + checked_length(length)?;
        let unpacked = match kind {
            // Zeros are what a file system leaves of blocks that were never written.
            0 => return Err(CUT_SHORT.into()),
            DATA_END | FOOTER => return Ok(()),
            CHUNK => Some(unpack(scan, body.clone())?),
            SCHEMA | CHANNEL | MESSAGE => Some(scan.loose(offset..body.end)),
            _ => None,
        };
        if let Some((chunk, records)) = unpacked
            && read_records(scan, &mut schemas, &chunk, &records).is_none()
        {
            scan.note_malformed(&chunk);
        }
        offset = body.end;
    }
}

fn unpack(scan: &mut Scan, body: Range<u64>) -> Result<(Arc<Chunk>, Vec<u8>), String> {
    const LONGEST_HEADER: u64 = 64;
    let header = scan.read(body.start..body.end.min(body.start + LONGEST_HEADER));
    let mut wire = Wire::packed(&header);
    let mut fields = || {
        let (_first_time, _last_time) = (wire.u64()?, wire.u64()?);
        Some((wire.u64()?, wire.u32()?, wire.bytes()?, wire.u64()?))
    };
    let (size, crc, compression, stored) =
        fields().ok_or(if body.end > scan.length { CUT_SHORT } else { MALFORMED })?;
    let start = body.start + wire.position() as u64;
    let stored = start..body.end.min(start + checked_length(stored)?);
    Ok(scan.unpack(stored, Storage::named(compression)?, checked_length(size)?, crc))
}

fn read_records(scan: &mut Scan, schemas: &mut Schemas, chunk: &Arc<Chunk>, records: &[u8]) -> Option<()> {
    let mut wire = Wire::packed(records);
    while !wire.rest().is_empty() {
        let (kind, length) = (wire.u8()?, wire.u64()?);
        let mut fields = Wire::packed(wire.take(length)?);
        match kind {
            SCHEMA => drop(schemas.insert(fields.u16()?, fields.string()?.into())),
            CHANNEL => {
                let (id, schema, topic) = (fields.u16()?, fields.u16()?, fields.string()?);
                let type_name = schemas.get(&schema).map_or("", String::as_str);
                scan.open_channel(
                    id.into(),
                    fields.string()?,
                    Channel::new(topic, type_name, Serialization::Cdr),
                );
            }
            MESSAGE => {
                let (channel, _sequence) = (fields.u16()?, fields.u32()?);
                let (received, _published) = (fields.u64()?, fields.u64()?);
                scan.message(channel.into(), received as f64 / 1e9, fields.rest(), chunk, wire.position());
            }
            _ => {}
        }
    }
    Some(())
}
