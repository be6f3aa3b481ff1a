//! The values that every format is made of, little-endian. What is here never changes.

use std::io::{self, Read};

use glam::DAffine3;

use crate::pose::is_rigid;
use crate::solve::Twist;

pub(super) type StoredBlock = ([i32; 3], u32, Box<[[u32; 2]]>);

pub(super) fn ensure(holds: bool, otherwise: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::other(otherwise)) }
}

pub(super) struct Input<'a>(pub &'a mut dyn Read);

impl Input<'_> {
    pub fn bytes<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).map(|()| bytes)
    }

    pub fn u32(&mut self) -> io::Result<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> io::Result<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    pub fn index(&mut self) -> io::Result<usize> {
        usize::try_from(self.u64()?).map_err(io::Error::other)
    }

    /// A length, and that many bytes.
    pub fn counted_bytes(&mut self) -> io::Result<Vec<u8>> {
        let (length, mut bytes) = (self.u64()?, Vec::new());
        self.0.take(length).read_to_end(&mut bytes)?;
        ensure(bytes.len() as u64 == length, "a section is shorter than it claims").map(|()| bytes)
    }

    pub fn f64(&mut self) -> io::Result<f64> {
        let value = f64::from_le_bytes(self.bytes()?);
        ensure(value.is_finite(), "a number is not finite").map(|()| value)
    }

    pub fn floats<const N: usize>(&mut self) -> io::Result<[f64; N]> {
        let mut values = [0.0; N];
        values.iter_mut().try_for_each(|value| self.f64().map(|read| *value = read))?;
        Ok(values)
    }

    /// The rotation's three columns, then the translation.
    pub fn pose(&mut self) -> io::Result<DAffine3> {
        let pose = DAffine3::from_cols_array(&self.floats()?);
        ensure(is_rigid(pose), "a pose is not rigid").map(|()| pose)
    }

    pub fn twist(&mut self) -> io::Result<Twist> {
        Ok(Twist { rotation: self.floats()?.into(), translation: self.floats()?.into() })
    }

    /// One byte: a position in `values`.
    pub fn choice<T: Copy>(&mut self, values: &[T]) -> io::Result<T> {
        let [position] = self.bytes()?;
        values.get(usize::from(position)).copied().ok_or_else(|| io::Error::other("a setting has no meaning"))
    }

    pub fn flag(&mut self) -> io::Result<bool> {
        self.choice(&[false, true])
    }

    pub fn optional<T>(&mut self, value: impl FnOnce(&mut Self) -> io::Result<T>) -> io::Result<Option<T>> {
        self.flag()?.then(|| value(self)).transpose()
    }

    /// Read item by item, so that a false count allocates nothing.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> io::Result<T>) -> io::Result<Vec<T>> {
        (0..self.u64()?).map(|_| item(self)).collect()
    }

    pub fn block_coordinates(&mut self) -> io::Result<[i32; 3]> {
        let coordinates = [self.u32()?, self.u32()?, self.u32()?].map(u32::cast_signed);
        ensure(coordinates.iter().all(|value| value.unsigned_abs() <= 16380), "a block is out of reach")?;
        Ok(coordinates)
    }

    /// A block's coordinates, its revision, and the two words of each voxel. Each of a voxel's eight
    /// bytes is stored as a plane of its own, which compresses better.
    pub fn block(&mut self) -> io::Result<StoredBlock> {
        let coordinates = self.block_coordinates()?;
        let (revision, planes) = (self.u32()?, self.bytes::<4096>()?);
        let word = |voxel: usize, first: usize| {
            u32::from_le_bytes(std::array::from_fn(|byte| planes[512 * (first + byte) + voxel]))
        };
        Ok((coordinates, revision, (0..512).map(|voxel| [word(voxel, 0), word(voxel, 4)]).collect()))
    }
}

/// Makes the bytes that [`Input`] reads.
#[derive(Default)]
pub(super) struct Output(pub Vec<u8>);

impl Output {
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend(bytes);
        self
    }

    pub fn index(&mut self, index: usize) -> &mut Self {
        self.bytes(&(index as u64).to_le_bytes())
    }

    pub fn floats<const N: usize>(&mut self, values: [f64; N]) -> &mut Self {
        self.bytes(values.map(f64::to_le_bytes).as_flattened())
    }

    pub fn pose(&mut self, pose: DAffine3) -> &mut Self {
        self.floats(pose.to_cols_array())
    }

    pub fn twist(&mut self, twist: Twist) -> &mut Self {
        self.floats(twist.rotation.to_array()).floats(twist.translation.to_array())
    }

    pub fn choice<T: PartialEq>(&mut self, values: &[T], value: T) -> &mut Self {
        self.bytes(&[values.iter().take_while(|other| **other != value).count() as u8])
    }

    pub fn flag(&mut self, value: bool) -> &mut Self {
        self.bytes(&[value.into()])
    }

    pub fn optional<T>(
        &mut self,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        match value {
            Some(value) => write(self.flag(true), value),
            None => self.flag(false),
        }
    }

    pub fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'a> Fn(&'a mut Self, &T) -> &'a mut Self,
    ) -> &mut Self {
        items.iter().fold(self.index(items.len()), write)
    }
}
