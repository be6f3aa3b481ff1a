//! LAS 1.0 to 1.5 and LAZ, in point formats 0 to 10.
//!
//! The `las` crate's own reader allocates what a file claims, so only its header is used.

mod compressed;
mod records;

use std::io::Read;

use las::raw::Header;

use super::collector::{Collector, MORE_THAN_SAID, check_count};
use super::cursor::Cursor;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};
use super::scalar::ByteOrder::Little;
use super::scalar::Scalar;

/// For each point format, the size of a record without extra bytes, and where its colour lies.
const POINT_FORMATS: [(usize, Option<usize>); 11] = [
    (20, None),
    (28, None),
    (26, Some(20)),
    (34, Some(28)),
    (57, None),
    (63, Some(28)),
    (30, None),
    (36, Some(30)),
    (38, Some(30)),
    (59, None),
    (67, Some(30)),
];
const COMPRESSION_BITS: u8 = 0xc0;
const SMALLEST_HEADER: usize = 227;

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let header = read_header(bytes)?;
    let format = header.point_data_record_format & !COMPRESSION_BITS;
    let record_size = usize::from(header.point_data_record_length);
    let Some(&(_, color_offset)) = POINT_FORMATS.get(usize::from(format)).filter(|it| it.0 <= record_size)
    else {
        return Err(Defect::damaged(format!("has the unknown point format {format} of {record_size} bytes")));
    };
    let scales = [header.x_scale_factor, header.y_scale_factor, header.z_scale_factor];
    let offsets = [header.x_offset, header.y_offset, header.z_offset];
    if !scales.iter().all(|scale| scale.is_normal()) {
        return Err(Defect::damaged(format!("has the scale factors {scales:?}")));
    }

    let colors = color_offset.into_iter().flat_map(|_| Field::COLOR);
    let time_offset = match format {
        0 | 2 => None,
        ..6 => Some(20),
        _ => Some(22),
    };
    let others = colors.chain([Field::Intensity]).chain(time_offset.map(|_| Field::Time));
    let mut collector = Collector::new(Field::POSITION.into_iter().chain(others))?;
    let (mut row, mut withheld, mut warnings) = (Row::default(), 0, Vec::new());
    let mut push = |record: &[u8]| {
        withheld +=
            usize::from(record[15] & if format < 6 { 0x80 } else { 0x04 } != 0 && header.version.minor > 0);
        for axis in 0..3 {
            row[Field::POSITION[axis]] =
                Scalar::I32.read(&record[4 * axis..], Little) * scales[axis] + offsets[axis];
            if let Some(offset) = color_offset {
                row[Field::COLOR[axis]] = Scalar::U16.read(&record[offset + 2 * axis..], Little);
            }
        }
        row[Field::Intensity] = Scalar::U16.read(&record[12..], Little);
        row[Field::Time] = time_offset.map_or(0.0, |offset| Scalar::F64.read(&record[offset..], Little));
        collector.push(&row)
    };

    match point_count(&header, &mut warnings) {
        0 => {}
        points if header.point_data_record_format & COMPRESSION_BITS != 0 => {
            check_count(points)?;
            compressed::for_each_record(bytes, &header, points, &mut push)?;
        }
        points => {
            let mut cursor = Cursor::new(point_data(bytes, &header));
            cursor.records(points, record_size, "points")?.chunks_exact(record_size).try_for_each(push)?;
            // Version 1.3 keeps waveforms behind the points.
            let has_waveforms = header.start_of_waveform_data_packet_record.is_some_and(|start| start > 0);
            if cursor.rest().len() >= record_size && cursor.has_more() && !has_waveforms {
                warnings.push(MORE_THAN_SAID.into());
            }
        }
    }
    if withheld > 0 {
        warnings.push(format!("has {withheld} points that are marked as withheld, and they are read too"));
    }
    warnings.extend(records::doubt_about_units(bytes, &header).map(Into::into));
    collector.warnings = warnings;
    Ok(collector)
}

fn read_header(bytes: &[u8]) -> Parsed<Header> {
    if !bytes.starts_with(b"LASF") {
        return Err(Defect::damaged("is no LAS file, as it does not start with `LASF`"));
    }
    if bytes.len() < SMALLEST_HEADER {
        return Err(Defect::cut_short("it ends within its header"));
    }
    // Version 1.5 only appends to the header of 1.4, whose wider count the crate reads for that version alone.
    let (start, version, rest) = (&bytes[..24], [bytes[24], bytes[25]], &bytes[26..]);
    let version = match version {
        [1, 5] => [1, 4],
        [1, ..5] => version,
        [major, minor] => {
            return Err(Defect::new(
                format!("is LAS {major}.{minor}, which is not read"),
                "export it as LAS 1.4",
            ));
        }
    };
    let header = Header::read_from(start.chain(&version[..]).chain(rest));
    let header = header.map_err(|error| Defect::damaged(format!("has a damaged header: {error}")))?;
    if header.offset_to_point_data < header.header_size.into() {
        return Err(Defect::damaged("has points that start within its header"));
    }
    Ok(header)
}

/// Version 1.4 has a wider count, and may leave the old one at zero.
fn point_count(header: &Header, warnings: &mut Vec<String>) -> usize {
    let old = u64::from(header.number_of_point_records);
    let wide = header.large_file.map_or(0, |counts| counts.number_of_point_records);
    if old > 0 && wide > 0 && old != wide {
        warnings.push(format!("counts both {old} and {wide} points in its header, and {wide} are read"));
    }
    usize::try_from(if wide > 0 { wide } else { old }).unwrap_or(usize::MAX)
}

/// The bytes from the first point to the records that follow the points, or to the end.
fn point_data<'a>(bytes: &'a [u8], header: &Header) -> &'a [u8] {
    let start = header.offset_to_point_data as usize;
    let trailer = header.evlr.filter(|trailer| trailer.number_of_evlrs > 0);
    let before_trailer = trailer.and_then(|trailer| bytes.get(start..trailer.start_of_first_evlr as usize));
    before_trailer.or(bytes.get(start..)).unwrap_or_default()
}
