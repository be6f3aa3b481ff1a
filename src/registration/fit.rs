//! Whether two clouds, as posed, show the same surfaces.
//!
//! ICP brings any two clouds near each other, and any two streets share a ground, so the amount of
//! overlap proves little. But surfaces that meet by chance cross: they are not parallel, and their
//! residuals spread over the whole gate. The same surface seen twice coincides. That must hold for
//! the pairs that fix each direction of motion, not only for the majority.

use glam::DAffine3;
use nalgebra::{Matrix6, Vector6};

use super::pairing::{Metric, Pairing, Rule};
use super::{Dof, Loss, Stop};
use crate::error::Result;
use crate::solve::Motions;

/// The residual at which a pair no longer counts as coinciding, as a share of the gate.
const COINCIDING: f64 = 0.25;
/// Where Tukey's weight reaches zero, in units of its scale.
const TUKEY_WIDTH: f64 = 4.685;
/// Directions with about this share of the information, or less, have no say.
const NEGLIGIBLE: f64 = 1e-3;

/// Unrelated scans mostly stay under an agreement of 0.2, and true pairs reach 0.35 to 0.9.
const MIN_AGREEMENT: f64 = 0.27;
const GOOD_AGREEMENT: f64 = 0.4;
const MIN_COVERAGE: f64 = 0.1;
const GOOD_COVERAGE: f64 = 0.45;
/// Clouds that only touch reach a coverage of 0.22 and a grip of 0.009, by sliding into each other.
const SLIVER_COVERAGE: f64 = 0.25;
const MIN_GRIP: f64 = 0.011;
/// Of grip times agreement. One half of a corridor, turned about, reaches 0.0014 on the other.
const MIN_PROOF: f64 = 0.0017;

#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    /// The share of the smaller cloud that lies on the other.
    pub coverage: f64,
    /// The least share, over directions of motion, of the information that coinciding pairs give.
    pub agreement: f64,
    /// Whether those pairs fix every direction.
    pub is_constrained: bool,
    /// The share of the smaller cloud that resists the motion which is least resisted.
    pub grip: f64,
}

impl Fit {
    pub async fn of(pairing: &Pairing<'_>, pose: DAffine3, gate: f64, radius: f64, dof: Dof) -> Result<Self> {
        let (stride, scale) = (pairing.sample_stride(), [gate * COINCIDING / TUKEY_WIDTH; 2]);
        // A few far points, where scans are least exact, would otherwise decide about every rotation.
        let half_weight_at = radius;
        let rule = Rule {
            stride,
            gate,
            metric: Metric::ShownByBoth,
            loss: Loss::Squared,
            trim: 0.0,
            scale,
            half_weight_at,
        };
        let near = pairing.measure(pose, &rule).await?;
        if near.weight <= 0.0 {
            return Ok(Self::default());
        }
        let coinciding =
            pairing.reweigh(pose, &Rule { metric: Metric::Parallel, loss: Loss::Tukey, ..rule }).await?;

        let motions = near.motions(dof);
        let prior = motions.metric * near.weight * NEGLIGIBLE;
        let basis = Motions { metric: near.equations.information + prior, ..motions }.basis();
        let crossing = near.equations.information - coinciding.equations.information;
        let worst = (basis.transpose() * crossing * basis).symmetric_eigenvalues().max();

        let area = |count: u32, resolution: f64| f64::from(count) * resolution * resolution;
        let (source, target) = (pairing.source, pairing.target);
        let larger_by = area(source.count, source.resolution) / area(target.count, target.resolution);
        // The areas are rough, so only a source that is plainly the larger is allowed for.
        let coverage = near.overlap() * coinciding.weight / near.weight * (larger_by / 2.0).max(1.0);
        // A turn counts by what it does to the whole cloud, and not only to the part that is shared.
        let leverage =
            Matrix6::from_diagonal(&Vector6::from_fn(|axis, _| f64::from(axis < 3) * radius * radius / 4.0));
        let basis = Motions { metric: motions.metric + leverage, ..motions }.basis();
        let mut resistances = Vec::from(
            (basis.transpose() * coinciding.equations.information * basis).symmetric_eigenvalues().as_slice(),
        );
        resistances.sort_by(f64::total_cmp);
        let weakest = resistances[dof.movable().iter().filter(|&&movable| !movable).count()];
        Ok(Self {
            grip: coverage * weakest / coinciding.weight.max(f64::MIN_POSITIVE),
            coverage: coverage.min(1.0),
            agreement: (1.0 - worst).clamp(0.0, 1.0),
            is_constrained: coinciding.solve(dof, 3.0 * NEGLIGIBLE).free_directions.is_empty(),
        })
    }

    /// Why the pose cannot be accepted, if so.
    pub fn rejection(&self) -> Option<Stop> {
        if self.coverage < MIN_COVERAGE {
            Some(Stop::NoOverlap)
        } else if self.agreement < MIN_AGREEMENT {
            Some(Stop::Mismatch)
        } else {
            (self.coverage < SLIVER_COVERAGE && self.grip < MIN_GRIP).then_some(Stop::Sliver)
        }
    }

    /// The same for the best of many poses, among which some wall always fits some other.
    pub fn rejection_among_many(&self) -> Option<Stop> {
        self.rejection().or((self.grip * self.agreement < MIN_PROOF).then_some(Stop::Ambiguous))
    }

    pub fn score(&self) -> f64 {
        self.coverage * self.agreement
    }

    /// Whether there is no point in looking for a better pose.
    pub fn needs_no_retry(&self) -> bool {
        self.coverage > GOOD_COVERAGE && self.agreement > GOOD_AGREEMENT
    }

    /// Whether the pose passes with room to spare.
    pub fn is_good(&self) -> bool {
        self.coverage > 1.5 * MIN_COVERAGE && self.agreement > GOOD_AGREEMENT
    }

    /// Whether this pose is better than another by the factor `margin`.
    pub fn beats(&self, other: &Self, margin: f64) -> bool {
        match (self.rejection(), other.rejection()) {
            (None, Some(_)) => true,
            (Some(_), None) => false,
            _ => self.score() > margin * other.score(),
        }
    }
}
