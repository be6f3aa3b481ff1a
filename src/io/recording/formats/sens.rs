//! ScanNet's `.sens`, version 4: a header, then each frame's pose, colour and depth.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::io::binary::ReadLittleEndian;
use crate::io::file_system::{Files, Stream};
use crate::io::poses::entry::{Entry, transform};
use crate::io::poses::{PoseConvention, PoseFile};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::cameras::file::intrinsics_of;
use crate::io::recording::codecs::files::decode_color;
use crate::io::recording::codecs::image::{
    ColorImage, DepthImage, Fault, Image, MAX_BYTES, Samples, checked_size,
};
use crate::io::recording::codecs::raw::samples;
use crate::io::recording::codecs::stored::{Location, StoredImage};
use crate::io::recording::contents::{Contents, Shot};
use crate::warning::Warning;

const VERSION: u32 = 4;
/// The codes of compression. Colour's others are PNG and JPEG, and depth's is Occipital's own.
const RAW: u32 = 0;
const ZLIB: u32 = 1;

struct Header {
    files: Files,
    path: PathBuf,
    /// Colour's, then depth's: the intrinsic and the extrinsic matrix.
    matrices: [[[f64; 16]; 2]; 2],
    compressions: [u32; 2],
    sizes: [Size; 2],
    depth_scale: f64,
    frames: u64,
}

pub(super) fn read(files: &Files, path: &Path) -> Result<Contents> {
    let damaged = |source| Error::damaged(path, source);
    let mut file = BufReader::new(files.open(path).map_err(|source| Error::reading(path, source))?);
    let length =
        file.seek(SeekFrom::End(0)).and_then(|length| file.rewind().map(|()| length)).map_err(damaged)?;
    let header = Arc::new(read_header(files, path, &mut file).map_err(damaged)?);
    if header.compressions[1] > ZLIB {
        return Err(Error::file(
            path,
            "has depth in Occipital's compression",
            "convert it with ScanNet's tools",
        ));
    }
    let (shots, entries): (Vec<_>, Vec<_>) =
        (0..header.frames).map_while(|number| read_frame(&header, number, &mut file, length).ok()).unzip();
    let (source, whole) = (path.display().to_string(), shots.len() as u64);
    let mut contents = Contents::new("scannet", source.clone(), shots);
    if whole < header.frames {
        let warning = format!(
            "{source}: is cut short, with {whole} of {} frames; what is whole is used",
            header.frames
        );
        contents.warnings.push(Warning::new("file_damaged", warning));
    }
    let camera = |stream: usize| {
        let intrinsics = intrinsics_of(&header.matrices[stream][0])
            .map_err(|cause| Error::file(path, cause, "give `intrinsics`"));
        intrinsics.map(|intrinsics| Calibration::new(intrinsics, Some(header.sizes[stream]), &source))
    };
    (contents.color_camera, contents.depth_camera) = (camera(0).ok(), camera(1).map(Some));
    if let [Ok(Some(device_from_color)), Ok(Some(device_from_depth))] =
        header.matrices.map(|[_, extrinsic]| transform(&extrinsic))
    {
        contents.color_from_depth = device_from_color.inverse() * device_from_depth;
    }
    contents.set_poses(path, PoseFile::of(path, entries, PoseConvention::CameraToWorld));
    (contents.depth_scale, contents.info.color_source) = (Some((header.depth_scale, source.clone())), source);
    Ok(contents)
}

fn read_header(files: &Files, path: &Path, file: &mut BufReader<Box<dyn Stream>>) -> io::Result<Header> {
    let (version, name_bytes) = (file.u32()?, file.u64()?);
    if version != VERSION || name_bytes > 4096 {
        return Err(io::Error::other("it does not start as a .sens file of version 4 does"));
    }
    file.seek_relative(name_bytes as i64)?;
    Ok(Header {
        files: files.clone(),
        path: path.into(),
        matrices: [[file.f32s()?, file.f32s()?], [file.f32s()?, file.f32s()?]],
        compressions: [file.u32()?, file.u32()?],
        sizes: [(file.u32()?, file.u32()?), (file.u32()?, file.u32()?)],
        depth_scale: file.f32s::<1>()?[0],
        frames: file.u64()?,
    })
}

/// Frames go by their numbers, as in the exports: the stamps are often 0.
fn read_frame(
    header: &Arc<Header>,
    number: u64,
    file: &mut BufReader<Box<dyn Stream>>,
    length: u64,
) -> io::Result<(Shot, Entry)> {
    let (matrix, _stamps, color_bytes, depth_bytes) =
        (file.f32s::<16>()?, file.array::<16>()?, file.u64()?, file.u64()?);
    let start = file.stream_position()?;
    if color_bytes.max(depth_bytes) > MAX_BYTES
        || depth_bytes == 0
        || start + color_bytes + depth_bytes > length
    {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    file.seek_relative((color_bytes + depth_bytes) as i64)?;
    let image = |start, bytes| -> Location {
        Arc::new(SensImage { header: header.clone(), number, bytes: start..start + bytes })
    };
    let color = (color_bytes > 0).then(|| image(start, color_bytes));
    let entry = Entry { time: Some(number as f64), name: None, pose: transform(&matrix).ok().flatten() };
    Ok((Shot::new(number as f64, image(start + color_bytes, depth_bytes), color), entry))
}

struct SensImage {
    header: Arc<Header>,
    number: u64,
    bytes: Range<u64>,
}

impl SensImage {
    fn decode<T>(&self, decode: impl FnOnce(Vec<u8>) -> Result<T, Fault>) -> Result<T> {
        let (Header { files, path, .. }, mut bytes) = (&*self.header, Vec::new());
        let read = files.open(path).and_then(|mut file| {
            file.seek(SeekFrom::Start(self.bytes.start))?;
            file.take(self.bytes.end - self.bytes.start).read_to_end(&mut bytes)
        });
        read.map_err(Fault::damaged).and_then(|_| decode(bytes)).map_err(|fault| self.error(fault))
    }

    fn size(&self, stream: usize) -> Result<(Size, usize), Fault> {
        let (width, height) = self.header.sizes[stream];
        checked_size(width.into(), height.into()).map(|size| (size, width as usize * height as usize))
    }
}

impl StoredImage for SensImage {
    fn error(&self, fault: Fault) -> Error {
        Error::file(&self.header.path, format!("frame {} {}", self.number, fault.cause), fault.remedy)
    }

    fn depth(&self) -> Result<DepthImage> {
        self.decode(|mut bytes| {
            let (size, count) = self.size(1)?;
            if self.header.compressions[1] == ZLIB {
                let packed = std::mem::take(&mut bytes);
                let mut unpacking = flate2::bufread::ZlibDecoder::new(&packed[..]).take(2 * count as u64 + 1);
                unpacking.read_to_end(&mut bytes).map_err(Fault::damaged)?;
            }
            Ok(Image { size, pixels: Samples::Integer(samples(&bytes, count, false, u16::from_le_bytes)?) })
        })
    }

    fn color(&self) -> Result<ColorImage> {
        self.decode(|bytes| {
            if self.header.compressions[0] != RAW {
                return decode_color(&bytes);
            }
            let (size, count) = self.size(0)?;
            Ok(Image { size, pixels: samples(&bytes, count, false, |rgb: [u8; 3]| rgb)?.into_flattened() })
        })
    }
}
