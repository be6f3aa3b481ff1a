//! A keyframe's images in host memory, and packed. `docs/snapshots.md` has the packing.

use std::io::{self, Read, Write};

use glam::{DAffine3, DVec2};
use image::ImageDecoder;
use image::codecs::jpeg::{JpegDecoder, JpegEncoder};

use super::store::{Store, Stored};
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth};
use crate::refinement::SmallView;
use crate::surface::pack_sample;
use crate::tracking::Thumbnail;
use crate::view::{Mask, View, Weights};

const JPEG_QUALITY: u8 = 95;
/// Depth of more than this many times the median is not kept, as it would cost the rest their precision.
const FARTHEST_REACHES: f32 = 30.0;
/// A small pixel has no depth if its farthest reading is over this many times its nearest.
const SAME_SURFACE: f32 = 1.1;

pub(crate) struct Images {
    /// It has a colour camera if there is `rgb`.
    pub sensor: Sensor,
    /// 0 where there is none.
    pub depths: Vec<f32>,
    /// How many readings each is the mean of.
    pub counts: Vec<u8>,
    pub rgb: Option<Vec<u8>>,
}

/// A keyframe as another, smaller camera in its place would see it, with grey registered to depth.
pub(crate) struct SmallImages {
    pub depths: Vec<f32>,
    pub greys: Option<Vec<u8>>,
}

impl Images {
    /// A copy of a view whose images are slices.
    pub fn of_view(view: &View) -> Result<Self> {
        let sensor = view.sensor_in_use();
        sensor.validate()?;
        let not_slices = || Error::input("a photograph's images are textures", "give them as slices");
        let mut depths = view.depth.to_metres(sensor.depth_scale).ok_or_else(not_slices)?;
        match &view.mask {
            Some(Mask::U8(mask)) => {
                depths.iter_mut().zip(mask.iter()).for_each(|(depth, &kept)| *depth *= f32::from(kept.min(1)))
            }
            Some(Mask::Texture(_)) => return Err(not_slices()),
            None => {}
        }
        let rgb: Option<Vec<u8>> = match &view.color {
            Some(Color::Rgb(rgb)) => Some(rgb.to_vec()),
            Some(Color::Rgba(rgba)) => {
                Some(rgba.as_chunks().0.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect())
            }
            Some(Color::Texture(_)) => return Err(not_slices()),
            None => None,
        };
        let expected = (sensor.depth.pixel_count(), sensor.color.map(|camera| 3 * camera.pixel_count()));
        if (depths.len(), rgb.as_ref().map(Vec::len)) != expected {
            let remedy = "give rows without padding, and a sensor of the images' sizes";
            return Err(Error::input("a photograph's images are not of its sensor's size", remedy));
        }
        Ok(Self { sensor, counts: depths.iter().map(|&depth| u8::from(depth > 0.0)).collect(), depths, rgb })
    }

    /// The median depth, or 1.
    pub fn reach(&self) -> f64 {
        let mut sample: Vec<_> =
            self.depths.iter().copied().step_by(37).filter(|&depth| depth > 0.0).collect();
        sample.sort_unstable_by(f32::total_cmp);
        sample.get(sample.len() / 2).map_or(1.0, |&depth| depth.into())
    }

    /// Packs them into a store. Depth is rounded to multiples of `step`.
    pub(super) fn store(self, step: f64, store: &Store) -> Stored {
        store.put_later(move || self.pack(step as f32))
    }

    pub fn load(sensor: Sensor, stored: &Stored) -> Result<Self> {
        stored.unpack(|packed| Self::unpack(sensor, packed))
    }

