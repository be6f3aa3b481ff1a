//! A picture to draw on. Positions are in pixels from the top left corner; what falls outside is cut off.

use std::convert::Infallible;
use std::path::Path;

use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, iso_8859_1};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};
use glam::{DVec2, dvec2};
use image::codecs::png::PngEncoder;
use image::{RgbImage, RgbaImage};

/// An sRGB colour.
pub(crate) type Rgb = [u8; 3];

/// Covers Latin-1, so ° · × are there.
const FONT: MonoFont = iso_8859_1::FONT_9X15;

pub(crate) struct Canvas(RgbImage);

impl Canvas {
    pub const TEXT_HEIGHT: f64 = FONT.character_size.height as f64;

    pub fn new(width: u32, height: u32, background: Rgb) -> Self {
        Self(RgbImage::from_pixel(width, height, background.into()))
    }

    pub fn text_width(text: &str) -> f64 {
        text.chars().count() as f64 * f64::from(FONT.character_size.width)
    }

    /// A disc with a smooth rim.
    pub fn dot(&mut self, center: DVec2, radius: f64, color: Rgb) {
        self.line(center, center, 2.0 * radius, color);
    }

    /// A smooth line with round ends.
    pub fn line(&mut self, from: DVec2, to: DVec2, width: f64, color: Rgb) {
        let (along, reach) = (to - from, width / 2.0 + 0.5);
        self.paint(from.min(to) - reach, from.max(to) + reach, color, |pixel| {
            let share = (pixel - from).dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
            reach - pixel.distance(from + along * share.clamp(0.0, 1.0))
        });
    }

    /// Fills every pixel that the rectangle touches.
    pub fn rectangle(&mut self, top_left: DVec2, size: DVec2, color: Rgb) {
        self.paint(top_left, top_left + size, color, |_| 1.0);
    }

    pub fn text(&mut self, top_left: DVec2, text: &str, [red, green, blue]: Rgb) {
        let corner = top_left.clamp(DVec2::splat(-1e6), DVec2::splat(1e6)).round();
        let style = MonoTextStyle::new(&FONT, Rgb888::new(red, green, blue));
        let position = Point::new(corner.x as i32, corner.y as i32);
        let Ok(_) = Text::with_baseline(text, position, style, Baseline::Top).draw(self);
    }

    /// Lays an image over the canvas by its alpha.
    pub fn paste(&mut self, top_left: DVec2, image: &RgbaImage) {
        for (x, y, &image::Rgba([red, green, blue, alpha])) in image.enumerate_pixels() {
            let at = top_left + dvec2(x.into(), y.into());
            if at.min_element() >= 0.0 {
                self.blend(at.x as u32, at.y as u32, [red, green, blue], f64::from(alpha) / 255.0);
            }
        }
    }

    /// Writes a PNG file, whole or not at all.
    pub fn save(&self, path: &Path) -> crate::Result<()> {
        crate::io::write_atomically(path, |file| {
            self.0.write_with_encoder(PngEncoder::new(file)).map_err(std::io::Error::other)
        })
    }

    /// Blends `color` into the pixels between two corners, by the `opacity` at each one's centre.
    fn paint(&mut self, low: DVec2, high: DVec2, color: Rgb, opacity: impl Fn(DVec2) -> f64) {
        if !(low.is_finite() && high.is_finite()) {
            return;
        }
        let (low, high) = (low.as_uvec2(), high.ceil().as_uvec2());
        for y in low.y..high.y.min(self.0.height()) {
            for x in low.x..high.x.min(self.0.width()) {
                self.blend(x, y, color, opacity(dvec2(x.into(), y.into()) + 0.5).clamp(0.0, 1.0));
            }
        }
    }

    fn blend(&mut self, x: u32, y: u32, color: Rgb, opacity: f64) {
        let Some(pixel) = self.0.get_pixel_mut_checked(x, y) else { return };
        for (old, new) in pixel.0.iter_mut().zip(color) {
            *old = (f64::from(*old) * (1.0 - opacity) + f64::from(new) * opacity + 0.5) as u8;
        }
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.0.width(), self.0.height())
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        for Pixel(point, color) in pixels {
            if let Ok((x, y)) = point.try_into() {
                self.blend(x, y, [color.r(), color.g(), color.b()], 1.0);
            }
        }
        Ok(())
    }
}
