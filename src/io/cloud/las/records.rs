//! The records of variable length around a LAS file's points.

use las::raw::Header;

use crate::io::cloud::cursor::Cursor;
use crate::io::cloud::scalar::ByteOrder::Little;
use crate::io::cloud::scalar::Scalar;

/// The content of the first record with this owner and number, before the points or after them.
pub(super) fn find<'a>(file: &'a [u8], header: &Header, owner: &str, number: u16) -> Option<&'a [u8]> {
    let among = |start: u64, count: u32, length: Scalar| {
        let mut cursor = Cursor::new(file.get(usize::try_from(start).ok()?..)?);
        for _ in 0..count {
            let head = cursor.bytes(52 + length.size())?;
            let content = cursor.bytes(length.read(&head[20..], Little) as usize)?;
            if head[2..].starts_with(owner.as_bytes()) && head[18..20] == number.to_le_bytes() {
                return Some(content);
            }
        }
        None
    };
    among(header.header_size.into(), header.number_of_variable_length_records, Scalar::U16).or_else(|| {
        header.evlr.and_then(|after| among(after.start_of_first_evlr, after.number_of_evlrs, Scalar::U64))
    })
}

/// Whether the coordinate system, as well-known text or as GeoTIFF's keys, has x and y in degrees.
pub(super) fn is_geographic(file: &[u8], header: &Header) -> bool {
    /// `GTModelTypeGeoKey`, stored in place, with the one value `ModelTypeGeographic`.
    const KEY: [u8; 8] = [0, 4, 0, 0, 1, 0, 2, 0];
    let record = |number| find(file, header, "LASF_Projection", number).unwrap_or_default();
    let text = String::from_utf8_lossy(record(2112)).to_uppercase();
    let has = |words: [&str; 2]| words.iter().any(|word| text.contains(word));
    has(["GEOGCS", "GEOGCRS"]) && !has(["PROJCS", "PROJCRS"]) || record(34735).as_chunks().0.contains(&KEY)
}
