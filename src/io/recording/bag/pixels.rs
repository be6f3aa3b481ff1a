//! The pixel encodings of ROS images.

use super::messages::{ImageMessage, Rows};
use super::rvl;
use super::wire::Wire;
use crate::io::recording::codecs::files as image_files;
use crate::io::recording::codecs::image::{ColorImage, DepthImage, Fault, Image, Samples, checked_size};
use crate::io::recording::codecs::raw::samples;

/// What an image can serve as.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Depth,
    Color,
    /// Infrared, a mask, or an encoding that is not known.
    Other,
}

impl ImageMessage<'_> {
    pub fn content(&self) -> Content {
        let encoding = self.encoding.to_lowercase();
        let starts_with_any = |names: &[&str]| names.iter().any(|name| encoding.starts_with(name));
        let is_grey_16_bit_png = self.data.starts_with(b"\x89PNG") && self.data.get(24..26) == Some(&[16, 0]);
        if starts_with_any(&["16uc1", "32fc1", "mono16", "z16"])
            || self.is_compressed_depth()
            || is_grey_16_bit_png
        {
            Content::Depth
        } else if starts_with_any(&[
            "rgb", "bgr", "8uc3", "8uc4", "yuv", "yuyv", "uyvy", "bayer", "jp", "png",
        ]) {
            Content::Color
        } else {
            Content::Other
        }
    }

    fn is_compressed_depth(&self) -> bool {
        self.encoding.contains("compressedDepth")
    }

    pub fn depth(&self) -> Result<DepthImage, Fault> {
        if self.rows.is_none() && self.encoding.contains("zstd") {
            return Err(Fault::new(
                "is in the zstd image transport, which is not read",
                "record the raw topic, or compressedDepth",
            ));
        }
        let Some(rows) = self.rows else {
            return if self.is_compressed_depth() {
                self.compressed_depth()
            } else {
                image_files::decode_depth(self.data)
            };
        };
        let pixels = match self.encoding.to_lowercase().as_str() {
            "16uc1" | "mono16" | "z16" => Samples::Integer(self.unpadded(rows, u16::from_le_bytes)?),
            "32fc1" => Samples::Float(self.unpadded(rows, f32::from_le_bytes)?),
            "mono8" | "8uc1" => return Err(Fault::picture_of_depth("an 8-bit image")),
            _ if self.content() == Content::Color => return Err(Fault::picture_of_depth("a colour image")),
            _ => return Err(self.unknown_encoding("record depth as 16UC1 or 32FC1")),
        };
        Ok(Image { size: rows.size, pixels })
    }

    /// A header of 12 bytes, then PNG or RVL. Float depth is stored as its quantised inverse.
    fn compressed_depth(&self) -> Result<DepthImage, Fault> {
        let mut wire = Wire::packed(self.data);
        let (_format, a, b) = (wire.u32(), wire.f32(), wire.f32());
        let (a, b) = a.zip(b).ok_or_else(|| Fault::damaged("the compressedDepth header"))?;
        let mut image = if wire.rest().starts_with(b"\x89PNG") {
            image_files::decode_depth(wire.rest())?
        } else {
            rvl::decode(wire)?
        };
        if let (Samples::Integer(inverse), true) = (&image.pixels, self.encoding.starts_with("32FC1")) {
            let metres = |&value: &u16| if value == 0 { 0.0 } else { a / (f32::from(value) - b) };
            image.pixels = Samples::Float(inverse.iter().map(metres).collect());
        }
        Ok(image)
    }

    pub fn color(&self) -> Result<ColorImage, Fault> {
        let Some(rows) = self.rows else { return self.compressed_color() };
        let rows = Rows { big_endian: false, ..rows };
        let pixels = match self.encoding.to_lowercase().as_str() {
            "rgb8" => self.unpadded(rows, |rgb: [u8; 3]| rgb)?,
            "bgr8" | "8uc3" => self.unpadded(rows, |[b, g, r]| [r, g, b])?,
            "rgba8" => self.unpadded(rows, |[r, g, b, _]| [r, g, b])?,
            "bgra8" | "8uc4" => self.unpadded(rows, |[b, g, r, _]| [r, g, b])?,
            "mono8" | "8uc1" | "y8" => self.unpadded(rows, |[grey]| [grey; 3])?,
            "yuyv" | "yuv422_yuy2" => rgb_from_yuv(&self.unpadded(rows, |[luma, chroma]| [luma, chroma])?),
            "uyvy" | "yuv422" => rgb_from_yuv(&self.unpadded(rows, |[chroma, luma]| [luma, chroma])?),
            name @ ("bayer_rggb8" | "bayer_grbg8" | "bayer_gbrg8" | "bayer_bggr8") => {
                rgb_from_bayer(&self.unpadded(rows, |[value]| value)?, rows.size.0 as usize, name)
            }
            _ => {
                return Err(
                    self.unknown_encoding("record colour as rgb8, bgr8, YUV 4:2:2, 8-bit Bayer or JPEG")
                );
            }
        };
        Ok(Image { size: rows.size, pixels: pixels.into_flattened() })
    }

    /// A mosaic is compressed as it is, unless the format names the colours that it was converted to.
    fn compressed_color(&self) -> Result<ColorImage, Fault> {
        let mut image = image_files::decode_color(self.data)?;
        let (original, conversion) = self.encoding.split_once(';').unwrap_or_default();
        if original.starts_with("bayer_") && !conversion.contains("bgr") && !conversion.contains("rgb") {
            let mosaic = Vec::from_iter(image.pixels.iter().step_by(3).copied());
            image.pixels = rgb_from_bayer(&mosaic, image.size.0 as usize, original).into_flattened();
        }
        Ok(image)
    }

    /// The pixels of `N` bytes each, without the padding at the rows' ends.
    fn unpadded<const N: usize, T>(&self, rows: Rows, pixel: impl Fn([u8; N]) -> T) -> Result<Vec<T>, Fault> {
        let (width, height) = checked_size(rows.size.0.into(), rows.size.1.into())?;
        let (width, height) = (width as usize, height as usize);
        // Some writers leave the step at 0.
        let step = if rows.step == 0 { width * N } else { rows.step as usize };
        if self.data.len().div_ceil(step) < height {
            return Err(Fault::damaged("rows are missing"));
        }
        let mut pixels = Vec::new();
        for row in self.data.chunks(step).take(height) {
            pixels.append(&mut samples(row, width, rows.big_endian, &pixel)?);
        }
        Ok(pixels)
    }

    fn unknown_encoding(&self, remedy: &str) -> Fault {
        Fault::new(format!("has the encoding {:?}", self.encoding), remedy)
    }
}

