//! LAZ: the points of a LAS file in chunks that are compressed one by one, then a table of the chunks.
//!
//! The decoder trusts every size that it reads, so each is checked against the file first.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use las::raw::Header;
use laz::laszip::ChunkTable;
use laz::record::{LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor};
use laz::{LazItem, LazItemType, LazVlr};

use super::records;
use crate::io::cloud::cursor::Cursor;
use crate::io::cloud::defect::{Defect, Parsed};

/// The decoder keeps about 10 kB of statistics for each byte of a record.
const MAX_RECORD_BYTES: usize = 1024;

struct Chunk<'a> {
    bytes: &'a [u8],
    /// The last chunk may hold fewer.
    max_points: usize,
}

/// Decompresses `points` records and hands each to `visit`.
pub(super) fn for_each_record(
    file: &[u8],
    header: &Header,
    points: usize,
    visit: &mut dyn FnMut(&[u8]) -> Parsed<()>,
) -> Parsed<()> {
    let description = records::find(file, header, LazVlr::USER_ID, LazVlr::RECORD_ID)
        .ok_or_else(|| Defect::cut_short("it is compressed, and the record that says how is missing"))?;
    let codec = Codec::new(description, header.point_data_record_length.into())?;
    let start = header.offset_to_point_data as usize;
    let mut decompress = || {
        let chunks = codec.chunks(file, start)?;
        let held = chunks.iter().map(|chunk| chunk.max_points).fold(0, usize::saturating_add);
        if held < points {
            return Err(Defect::cut(points, "points", held));
        }
        let mut left = points;
        for chunk in chunks {
            let count = chunk.max_points.min(left);
            if count > 0 {
                codec.decompress(chunk.bytes, count, visit)?;
            }
            left -= count;
        }
        Ok(())
    };
    // The decoder is another crate's, and indexes its tables with what it decodes.
    catch_unwind(AssertUnwindSafe(&mut decompress)).unwrap_or_else(|_| Err(damaged()))
}

fn damaged() -> Defect {
    Defect::new(
        "has damaged compressed points, or not as many as its header claims",
        "copy or export it again",
    )
}

struct Codec {
    description: LazVlr,
    /// The first LASzip wrote one stream and no table.
    is_chunked: bool,
    record_size: usize,
}

impl Codec {
    fn new(bytes: &[u8], record_size: usize) -> Parsed<Self> {
        let description = LazVlr::from_buffer(bytes)
            .map_err(|error| Defect::damaged(format!("is compressed in an unknown way: {error}")))?;
        let items = description.items();
        if items.iter().any(|item| item.size() == 0)
            || items.iter().map(|item| usize::from(item.size())).sum::<usize>() != record_size
        {
            return Err(Defect::damaged("has a compression that does not fit its point format"));
        }
        if record_size > MAX_RECORD_BYTES {
            let cause =
                format!("has {record_size} bytes a point, and the limit for LAZ is {MAX_RECORD_BYTES}");
            return Err(Defect::new(cause, "decompress it to LAS"));
        }
        Ok(Self { description, is_chunked: bytes[0] != 1, record_size })
    }

    fn chunks<'a>(&self, file: &'a [u8], start: usize) -> Parsed<Vec<Chunk<'a>>> {
        let cut = || Defect::cut_short("the table that ends its compressed points is missing");
        let data = file.get(start..).ok_or_else(cut)?;
        if !self.is_chunked {
            return Ok(vec![Chunk { bytes: data, max_points: usize::MAX }]);
        }
        let (mut table_offset, data) = data.split_first_chunk().ok_or_else(cut)?;
        // A writer that cannot seek leaves -1 here and appends the offset.
        if i64::from_le_bytes(*table_offset) == -1 {
            table_offset = data.last_chunk().ok_or_else(cut)?;
        }
        let data_size = u64::from_le_bytes(*table_offset).checked_sub(start as u64 + 8).ok_or_else(cut)?;
        let (data, table) = data.split_at_checked(data_size as usize).ok_or_else(cut)?;

        // Each chunk starts with one whole record, and only the last may be empty.
        if u32_at(table, 4).ok_or_else(cut)? > data.len() / self.record_size + 1 {
            return Err(damaged());
        }
        let sizes_vary = self.description.uses_variable_size_chunks();
        let table = ChunkTable::read(&mut io::Cursor::new(table), sizes_vary).map_err(|_| cut())?;
        let mut cursor = Cursor::new(data);
        let chunks = table.as_ref().iter().map(|entry| {
            let max_points =
                if sizes_vary { entry.point_count } else { self.description.chunk_size().into() };
            Some(Chunk { bytes: cursor.bytes(entry.byte_count as usize)?, max_points: max_points as usize })
        });
        chunks.collect::<Option<_>>().ok_or_else(damaged)
    }

    fn decompress(
        &self,
        chunk: &[u8],
        points: usize,
        visit: &mut dyn FnMut(&[u8]) -> Parsed<()>,
    ) -> Parsed<()> {
        let items = self.description.items();
        let source = io::Cursor::new(chunk);
        let mut decoder: Box<dyn RecordDecompressor<_>> = if items[0].version() < 3 {
            Box::new(SequentialPointRecordDecompressor::new(source))
        } else {
            self.check_layers(chunk, points).ok_or_else(damaged)?;
            Box::new(LayeredPointRecordDecompressor::new(source))
        };
        decoder
            .set_fields_from(items)
            .map_err(|error| Defect::damaged(format!("is compressed in an unknown way: {error}")))?;
        if decoder.record_size() != self.record_size {
            return Err(damaged());
        }
        let mut record = vec![0; self.record_size];
        for _ in 0..points {
            decoder.decompress_next(&mut record).map_err(|_| damaged())?;
            visit(&record)?;
        }
        // LAZ has no checksum, but a decoder that went astray seldom ends where the chunk does.
        if self.is_chunked && decoder.get().position() != chunk.len() as u64 {
            return Err(damaged());
        }
        Ok(())
    }

    /// A layered chunk is one whole record, the number of points, the size of each layer, and the layers.
    fn check_layers(&self, chunk: &[u8], points: usize) -> Option<()> {
        let layers: usize = self.description.items().iter().map(layers_of).sum();
        let number = |index: usize| u32_at(chunk, self.record_size + 4 * index);
        let size = (1..=layers).try_fold(0usize, |sum, layer| sum.checked_add(number(layer)?))?;
        (number(0)? == points && size <= chunk.len()).then_some(())
    }
}

fn layers_of(item: &LazItem) -> usize {
    match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(bytes) => bytes.into(),
        _ => 1,
    }
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}
