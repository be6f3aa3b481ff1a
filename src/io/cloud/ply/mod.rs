//! PLY, in ASCII and in both byte orders.

mod header;

use super::collector::{Collector, MORE_THAN_SAID};
use super::cursor::Cursor;
use super::defect::{Defect, Parsed, quote};
use super::field::{Field, Row};
use super::number;
use super::scalar::{ByteOrder, Scalar};
use header::{Element, Encoding, Header, Property};

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let mut cursor = Cursor::new(bytes);
    let mut header = Header::parse(&mut cursor)?;
    let header_has_crlf = bytes[..bytes.len() - cursor.rest().len()].ends_with(b"\r\n");
    let points = header.choose_points()?;
    let properties = &header.elements[points].properties;
    let byte_colors = properties.iter().any(|it| it.field == Some(Field::Red) && it.scalar == Scalar::U8);
    let mut collector =
        Collector::new(properties.iter().filter_map(|it| it.field))?.with_byte_colors(byte_colors);

    // The other elements are walked too: they say where the points start, and whether the file is whole.
    for (index, element) in header.elements.iter().enumerate() {
        let odd_row = read_element(&mut cursor, header.encoding, element, &mut collector, index == points)?;
        let warning = |line| {
            format!("line {line} does not fit the header's {}, which holds no points", quote(&element.name))
        };
        collector.warnings.extend(odd_row.map(warning));
    }
    collector
        .warnings
        .extend(header.stray.map(|line| format!("{line} does not belong in a PLY header, and is ignored")));
    if header.elements.iter().any(|element| element.name == "tristrips" && element.count > 0) {
        collector.warnings.push("has strips of triangles, of which only the points are read".into());
    }
    if cursor.has_more() {
        if header_has_crlf && matches!(header.encoding, Encoding::Binary(_)) {
            let cause =
                "is longer than its header says, as if the line ends of its binary data were converted";
            return Err(Defect::new(cause, "copy it again in binary mode"));
        }
        collector.warnings.push(MORE_THAN_SAID.into());
    }
    Ok(collector)
}

/// Returns the first line that has more than the header says, which matters only among the points.
fn read_element(
    cursor: &mut Cursor,
    encoding: Encoding,
    element: &Element,
    collector: &mut Collector,
    holds_points: bool,
) -> Parsed<Option<usize>> {
    // Such rows take no room, so nothing would bound their number.
    if element.properties.is_empty() {
        return Ok(None);
    }
    let mut odd_row = None;
    let claimed_points = if holds_points { element.count } else { 0 };
    let cut = |held| {
        Defect::cut(element.count, &format!("{} rows", quote(&element.name)), held).claiming(claimed_points)
    };
    let (mut row, mut corners) = (Row::default(), Vec::new());
    for held in 0..element.count {
        match encoding {
            Encoding::Binary(order) => {
                read_binary_row(cursor, order, &element.properties, (&mut row, &mut corners))
                    .ok_or_else(|| cut(held))?;
            }
            Encoding::Ascii => {
                let line = cursor.filled_line().ok_or_else(|| cut(held))?;
                let has_more = read_ascii_row(&line, &element.properties, (&mut row, &mut corners)).and_then(
                    |has_more| {
                        if has_more && holds_points { Err(mismatch("more")) } else { Ok(has_more) }
                    },
                );
                let has_more = has_more.map_err(|defect| {
                    if cursor.rest().is_empty() && held + 1 < element.count {
                        cut(held)
                    } else {
                        defect.on_line(cursor.line_number())
                    }
                })?;
                odd_row = odd_row.or(has_more.then(|| cursor.line_number()));
            }
        }
        if holds_points {
            collector.push(&row)?;
        }
        collector.faces.push(&corners);
        corners.clear();
    }
    Ok(odd_row)
}

/// Gives `None` if the file ends first.
fn read_binary_row(
    cursor: &mut Cursor,
    order: ByteOrder,
    properties: &[Property],
    (row, corners): (&mut Row, &mut Vec<u32>),
) -> Option<()> {
    for property in properties {
        let length = match property.list_length {
            Some(scalar) => scalar.read(cursor.bytes(scalar.size())?, order) as usize,
            None => 1,
        };
        let bytes = cursor.bytes(length.checked_mul(property.scalar.size())?)?;
        if let Some(field) = property.field {
            row[field] = property.scalar.read(bytes, order);
        } else if property.holds_corners {
            let index = |bytes| u32::try_from(property.scalar.read(bytes, order) as i64).unwrap_or(u32::MAX);
            corners.extend(bytes.chunks(property.scalar.size()).map(index));
        }
    }
    Some(())
}

fn mismatch(amount: &str) -> Defect {
    Defect::damaged(format!("the row has {amount} values than the header says"))
}

/// Returns whether values are left over.
fn read_ascii_row(
    line: &str,
    properties: &[Property],
    (row, corners): (&mut Row, &mut Vec<u32>),
) -> Parsed<bool> {
    let mut words = line.split_ascii_whitespace();
    let mut next = || words.next().ok_or_else(|| mismatch("fewer"));
    for property in properties {
        let word = next()?;
        if let Some(field) = property.field {
            // Even a `float` keeps all its digits: they may be survey coordinates.
            row[field] = number::value(word)?;
        } else if property.list_length.is_some() {
            for _ in 0..number::count(word)? {
                let word = next()?;
                corners.extend(property.holds_corners.then(|| word.parse().unwrap_or(u32::MAX)));
            }
        }
    }
    Ok(words.next().is_some())
}

#[cfg(test)]
mod tests {
    #[test]
    fn strips_of_triangles_are_left_out_aloud() {
        let file = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nelement tristrips 1\n\
            property list int int vertex_indices\nend_header\n0 0\n1 0\n0 1\n4 0 1 2 -1\n";
        assert!(super::parse(file.as_bytes()).is_ok_and(|read| read.warnings.concat().contains("strips")));
    }
}
