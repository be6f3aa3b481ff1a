//! A Zstandard stream, which may hold several frames where `ruzstd` reads one.

use std::io::{self, BufRead, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub(crate) const MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// The size that the frame at the start of a stream states for its content, if it does.
pub(crate) fn content_size(start: &[u8]) -> Option<u64> {
    let mut frame = FrameDecoder::new();
    frame.reset(start).ok().map(|()| frame.content_size()).filter(|&bytes| bytes > 0)
}

pub(crate) struct ZstdFrames<R> {
    packed: R,
    frame: FrameDecoder,
}

impl<R: BufRead> ZstdFrames<R> {
    pub fn new(packed: R) -> Self {
        Self { packed, frame: FrameDecoder::new() }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        let stated = self.frame.get_checksum_from_data();
        if stated.is_some() && stated != self.frame.get_calculated_checksum() {
            return Err(io::Error::other("a checksum does not match"));
        }
        if self.packed.fill_buf()?.is_empty() {
            return Ok(());
        }
        match self.frame.reset(&mut self.packed) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => io::copy(&mut (&mut self.packed).take(length.into()), &mut io::sink()).map(drop),
            started => started.map_err(io::Error::other),
        }
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if self.frame.is_finished() {
                let is_last = self.packed.fill_buf()?.is_empty();
                self.start_frame()?;
                if is_last {
                    return Ok(0);
                }
            } else {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.packed, one_block).map_err(io::Error::other)?;
            }
        }
        self.frame.read(out)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn frames_are_joined_skippable_ones_skipped_and_checksums_checked() {
        let frame = |text: &[u8]| {
            let mut encoder = ::zstd::Encoder::new(Vec::new(), 1).unwrap();
            encoder.include_checksum(true).and_then(|()| encoder.write_all(text)).unwrap();
            encoder.finish().unwrap()
        };
        let mut packed = [frame(b"one "), b"\x50\x2a\x4d\x18\x01\0\0\0x".into(), frame(b"two")].concat();
        assert_eq!(io::read_to_string(ZstdFrames::new(&packed[..])).unwrap(), "one two");
        *packed.last_mut().unwrap() ^= 1;
        assert!(io::read_to_string(ZstdFrames::new(&packed[..])).is_err());
    }
}
