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

/// A warning if the coordinate system, as well-known text or as GeoTIFF's keys, states degrees or feet.
pub(super) fn doubt_about_units(file: &[u8], header: &Header) -> Option<&'static str> {
    // GeoTIFF's keys for the kind of system, and for the horizontal and the vertical unit.
    const MODEL: u16 = 1024;
    const UNITS: [u16; 2] = [3076, 4099];
    const GEOGRAPHIC: u16 = 2;
    const FEET: [u16; 2] = [9002, 9003];
    let record = |number| find(file, header, "LASF_Projection", number).unwrap_or_default();
    let (text, keys) = (String::from_utf8_lossy(record(2112)).to_uppercase(), record(34735));
    let says = |words: &[&str]| words.iter().any(|word| text.contains(word));
    // An entry is a key, a 0 for a value that is stored in place, a count, and the value.
    let states = |key: u16, value: u16| {
        keys.chunks(8).any(|entry| entry == [key, 0, 1, value].map(u16::to_le_bytes).as_flattened())
    };
    if says(&["GEOGCS", "GEOGCRS", "CS[ELLIPSOIDAL"]) && !says(&["PROJCS", "PROJCRS"])
        || states(MODEL, GEOGRAPHIC)
    {
        return Some("has x and y in degrees, so distances in it are wrong; project it to metres");
    }
    let has_feet =
        says(&["FOOT\"", "FEET\""]) || UNITS.iter().any(|&key| FEET.iter().any(|&unit| states(key, unit)));
    has_feet.then_some("has coordinates in feet, which are not converted")
}
