//! NumPy's `.npy`: one depth image, or a stack of arrays with one for each view.

use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::image::{DepthImage, Fault, Image, Samples, checked_size};
use super::raw::samples;
use crate::error::{Error, Result};
use crate::io::file_system::{Files, Kind};

/// NumPy itself reads no longer headers than a sixth of this.
const MAX_HEADER_BYTES: u64 = 1 << 16;

struct Header {
    /// Such as `f4`, without its byte order.
    kind: String,
    is_big_endian: bool,
    is_column_major: bool,
    shape: Vec<u64>,
    /// Where the samples begin.
    start: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let (first, length) = match *bytes.strip_prefix(b"\x93NUMPY")? {
            [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
            [_, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
            _ => return None,
        };
        // Python 2 ends long integers in L.
        let text =
            String::from_utf8_lossy(bytes[first..].get(..length)?).replace([' ', 'L'], "").replace('"', "'");
        let between = |start, end| Some(text.split_once(start)?.1.split_once(end)?.0);
        let (kind, shape) = between("'descr':'", '\'').zip(between("'shape':(", ')'))?;
        Some(Self {
            kind: kind.trim_start_matches(['<', '>', '|', '=']).into(),
            is_big_endian: kind.starts_with('>'),
            is_column_major: text.contains("'fortran_order':True"),
            shape: shape.split_terminator(',').map(|side| side.parse().ok()).collect::<Option<_>>()?,
            start: first + length,
        })
    }

    fn describe(&self) -> String {
        let sides = Vec::from_iter(self.shape.iter().map(u64::to_string));
        format!("holds an array of shape ({}) and type {}", sides.join(","), self.kind)
    }

    /// `None` for a type that holds no plain numbers.
    fn numbers(&self, data: &[u8], count: usize) -> Option<Result<Vec<f64>, Fault>> {
        let big = self.is_big_endian;
        Some(match self.kind.as_str() {
            "u1" | "b1" => samples(data, count, big, |[byte]| byte.into()),
            "u2" => samples(data, count, big, |bytes| u16::from_le_bytes(bytes).into()),
            "i2" => samples(data, count, big, |bytes| i16::from_le_bytes(bytes).into()),
            "i4" => samples(data, count, big, |bytes| i32::from_le_bytes(bytes).into()),
            "i8" => samples(data, count, big, |bytes| i64::from_le_bytes(bytes) as f64),
            "f2" => samples(data, count, big, |bytes| exr::prelude::f16::from_le_bytes(bytes).to_f64()),
            "f4" => samples(data, count, big, |bytes| f32::from_le_bytes(bytes).into()),
            "f8" => samples(data, count, big, f64::from_le_bytes),
            _ => return None,
        })
    }

    fn depth(&self, numbers: impl Iterator<Item = f64>) -> Result<Samples, Fault> {
        match self.kind.as_str() {
            "u2" | "i2" => Ok(Samples::Integer(numbers.map(|units| units as u16).collect())),
            "f2" | "f4" | "f8" => Ok(Samples::Float(numbers.map(|depth| depth as f32).collect())),
            "u1" => Err(Fault::picture_of_depth("an 8-bit image")),
            _ => Err(Fault::new(self.describe(), "save depth as uint16 or float32")),
        }
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let header = Header::parse(bytes).ok_or_else(|| Fault::damaged("the .npy header"))?;
    let unsupported =
        || Fault::new(header.describe(), "save each frame as a height × width array of uint16 or float32");
    let size = match header.shape[..] {
        [height, width] | [height, width, 1] | [1, height, width] => checked_size(width, height)?,
        [_, _, 3 | 4] => return Err(Fault::picture_of_depth("a colour image")),
        _ => return Err(unsupported()),
    };
    let (width, height) = (size.0 as usize, size.1 as usize);
    let numbers = header.numbers(&bytes[header.start..], width * height).ok_or_else(unsupported)??;
    let pixels = if header.is_column_major {
        header.depth((0..numbers.len()).map(|index| numbers[index % width * height + index / width]))
    } else {
        header.depth(numbers.into_iter())
    };
    Ok(Image { size, pixels: pixels? })
}

/// A file whose leading axes count views. Only one view is in memory at a time.
pub(crate) struct Stack {
    files: Files,
    pub path: PathBuf,
    header: Header,
    sample_bytes: u64,
}

impl Stack {
    pub fn open(files: &Files, path: &Path) -> Result<Self> {
        let (mut start, refuse) = (Vec::new(), |fault: Fault| Error::file(path, fault.cause, fault.remedy));
        let read = files.open(path).and_then(|file| file.take(MAX_HEADER_BYTES).read_to_end(&mut start));
        read.map_err(|source| Error::reading(path, source))?;
        let header = Header::parse(&start).ok_or_else(|| refuse(Fault::damaged("the .npy header")))?;
        let sample_bytes = header.numbers(&[], 0).and_then(|_| header.kind[1..].parse::<u64>().ok());
        let Some(sample_bytes) = sample_bytes.filter(|_| !header.is_column_major) else {
            let cause = header.describe() + if header.is_column_major { ", in Fortran's order" } else { "" };
            return Err(refuse(Fault::new(cause, "save it as np.ascontiguousarray(array, np.float32)")));
        };
        let needed = header.shape.iter().fold(sample_bytes, |bytes, &side| bytes.saturating_mul(side));
        match files.kind(path) {
            Ok(Kind::File { bytes }) if bytes.saturating_sub(header.start as u64) >= needed => {
                Ok(Self { files: files.clone(), path: path.into(), header, sample_bytes })
            }
            _ => Err(refuse(Fault::damaged("values are missing"))),
        }
    }

    /// Without the axes of length 1, such as a batch of one or a single channel.
    pub fn shape(&self) -> Vec<u64> {
        self.header.shape.iter().copied().filter(|&side| side != 1).collect()
    }

    /// Says that its shape is not the `expected` one.
    pub fn misfit(&self, expected: &str) -> Error {
        Error::file(&self.path, self.header.describe(), format!("save it with the shape {expected}"))
    }

    /// The `count` numbers of a view.
    pub fn numbers(&self, view: usize, count: usize) -> Result<Vec<f64>> {
        let mut data = vec![0; count * self.sample_bytes as usize];
        let start = SeekFrom::Start(self.header.start as u64 + view as u64 * data.len() as u64);
        let read =
            self.files.open(&self.path).and_then(|mut file| file.seek(start).and(file.read_exact(&mut data)));
        read.map_err(|source| Error::reading(&self.path, source))?;
        Ok(self.header.numbers(&data, count).and_then(Result::ok).unwrap_or_default())
    }

    pub fn depth(&self, view: usize, pixels: usize) -> Result<Samples> {
        let samples = self.header.depth(self.numbers(view, pixels)?.into_iter());
        samples.map_err(|fault| Error::file(&self.path, fault.cause, fault.remedy))
    }
}
