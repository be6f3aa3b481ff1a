//! The file formats that images come in.

use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use super::image::{ColorImage, DepthImage, Fault, Image, MAX_BYTES, MaskImage, Samples, checked_size};
use super::stored::{Location, StoredImage};
use super::{exr, npy, raw, realsense};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::name;

/// In order of preference, for frames that were saved twice.
pub(crate) const DEPTH_ENDINGS: [&str; 7] = [".raw", ".npy", ".exr", ".tiff", ".tif", ".pgm", ".png"];

pub(crate) fn may_be_depth(name: &str) -> bool {
    DEPTH_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

pub(crate) fn is_picture(name: &str) -> bool {
    [".png", ".jpg", ".jpeg", ".ppm", ".pgm", ".tif", ".tiff"].iter().any(|ending| name.ends_with(ending))
}

/// An image that is a file of its own.
pub(crate) struct ImageFile {
    files: Files,
    path: PathBuf,
}

impl ImageFile {
    pub fn at(files: &Files, path: impl Into<PathBuf>) -> Location {
        Arc::new(Self { files: files.clone(), path: path.into() })
    }

    fn decode<T>(&self, decode: impl FnOnce(&[u8]) -> Result<T, Fault>) -> Result<T> {
        decode(&self.files.read(&self.path, MAX_BYTES)?).map_err(|fault| self.error(fault))
    }
}

impl StoredImage for ImageFile {
    fn depth(&self) -> Result<DepthImage> {
        if name(&self.path).ends_with(".raw") {
            return self.decode(|bytes| realsense::decode(&self.files, &self.path, bytes));
        }
        self.decode(decode_depth)
    }

    fn color(&self) -> Result<ColorImage> {
        self.decode(decode_color)
    }

    fn mask(&self) -> Result<MaskImage> {
        self.decode(decode_mask)
    }

    fn name(&self) -> Option<String> {
        Some(self.path.to_string_lossy().into())
    }

    fn error(&self, fault: Fault) -> Error {
        Error::file(&self.path, fault.cause, fault.remedy)
    }
}

/// Decodes PNG, PGM, TIFF, EXR, `.npy` or COLMAP's maps, whatever the file is called.
pub(crate) fn decode_depth(bytes: &[u8]) -> Result<DepthImage, Fault> {
    match bytes {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => return npy::decode(bytes),
        [b'P', b'2' | b'5', ..] => return raw::pgm(bytes),
        [0x76, 0x2f, 0x31, 0x01, ..] => return exr::decode(bytes),
        [b'1'..=b'9', ..] if bytes.iter().take(6).any(|&byte| byte == b'&') => {
            return raw::colmap(bytes);
        }
        _ => {}
    }
    if let Some(image) = float_tiff(bytes)? {
        return Ok(image);
    }
    let image = decode(bytes)?;
    let size = (image.width(), image.height());
    let pixels = match image {
        DynamicImage::ImageLuma16(image) => Some(Samples::Integer(image.into_raw())),
        DynamicImage::ImageLumaA16(_) => Some(Samples::Integer(image.into_luma16().into_raw())),
        DynamicImage::ImageRgb16(image) => grey(&image, 3).map(Samples::Integer),
        DynamicImage::ImageRgba16(image) => grey(&image, 4).map(Samples::Integer),
        DynamicImage::ImageRgb32F(image) => grey(&image, 3).map(Samples::Float),
        DynamicImage::ImageLuma8(_) | DynamicImage::ImageLumaA8(_) => {
            return Err(Fault::picture_of_depth("an 8-bit image"));
        }
        _ => None,
    };
    Ok(Image { size, pixels: pixels.ok_or_else(|| Fault::picture_of_depth("a colour image"))? })
}

/// A TIFF with one channel of 32 bits, which `image` has no type for.
fn float_tiff(bytes: &[u8]) -> Result<Option<DepthImage>, Fault> {
    let Ok(mut decoder) = tiff::decoder::Decoder::new(Cursor::new(bytes)) else { return Ok(None) };
    let (Ok(tiff::ColorType::Gray(32)), Ok((width, height))) = (decoder.colortype(), decoder.dimensions())
    else {
        return Ok(None);
    };
    let size = checked_size(width.into(), height.into())?;
    match decoder.read_image().map_err(Fault::damaged)? {
        tiff::decoder::DecodingResult::F32(pixels) if pixels.len() == (width * height) as usize => {
            Ok(Some(Image { size, pixels: Samples::Float(pixels) }))
        }
        _ => Err(Fault::new("holds 32-bit integers", "save depth as 16-bit integers or 32-bit floats")),
    }
}

/// One channel of an image whose red, green and blue are equal.
fn grey<T: bytemuck::Pod>(values: &[T], channels: usize) -> Option<Vec<T>> {
    let same = |a: &T, b: &T| bytemuck::bytes_of(a) == bytemuck::bytes_of(b);
    values
        .chunks_exact(channels)
        .map(|p| (same(&p[0], &p[1]) && same(&p[0], &p[2])).then_some(p[0]))
        .collect()
}

pub(crate) fn decode_color(bytes: &[u8]) -> Result<ColorImage, Fault> {
    let image = decode(bytes)?.into_rgb8();
    Ok(Image { size: image.dimensions(), pixels: image.into_raw() })
}

/// What is not black, or in a cut-out what is not transparent.
fn decode_mask(bytes: &[u8]) -> Result<MaskImage, Fault> {
    let image = decode(bytes)?.into_rgba16();
    let is_cut_out = image.pixels().any(|pixel| pixel[3] == 0);
    // JPEG leaves black a little grey near edges.
    let black = if bytes.starts_with(b"\xff\xd8") { u16::MAX / 2 } else { 0 };
    let is_set = |&image::Rgba([r, g, b, a]): &image::Rgba<u16>| {
        if is_cut_out { a > u16::MAX / 2 } else { r.max(g).max(b) > black }
    };
    Ok(Image { size: image.dimensions(), pixels: image.pixels().map(is_set).collect() })
}

fn decode(bytes: &[u8]) -> Result<DynamicImage, Fault> {
    let format = image::guess_format(bytes).map_err(|_| Fault::damaged("no image header"))?;
    if format == ImageFormat::Jpeg && !jpeg_is_whole(bytes) {
        return Err(Fault::damaged("the JPEG has no end"));
    }
    // The header's size is checked first, so that the message states our limit.
    if let (ImageFormat::Png, Some(header)) = (format, bytes.get(16..24)) {
        let sides = header.as_chunks().0;
        checked_size(u32::from_be_bytes(sides[0]).into(), u32::from_be_bytes(sides[1]).into())?;
    }
    let decoder =
        ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(Fault::damaged)?;
    let (width, height) = decoder.dimensions();
    checked_size(width.into(), height.into())?;
    // No format here packs better than this, so a small file cannot claim a huge image.
    if decoder.total_bytes() > MAX_BYTES.min(bytes.len() as u64 * 32_768) {
        return Err(Fault::damaged(format!("{} bytes for {width}×{height} pixels", bytes.len())));
    }
    DynamicImage::from_decoder(decoder).map_err(Fault::damaged)
}

/// Whether an end marker follows the last scan. The decoder would fill a cut file up with grey.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    bytes.windows(2).rfind(|pair| matches!(pair, [0xff, 0xd9 | 0xda])) == Some(&[0xff, 0xd9])
}
