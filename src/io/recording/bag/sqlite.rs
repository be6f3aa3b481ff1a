//! ROS 2's SQLite container: a walk over the b-trees of two tables. SQLite itself is not used, as it
//! needs a C compiler for each target, and a path on a disk.

use std::collections::HashSet;
use std::sync::Arc;

use super::chunk::{Chunk, Storage, checked_length};
use super::pages::Pages;
use super::scan::{CUT_SHORT, MALFORMED, Scan};
use super::topics::Channel;
use super::wire::Serialization;

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";

const FILE_HEADER_BYTES: usize = 100;
const INTERIOR: u8 = 5;
const LEAF: u8 = 13;

/// Reads all that is there, and says what was not.
pub(super) fn scan(scan: &mut Scan) -> Result<(), String> {
    let header = scan.read(0..FILE_HEADER_BYTES as u64);
    let &[high, low, _, _, reserved] = header.get(16..).and_then(<[u8]>::first_chunk).ok_or(CUT_SHORT)?;
    // 1 stands for 65,536.
    let bytes = u64::from(high) << 8 | u64::from(low) << 16;
    if !bytes.is_power_of_two() || bytes < 480 + u64::from(reserved) {
        return Err(MALFORMED.into());
    }
    let pages = Pages { bytes, usable_bytes: bytes - u64::from(reserved) };
    let (mut topics, mut messages) = (None, None);
    walk(scan, pages, 1, |_, _, _, row| {
        match columns(row)?[..] {
            [(b"table", _), (b"topics", _), _, (root, _), ..] => topics = Some(integer(root) as u32),
            [(b"table", _), (b"messages", _), _, (root, _), ..] => messages = Some(integer(root) as u32),
            _ => {}
        }
        Some(())
    })?;
    let (topics, messages) = topics.zip(messages).ok_or("it is a database without ROS 2's tables")?;
    walk(scan, pages, topics, |scan, id, _, row| {
        let [_, (name, _), (kind, _), (format, _), ..] = columns(row)?[..] else { return None };
        let [name, kind, format] = [name, kind, format].map(String::from_utf8_lossy);
        scan.open_channel(id as u32, &format, Channel::new(&name, &kind, Serialization::Cdr));
        Some(())
    })?;
    walk(scan, pages, messages, |scan, _, chunk, row| {
        let [_, (topic, _), (received, _), (data, end), ..] = columns(row)?[..] else { return None };
        scan.message(integer(topic) as u32, integer(received) as f64 / 1e9, data, chunk, end);
        Some(())
    })
}

/// Shows `visit` each row of a table with its number. A damaged page costs only its own rows.
fn walk(
    scan: &mut Scan,
    pages: Pages,
    root: u32,
    mut visit: impl FnMut(&mut Scan, u64, &Arc<Chunk>, &[u8]) -> Option<()>,
) -> Result<(), String> {
    // Rows cannot share pages, so together they are no longer than the file.
    let (mut pending, mut seen, mut bytes_left, mut outcome) =
        (vec![root], HashSet::new(), scan.length, Ok(()));
    while let Some(number) = pending.pop() {
        let start = pages.start_of(number);
        let page = scan.read(start..start + pages.bytes);
        let cells = seen.insert(number).then(|| cells(&page, number, pages)).flatten();
        let Some(cells) = cells else {
            outcome = Err(if page.len() < pages.bytes as usize { CUT_SHORT } else { MALFORMED });
            continue;
        };
        pending.extend(cells.children.iter().rev());
        for Cell { id, offset, bytes, next_page } in cells.rows {
            bytes_left = bytes_left.checked_sub(checked_length(bytes)?).ok_or(CUT_SHORT)?;
            let stored = start + offset..start + offset + pages.bytes_in_leaf(bytes);
            let (chunk, row) = scan.unpack(stored, Storage::Paged { pages, next_page }, bytes, 0);
            if !row.is_empty() && visit(scan, id, &chunk, &row).is_none() {
                outcome = Err(MALFORMED);
            }
        }
    }
    Ok(outcome?)
}

#[derive(Default)]
struct Cells {
    children: Vec<u32>,
    rows: Vec<Cell>,
}

struct Cell {
    id: u64,
    /// Where the row starts in its page.
    offset: u64,
    bytes: u64,
    next_page: u32,
}

fn cells(page: &[u8], number: u32, pages: Pages) -> Option<Cells> {
    let header = page.get(if number == 1 { FILE_HEADER_BYTES } else { 0 }..)?;
    let (kind, count) = (*header.first()?, integer(header.get(3..5)?) as usize);
    let offsets = header.get(if kind == INTERIOR { 12 } else { 8 }..)?.get(..2 * count)?;
    let page_number = |bytes: &[u8]| Some(u32::from_be_bytes(*bytes.first_chunk()?));
    let mut cells = Cells::default();
    for offset in offsets.chunks(2).map(integer) {
        let mut cell = page.get(offset as usize..)?;
        if kind == INTERIOR {
            cells.children.push(page_number(cell)?);
            continue;
        }
        let (bytes, id) = (varint(&mut cell)?, varint(&mut cell)?);
        let in_leaf = pages.bytes_in_leaf(bytes);
        let rest = cell.get(in_leaf as usize..)?;
        let next_page = if in_leaf < bytes { page_number(rest)? } else { 0 };
        cells.rows.push(Cell { id, offset: (page.len() - cell.len()) as u64, bytes, next_page });
    }
    match kind {
        INTERIOR => cells.children.push(page_number(header.get(8..)?)?),
        LEAF => {}
        _ => return None,
    }
    Some(cells)
}

/// Each value's bytes, and where they end in the row. A header gives each one's type, and so its length.
fn columns(row: &[u8]) -> Option<Vec<(&[u8], usize)>> {
    let mut types = row;
    let mut end = usize::try_from(varint(&mut types)?).ok()?;
    types = row.get(row.len() - types.len()..end)?;
    let mut columns = Vec::new();
    while !types.is_empty() && columns.len() < 8 {
        let kind = usize::try_from(varint(&mut types)?).ok()?;
        let length =
            [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0].get(kind).copied().unwrap_or_else(|| (kind - 12) / 2);
        let bytes = row.get(end..)?.get(..length)?;
        end += length;
        // Type 9 is the number 1, which takes no room.
        columns.push((if kind == 9 { &[1] } else { bytes }, end));
    }
    Some(columns)
}

fn integer(big_endian: &[u8]) -> u64 {
    big_endian.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Seven bits a byte while its top bit is set, and all eight of a ninth.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}
