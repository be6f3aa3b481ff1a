//! Lens distortion, and the resampling that removes it.

use std::sync::{Arc, Mutex, PoisonError};

use glam::DVec2;

use crate::camera::Camera;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Distortion {
    /// k1, k2, p1, p2, k3, k4, k5, k6 in OpenCV's order.
    RadialTangential([f64; 8]),
    /// A polynomial in the ray's angle: k1 to k4.
    Equidistant([f64; 4]),
    /// Devernay and Faugeras's field of view, in radians.
    FieldOfView(f64),
    /// Fitzgibbon's division model.
    Division(f64),
    /// The extended unified model's α and β.
    Unified([f64; 2]),
}

impl Distortion {
    /// From a model's name in ROS, Kalibr, COLMAP or librealsense. `None` for a pinhole.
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
        let is_fisheye = is_any(&["equidist", "fisheye", "kannala"]) || name == "equi";
        let [first, second] = padded(coefficients);
        let unknown = format!("states the lens model {model:?} with {used} coefficients, which is not read");
        match used {
            _ if is_any(&["equirect", "spheric", "omni"]) => Err(unknown),
            // After k1 and k2, these models' coefficients mean other things.
            3.. if is_any(&["prism", "624"]) => Err(unknown),
            // Without coefficients a fisheye is still r = θ, where a pinhole is r = tan θ.
            ..=4 if is_fisheye => Ok(Some(Self::Equidistant(padded(coefficients)))),
            0 => Ok(None),
            1 if name == "fov" => Ok(Some(Self::FieldOfView(first))),
            1 if is_any(&["division"]) => Ok(Some(Self::Division(first))),
            ..=2 if name == "eucm" => Ok(Some(Self::Unified([first, second]))),
            ..=8 if !is_fisheye
                && is_any(&["plumb", "rational", "brown", "radtan", "radial", "opencv", "pinhole"]) =>
            {
                Ok(Some(Self::RadialTangential(padded(coefficients))))
            }
            _ => Err(unknown),
        }
    }

    /// The inverse of [`Self::new`].
    pub fn stated(&self) -> (&'static str, &[f64]) {
        match self {
            Self::RadialTangential(coefficients) => ("rational_polynomial", coefficients),
            Self::Equidistant(coefficients) => ("equidistant", coefficients),
            Self::FieldOfView(angle) => ("fov", std::slice::from_ref(angle)),
            Self::Division(k) => ("division", std::slice::from_ref(k)),
            Self::Unified(coefficients) => ("eucm", coefficients),
        }
    }

    /// The same from coefficients called `k1`, `p1` and so on.
    pub fn of_named(model: &str, value: impl Fn(&str) -> Option<f64>) -> Result<Option<Self>, String> {
        let is_fisheye = matches!(Self::new(model, &[1.0]), Ok(Some(Self::Equidistant(_))));
        let names: &[&str] = if is_fisheye {
            &["k1", "k2", "k3", "k4"]
        } else {
            &["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"]
        };
        Self::new(model, &names.iter().map(|name| value(name).unwrap_or(0.0)).collect::<Vec<_>>())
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
            Self::FieldOfView(angle) => {
                point.normalize_or_zero() * (2.0 * r2.sqrt() * (angle / 2.0).tan()).atan() / angle
            }
            Self::Division(k) => point * 2.0 / (1.0 + (1.0 - 4.0 * k * r2).sqrt()),
            Self::Unified([alpha, beta]) => point / (alpha * (beta * r2 + 1.0).sqrt() + 1.0 - alpha),
        }
    }
}

/// A camera as it recorded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lens {
    pub camera: Camera,
    pub distortion: Option<Distortion>,
}

impl Lens {
    /// The same for images of another size that show the same view.
    pub fn resized(self, size @ (width, height): (u32, u32)) -> Self {
        let is_same = size == (self.camera.width, self.camera.height);
        if is_same { self } else { Self { camera: self.camera.resized(width, height), ..self } }
    }

    /// Whether resampling for `ideal` would move no pixel.
    fn matches(&self, ideal: &Camera) -> bool {
        let stays =
            |corner: DVec2| self.camera.project(ideal.unproject(corner, 1.0)).abs_diff_eq(corner, 0.5);
        let last = DVec2::new(ideal.width.into(), ideal.height.into()) - 1.0;
        self.distortion.is_none() && self.camera.size() == ideal.size() && stays(DVec2::ZERO) && stays(last)
    }
}

/// The resamplings used last: one for depth and one for colour.
#[derive(Default)]
pub(crate) struct Resamplings(Mutex<Vec<(Lens, Camera, Arc<Resampling>)>>);

impl Resamplings {
    /// `None` if the images are as good as `ideal`'s already.
    pub fn between(&self, recorded: Lens, ideal: Camera) -> Option<Arc<Resampling>> {
        if recorded.matches(&ideal) {
            return None;
        }
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., resampling)) = known.iter().find(|(from, to, _)| (*from, *to) == (recorded, ideal)) {
            return Some(resampling.clone());
        }
        known.truncate(1);
        known.insert(0, (recorded, ideal, Arc::new(Resampling::new(recorded, &ideal))));
        Some(known[0].2.clone())
    }
}

/// For each pixel of an ideal camera, the nearest recorded pixel. Blending pixels instead would
/// invent surfaces across depth edges.
pub(crate) struct Resampling {
    /// Clamped to the image, and with [`Self::OUTSIDE`] set where that was needed.
    sources: Vec<u32>,
}

impl Resampling {
    const OUTSIDE: u32 = 1 << 31;

    fn new(Lens { camera, distortion }: Lens, ideal: &Camera) -> Self {
        let last = DVec2::new(f64::from(camera.width - 1), f64::from(camera.height - 1));
        let source = |index: usize| {
            let straight = ideal.ray(index).truncate();
            let bent = distortion.map_or(straight, |distortion| distortion.apply(straight));
            let recorded = camera.project(bent.extend(1.0)).round();
            let inside = if recorded.is_finite() { recorded.clamp(DVec2::ZERO, last) } else { DVec2::ZERO };
            let flag = if inside == recorded { 0 } else { Self::OUTSIDE };
            (inside.y as u32 * camera.width + inside.x as u32) | flag
        };
        Self { sources: (0..ideal.pixel_count()).map(source).collect() }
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