    pub fn view(&self, world_from_camera: DAffine3) -> View<'_> {
        View {
            color: self.rgb.as_deref().map(|rgb| Color::Rgb(rgb.into())),
            weights: Some(Weights::F32(self.counts.iter().map(|&count| count.into()).collect())),
            ..View::new(self.sensor, Depth::F32(self.depths.as_slice().into()), world_from_camera)
        }
    }

    /// Depth is rounded to multiples of `step`, or to what 16 bits hold.
    fn pack(&self, step: f32) -> io::Result<Vec<u8>> {
        let farthest =
            self.depths.iter().copied().fold(0.0, f32::max).min(FARTHEST_REACHES * self.reach() as f32);
        let step = step.max(farthest / 65_000.0);
        let (mut low, mut high, mut before) = (Vec::new(), Vec::new(), 0_u16);
        for depth in &self.depths {
            let steps = (depth / step + 0.5) as u16 % u16::MAX;
            // With the offset, a small change of either sign leaves the high byte 0.
            let [least, most] = steps.wrapping_sub(before).wrapping_add(128).to_le_bytes();
            low.push(least);
            high.push(most);
            before = steps;
        }
        let mut stream =
            flate2::write::ZlibEncoder::new(step.to_le_bytes().to_vec(), flate2::Compression::fast());
        [&low, &high, &self.counts].into_iter().try_for_each(|plane| stream.write_all(plane))?;
        let mut packed = stream.finish()?;
        if let Some((rgb, camera)) = self.rgb.as_ref().zip(self.sensor.color) {
            JpegEncoder::new_with_quality(&mut packed, JPEG_QUALITY)
                .encode(rgb, camera.width, camera.height, image::ExtendedColorType::Rgb8)
                .map_err(io::Error::other)?;
        }
        Ok(packed)
    }

    fn unpack(sensor: Sensor, packed: &[u8]) -> io::Result<Self> {
        let misfit = || io::Error::other("its images are not of its sensor's size");
        let (step, rest) = packed.split_first_chunk().ok_or_else(misfit)?;
        let (step, pixels) = (f32::from_le_bytes(*step), sensor.depth.pixel_count());
        let (mut stream, mut planes) = (flate2::bufread::ZlibDecoder::new(rest), Vec::new());
        if (&mut stream).take(3 * pixels as u64 + 1).read_to_end(&mut planes)? != 3 * pixels {
            return Err(misfit());
        }
        let changes = planes[..pixels].iter().zip(&planes[pixels..]);
        let depths = changes.scan(0_u16, |steps, (&low, &high)| {
            *steps = steps.wrapping_add(u16::from_le_bytes([low, high])).wrapping_sub(128);
            Some(f32::from(*steps) * step)
        });
        let photograph = |camera: Camera| {
            let decoder = JpegDecoder::new(io::Cursor::new(stream.into_inner())).map_err(io::Error::other)?;
            let mut rgb = vec![0; 3 * camera.pixel_count()];
            if decoder.total_bytes() != rgb.len() as u64 {
                return Err(misfit());
            }
            decoder.read_image(&mut rgb).map_err(io::Error::other).map(|()| rgb)
        };
        let rgb = sensor.color.map(photograph).transpose()?;
        Ok(Self { sensor, depths: depths.collect(), counts: planes[2 * pixels..].to_vec(), rgb })
    }

    pub fn thumbnail(&self) -> Thumbnail {
        let camera = self.sensor.depth.resized(40, 30);
        let SmallImages { depths, greys } = self.resampled(&camera);
        let luma = |pixel: usize| greys.as_ref().map(|greys| f32::from(greys[pixel]) / 255.0);
        Thumbnail::new(&camera, &Vec::from_iter((0..depths.len()).map(|i| pack_sample(depths[i], luma(i)))))
    }

    /// As one of so many `views`. Any `weights` are those of its pixels.
    pub fn for_refinement(mut self, views: usize, with_color: bool, weights: Option<&[f32]>) -> SmallView {
        self.rgb.take_if(|_| !with_color);
        let (own, small) = (self.sensor.depth, SmallView::camera_for(self.sensor.depth, views));
        let SmallImages { depths, greys } = self.resampled(&small);
        let weight = |pixel| Some(weights?[own.pixel_of(small.ray(pixel))?]);
        SmallView::new(small, depths, greys.as_deref(), |pixel| weight(pixel).unwrap_or(1.0))
    }

    pub fn resampled(&self, small: &Camera) -> SmallImages {
        let rays = || (0..small.pixel_count()).map(|pixel| small.ray(pixel));
        let own = &self.sensor.depth;
        let mean_depth = |ray| {
            let readings = covered(own, own.project(ray), small).map(|pixel| self.depths[pixel]);
            let (sum, count, nearest, farthest) =
                readings.fold((0.0, 0.0, f32::MAX, 0.0_f32), |so_far, depth| {
                    let (sum, count, nearest, farthest) = so_far;
                    if depth > 0.0 {
                        (sum + depth, count + 1.0, nearest.min(depth), farthest.max(depth))
                    } else {
                        so_far
                    }
                });
            if count > 0.0 && farthest < SAME_SURFACE * nearest { sum / count } else { 0.0 }
        };
        let depths: Vec<f32> = rays().map(mean_depth).collect();
        let greys = self.rgb.as_ref().zip(self.sensor.color).map(|(rgb, camera)| {
            // Over a hole the last depth stands in, so that the picture has no false edge there.
            let mut depth = depths.iter().copied().fold(1e-9, f32::max);
            let grey = |(ray, &own): (glam::DVec3, &f32)| {
                depth = if own > 0.0 { own } else { depth };
                let position =
                    camera.project(self.sensor.color_from_depth.transform_point3(ray * f64::from(depth)));
                let last = DVec2::new(camera.width.into(), camera.height.into()) - 1.0;
                let pixels = covered(&camera, position.clamp(DVec2::ZERO, last), small);
                let (sum, count) = pixels.fold((0, 0), |(sum, count), pixel| {
                    let [r, g, b] = rgb.as_chunks().0[pixel].map(u32::from);
                    (sum + 77 * r + 150 * g + 29 * b, count + 256)
                });
                (sum / count.max(1)) as u8
            };
            rays().zip(&depths).map(grey).collect()
        });
        SmallImages { depths, greys }
    }
}

