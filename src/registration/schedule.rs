//! The scales of a registration: its gates, and for each the level, loss and tolerance.

use glam::DAffine3;

use super::fit::Fit;
use super::icp::Stage;
use super::pairing::{Metric, Pairing, Rule};
use super::{Dof, Method, Options};
use crate::error::Result;

/// A gate spans at least this many of its level's voxels.
pub const VOXELS_PER_GATE: f64 = 4.0;
/// The narrowest gate is at least this share of the radius, which takes in the noise of real scans.
pub const LEAST_GATE: f64 = 1.0 / 16.0;
const MAX_SAMPLED_ITERATIONS: u32 = 30;

pub struct Schedule<'a> {
    /// The levels, the finest first, for each of the target's shapes.
    pairings: &'a [Vec<Pairing<'a>>],
    /// With lengths in the levels' unit.
    pub options: &'a Options,
    pub dof: Dof,
    /// About doubling, from the narrowest to the widest.
    gates: Vec<f64>,
    /// The narrowest gate that the data asks for, whatever the options say.
    natural_gate: f64,
    /// Of the smaller cloud.
    pub radius: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(pairings: &'a [Vec<Pairing<'a>>], options: &'a Options, dof: Dof, radius: f64) -> Self {
        let natural = (VOXELS_PER_GATE * pairings[0][0].resolution()).max(LEAST_GATE * radius);
        let widest = options.max_distance.unwrap_or(radius.max(natural));
        let narrowest = natural.min(widest);
        let doublings = (widest / narrowest).log2().round().min(16.0);
        let gate = |i: u32| widest * (narrowest / widest).powf(f64::from(i) / doublings.max(1.0));
        let gates = (0..=doublings as u32).rev().map(gate).collect();
        Self { pairings, options, dof, gates, natural_gate: natural, radius }
    }

    /// The index of the widest gate; that of the narrowest is zero.
    pub fn widest(&self) -> usize {
        self.gates.len() - 1
    }

    /// The index of the first gate that is at least this wide, or else of the widest.
    pub fn gate_for(&self, distance: f64) -> usize {
        self.gates.iter().position(|&gate| gate >= distance).unwrap_or(self.widest())
    }

    /// The coarsest level that a gate allows.
    fn level_for(&self, gate: f64) -> usize {
        let fits = |pairing: &Pairing| VOXELS_PER_GATE * pairing.resolution() <= 1.2 * gate;
        self.pairings[0].iter().rposition(fits).unwrap_or(0)
    }

    /// The best fit on a pose by any shape, at `coarseness` times the usual scale.
    pub async fn judge(&self, pose: DAffine3, coarseness: f64) -> Result<Fit> {
        // However few the points, coinciding must mean more than being in the same place.
        let gate = (coarseness * self.natural_gate).min(self.radius);
        let mut best: Option<Fit> = None;
        for levels in self.pairings {
            let fit = Fit::of(&levels[self.level_for(gate)], pose, gate, self.radius, self.dof).await?;
            best = best.filter(|best| !fit.beats(best, 1.0)).or(Some(fit));
        }
        Ok(best.unwrap_or_default())
    }

    /// A sample at one gate. The loss stays wide: most pairs may fit already, on the ground say,
    /// while the few that matter are still far off.
    pub fn coarse(&self, index: usize) -> Stage<'a> {
        let gate = self.gates[index];
        let pairing = &self.pairings[0][self.level_for(gate)];
        let fine = self.fine();
        // Sliding along surfaces reaches farther, and sooner, than any other metric.
        let metric =
            if index == 0 && fine.rule.metric == Metric::Point { Metric::Point } else { Metric::Shape };
        let rule =
            Rule { stride: pairing.sample_stride(), gate, metric, scale: [gate / 8.0, gate], ..fine.rule };
        // Under a wide gate, what does not overlap would pull the source in.
        Stage { pairing, rule, tolerance: gate / 200.0, scales: fine.scales && index <= 1, ..fine }
    }

    /// The last stage on a sample, which is enough to judge by.
    pub fn fine(&self) -> Stage<'a> {
        let last = self.last();
        let stride = last.pairing.sample_stride();
        Stage {
            rule: Rule { stride, ..last.rule },
            tolerance: last.tolerance * f64::from(stride).sqrt(),
            max_iterations: last.max_iterations.min(MAX_SAMPLED_ITERATIONS),
            ..last
        }
    }

    /// Every point of the finest level, by the caller's method.
    pub fn last(&self) -> Stage<'a> {
        let Options { method, loss, trim, max_iterations, .. } = *self.options;
        let metric = match method {
            Method::PointToPoint => Metric::Point,
            Method::PointToPlane | Method::PointToLine => Metric::Shape,
            Method::Gicp => Metric::BothShapes,
        };
        let (pairing, gate) = (&self.pairings[0][0], self.gates[0]);
        let detail = pairing.resolution().min(gate);
        let rule = Rule {
            stride: 1,
            gate,
            metric,
            loss,
            trim,
            scale: [detail / 50.0, gate],
            half_weight_at: f64::INFINITY,
        };
        Stage {
            pairing,
            rule,
            dof: self.dof,
            scales: self.options.scale,
            tolerance: detail / 1000.0,
            max_iterations,
        }
    }
}
