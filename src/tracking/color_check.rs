//! Whether the colour image lies on the depth image as the sensor says it does.
//!
//! An object's outline is an edge in both. So brightness is compared across the depth edges, as the
//! colour lies and under some other zooms and shifts. If one of those finds far more contrast, the
//! colour is not registered. Blur and bare walls lower all of them alike, and so prove nothing.

use glam::DVec2;

use crate::camera::Camera;
use crate::surface::unpack_sample;

/// The first of each is the colour as it lies. Shifts are sideways, in radians.
const ZOOMS: [f64; 7] = [1.0, 0.85, 0.9, 0.95, 1.05, 1.11, 1.18];
const SHIFTS: [f64; 5] = [0.0, -0.04, -0.02, 0.02, 0.04];
const PLACEMENTS: usize = ZOOMS.len() * SHIFTS.len();
/// Neighbours whose depths differ by this share lie on an outline.
const OUTLINE_STEP: f32 = 0.08;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColorCheck {
    /// For each zoom and shift, a fading sum over places of the contrast across depth edges.
    pub contrasts: [f64; PLACEMENTS],
}

impl Default for ColorCheck {
    /// As if a few dozen edge pixels had shown no difference, so that a few more decide nothing.
    fn default() -> Self {
        Self { contrasts: [5.0; PLACEMENTS] }
    }
}

impl ColorCheck {
    /// From a snapshot. Contrasts for other placements than today's mean nothing, and start anew.
    pub fn restore(contrasts: &[f64]) -> Self {
        contrasts.try_into().map(|contrasts| Self { contrasts }).unwrap_or_default()
    }

    /// `samples` have their luma attached, and are about 160×120.
    pub fn observe(&mut self, camera: &Camera, samples: &[u32]) {
        let sample = |pixel: DVec2| {
            let [x, y] = (pixel + 0.5).floor().to_array();
            let inside = (0.0..camera.width.into()).contains(&x) && (0.0..camera.height.into()).contains(&y);
            inside.then(|| unpack_sample(samples[y as usize * camera.width as usize + x as usize]))
        };
        let is_outline = |&(pixel, across): &(DVec2, DVec2)| {
            let [a, b] = [pixel, pixel + across].map(|pixel| sample(pixel).map_or(0.0, |(depth, _)| depth));
            a.min(b) > 0.0 && (a - b).abs() > OUTLINE_STEP * a.min(b)
        };
        let pixels =
            (0..camera.height).flat_map(|y| (0..camera.width).map(move |x| DVec2::new(x.into(), y.into())));
        let outlines: Vec<_> =
            pixels.flat_map(|pixel| DVec2::AXES.map(|across| (pixel, across))).filter(is_outline).collect();

        let centre = DVec2::new(camera.cx, camera.cy);
        let placements =
            ZOOMS.iter().flat_map(|&zoom| SHIFTS.map(|shift| (zoom, DVec2::X * shift * camera.fx)));
        for (sum, (zoom, shift)) in self.contrasts.iter_mut().zip(placements) {
            // The two pixels on an outline may each show both sides, so the next two are compared.
            let contrast = |&(pixel, across): &(DVec2, DVec2)| {
                let placed = centre + (pixel - centre) * zoom + shift;
                Some(f64::from((sample(placed - across)?.1? - sample(placed + 2.0 * across)?.1?).abs()))
            };
            let (total, count) = outlines
                .iter()
                .filter_map(contrast)
                .fold((0.0, 0.0), |(total, count), contrast| (total + contrast, count + 1.0));
            *sum = 0.9 * *sum + 0.5 + total / f64::max(count, 1.0) * outlines.len() as f64;
        }
    }

    /// The contrast as the colour lies, over the best of any placement.
    pub fn agreement(&self) -> f64 {
        self.contrasts[0] / self.contrasts.into_iter().fold(f64::MIN_POSITIVE, f64::max)
    }
}
