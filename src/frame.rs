//! One depth image, with its time and whatever else is known about that moment.

use std::borrow::Cow;

use glam::DAffine3;

use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::pose::check_rigid;

/// A depth image in rows from the top, without padding. Depth is measured along z.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Depth<'a> {
    /// In the units of [`Sensor::depth_scale`](crate::Sensor::depth_scale); 0 and 65535 mean no reading.
    U16(Cow<'a, [u16]>),
    /// In metres, or a [`Volume`](crate::Volume)'s own unit; zero, negative and non-finite values mean no reading.
    F32(Cow<'a, [f32]>),
    /// An `R16Uint` or `R32Float` texture with `TEXTURE_BINDING` usage, read like the slices above.
    Texture(wgpu::Texture),
}

impl Depth<'_> {
    /// A copy in metres, with 0 for no reading, unless it is a texture.
    pub(crate) fn to_metres(&self, units_per_metre: f64) -> Option<Vec<f32>> {
        // Renderers write 1e10 or more where they hit nothing.
        let usable = |&depth: &f32| if depth > 0.0 && depth < 1e9 { depth } else { 0.0 };
        match self {
            Self::U16(units) => Some(
                units.iter().map(|&units| f32::from(units % u16::MAX) / units_per_metre as f32).collect(),
            ),
            Self::F32(metres) => Some(metres.iter().map(usable).collect()),
            Self::Texture(_) => None,
        }
    }
}

/// An 8-bit colour image in rows from the top, without padding.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Color<'a> {
    /// Three bytes a pixel.
    Rgb(Cow<'a, [u8]>),
    /// Four bytes a pixel; the fourth is ignored.
    Rgba(Cow<'a, [u8]>),
    /// An `Rgba8Unorm` or `Bgra8Unorm` texture, or its sRGB form, with `TEXTURE_BINDING` usage.
    Texture(wgpu::Texture),
}

/// What the caller knows about where a frame was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum PoseHint {
    /// Nothing: the tracker continues the camera's motion.
    #[default]
    None,
    /// A guess of `world_from_camera`, from odometry or an IMU. Tracking starts there, and the
    /// guess holds the directions that the scene leaves free. If the last tracked frame had a prior
    /// too, only the change between the two counts, so odometry may drift.
    Prior(DAffine3),
    /// The true `world_from_camera`. The frame is fused there without tracking.
    Known(DAffine3),
}

/// The input of one step of a reconstruction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Seconds, or a frame number. Only the ratios of intervals matter to tracking.
    pub time: f64,
    /// The depth image.
    pub depth: Depth<'a>,
    /// The colour image taken at about the same time.
    pub color: Option<Color<'a>>,
    /// How much later than the depth image the colour image was taken, in the unit of `time`.
    /// Tracking estimates this from the images where it can, and relies on this value elsewhere.
    pub color_delay: f64,
    /// What is known about the pose.
    pub pose: PoseHint,
    /// Its own cameras, if they are not the reconstruction's. Such a frame needs a known pose.
    pub sensor: Option<Sensor>,
    /// How much each pixel counts at a known pose, from 0 to 1, if a recording has confidences.
    pub(crate) weights: Option<Vec<f32>>,
}

impl<'a> Frame<'a> {
    /// A frame of depth alone.
    pub fn new(time: f64, depth: Depth<'a>) -> Self {
        Self { time, depth, color: None, color_delay: 0.0, pose: PoseHint::None, sensor: None, weights: None }
    }

    /// Adds a colour image.
    #[must_use]
    pub fn with_color(self, color: Color<'a>) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Adds a pose prior or a known pose.
    #[must_use]
    pub fn with_pose(self, pose: PoseHint) -> Self {
        Self { pose, ..self }
    }

    /// Its sensor, if it is fused as a view, and not as a frame of the `usual` one.
    pub(crate) fn own_sensor(&self, usual: Sensor) -> Option<Sensor> {
        let is_weighted = self.weights.is_some() && matches!(self.pose, PoseHint::Known(_));
        Some(self.sensor.unwrap_or(usual)).filter(|&own| own != usual || is_weighted)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if !self.time.is_finite() || !self.color_delay.is_finite() {
            let cause =
                format!("the frame's time is {}, and its colour delay {}", self.time, self.color_delay);
            return Err(Error::input(cause, "give finite numbers"));
        }
        match self.pose {
            PoseHint::None => Ok(()),
            PoseHint::Prior(pose) | PoseHint::Known(pose) => check_rigid(pose),
        }
    }
}

/// Whether any of the images is a caller's texture.
pub(crate) fn has_textures(depth: &Depth, color: Option<&Color>) -> bool {
    matches!(depth, Depth::Texture(_)) || matches!(color, Some(Color::Texture(_)))
}
