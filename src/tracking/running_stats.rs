//! What the frames so far have shown to be normal for this sensor and scene.

use super::color_check::ColorCheck;
use super::glimpse::Glimpse;
use crate::camera::Sensor;
use crate::options::TrackingMode;
use crate::surface::DepthNoise;

/// Depth that scatters by less than this share of itself is more exact than a pixel at 160×120 can show.
const EXACT_SCATTER: f32 = 0.0004;
/// What real cameras show, until this one has.
const USUAL_SHARED_ERROR: [f64; 2] = [0.75, 0.45];
/// Highlights that pull the pose make depth's residuals alike, which would raise colour's weight without end and blur
/// the mesh. So this bounds it in a glossy scene.
const MAX_COLOR_EMPHASIS: f64 = 10.0;
/// The share of its weight that colour keeps when its calibration is approximate. That is too little
/// to move what depth holds, and enough to hold what depth leaves free.
const APPROXIMATE_COLOR_WEIGHT: f64 = 0.003;
/// Colour has its full weight from this correlation with the model on.
const FULL_CORRELATION: f64 = 0.6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RunningStats {
    /// Running means over the frames that were fused.
    pub inlier_share: Option<f64>,
    pub correlation: f64,
    /// As found for the last of them.
    pub color_delay: f64,
    pub color_check: ColorCheck,
    /// Known from the first frame with depth on.
    pub noise: Option<SensorNoise>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SensorNoise {
    pub depth: DepthNoise,
    /// How far depth lies from the model, in its sigmas; 0 until that is known.
    pub spread: f64,
    /// The correlation between the residuals in neighbouring pixels, of depth and of colour.
    pub shared: [f64; 2],
    /// Whether depth has always been exact enough to pay for a finer level.
    pub is_exact: bool,
}

impl RunningStats {
    pub fn depth_noise(&self) -> DepthNoise {
        self.noise.map_or(DepthNoise::UNKNOWN, |noise| noise.depth)
    }

    pub fn add_noise(&mut self, glimpse: &Glimpse) {
        let Some((own, depth)) = glimpse.noise else { return };
        let noise = self.noise.get_or_insert(SensorNoise {
            depth: own,
            spread: 0.0,
            shared: USUAL_SHARED_ERROR,
            is_exact: true,
        });
        noise.depth = noise.depth.followed_by(own);
        noise.is_exact &= noise.depth.scatter(depth) < EXACT_SCATTER;
    }

    /// Whether colour is left out because it does not lie on the depth as the sensor says.
    pub fn doubts_color(&self, mode: TrackingMode, sensor: &Sensor) -> bool {
        mode == TrackingMode::Auto && !sensor.color_is_approximate && self.color_check.misfit().is_some()
    }

    /// How many times its residuals' spread alone would have colour count. Where neighbouring errors of a term
    /// correlate by ρ, (1 + ρ) / (1 − ρ) pixels along each axis tell only as much as one.
    pub(super) fn color_emphasis(&self, gloss: f64) -> f64 {
        let shared = self.noise.map_or(USUAL_SHARED_ERROR, |noise| noise.shared);
        let [depth, color] = shared
            .map(|shared| shared.clamp(0.0, 0.9))
            .map(|shared| ((1.0 + shared) / (1.0 - shared)).powi(2));
        (depth / color).min(MAX_COLOR_EMPHASIS / gloss)
    }

    /// The weight of colour from 0 to 1, given this frame's `correlation` with the model.
    pub(super) fn color_weight(&self, correlation: f64, is_approximate: bool) -> f64 {
        (correlation / FULL_CORRELATION).clamp(0.0, 1.0).powi(2)
            * if is_approximate { APPROXIMATE_COLOR_WEIGHT } else { 1.0 }
    }
}
