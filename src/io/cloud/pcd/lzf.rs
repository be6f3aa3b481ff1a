//! LZF, which compresses the points of a `binary_compressed` PCD.

/// Returns `None` unless `packed` holds exactly `size` bytes.
///
/// The top three bits of each item's first byte are a length. With 0, the low five bits count the literal bytes
/// that follow, less one. Otherwise the item repeats length + 2 earlier bytes. A length of 7 goes on in the next
/// byte, and the low five bits and the last byte say how far back the bytes start, less one.
pub(super) fn decompress(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(size);
    while let Some(&first) = packed.split_off_first() {
        let (mut length, low_bits) = (usize::from(first >> 5), usize::from(first & 31));
        if length == 0 {
            bytes.extend_from_slice(packed.split_off(..=low_bits)?);
        } else {
            if length == 7 {
                length += usize::from(*packed.split_off_first()?);
            }
            let distance = 256 * low_bits + usize::from(*packed.split_off_first()?) + 1;
            let start = bytes.len().checked_sub(distance)?;
            // The repeated bytes may run on into those that are being written.
            (start..start + length + 2).for_each(|index| bytes.push(bytes[index]));
        }
        if bytes.len() > size {
            return None;
        }
    }
    (bytes.len() == size).then_some(bytes)
}

#[cfg(test)]
mod tests {
    use super::decompress;

    const PACKED: [u8; 8] = [1, b'a', b'b', 2 << 5, 1, 7 << 5, 3, 0];

    #[test]
    fn literals_and_short_long_and_overlapping_repeats_are_unpacked() {
        assert_eq!(decompress(&PACKED, 18).unwrap(), b"abababbbbbbbbbbbbb");
    }

    #[test]
    fn cut_data_another_size_and_a_repeat_from_before_the_start_are_refused() {
        assert!((0..PACKED.len()).all(|end| decompress(&PACKED[..end], 18).is_none()));
        assert!([17, 19].iter().all(|&size| decompress(&PACKED, size).is_none()));
        assert!(decompress(&[0, b'a', 1 << 5, 1], 4).is_none());
    }
}