/// BT.601, from pixels of luma and chroma in which neighbours share U and V.
fn rgb_from_yuv(pixels: &[[u8; 2]]) -> Vec<[u8; 3]> {
    let rgb = |(index, &[luma, _]): (usize, &[u8; 2])| {
        let chroma = |index: usize| pixels.get(index).map_or(0.0, |pixel| f32::from(pixel[1]) - 128.0);
        let (y, u, v) = (1.164 * (f32::from(luma) - 16.0), chroma(index & !1), chroma(index | 1));
        [y + 1.596 * v, y - 0.392 * u - 0.813 * v, y + 2.017 * u].map(|value| (value + 0.5) as u8)
    };
    pixels.iter().enumerate().map(rgb).collect()
}

/// Gives each 2×2 cell one colour, which is finer than a voxel.
fn rgb_from_bayer(mosaic: &[u8], width: usize, encoding: &str) -> Vec<[u8; 3]> {
    let red = encoding["bayer_".len()..].find('r').unwrap_or(0) % 4;
    let rgb = |index: usize| {
        let cell = ((index / width) & !1) * width + ((index % width) & !1);
        let value =
            |place: usize| *mosaic.get(cell + place / 2 * width + place % 2).unwrap_or(&mosaic[index]);
        [value(red), value(red ^ 1).midpoint(value(red ^ 2)), value(red ^ 3)]
    };
    (0..mosaic.len()).map(rgb).collect()
}
