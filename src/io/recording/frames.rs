//! Turns stored images into frames.

use std::sync::Arc;

use super::cameras::calibration::{Size, same_aspect};
use super::cameras::lens::{Lens, Resamplings};
use super::codecs::image::{ColorImage, Fault, Samples};
use super::codecs::stored::Location;
use super::contents::Shot;
use crate::camera::{Camera, Sensor};
use crate::correction::{CameraCorrection, Grid};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth, Frame};

/// All that it takes to decode any frame of a recording.
pub(super) struct Playback {
    pub shots: Vec<Shot>,
    /// One for each camera of a rig.
    pub decoders: Vec<Decoder>,
}

impl Playback {
    pub fn decoder(&self, shot: &Shot) -> &Decoder {
        &self.decoders[shot.rig_camera]
    }
}

/// Decodes the shots of one camera.
pub(super) struct Decoder {
    pub sensor: Sensor,
    pub float_depth: bool,
    pub ray_distance: bool,
    pub inverse_depth: bool,
    pub inverse_depth_offsets: Option<Grid>,
    /// Those of the shots without a camera of their own.
    pub depth_lens: Lens,
    pub color_lens: Option<Lens>,
    pub resamplings: Resamplings,
}

impl Decoder {
    /// A shot's depth along z, and its lens. The image is resampled for the sensor's camera, unless it
    /// `keeps_camera`.
    pub fn depth(&self, shot: &Shot, keeps_camera: bool) -> Result<(Depth<'static>, Lens)> {
        let image = shot.depth.depth()?;
        let lens = match &shot.camera {
            Some(own) => own.fit(image.size).map_err(|error| fault_of(&shot.depth, error))?.lens,
            None => check_size(&shot.depth, image.size, self.depth_lens)?,
        };
        let ideal = if keeps_camera { lens.camera } else { self.sensor.depth };
        let scale = self.sensor.depth_scale as f32;
        let mut metres: Vec<f32> = match (image.pixels, self.float_depth) {
            (Samples::Integer(units), false) => {
                let units = self.masked_and_resampled(units, shot, lens, ideal)?;
                if !self.ray_distance && !self.inverse_depth && self.inverse_depth_offsets.is_none() {
                    return Ok((Depth::U16(units.into()), lens));
                }
                units.into_iter().map(|units| f32::from(units % u16::MAX) / scale).collect()
            }
            (Samples::Float(units), true) => self
                .masked_and_resampled(units, shot, lens, ideal)?
                .into_iter()
                .map(|units| units / scale)
                .collect(),
            _ => {
                let cause = "has another sample type than the other frames";
                return Err(shot.depth.error(Fault::new(cause, "keep to integers or to floats")));
            }
        };
        if self.inverse_depth {
            metres.iter_mut().for_each(|value| *value = if *value > 0.0 { value.recip() } else { 0.0 });
        }
        if self.ray_distance {
            (metres.iter_mut().enumerate())
                .for_each(|(index, depth)| *depth /= ideal.ray(index).length() as f32);
        }
        if let Some(inverse_depth_offsets) = self.inverse_depth_offsets {
            CameraCorrection { focal: 0.0, inverse_depth_offsets }.apply(&ideal, &mut metres);
        }
        Ok((Depth::F32(metres.into()), lens))
    }

    fn masked_and_resampled<T: Copy + Default>(
        &self,
        mut pixels: Vec<T>,
        shot: &Shot,
        lens: Lens,
        ideal: Camera,
    ) -> Result<Vec<T>> {
        let [width, height] = lens.camera.size().map(|side| side as usize);
        for location in &shot.masks {
            let mask = location.mask()?;
            let (mask_width, mask_height) = (mask.size.0 as usize, mask.size.1 as usize);
            if !same_aspect(mask.size, lens.camera.size().into()) {
                let cause = format!("is {mask_width}×{mask_height}, and its depth image {width}×{height}");
                return Err(location.error(Fault::new(cause, "give masks of the same aspect")));
            }
            let nearest =
                |place: usize, side: usize, mask_side: usize| (2 * place + 1) * mask_side / (2 * side);
            for (index, pixel) in pixels.iter_mut().enumerate() {
                let (x, y) =
                    (nearest(index % width, width, mask_width), nearest(index / width, height, mask_height));
                if !mask.pixels[y * mask_width + x] {
                    *pixel = T::default();
                }
            }
        }
        Ok(self.resampled(pixels, lens, ideal))
    }

