//! What the frames so far have shown to be normal for this sensor and scene.

use super::{Alignment, RegistrationCheck};

/// The share of its weight that colour keeps when it does not agree with depth. That is too little
/// to move what depth holds, and enough to hold what depth leaves free.
const DOUBTED_COLOR: f64 = 0.003;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Experience {
    /// Running means over the frames that were fused.
    pub inlier_share: f64,
    pub correlation: f64,
    /// As found for the last of them.
    pub color_delay: f64,
    pub registration: RegistrationCheck,
}

impl Default for Experience {
    fn default() -> Self {
        Self {
            inlier_share: 1.0,
            correlation: 0.0,
            color_delay: 0.0,
            registration: RegistrationCheck::default(),
        }
    }
}

impl Experience {
    pub fn learn_from(&mut self, alignment: &Alignment) {
        self.color_delay = alignment.color_delay.time();
        self.inlier_share += 0.2 * (alignment.fit().inlier_share() - self.inlier_share);
        if let Some(correlation) = alignment.terms.correlation {
            self.correlation += 0.2 * (correlation - self.correlation);
        }
    }

    /// The weight of colour from 0 to 1, given this frame's `correlation` with the model.
    pub(super) fn trust_in_color(&self, correlation: f64, is_approximate: bool) -> f64 {
        let ramp = |value: f64, low: f64, high: f64| ((value - low) / (high - low)).clamp(0.0, 1.0).powi(2);
        let registered = if is_approximate { 0.0 } else { ramp(self.registration.agreement(), 0.78, 0.92) };
        registered.max(DOUBTED_COLOR) * ramp(correlation, 0.0, 0.6)
    }
}
