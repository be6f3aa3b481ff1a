//! From an initial guess to a judged pose: coarse to fine on a sample of the source, from more
//! starts if the first fail, and then on every point.

use std::cell::Cell;
use std::convert::identity;

use glam::{DAffine3, DVec3};

use super::icp::{ALWAYS_FREE, Outcome, Stage};
use super::pairing::{Metric, Pairing, Rule};
use super::sums::{Sums, restricted, step_between, stepped};
use super::verdict::Verdict;
use super::{Dof, Method, Options, Stop};
use crate::error::Result;
use crate::solve::Twist;

/// A gate spans at least this many of its level's voxels.
pub const VOXELS_PER_GATE: f64 = 4.0;
/// About how many source points take part until the last stage.
const SAMPLES: u32 = 2000;
const MAX_COARSE_ITERATIONS: u32 = 30;
/// How far the further starts are turned, in radians: about as far as one start reaches.
const TURN: f64 = 0.7;

pub struct Alignment<'a> {
    /// The finest first.
    pairings: &'a [Pairing<'a>],
    options: &'a Options,
    dof: Dof,
    initial: DAffine3,
    /// Doubling from the narrowest to the widest.
    gates: Vec<f64>,
    /// The gate that poses are judged with, which the options do not narrow.
    judging_gate: f64,
    iterations: Cell<u32>,
}

/// A pose with its evidence, in the levels' frames and unit.
pub struct Aligned {
    pub target_from_source: DAffine3,
    pub stop: Stop,
    pub iterations: u32,
    pub agreement: f64,
    pub gate: f64,
    pub sums: Sums,
    pub free_directions: Vec<Twist>,
}

#[derive(Clone, Copy)]
struct Candidate {
    pose: DAffine3,
    verdict: Verdict,
}

