//! A depth image with its own camera and pose.

use std::borrow::Cow;

use glam::DAffine3;

use crate::camera::Sensor;
use crate::frame::{Color, Depth};

/// Which pixels of a depth image to use: those that are not zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Mask<'a> {
    /// A byte a pixel, in rows from the top.
    U8(Cow<'a, [u8]>),
    /// An `R8Unorm` texture with `TEXTURE_BINDING` usage.
    Texture(wgpu::Texture),
}

/// A factor on the weight of each pixel of a depth image, such as a network's confidence. A pixel
/// whose factor is not a positive number is left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Weights<'a> {
    /// In rows from the top.
    F32(Cow<'a, [f32]>),
    /// An `R32Float` texture with `TEXTURE_BINDING` usage.
    Texture(wgpu::Texture),
}

/// The input of [`Volume::fuse`](crate::Volume::fuse). Lengths are in the unit of the voxel size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View<'a> {
    /// The cameras, which may differ from view to view, and the scale of 16-bit depth.
    pub sensor: Sensor,
    /// The depth image.
    pub depth: Depth<'a>,
    /// The depth camera's pose.
    pub world_from_camera: DAffine3,
    /// If the sensor has no colour camera, this matches the depth image pixel for pixel.
    pub color: Option<Color<'a>>,
    /// Which pixels to use.
    pub mask: Option<Mask<'a>>,
    /// How much each pixel counts.
    pub weights: Option<Weights<'a>>,
}

impl<'a> View<'a> {
    /// A view of depth alone.
    pub fn new(sensor: Sensor, depth: Depth<'a>, world_from_camera: DAffine3) -> Self {
        Self { sensor, depth, world_from_camera, color: None, mask: None, weights: None }
    }

    /// Adds a colour image.
    #[must_use]
    pub fn with_color(self, color: Color<'a>) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Adds a mask.
    #[must_use]
    pub fn with_mask(self, mask: Mask<'a>) -> Self {
        Self { mask: Some(mask), ..self }
    }

    /// Adds a weight for each pixel.
    #[must_use]
    pub fn with_weights(self, weights: Weights<'a>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The sensor with a colour camera if, and only if, there is colour.
    pub(crate) fn sensor_in_use(&self) -> Sensor {
        match (&self.color, self.sensor.color) {
            (None, _) => Sensor::new(self.sensor.depth, self.sensor.depth_scale),
            (Some(_), None) => self.sensor.with_registered_color(),
            (Some(_), Some(_)) => self.sensor,
        }
    }
}
