//! What the frames so far have shown to be normal for this sensor and scene.

use super::color_check::ColorCheck;

/// The share of the way that a running mean moves to each new value.
const MEAN_RATE: f64 = 0.2;
/// The share of its weight that colour keeps when it does not agree with depth. That is too little
/// to move what depth holds, and enough to hold what depth leaves free.
const UNREGISTERED_COLOR_WEIGHT: f64 = 0.003;
/// Colour's weight rises from nothing to full over these ranges. Registered colour has an agreement
/// above 0.9, and colour from a lens 10% wider one below 0.8.
const AGREEMENT_RAMP: [f64; 2] = [0.78, 0.92];
const CORRELATION_RAMP: [f64; 2] = [0.0, 0.6];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RunningStats {
    /// Running means over the frames that were fused.
    pub inlier_share: Option<f64>,
    pub correlation: f64,
    /// As found for the last of them.
    pub color_delay: f64,
    pub color_check: ColorCheck,
}

impl RunningStats {
    pub(super) fn add(&mut self, inlier_share: f64, correlation: Option<f64>, color_delay: f64) {
        let usual = self.inlier_share.get_or_insert(inlier_share);
        *usual += MEAN_RATE * (inlier_share - *usual);
        self.correlation += MEAN_RATE * (correlation.unwrap_or(self.correlation) - self.correlation);
        self.color_delay = color_delay;
    }

    /// The weight of colour from 0 to 1, given this frame's `correlation` with the model.
    pub(super) fn color_weight(&self, correlation: f64, is_approximate: bool) -> f64 {
        let ramp = |value: f64, [low, high]: [f64; 2]| ((value - low) / (high - low)).clamp(0.0, 1.0).powi(2);
        let registered =
            if is_approximate { 0.0 } else { ramp(self.color_check.agreement(), AGREEMENT_RAMP) };
        registered.max(UNREGISTERED_COLOR_WEIGHT) * ramp(correlation, CORRELATION_RAMP)
    }
}
