//! A camera as a recording or a user states it, and how it is fitted to the images.

use std::path::Path;

use super::lens::Distortion;
use crate::camera::Camera;
use crate::error::{Error, Result};

/// Width and height in pixels.
pub(super) type Size = (u32, u32);

#[derive(Clone, Debug)]
pub(super) struct Calibration {
    pub intrinsics: [f64; 4],
    /// The image size that the intrinsics are for, where it is stated.
    pub size: Option<Size>,
    pub distortion: Option<Distortion>,
    /// Some camera files state the depth units per metre too.
    pub depth_scale: Option<f64>,
    pub source: String,
}

impl Calibration {
    pub fn new(intrinsics: [f64; 4], size: Option<Size>, source: impl Into<String>) -> Self {
        Self { intrinsics, size, distortion: None, depth_scale: None, source: source.into() }
    }

    /// The camera for images of a size, and a text that says where it came from and what was
    /// changed. Intrinsics for another size are rescaled if the aspect is the same.
    pub fn fit(&self, recording: &Path, (width, height): Size) -> Result<(Camera, String)> {
        let Self { intrinsics: [_, _, cx, cy], source, .. } = self;
        let refuse = |what: String| {
            let cause = format!("has {width}×{height} images, but the intrinsics ({source}) {what}");
            let remedy = "give this size's own with `intrinsics`; for cropped images, give a JSON or YAML \
                          camera file that states the size";
            Error::file(recording, cause, remedy)
        };
        Camera::new(width, height, self.intrinsics).validate()?;
        let size = self.size.or_else(|| self.implied_size((width, height)));
        let (from_width, from_height) =
            size.ok_or_else(|| refuse(format!("are centred on ({cx}, {cy}), so are for another size")))?;
        if !same_aspect((from_width, from_height), (width, height)) {
            return Err(refuse(format!("are for {from_width}×{from_height}, which has another aspect")));
        }
        let mut camera = Camera::new(from_width, from_height, self.intrinsics);
        let mut source = source.clone();
        if (from_width, from_height) != (width, height) {
            camera = camera.resized(width, height);
            source += &format!(", rescaled from {from_width}×{from_height} to {width}×{height}");
        }
        if self.distortion.is_some() {
            source += ", lens distortion corrected";
        }
        Ok((camera, source))
    }

    /// The size that has the principal point near its centre: the image's own if that will do,
    /// else a multiple of it or a common one of the same aspect.
    fn implied_size(&self, (width, height): Size) -> Option<Size> {
        let [_, _, cx, cy] = self.intrinsics;
        let off_centre = |&(width, height): &Size| {
            [(cx + 0.5) / f64::from(width), (cy + 0.5) / f64::from(height)].map(|share| (share - 0.5).abs())
        };
        if off_centre(&(width, height)).iter().all(|&share| share < 0.09) {
            return Some((width, height));
        }
        let common = [160, 256, 320, 424, 512, 640, 848, 960, 1024, 1280, 1440, 1600, 1920, 2560, 3840];
        let multiples = [2, 3, 4, 8].into_iter().flat_map(|factor| [width * factor, width / factor]);
        let sizes = multiples.chain(common).map(|other| (other, (other * height + width / 2) / width));
        sizes
            .filter(|size| off_centre(size).iter().all(|&share| share < 0.05))
            .min_by(|a, b| off_centre(a)[0].total_cmp(&off_centre(b)[0]))
    }
}

/// Within 1%, which covers rounded sizes such as 848×480 beside 1280×720.
pub(super) fn same_aspect(a: Size, b: Size) -> bool {
    let aspect = |(width, height): Size| f64::from(width) / f64::from(height);
    (aspect(a) / aspect(b) - 1.0).abs() < 0.01
}
