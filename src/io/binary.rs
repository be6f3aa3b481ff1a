//! Little-endian numbers from a stream.

use std::io::{self, Read};

pub(crate) trait ReadLittleEndian: Read {
    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    fn u32(&mut self) -> io::Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> io::Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    fn f32s<const N: usize>(&mut self) -> io::Result<[f64; N]> {
        let mut bytes = [[0; 4]; N];
        self.read_exact(bytes.as_flattened_mut()).map(|()| bytes.map(|one| f32::from_le_bytes(one).into()))
    }

    fn f64s<const N: usize>(&mut self) -> io::Result<[f64; N]> {
        let mut bytes = [[0; 8]; N];
        self.read_exact(bytes.as_flattened_mut()).map(|()| bytes.map(f64::from_le_bytes))
    }
}

impl<R: Read> ReadLittleEndian for R {}
