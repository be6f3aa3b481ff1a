//! STL, binary and ASCII. Each triangle has three points of its own.

use glam::DVec3;

use super::collector::{Collector, MORE_THAN_SAID};
use super::cursor::Cursor;
use super::defect::{Defect, Parsed};
use super::field::Field;
use super::number;

const HEADER_BYTES: usize = 80;
/// A normal, three corners, and two spare bytes.
const TRIANGLE_BYTES: usize = 50;

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let (mut cursor, mut collector) = (Cursor::new(bytes), Collector::new(Field::POSITION)?);
    // Many binary files begin with "solid" too, but no text has a zero byte.
    let start = &bytes[..bytes.len().min(1024)];
    let is_text = !start.contains(&0) && start.windows(5).any(|word| word.eq_ignore_ascii_case(b"solid"));
    if is_text { read_text(&mut cursor, &mut collector) } else { read_binary(&mut cursor, &mut collector) }?;
    Ok(collector)
}

fn read_binary(cursor: &mut Cursor, collector: &mut Collector) -> Parsed<()> {
    let header = cursor.bytes(HEADER_BYTES + 4).and_then(<[u8]>::last_chunk);
    let count = u32::from_le_bytes(*header.ok_or_else(|| Defect::cut_short("it has no whole header"))?);
    let (mut count, held) = (count as usize, cursor.rest().len() / TRIANGLE_BYTES);
    // Writers that stream cannot go back to fill in the count.
    if held > count
        && cursor.rest().len().is_multiple_of(TRIANGLE_BYTES)
        && cursor.rest()[count * TRIANGLE_BYTES..].iter().any(|&byte| byte != 0)
    {
        collector.warnings.push(format!("holds {held} triangles, and its header says {count}; all are read"));
        count = held;
    }
    let records = cursor
        .records(count, TRIANGLE_BYTES, "triangles")
        .map_err(|cut| cut.claiming(count.saturating_mul(3)))?;
    if cursor.has_more() {
        collector.warnings.push(MORE_THAN_SAID.into());
    }
    for record in records.chunks(TRIANGLE_BYTES) {
        let first = collector.rows() as u32;
        for corner in record[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            collector.push_point(corner.map(|bytes| f32::from_le_bytes(bytes).into()).into())?;
        }
        collector.faces.push(&[first, first + 1, first + 2]);
    }
    Ok(())
}

fn read_text(cursor: &mut Cursor, collector: &mut Collector) -> Parsed<()> {
    let (mut corners, mut is_whole) = (Vec::new(), false);
    while let Some(line) = cursor.filled_line() {
        let line = line.to_ascii_lowercase();
        let words: Vec<_> = line.split_ascii_whitespace().collect();
        is_whole = line.trim_start().starts_with("end") && line.contains("solid");
        match words[..] {
            ["vertex", x, y, z] => {
                let value = |word| number::value(word).map_err(|defect| defect.on_line(cursor.line_number()));
                corners.push(collector.rows() as u32);
                collector.push_point(DVec3::new(value(x)?, value(y)?, value(z)?))?;
            }
            ["vertex", ..] => {
                return Err(Defect::damaged("a vertex has not three numbers").on_line(cursor.line_number()));
            }
            _ => collector.faces.push(&std::mem::take(&mut corners)),
        }
    }
    if is_whole { Ok(()) } else { Err(Defect::cut_short("it has no `endsolid`")) }
}
