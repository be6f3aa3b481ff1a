//! The iteration at one scale: pair, weigh, solve, until the steps are negligible.

use glam::{DAffine3, DVec3};

use super::Dof;
use super::pairing::{Metric, Pairing, Rule};
use super::sums::{Sums, step_between, stepped};
use crate::error::Result;
use crate::pose::scale_of;
use crate::solve::{Linearize, Motions, Twist, minimize};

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

/// Directions along which a pose keeps the value that was expected.
pub struct Held {
    pub expected: DAffine3,
    pub directions: Vec<Twist>,
    pub motions: Motions,
}

/// A stage under way.
struct Run<'a> {
    stage: &'a Stage<'a>,
    held: Option<&'a Held>,
    /// Those of the last linearisation, with the change of the scale's logarithm that they ask for.
    sums: Option<(Sums, f64)>,
}

/// An outcome so far, and the way since its pairs were found.
type Estimate = (Outcome, f64);

impl Run<'_> {
    fn constrained(&self, pose: DAffine3) -> DAffine3 {
        let Some(Held { expected, directions, motions }) = self.held else { return pose };
        stepped(*expected, motions.without(step_between(*expected, pose), directions))
    }
}

impl Linearize for Run<'_> {
    type Estimate = Estimate;
    type Step = (Twist, Motions);

    /// The pairs on the GPU are those of one pose, so there is one estimate.
    async fn steps(&mut self, estimates: &mut [&mut Estimate]) -> Result<Vec<Option<(Twist, Motions)>>> {
        let (Stage { pairing, rule, dof, .. }, (outcome, unpaired)) = (*self.stage, &mut *estimates[0]);
        let pose = outcome.target_from_source;
        let sums = if rule.metric != Metric::Point && *unpaired < KEPT_PAIRS_WITHIN * pairing.resolution() {
            pairing.reweigh(pose, &rule).await?
        } else {
            *unpaired = 0.0;
            pairing.measure(pose, &rule).await?
        };
        if sums.weight <= 0.0 {
            return Ok(vec![None]);
        }
        let ((step, growth), motions) = (self.stage.step(&sums), sums.motions(dof));
        self.sums = Some((sums, growth));
        Ok(vec![Some((step_between(pose, self.constrained(stepped(pose, step))), motions))])
    }

    fn take(&self, (outcome, unpaired): &mut Estimate, &(step, _): &Self::Step, gain: f64) -> bool {
        let (stage, pose, step) = (self.stage, outcome.target_from_source, step.scaled(gain));
        let Some((sums, growth)) = &self.sums else { return true };
        let scale = (scale_of(pose) * (gain * growth).exp()).clamp(MAX_SCALE.recip(), MAX_SCALE);
        let scale = if stage.scales { scale } else { scale_of(pose) };
        let grown = pose * DAffine3::from_scale(DVec3::splat(scale / scale_of(pose)));
        let (moved, grew) = (sums.motions(stage.dof).length(step), (scale - scale_of(pose)).abs());
        *unpaired += moved + grew;
        *outcome = Outcome {
            target_from_source: self.constrained(stepped(grown, step)),
            iterations: outcome.iterations + 1,
            settled: (moved < stage.tolerance || stage.is_noise(step, sums)) && grew < stage.tolerance,
        };
        outcome.settled
    }
}

impl Stage<'_> {
    pub async fn run(&self, start: DAffine3, held: Option<&Held>) -> Result<Outcome> {
        let mut run = Run { stage: self, held, sums: None };
        let outcome = Outcome { target_from_source: run.constrained(start), iterations: 0, settled: false };
        let mut estimates = [(outcome, f64::INFINITY)];
        minimize(&mut run, &mut estimates, self.max_iterations).await?;
        Ok(estimates[0].0)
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
        self.rule.metric != Metric::Point
            && sums.equations.information_along(step) < sums.equations.cost / sums.pairs
    }
}
