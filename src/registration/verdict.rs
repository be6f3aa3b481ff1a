//! Whether two clouds, as posed, show the same surfaces.
//!
//! ICP brings any two clouds near each other, and any two streets share a ground, so the amount of
//! overlap proves little. But surfaces that meet by chance cross: their residuals spread over the
//! whole gate, while those of the same surface gather at zero. That must hold for the pairs that
//! fix each direction of motion, not only for the majority.

use glam::DAffine3;

use super::pairing::{Metric, Pairing, Rule};
use super::sums::orthonormal_basis;
use super::{Dof, Loss, Stop};
use crate::error::Result;

/// The residual at which a pair no longer counts as coinciding, as a share of the gate.
const COINCIDING: f64 = 0.25;
/// Where Tukey's weight reaches zero, in units of its scale.
const TUKEY_WIDTH: f64 = 4.685;
/// Directions with about this share of the information, or less, have no say.
const NEGLIGIBLE: f64 = 1e-3;

const MIN_COVERAGE: f64 = 0.1;
const MIN_AGREEMENT: f64 = 0.4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Verdict {
    /// The share of the smaller cloud that lies on the other.
    pub coverage: f64,
    /// The least share, over directions of motion, of the information that coinciding pairs give.
    pub agreement: f64,
}

impl Verdict {
    pub fn of(pairing: &Pairing, pose: DAffine3, gate: f64, stride: u32, dof: Dof) -> Result<Self> {
        let scale = [gate * COINCIDING / TUKEY_WIDTH; 2];
        let rule = Rule { stride, gate, metric: Metric::Shape, loss: Loss::Squared, trim: 0.0, scale };
        let near = pairing.measure(pose, &rule)?;
        if near.weight <= 0.0 {
            return Ok(Self::default());
        }
        let coinciding = pairing.reweigh(pose, &Rule { loss: Loss::Tukey, ..rule })?;

        let prior = near.motion_metric() * near.weight * NEGLIGIBLE;
        let basis = orthonormal_basis(near.equations.information + prior, dof);
        let crossing = near.equations.information - coinciding.equations.information;
        let worst = (basis.transpose() * crossing * basis).symmetric_eigenvalues().max();

        let area = |count: u32, resolution: f64| f64::from(count) * resolution * resolution;
        let (source, target) = (pairing.source, pairing.target);
        let larger_by = area(source.count, source.resolution) / area(target.count, target.resolution);
        let coverage = near.overlap() * coinciding.weight / near.weight * larger_by.max(1.0);
        Ok(Self { coverage: coverage.min(1.0), agreement: (1.0 - worst).clamp(0.0, 1.0) })
    }

    /// Why the pose cannot be accepted, if so.
    pub fn objection(&self) -> Option<Stop> {
        if self.coverage < MIN_COVERAGE {
            Some(Stop::NoOverlap)
        } else {
            (self.agreement < MIN_AGREEMENT).then_some(Stop::Mismatch)
        }
    }

    /// Whether there is no point in looking for a better pose.
    pub fn is_convincing(&self) -> bool {
        self.coverage > 0.4 && self.agreement > 0.6
    }

    /// Whether this pose is clearly better than another. A larger overlap is worth little if it
    /// fits less well.
    pub fn beats(&self, other: &Self) -> bool {
        let merit = |verdict: &Self| verdict.coverage.sqrt() * verdict.agreement.powi(2);
        match (self.objection(), other.objection()) {
            (None, Some(_)) => true,
            (Some(_), None) => false,
            _ => merit(self) > 1.05 * merit(other),
        }
    }
}