/// The pixels of `camera` under a pixel of `small` that is centred on `position`.
fn covered(camera: &Camera, position: DVec2, small: &Camera) -> impl Iterator<Item = usize> + use<> {
    let side = (camera.fx / small.fx).abs().round().max(1.0);
    let span = |centre: f64, size: u32| {
        let first = centre + 1.0 - side / 2.0;
        first as usize..((first + side) as usize).min(size as usize)
    };
    let (columns, width) = (span(position.x, camera.width), camera.width as usize);
    span(position.y, camera.height).flat_map(move |y| y * width + columns.start..y * width + columns.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_depth_to_half_a_step_and_damage_is_an_error() {
        for seed in 0..20 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let camera = Camera::new(rng.u32(1..40), rng.u32(1..30), [30.0, 30.0, 9.0, 9.0]);
            let (sensor, pixels) = (Sensor::new(camera, 1.0).with_registered_color(), camera.pixel_count());
            let depths = (0..pixels).map(|_| (rng.f32() * 9.0 - 1.0).max(0.0)).collect();
            let (counts, rgb) = ((0..pixels).map(|_| rng.u8(..)).collect(), [200, 90, 30].repeat(pixels));
            let images = Images { sensor, depths, counts, rgb: Some(rgb.clone()) };
            let mut packed = images.pack(0.001).unwrap();
            let found = Images::unpack(sensor, &packed).unwrap();
            assert!(found.depths.iter().zip(&images.depths).all(|(a, b)| (a - b).abs() < 0.000_501));
            assert!(found.rgb.unwrap().iter().zip(rgb).all(|(a, b)| a.abs_diff(b) < 4));
            assert_eq!(found.counts, images.counts);
            packed.truncate(rng.usize(..8));
            assert!(Images::unpack(sensor, &packed).is_err());
        }
    }
}
