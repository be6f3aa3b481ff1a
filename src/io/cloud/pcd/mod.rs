//! PCD, the Point Cloud Library's format, in its three encodings.

mod header;
mod lzf;

use super::collector::{Collector, MORE_THAN_SAID, check_count};
use super::cursor::Cursor;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};
use super::number;
use super::scalar::{ByteOrder, Scalar};
use header::{Column, Encoding, Header, Meaning};

/// LZF's longest reference makes 264 bytes out of 3.
const MAX_LZF_RATIO: usize = 88;

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let mut cursor = Cursor::new(bytes);
    let header = Header::parse(&mut cursor)?;
    let fields = header.columns.iter().flat_map(|column| match &column.meaning {
        Meaning::Field(field) => std::slice::from_ref(field),
        Meaning::PackedColor => &Field::COLOR,
        Meaning::Unknown => &[],
    });
    let packed = header.columns.iter().any(|column| column.meaning == Meaning::PackedColor);
    let mut collector = Collector::new(fields.copied())?.with_byte_colors(packed);
    if header.has_viewpoint {
        collector.warn("states a VIEWPOINT, which is not applied to its points");
    }
    if header.points == 0 {
        return Ok(collector);
    }
    match header.encoding {
        Encoding::Ascii => read_ascii(&mut cursor, &header, &mut collector)?,
        Encoding::Binary => {
            let data = cursor.records(header.points, header.point_size(), "points")?;
            read_binary(data, &header, &mut collector)?;
        }
        Encoding::Compressed => read_binary(&decompress(&mut cursor, &header)?, &header, &mut collector)?,
    }
    if cursor.has_more() {
        collector.warnings.push(MORE_THAN_SAID.into());
    }
    Ok(collector)
}

fn read_ascii(cursor: &mut Cursor, header: &Header, collector: &mut Collector) -> Parsed<()> {
    let cut = |held| Defect::cut(header.points, "points", held);
    let mut row = Row::default();
    for held in 0..header.points {
        let line = cursor.filled_line().ok_or_else(|| cut(held))?;
        read_ascii_row(&line, &header.columns, &mut row).map_err(|defect| {
            if cursor.rest().is_empty() && held + 1 < header.points {
                cut(held)
            } else {
                defect.on_line(cursor.line_number())
            }
        })?;
        collector.push(&row)?;
    }
    Ok(())
}

fn read_ascii_row(line: &str, columns: &[Column], row: &mut Row) -> Parsed<()> {
    let mut words = line.split_ascii_whitespace();
    let mismatch = |amount| Defect::damaged(format!("the row has {amount} values than the header says"));
    for column in columns {
        let word = words.nth(column.count - 1).ok_or_else(|| mismatch("fewer"))?;
        match column.meaning {
            Meaning::Field(field) => row[field] = number::value(word)?,
            // PCL prints the bits as an integer now, and used to print the float that has them.
            Meaning::PackedColor => match word.parse::<i64>() {
                Ok(bits) => unpack_color(bits as u32, row),
                Err(_) => unpack_color((number::value(word)? as f32).to_bits(), row),
            },
            Meaning::Unknown => {}
        }
    }
    if words.next().is_some() { Err(mismatch("more")) } else { Ok(()) }
}

/// Reads `data`, which has exactly the size that the header gives.
fn read_binary(data: &[u8], header: &Header, collector: &mut Collector) -> Parsed<()> {
    // Where each column's first value lies, and how far apart its values are.
    let mut layout = Vec::new();
    let (mut offset, point_size) = (0, header.point_size());
    for column in &header.columns {
        let (start, stride) = match header.encoding {
            Encoding::Compressed => (offset * header.points, column.size()),
            _ => (offset, point_size),
        };
        layout.push((column, start, stride));
        offset += column.size();
    }
    let mut row = Row::default();
    for point in 0..header.points {
        for &(column, start, stride) in &layout {
            let bytes = &data[start + point * stride..];
            match column.meaning {
                Meaning::Field(field) => row[field] = column.scalar.read(bytes, ByteOrder::Little),
                Meaning::PackedColor => {
                    unpack_color(Scalar::U32.read(bytes, ByteOrder::Little) as u32, &mut row)
                }
                Meaning::Unknown => {}
            }
        }
        collector.push(&row)?;
    }
    Ok(())
}

/// The points, column after column.
fn decompress(cursor: &mut Cursor, header: &Header) -> Parsed<Vec<u8>> {
    let sizes = cursor.bytes(8).ok_or_else(|| Defect::cut(header.points, "points", 0))?;
    let [packed_size, size] =
        [sizes, &sizes[4..]].map(|bytes| Scalar::U32.read(bytes, ByteOrder::Little) as usize);
    let packed = cursor.records(packed_size, 1, "bytes of compressed points")?;
    let held = size.min(packed_size.saturating_mul(MAX_LZF_RATIO)) / header.point_size();
    if held < header.points {
        return Err(Defect::cut(header.points, "points", held));
    }
    check_count(header.points)?;
    let expected = header.points * header.point_size();
    lzf::decompress(packed, expected).ok_or_else(|| Defect::damaged("has damaged compressed data"))
}

fn unpack_color(bits: u32, row: &mut Row) {
    let [_, red, green, blue] = bits.to_be_bytes().map(f64::from);
    (row[Field::Red], row[Field::Green], row[Field::Blue]) = (red, green, blue);
}
