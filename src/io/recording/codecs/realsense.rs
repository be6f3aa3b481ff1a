//! The `.raw` files of RealSense's viewer and `rs-convert`: 16-bit depth with no header.

use std::path::Path;

use super::image::{DepthImage, Fault, Image, Samples, checked_size};
use super::raw::samples;
use crate::io::file_system::Files;
use crate::io::recording::cameras::calibration::Size;
use crate::io::recording::cameras::fields::Fields;
use crate::io::text;

/// What these cameras deliver. No two have the same number of pixels.
const SIZES: [Size; 12] = [
    (256, 144),
    (320, 240),
    (424, 240),
    (480, 270),
    (640, 360),
    (640, 400),
    (640, 480),
    (848, 100),
    (848, 480),
    (1024, 768),
    (1280, 720),
    (1280, 800),
];

/// The size is that in the viewer's table beside the file, or that of the picture beside it, or else
/// the one of these cameras that fits.
pub(crate) fn decode(files: &Files, path: &Path, bytes: &[u8]) -> Result<DepthImage, Fault> {
    let in_table = || {
        let table = path.with_file_name(format!("{}_metadata.csv", path.file_stem()?.to_str()?));
        let fields = Fields::of_lines(&text::read(files, &table, 1 << 20).ok()?);
        Some((fields.number(&["resolution x"])? as u32, fields.number(&["resolution y"])? as u32))
    };
    let of_picture = || {
        let header = files.start_of(&path.with_extension("png"));
        let sides = header.strip_prefix(b"\x89PNG")?.get(12..20)?.as_chunks().0;
        Some((u32::from_be_bytes(sides[0]), u32::from_be_bytes(sides[1])))
    };
    let fits = |&(width, height): &Size| u64::from(width) * u64::from(height) == bytes.len() as u64 / 2;
    let (width, height) = in_table()
        .or_else(of_picture)
        .or_else(|| SIZES.into_iter().find(fits))
        .filter(fits)
        .ok_or_else(|| {
            let cause = format!("has {} bytes, which is no known size of 16-bit depth", bytes.len());
            Fault::new(
                cause,
                "keep the PNG or the _metadata.csv of the same name beside it, and check that it is whole",
            )
        })?;
    let size = checked_size(width.into(), height.into())?;
    Ok(Image { size, pixels: Samples::Integer(samples(bytes, bytes.len() / 2, false, u16::from_le_bytes)?) })
}
