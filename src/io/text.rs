//! Text as editors and spreadsheets save it.

use std::path::Path;

use super::file_system::Files;
use crate::error::Result;

/// Reads a text file of at most `max_bytes`; see [`decode`].
pub(crate) fn read(files: &Files, path: &Path, max_bytes: u64) -> Result<String> {
    files.read(path, max_bytes).map(decode)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// Bytes of a legacy code page become U+FFFD, which no number contains.
pub(crate) fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for text in ["1 2\r\n3 é\r", "\u{feff}1 2\n3 é\n"] {
            let units = || text.encode_utf16();
            assert_eq!(decode(text.into()), "1 2\n3 é\n");
            assert_eq!(decode(units().flat_map(u16::to_le_bytes).collect()), "1 2\n3 é\n");
            assert_eq!(decode(units().flat_map(u16::to_be_bytes).collect()), "1 2\n3 é\n");
        }
    }
}
