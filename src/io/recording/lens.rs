//! Lens distortion, and the resampling that removes it.

use glam::{DVec2, DVec3};

use crate::camera::Camera;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Distortion {
    /// k1, k2, p1, p2, k3, k4, k5, k6 in OpenCV's order.
    RadialTangential([f64; 8]),
    /// A polynomial in the ray's angle: k1 to k4.
    Equidistant([f64; 4]),
}

impl Distortion {
    /// From a model's name in ROS or librealsense. `None` if all coefficients are zero.
    pub fn new(model: &str, coefficients: &[f64]) -> Result<Option<Self>, String> {
        fn padded<const N: usize>(values: &[f64]) -> [f64; N] {
            std::array::from_fn(|index| values.get(index).copied().unwrap_or(0.0))
        }
        if !coefficients.iter().all(|value| value.is_finite()) {
            return Err("states a lens distortion that is not finite".into());
        }
        let used = coefficients.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        let name = model.to_lowercase();
        let is_any = |names: &[&str]| names.iter().any(|part| name.contains(part));
        match used {
            0 => Ok(None),
            ..=8 if is_any(&["plumb", "rational", "brown", "radtan"]) => {
                Ok(Some(Self::RadialTangential(padded(coefficients))))
            }
            ..=4 if is_any(&["equidistant", "fisheye", "kannala"]) => {
                Ok(Some(Self::Equidistant(padded(coefficients))))
            }
            _ => Err(format!("states an unknown lens model, {model:?} with {used} coefficients")),
        }
    }

    /// Where the lens puts a point of the plane z = 1.
    fn apply(&self, point: DVec2) -> DVec2 {
        let r2 = point.length_squared();
        match *self {
            Self::RadialTangential([k1, k2, p1, p2, k3, k4, k5, k6]) => {
                let radial =
                    (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
                let tangential = DVec2::new(p2, p1);
                point * (radial + 2.0 * tangential.dot(point)) + tangential * r2
            }
            Self::Equidistant([k1, k2, k3, k4]) => {
                let angle = r2.sqrt().atan();
                let a2 = angle * angle;
                point.normalize_or_zero() * angle * (1.0 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4))))
            }
        }
    }
}

/// For each pixel of the ideal camera, the nearest recorded pixel. Blending pixels instead would
/// invent surfaces across depth edges.
pub(super) struct Undistortion {
    /// Clamped to the image, and with [`Self::OUTSIDE`] set where that was needed.
    sources: Vec<u32>,
}

impl Undistortion {
    const OUTSIDE: u32 = 1 << 31;

    pub fn new(camera: &Camera, distortion: Distortion) -> Self {
        let last = DVec2::new(f64::from(camera.width - 1), f64::from(camera.height - 1));
        let source = |index: u32| {
            let pixel = DVec2::new(f64::from(index % camera.width), f64::from(index / camera.width));
            let bent = distortion.apply(camera.unproject(pixel, 1.0).truncate());
            let recorded = camera.project(DVec3::new(bent.x, bent.y, 1.0)).round();
            let inside = if recorded.is_finite() { recorded.clamp(DVec2::ZERO, last) } else { DVec2::ZERO };
            let flag = if inside == recorded { 0 } else { Self::OUTSIDE };
            (inside.y as u32 * camera.width + inside.x as u32) | flag
        };
        Self { sources: (0..camera.width * camera.height).map(source).collect() }
    }

    /// Pixels that the lens did not see get no reading.
    pub fn depth<T: Copy + Default>(&self, pixels: &[T]) -> Vec<T> {
        self.sources.iter().map(|&source| pixels.get(source as usize).copied().unwrap_or_default()).collect()
    }

    /// Pixels that the lens did not see repeat the border, so that no surface is painted black.
    pub fn color(&self, rgb: &[u8]) -> Vec<u8> {
        let pixels = rgb.as_chunks::<3>().0;
        let pixel = |&source: &u32| pixels[(source & !Self::OUTSIDE) as usize];
        self.sources.iter().map(pixel).collect::<Vec<_>>().into_flattened()
    }
}
