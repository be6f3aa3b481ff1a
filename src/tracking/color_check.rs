//! Whether the colour image lies on the depth image as the sensor says it does.
//!
//! An object's outline is an edge in both. So brightness is compared across the depth edges, as the
//! colour lies and under some other zooms and shifts. If one of those finds far more contrast, the
//! colour is not registered. Blur and bare walls lower all of them alike, and so prove nothing.

use glam::DVec2;

use crate::camera::Camera;
use crate::surface::unpack_sample;

/// Zooms are powers of this, from 0.7 to 1.7, and shifts are sideways, in radians.
const ZOOM_STEP: f64 = 1.06;
const ZOOMS: [i32; 16] = [0, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8, 9];
const SHIFTS: [f64; 5] = [0.0, -0.04, -0.02, 0.02, 0.04];
/// Pixels that are three apart, and whose depths differ by this share, have an outline between them.
const OUTLINE_STEP: f32 = 0.16;
/// Registered colour has over 0.9 of the best placement's contrast, and colour from a lens 10% wider under 0.75.
const MIN_AGREEMENT: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColorCheck {
    /// For each zoom and shift, the contrast across depth edges as a share of each place's best, summed over
    /// their pixels. The first is as it lies.
    pub contrasts: [f64; ZOOMS.len() * SHIFTS.len()],
}

impl Default for ColorCheck {
    /// As if 300 edge pixels had shown no difference, so that a few more decide nothing.
    fn default() -> Self {
        Self { contrasts: [300.0; _] }
    }
}

impl ColorCheck {
    /// From a snapshot. Contrasts for other placements than today's mean nothing, and start anew.
    pub fn restore(contrasts: &[f64]) -> Self {
        contrasts.try_into().map(|contrasts| Self { contrasts }).unwrap_or_default()
    }

    /// `samples` have their luma attached, and are about 160×120. The view has shifted by `step` radians since the last
    /// frame, so colour that is only late may be shifted by as much.
    pub fn observe(&mut self, camera: &Camera, samples: &[u32], step: f64) {
        let sample = |pixel: DVec2| {
            let [x, y] = (pixel + 0.5).floor().to_array();
            let inside = (0.0..camera.width.into()).contains(&x) && (0.0..camera.height.into()).contains(&y);
            inside.then(|| unpack_sample(samples[y as usize * camera.width as usize + x as usize]))
        };
        // The two pixels on an outline may each show both sides, so the next two are compared.
        let sides =
            |pixel: DVec2, across: DVec2| Some([sample(pixel - across)?, sample(pixel + 2.0 * across)?]);
        let is_outline = |&(pixel, across): &(DVec2, DVec2)| {
            sides(pixel, across)
                .is_some_and(|[(a, _), (b, _)]| a.min(b) > 0.0 && (a - b).abs() > OUTLINE_STEP * a.min(b))
        };
        let pixels =
            (0..camera.height).flat_map(|y| (0..camera.width).map(move |x| DVec2::new(x.into(), y.into())));
        let outlines: Vec<_> =
            pixels.flat_map(|pixel| DVec2::AXES.map(|across| (pixel, across))).filter(is_outline).collect();

        let centre = DVec2::new(camera.cx, camera.cy);
        let placements =
            ZOOMS.iter().flat_map(|&power| SHIFTS.map(|shift| (ZOOM_STEP.powi(power), shift * camera.fx)));
        let mean_contrast = |(zoom, shift): (f64, f64)| {
            let contrast = |&(pixel, across): &(DVec2, DVec2)| {
                let [(_, a), (_, b)] = sides(centre + (pixel - centre) * zoom + DVec2::X * shift, across)?;
                Some(f64::from((a? - b?).abs()))
            };
            // A zoom may leave few outlines in view, whose mean says little.
            let (total, count) = outlines
                .iter()
                .filter_map(contrast)
                .fold((0.0, 0.0), |(total, count), one| (total + one, count + 1.0));
            total / (count + 0.1 * outlines.len() as f64 + 1.0)
        };
        let mut means = Vec::from_iter(placements.map(mean_contrast));
        let excused = SHIFTS.iter().zip(&means).filter(|(shift, _)| shift.abs() <= step);
        means[0] = excused.fold(0.0, |best, (_, mean)| mean.max(best));
        let most = means.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.contrasts
            .iter_mut()
            .zip(means)
            .for_each(|(sum, mean)| *sum += mean / most * outlines.len() as f64);
    }

    /// If the colour is not registered: about how many times larger it shows things than the sensor says.
    pub fn misfit(&self) -> Option<f64> {
        let (best, most) = self.contrasts.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (self.contrasts[0] < MIN_AGREEMENT * most).then(|| ZOOM_STEP.powi(ZOOMS[best / SHIFTS.len()]))
    }
}
