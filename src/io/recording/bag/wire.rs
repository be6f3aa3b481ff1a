//! Reads numbers and strings from bytes, as bags and ROS messages lay them out.

/// How a message's fields are laid out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Serialization {
    /// Little-endian and packed, which also fits the records of both containers.
    Ros1,
    /// ROS 2: four bytes name the byte order, and every number is aligned to its size.
    Cdr,
}

/// Every read gives `None` past the end.
pub(super) struct Wire<'a> {
    bytes: &'a [u8],
    position: usize,
    big_endian: bool,
    pub serialization: Serialization,
}

impl<'a> Wire<'a> {
    pub fn packed(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, big_endian: false, serialization: Serialization::Ros1 }
    }

    pub fn new(bytes: &'a [u8], serialization: Serialization) -> Option<Self> {
        match (serialization, bytes) {
            (Serialization::Ros1, _) => Some(Self::packed(bytes)),
            (Serialization::Cdr, [0, order @ (0 | 1), _, _, bytes @ ..]) => {
                Some(Self { bytes, position: 0, big_endian: *order == 0, serialization })
            }
            _ => None,
        }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.position..).unwrap_or_default()
    }

    pub fn take(&mut self, count: u64) -> Option<&'a [u8]> {
        let taken = self.rest().get(..usize::try_from(count).ok()?)?;
        self.position += taken.len();
        Some(taken)
    }

    fn little_endian<const N: usize>(&mut self) -> Option<[u8; N]> {
        if self.serialization == Serialization::Cdr {
            self.position = self.position.next_multiple_of(N);
        }
        let mut bytes: [u8; N] = self.take(N as u64)?.try_into().ok()?;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.little_endian().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.little_endian().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.little_endian().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.little_endian().map(u64::from_le_bytes)
    }

    pub fn f32(&mut self) -> Option<f32> {
        self.u32().map(f32::from_bits)
    }

    pub fn f64(&mut self) -> Option<f64> {
        self.u64().map(f64::from_bits)
    }

    pub fn f64s<const N: usize>(&mut self) -> Option<[f64; N]> {
        (0..N).map(|_| self.f64()).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    /// Seconds, from seconds and nanoseconds.
    pub fn time(&mut self) -> Option<f64> {
        Some(f64::from(self.u32()?) + f64::from(self.u32()?) / 1e9)
    }

    /// Bytes after their 32-bit count.
    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let count = self.u32()?;
        self.take(count.into())
    }

    pub fn string(&mut self) -> Option<&'a str> {
        Some(str::from_utf8(self.bytes()?).ok()?.trim_end_matches('\0'))
    }
}