    fn resampled<T: Copy + Default>(&self, pixels: Vec<T>, lens: Lens, ideal: Camera) -> Vec<T> {
        self.resamplings.between(lens, ideal).map(|resampling| resampling.depth(&pixels)).unwrap_or(pixels)
    }

    /// The same for colour, given the lens of the shot's depth.
    fn color(
        &self,
        shot: &Shot,
        depth: Lens,
        keeps_camera: bool,
    ) -> Result<Option<(Color<'static>, Camera)>> {
        let (Some(location), Some(usual)) = (&shot.color, self.color_lens) else { return Ok(None) };
        let ColorImage { size, pixels } = location.color()?;
        let is_own = shot.camera.is_some() && same_aspect(size, depth.camera.size().into());
        let lens = if is_own { depth.resized(size) } else { check_size(location, size, usual)? };
        let ideal = if keeps_camera { lens.camera } else { usual.camera };
        let pixels = self
            .resamplings
            .between(lens, ideal)
            .map(|resampling| resampling.color(&pixels))
            .unwrap_or(pixels);
        Ok(Some((Color::Rgb(pixels.into()), ideal)))
    }
}

/// The frames of a [`Recording`](super::Recording).
///
/// A frame whose depth image is unusable is an `Err`, and the frames after it still follow. One
/// whose colour image is unusable comes without colour.
pub struct Frames {
    playback: Arc<Playback>,
    next: usize,
    keeps_cameras: bool,
    color_error: Option<Error>,
}

impl Frames {
    pub(super) fn new(playback: Arc<Playback>) -> Self {
        Self { playback, next: 0, keeps_cameras: false, color_error: None }
    }

    /// Frames that have a camera of their own bring it along, and are not resampled for the sensor's.
    pub(crate) fn with_own_cameras(self) -> Self {
        Self { keeps_cameras: true, ..self }
    }

    /// Why the latest frame came without its colour image, if that was unusable.
    pub fn color_error(&self) -> Option<&Error> {
        self.color_error.as_ref()
    }

    fn frame(&mut self, shot: &Shot) -> Result<Frame<'static>> {
        let decoder = self.playback.decoder(shot);
        let (depth, lens) = decoder.depth(shot, self.keeps_cameras)?;
        let color = decoder.color(shot, lens, self.keeps_cameras);
        let (color, color_camera) =
            color.map_err(|error| self.color_error = Some(error)).ok().flatten().unzip();
        let own = Sensor { depth: lens.camera, color: color_camera, ..decoder.sensor };
        let sensor = if self.keeps_cameras && shot.camera.is_some() {
            Some(own)
        } else {
            (shot.rig_camera > 0).then_some(decoder.sensor)
        };
        let ideal = if self.keeps_cameras { lens.camera } else { decoder.sensor.depth };
        let weights = shot.confidence.as_ref().map(|image| image.weights()).transpose()?;
        let weights = weights.map(|weights| decoder.resampled(weights, lens, ideal));
        Ok(Frame { color, color_delay: shot.color_delay, sensor, weights, ..Frame::new(shot.time, depth) })
    }
}

impl Iterator for Frames {
    type Item = Result<Frame<'static>>;

    fn next(&mut self) -> Option<Self::Item> {
        let playback = self.playback.clone();
        let shot = playback.shots.get(self.next)?;
        self.next += 1;
        self.color_error = None;
        Some(self.frame(shot))
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.next += n.min(self.len());
        self.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.playback.shots.len() - self.next;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Frames {}

fn check_size(location: &Location, (width, height): Size, lens: Lens) -> Result<Lens> {
    let camera = lens.camera;
    if (width, height) == (camera.width, camera.height) {
        return Ok(lens);
    }
    let cause = format!("is {width}×{height}, but the other frames are {}×{}", camera.width, camera.height);
    Err(location.error(Fault::new(cause, "keep to one size in a recording")))
}

fn fault_of(location: &Location, error: Error) -> Error {
    let Error::Input { cause, remedy, .. } = error else { return error };
    location.error(Fault::new(cause, remedy))
}
