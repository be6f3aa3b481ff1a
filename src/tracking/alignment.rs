//! An estimate of a frame's pose, with the evidence from its last iteration.

use glam::DAffine3;

use super::color_delay::ColorDelay;
use super::objective::Linearization;
use crate::solve::{NormalEquations, Twist};

#[derive(Clone, Debug, Default)]
pub(super) struct Alignment {
    pub reference_from_live: DAffine3,
    pub color_delay: ColorDelay,
    pub iterations: u32,
    pub terms: Linearization,
    pub equations: NormalEquations,
    pub color_weight: f64,
    /// What depth leaves free, and what colour leaves free of that.
    pub free_of_depth: Vec<Twist>,
    pub free_directions: Vec<Twist>,
    /// Whether depth constrains every direction, as the coarse levels see it.
    pub depth_constrains: bool,
    /// How far the last step moved the scene, in pixels of its level.
    pub last_step_pixels: f64,
}

impl Alignment {
    /// Of two estimates on one level, the better has the higher score.
    pub fn score(&self) -> f64 {
        let Linearization { fit, correlation, .. } = self.terms;
        fit.agreeing * fit.inlier_share().powi(2) * (1.0 + correlation.unwrap_or(0.0))
    }

    /// About the angle by which a motion shifts the scene.
    pub fn radians_of(&self, motion: Twist) -> f64 {
        motion.displacement_at(self.terms.fit.mean_depth) / self.terms.fit.mean_depth
    }
}
