//! The iteration at one scale: pair, weigh, solve, until the steps are negligible.

use glam::{DAffine3, DVec3};

use super::Dof;
use super::pairing::{Metric, Pairing, Rule};
use super::sums::{Sums, step_between, stepped};
use crate::error::Result;
use crate::pose::scale_of;
use crate::solve::Twist;

/// Directions with less than this share of the strongest one's information are always free.
pub const ALWAYS_FREE: f64 = 1e-4;
/// How far a run may scale the source. A cloud that shrinks to a speck fits anywhere.
const MAX_SCALE: f64 = 1.4;

/// Pairs are kept while the points have moved by less than this share of the target's resolution. Only
/// those would change that lie about half-way between two partners, and either gives the same plane.
const KEPT_PAIRS_WITHIN: f64 = 0.04;

/// One run of iterations.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub pairing: &'a Pairing<'a>,
    pub rule: Rule,
    pub dof: Dof,
    /// Whether the source may grow and shrink.
    pub scales: bool,
    /// A step that moves the points less than this ends the run.
    pub tolerance: f64,
    pub max_iterations: u32,
}

/// Where a stage ended.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub target_from_source: DAffine3,
    pub iterations: u32,
    pub settled: bool,
}

impl Stage<'_> {
    /// Iterates from `start`, and passes every pose through `constrain`.
    pub async fn run(&self, start: DAffine3, constrain: impl Fn(DAffine3) -> DAffine3) -> Result<Outcome> {
        let mut outcome = Outcome { target_from_source: constrain(start), iterations: 0, settled: false };
        let mut last_step = Twist::default();
        let mut damping = 1.0;
        // The way since the pairs were found.
        let mut unpaired = f64::INFINITY;
        let kept_within = if self.rule.metric == Metric::Point {
            0.0
        } else {
            KEPT_PAIRS_WITHIN * self.pairing.resolution()
        };
        while !outcome.settled && outcome.iterations < self.max_iterations {
            let pose = outcome.target_from_source;
            let sums = if unpaired < kept_within {
                self.pairing.reweigh(pose, &self.rule).await?
            } else {
                unpaired = 0.0;
                self.pairing.measure(pose, &self.rule).await?
            };
            if sums.weight <= 0.0 {
                break;
            }
            let (step, growth) = self.step(&sums);
            // Pairs that flip to and fro would keep the pose circling for ever.
            if undoes(step, last_step, &sums) {
                damping *= 0.5;
            }
            let scale = (scale_of(pose) * (damping * growth).exp()).clamp(MAX_SCALE.recip(), MAX_SCALE);
            let grown = if self.scales {
                pose * DAffine3::from_scale(DVec3::splat(scale / scale_of(pose)))
            } else {
                pose
            };
            outcome.target_from_source = constrain(stepped(grown, step.scaled(damping)));
            last_step = step_between(pose, outcome.target_from_source);
            outcome.iterations += 1;
            unpaired += sums.displacement(last_step) + (scale - scale_of(pose)).abs();
            outcome.settled = (sums.displacement(last_step) < self.tolerance
                || self.is_noise(last_step, &sums))
                && (scale - scale_of(pose)).abs() * f64::from(self.scales) < self.tolerance;
        }
        Ok(outcome)
    }

    /// A twist, and the change of the scale's logarithm.
    fn step(&self, sums: &Sums) -> (Twist, f64) {
        let rigid = || match self.rule.metric {
            Metric::Point => sums.closed_form_step(self.dof),
            _ => sums.solve(self.dof, ALWAYS_FREE).step,
        };
        self.scales
            .then(|| sums.solve_with_scale(self.dof, ALWAYS_FREE))
            .flatten()
            .unwrap_or_else(|| (rigid(), 0.0))
    }

    /// Whether the step is within the standard error of the pose. Point-to-point creeps, so its
    /// small steps say little about the way that remains.
    fn is_noise(&self, step: Twist, sums: &Sums) -> bool {
        let x = step.to_vector();
        let gain = x.dot(&(sums.equations.information * x));
        self.rule.metric != Metric::Point && gain < sums.equations.cost / sums.pairs
    }
}

/// Whether `step` takes back more than half of the `last`.
fn undoes(step: Twist, last: Twist, sums: &Sums) -> bool {
    let weighed = sums.motion_metric() * last.to_vector();
    step.to_vector().dot(&weighed) < -0.5 * last.to_vector().dot(&weighed)
}
