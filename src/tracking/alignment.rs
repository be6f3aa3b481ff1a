//! An estimate of a frame's pose, with the evidence from its last iteration.

use glam::DAffine3;

use super::color_delay::ColorDelay;
use super::judge::Evidence;
use super::linearization::Linearization;
use super::running_stats::RunningStats;
use super::verdict::{Reason, Tracking};
use crate::pose::orthonormalized;
use crate::solve::{Motions, NormalEquations, Twist};

/// What counts as usual until a frame has shown it. A noisy sensor must get past this.
const FIRST_INLIER_SHARE: f64 = 0.85;

#[derive(Clone, Debug, Default)]
pub(super) struct Alignment {
    pub world_from_reference: DAffine3,
    pub reference_from_live: DAffine3,
    pub color_delay: ColorDelay,
    pub iterations: u32,
    /// The radians of all steps so far.
    pub travelled: f64,
    pub terms: Linearization,
    pub equations: NormalEquations,
    pub color_weight: f64,
    /// The fine level that is being solved, and the least ratio of depth's variance to colour's on it so far.
    pub least_variance_ratio: Option<(usize, f64)>,
    /// What depth leaves free, and what colour leaves free of that.
    pub free_of_depth: Vec<Twist>,
    pub free_directions: Vec<Twist>,
    /// How many of the six directions depth constrains, as the coarse levels see it. A plane constrains three.
    pub constrained: usize,
}

impl Alignment {
    pub fn take(&mut self, step: Twist) {
        self.reference_from_live = orthonormalized(step.to_transform() * self.reference_from_live);
        self.color_delay.follow(step);
        self.iterations += 1;
        self.travelled += self.radians_of(step);
    }

    /// Of two estimates on one level, the better has the higher score.
    pub fn score(&self) -> f64 {
        let Linearization { fit, correlation, .. } = self.terms;
        fit.agreeing * fit.inlier_share().powi(2) * (1.0 + correlation.unwrap_or(0.0))
    }

    pub fn evidence(&self, usual: &RunningStats, is_relocalizing: bool, correction: f64) -> Evidence {
        let fit = self.terms.fit;
        Evidence {
            measured_share: fit.measured / fit.pixels,
            overlap: fit.overlap(),
            inlier_share: fit.inlier_share(),
            behind_share: fit.behind / fit.overlapping.max(1.0),
            usual_inlier_share: usual.inlier_share.unwrap_or(FIRST_INLIER_SHARE),
            correlation_dip: self.terms.correlation.map_or(0.0, |now| usual.correlation - now),
            depth_is_degenerate: !self.free_of_depth.is_empty(),
            is_degenerate: !self.free_directions.is_empty(),
            is_relocalizing,
            correction,
        }
    }

    pub fn tracking(&self, reason: Reason) -> Tracking {
        Tracking {
            overlap: self.terms.fit.overlap(),
            inlier_share: self.terms.fit.inlier_share(),
            rmse: self.terms.fit.rmse,
            information: self.equations.information_rows(),
            free_directions: self.free_directions.clone(),
            color_weight: self.color_weight,
            ..Tracking::without_evidence(reason, self.pose())
        }
    }

    pub fn pose(&self) -> DAffine3 {
        self.world_from_reference * self.reference_from_live
    }

    /// About the angle by which the scene shifts between another pose and this.
    pub fn radians_from(&self, world_from_camera: DAffine3) -> f64 {
        self.radians_of(Twist::from_transform(world_from_camera.inverse() * self.pose()))
    }

    pub fn motions(&self) -> Motions {
        Motions::at_distance(self.terms.fit.mean_depth)
    }

    /// About the angle by which a motion shifts the scene.
    pub fn radians_of(&self, motion: Twist) -> f64 {
        motion.displacement_at(self.terms.fit.mean_depth) / self.terms.fit.mean_depth
    }
}
