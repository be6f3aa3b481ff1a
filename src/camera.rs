//! Pinhole cameras, and the sensor that pairs a depth camera with a colour camera.

use glam::{DAffine3, DVec2, DVec3};

use crate::error::{Error, Result};
use crate::pose::is_rigid;

/// A pinhole camera without distortion: x right, y down, z forward, pixel centres on integers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// Image width in pixels.
    pub width: u32,
    /// Image height in pixels.
    pub height: u32,
    /// Horizontal focal length in pixels.
    pub fx: f64,
    /// Vertical focal length in pixels; negative where y points up, as in ICL-NUIM.
    pub fy: f64,
    /// Column of the principal point.
    pub cx: f64,
    /// Row of the principal point.
    pub cy: f64,
}

impl Camera {
    /// The longest image side, which is the longest texture side that every adapter offers.
    pub const MAX_SIDE: u32 = 8192;

    /// A camera from its image size and `[fx, fy, cx, cy]`.
    pub const fn new(width: u32, height: u32, [fx, fy, cx, cy]: [f64; 4]) -> Self {
        Self { width, height, fx, fy, cx, cy }
    }

    /// `[fx, fy, cx, cy]`.
    pub fn intrinsics(&self) -> [f64; 4] {
        [self.fx, self.fy, self.cx, self.cy]
    }

    /// The same field of view at another image size.
    #[must_use]
    pub fn resized(&self, width: u32, height: u32) -> Self {
        let x = f64::from(width) / f64::from(self.width);
        let y = f64::from(height) / f64::from(self.height);
        let (cx, cy) = ((self.cx + 0.5) * x - 0.5, (self.cy + 0.5) * y - 0.5);
        Self::new(width, height, [self.fx * x, self.fy * y, cx, cy])
    }

    /// The pixel that shows a point in front of the camera.
    pub fn project(&self, point: DVec3) -> DVec2 {
        DVec2::new(self.fx * point.x / point.z + self.cx, self.fy * point.y / point.z + self.cy)
    }

    /// The point that a pixel shows at a depth along z.
    pub fn unproject(&self, pixel: DVec2, depth: f64) -> DVec3 {
        DVec3::new((pixel.x - self.cx) / self.fx, (pixel.y - self.cy) / self.fy, 1.0) * depth
    }

    /// The point at a depth of 1 of the pixel with this index, counted row by row.
    pub(crate) fn ray(&self, index: usize) -> DVec3 {
        let width = self.width as usize;
        self.unproject(DVec2::new((index % width) as f64, (index / width) as f64), 1.0)
    }

    /// The index of the pixel that shows a point, if one does.
    pub(crate) fn pixel_of(&self, point: DVec3) -> Option<usize> {
        let [x, y] = (self.project(point) + 0.5).to_array();
        let is_inside = (0.0..self.width.into()).contains(&x) && (0.0..self.height.into()).contains(&y);
        (point.z > 0.0 && is_inside).then(|| y as usize * self.width as usize + x as usize)
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    /// This camera, then that of each 2×2 pixels made one, and so on until an image has at most
    /// `max_pixels` or a side under 16. An odd last row or column is left out.
    pub(crate) fn halvings(&self, max_pixels: usize) -> Vec<Self> {
        let halve = |camera: &Self| {
            let Self { width, height, fx, fy, cx, cy } = *camera;
            let half =
                Self::new(width / 2, height / 2, [fx, fy, cx - 0.5, cy - 0.5].map(|value| value / 2.0));
            (camera.pixel_count() > max_pixels && width.min(height) >= 16).then_some(half)
        };
        std::iter::successors(Some(*self), halve).collect()
    }

    /// With a view wide enough to hold all that it sees until its next keyframe.
    pub(crate) fn widened(self) -> Self {
        Self { fx: self.fx / 1.7, fy: self.fy / 1.7, ..self }
    }

    pub(crate) fn pixel_count(&self) -> usize {
        self.width as usize * self.height as usize
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let (width, height, limit) = (self.width, self.height, Self::MAX_SIDE);
        if !(1..=limit).contains(&width) || !(1..=limit).contains(&height) {
            let remedy = format!("each side must have 1 to {limit} pixels");
            return Err(Error::input(format!("the image is {width}×{height}"), remedy));
        }
        let finite = self.intrinsics().iter().all(|value| value.abs() < 1e7);
        if !finite || self.fx.abs() < 1.0 || self.fy.abs() < 1.0 {
            return Err(Error::input(
                format!("fx, fy, cx, cy are {:?}", self.intrinsics()),
                "give them in pixels; all must be finite, and focal lengths at least 1",
            ));
        }
        Ok(())
    }
}

/// What stays the same from frame to frame: the cameras and the unit of depth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensor {
    /// The depth camera. Poses are this camera's.
    pub depth: Camera,
    /// Units per metre in 16-bit depth images: 1000 for millimetres.
    pub depth_scale: f64,
    /// The colour camera, if frames may carry colour.
    pub color: Option<Camera>,
    /// The offset between the two cameras.
    pub color_from_depth: DAffine3,
    /// Whether the colour camera and its offset are only typical values, not a calibration. That
    /// is good enough to colour the model, but [`TrackingMode::Auto`](crate::TrackingMode::Auto) then
    /// uses colour only where depth leaves a direction free.
    pub color_is_approximate: bool,
}

impl Sensor {
    /// A sensor without colour.
    pub const fn new(depth: Camera, depth_scale: f64) -> Self {
        Self {
            depth,
            depth_scale,
            color: None,
            color_from_depth: DAffine3::IDENTITY,
            color_is_approximate: false,
        }
    }

    /// Adds colour that matches the depth image pixel for pixel.
    #[must_use]
    pub const fn with_registered_color(self) -> Self {
        self.with_color(self.depth, DAffine3::IDENTITY)
    }

    /// Adds colour from a camera with its own intrinsics and position.
    #[must_use]
    pub const fn with_color(self, color: Camera, color_from_depth: DAffine3) -> Self {
        Self { color: Some(color), color_from_depth, ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.depth.validate()?;
        self.color.as_ref().map_or(Ok(()), Camera::validate)?;
        if !(1e-3..=1e9).contains(&self.depth_scale) {
            return Err(Error::input(
                format!("the depth scale is {}", self.depth_scale),
                "give depth units per metre, from 0.001 to 1e9; millimetres are 1000",
            ));
        }
        if !is_rigid(self.color_from_depth) {
            let remedy = "give a rotation and a translation only";
            return Err(Error::input("the colour camera's offset is not rigid", remedy));
        }
        Ok(())
    }
}