impl<'a> Alignment<'a> {
    /// `radius` is that of the smaller cloud, and `options` has its lengths in the levels' unit.
    pub fn new(
        pairings: &'a [Pairing<'a>],
        options: &'a Options,
        dof: Dof,
        initial: DAffine3,
        radius: f64,
    ) -> Self {
        let judging_gate = (VOXELS_PER_GATE * pairings[0].resolution()).max(radius / 16.0);
        let widest = options.max_distance.unwrap_or(radius.max(judging_gate));
        let narrowest = judging_gate.min(widest);
        let doublings = (widest / narrowest).log2().round().min(16.0);
        let gate = |i: u32| narrowest * (widest / narrowest).powf(f64::from(i) / doublings.max(1.0));
        let gates = if doublings > 0.0 { (0..=doublings as u32).map(gate).collect() } else { vec![widest] };
        Self { pairings, options, dof, initial, gates, judging_gate, iterations: Cell::new(0) }
    }

    pub fn run(&self) -> Result<Aligned> {
        let found = self.search()?;
        let stage = self.last_stage(1);
        let mut outcome = Outcome { target_from_source: found.pose, iterations: 0, settled: false };
        let mut verdict = found.verdict;
        let mut free_directions = Vec::new();
        if verdict.objection().is_none() {
            outcome = self.iterate(&stage, found.pose, identity)?;
            let geometry = self.geometry(&stage, outcome.target_from_source)?;
            verdict = self.judge(outcome.target_from_source)?.verdict;
            free_directions = self.free_directions(&stage, &geometry, outcome.target_from_source)?;
            if !free_directions.is_empty() {
                let held = self.iterate(&stage, outcome.target_from_source, |pose| {
                    let motion = geometry.without(step_between(self.initial, pose), &free_directions);
                    stepped(self.initial, restricted(motion, self.dof))
                })?;
                // A direction that looked free is not, if going back along it spoils the fit.
                let held_verdict = self.judge(held.target_from_source)?.verdict;
                if held_verdict.agreement > 0.8 * verdict.agreement {
                    (outcome, verdict) = (held, held_verdict);
                } else {
                    free_directions.clear();
                }
            }
        }
        let unsettled = (!outcome.settled).then_some(Stop::IterationLimit);
        Ok(Aligned {
            target_from_source: outcome.target_from_source,
            stop: verdict.objection().or(unsettled).unwrap_or(Stop::Converged),
            iterations: self.iterations.get(),
            agreement: verdict.agreement,
            gate: stage.rule.gate,
            sums: stage.pairing.measure(outcome.target_from_source, &stage.rule)?,
            free_directions,
        })
    }

    /// A wide gate reaches far, but drags clouds that overlap in part off a good guess. So the
    /// narrowest and the widest gate are always tried, and the others while there is doubt.
    fn search(&self) -> Result<Candidate> {
        let widest = self.gates.len() - 1;
        let mut best = self.descend(self.initial, 0)?;
        let between = (1..=widest).rev().map(|gate| (self.initial, gate));
        let elsewhere = self.further_starts()?.into_iter().map(|start| (start, widest.saturating_sub(1)));
        for (attempt, (start, gate)) in between.chain(elsewhere).enumerate() {
            if attempt > 0 && best.verdict.is_convincing() {
                break;
            }
            let candidate = self.descend(start, gate)?;
            if candidate.verdict.beats(&best.verdict) {
                best = candidate;
            }
        }
        Ok(best)
    }

    /// The initial pose turned each way about each movable axis, and the same with the clouds'
    /// middles together. None if the caller has bounded the distance, or the clouds lie apart.
    fn further_starts(&self) -> Result<Vec<DAffine3>> {
        let widest = self.stage(self.gates.len() - 1);
        if self.options.max_distance.is_some()
            || widest.pairing.measure(self.initial, &widest.rule)?.pairs == 0.0
        {
            return Ok(Vec::new());
        }
        let axes = DVec3::AXES.into_iter().zip(self.dof.movable()).filter(|(_, movable)| *movable);
        let turns: Vec<DVec3> = axes.flat_map(|(axis, _)| [axis * TURN, axis * -TURN]).collect();
        let centred = -self.initial.translation;
        let twists = (turns.iter().map(|&rotation| Twist { rotation, translation: DVec3::ZERO })).chain(
            [DVec3::ZERO].iter().chain(&turns).map(|&rotation| Twist { rotation, translation: centred }),
        );
        Ok(twists.map(|twist| stepped(self.initial, restricted(twist, self.dof))).collect())
    }

    /// Runs the gates from the `first` down to the narrowest.
    fn descend(&self, start: DAffine3, first: usize) -> Result<Candidate> {
        let mut pose = start;
        for gate in (0..=first).rev() {
            pose = self.iterate(&self.stage(gate), pose, identity)?.target_from_source;
        }
        let last = self.last_stage(sample_stride(&self.pairings[0]));
        let brief = Stage { max_iterations: last.max_iterations.min(MAX_COARSE_ITERATIONS), ..last };
        self.judge(self.iterate(&brief, pose, identity)?.target_from_source)
    }

    fn iterate(
        &self,
        stage: &Stage,
        start: DAffine3,
        constrain: impl Fn(DAffine3) -> DAffine3,
    ) -> Result<Outcome> {
        let outcome = stage.run(start, constrain)?;
        self.iterations.set(self.iterations.get() + outcome.iterations);
        Ok(outcome)
    }

    fn judge(&self, pose: DAffine3) -> Result<Candidate> {
        let finest = &self.pairings[0];
        let stride = sample_stride(finest).div_ceil(2);
        let verdict = Verdict::of(finest, pose, self.judging_gate, stride, self.dof)?;
        Ok(Candidate { pose, verdict })
    }

    /// A stage of the descent, on the coarsest level that its gate allows. Its loss stays wide:
    /// most pairs may fit already, on the ground say, while the few that matter are still far off.
    fn stage(&self, index: usize) -> Stage<'a> {
        let gate = self.gates[index];
        let fits = |pairing: &Pairing| VOXELS_PER_GATE * pairing.resolution() <= gate;
        let level = self.pairings.iter().rposition(fits).unwrap_or(0);
        let pairing = &self.pairings[level];
        let last = self.last_stage(sample_stride(pairing));
        // Sliding along surfaces reaches farther, and sooner, than any other metric.
        let metric =
            if index == 0 && last.rule.metric == Metric::Point { Metric::Point } else { Metric::Shape };
        Stage {
            pairing,
            rule: Rule { gate, metric, scale: [gate / 8.0, gate], ..last.rule },
            dof: self.dof,
            tolerance: gate / 200.0,
            max_iterations: last.max_iterations.min(MAX_COARSE_ITERATIONS),
        }
    }

    fn last_stage(&self, stride: u32) -> Stage<'a> {
        let Options { method, loss, trim, max_iterations, .. } = *self.options;
        let metric = match method {
            Method::PointToPoint => Metric::Point,
            Method::PointToPlane | Method::PointToLine => Metric::Shape,
            Method::Gicp => Metric::BothShapes,
        };
        let (pairing, gate) = (&self.pairings[0], self.gates[0]);
        let detail = pairing.resolution().min(gate);
        Stage {
            pairing,
            rule: Rule { stride, gate, metric, loss, trim, scale: [detail / 50.0, gate] },
            dof: self.dof,
            tolerance: detail / 1000.0 * f64::from(stride).sqrt(),
            max_iterations,
        }
    }

    /// The stage's last pairs as constraints across the target's surfaces, whatever the method.
    fn geometry(&self, stage: &Stage, pose: DAffine3) -> Result<Sums> {
        let scale = [stage.rule.gate / 8.0; 2];
        stage.pairing.reweigh(pose, &Rule { metric: Metric::Shape, trim: 0.0, scale, ..stage.rule })
    }

    /// Noise tilts the estimated axes, so that even a plane seems to resist sliding a little.
    /// A direction is free unless it is firmer than that noise would make it.
    fn free_directions(&self, stage: &Stage, geometry: &Sums, pose: DAffine3) -> Result<Vec<Twist>> {
        let noise = (3.0 * geometry.axis_variance()).clamp(ALWAYS_FREE, 0.02);
        let free = geometry.solve(self.dof, noise).free_directions;
        if stage.rule.metric == Metric::Point && !free.is_empty() {
            // Where both clouds hold the very same points, those fix the pose without any surface.
            let points = stage.pairing.measure(pose, &stage.rule)?;
            if points.rmse() < 0.05 * stage.pairing.resolution() {
                return Ok(Vec::new());
            }
        }
        Ok(free)
    }
}

/// Spares work, but leaves enough points in the overlap if the target is the smaller cloud.
fn sample_stride(pairing: &Pairing) -> u32 {
    let (source, target) = (pairing.source.count, pairing.target.count);
    (source.min(target) / SAMPLES).max(source / (16 * SAMPLES)) | 1
}
