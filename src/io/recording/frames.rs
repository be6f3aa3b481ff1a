//! Turns stored images into frames.

use std::sync::Arc;

use super::calibration::Size;
use super::contents::{Location, Shot};
use super::images::{ColorImage, Fault, Samples};
use super::lens::Undistortion;
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth, Frame};

/// All that it takes to decode any frame of a recording.
pub(super) struct Playback {
    pub shots: Vec<Shot>,
    pub sensor: Sensor,
    pub float_depth: bool,
    pub depth_lens: Option<Undistortion>,
    pub color_lens: Option<Undistortion>,
}

/// The frames of a [`Recording`](super::Recording).
///
/// A frame whose depth image is unusable is an `Err`, and the frames after it still follow. One
/// whose colour image is unusable comes without colour.
pub struct Frames {
    playback: Arc<Playback>,
    next: usize,
    color_error: Option<Error>,
}

impl Frames {
    pub(super) fn new(playback: Arc<Playback>) -> Self {
        Self { playback, next: 0, color_error: None }
    }

    /// Why the latest frame came without its colour image, if that was unusable.
    pub fn color_error(&self) -> Option<&Error> {
        self.color_error.as_ref()
    }

    fn depth(&self, location: &Location) -> Result<Depth<'static>> {
        let Playback { sensor, float_depth, depth_lens: lens, .. } = &*self.playback;
        let image = location.depth()?;
        check_size(location, image.size, &sensor.depth)?;
        match (image.pixels, float_depth) {
            (Samples::Integer(pixels), false) => {
                Ok(Depth::U16(lens.as_ref().map(|lens| lens.depth(&pixels)).unwrap_or(pixels).into()))
            }
            (Samples::Float(mut pixels), true) => {
                pixels.iter_mut().for_each(|value| *value /= sensor.depth_scale as f32);
                Ok(Depth::F32(lens.as_ref().map(|lens| lens.depth(&pixels)).unwrap_or(pixels).into()))
            }
            _ => Err(location.error(Fault::new(
                "has another sample type than the other frames",
                "keep to integers or to floats",
            ))),
        }
    }

    fn color(&self, location: &Location, camera: &Camera) -> Result<Color<'static>> {
        let ColorImage { size, pixels } = location.color()?;
        check_size(location, size, camera)?;
        let lens = self.playback.color_lens.as_ref();
        Ok(Color::Rgb(lens.map(|lens| lens.color(&pixels)).unwrap_or(pixels).into()))
    }

    fn frame(&mut self, shot: &Shot) -> Result<Frame<'static>> {
        let depth = self.depth(&shot.depth)?;
        let mut frame = Frame { color_delay: shot.color_delay, ..Frame::new(shot.time, depth) };
        if let (Some(location), Some(camera)) = (&shot.color, self.playback.sensor.color) {
            match self.color(location, &camera) {
                Ok(color) => frame.color = Some(color),
                Err(error) => self.color_error = Some(error),
            }
        }
        Ok(frame)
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

fn check_size(location: &Location, (width, height): Size, camera: &Camera) -> Result<()> {
    if (width, height) == (camera.width, camera.height) {
        return Ok(());
    }
    let cause = format!("is {width}×{height}, but the other frames are {}×{}", camera.width, camera.height);
    Err(location.error(Fault::new(cause, "keep to one size in a recording")))
}
