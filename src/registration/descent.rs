//! From an initial guess to a judged pose: coarse to fine on a sample of the source, from more
//! starts if the first fail, and then on every point.

use glam::{DAffine3, DVec3};

use super::Stop;
use super::fit::Fit;
use super::icp::{ALWAYS_FREE, Held, Outcome, Stage};
use super::pairing::{Metric, Rule};
use super::schedule::Schedule;
use super::sums::{Sums, stepped};
use crate::error::Result;
use crate::solve::{self, FreeBelow, Twist, best_of};

/// How far the further starts are turned, in radians: about as far as one start reaches.
const TURN: f64 = 0.7;
const FREE_BELOW: FreeBelow = FreeBelow { always: ALWAYS_FREE, if_noise: 0.02 };

pub struct Descent<'a> {
    pub schedule: Schedule<'a>,
    /// The multiple of the usual scale at which the chosen pose passed.
    coarseness: f64,
    pub initial: DAffine3,
    iterations: u32,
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
    pub rival: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Candidate {
    pub pose: DAffine3,
    pub fit: Fit,
}

#[derive(Clone, Copy)]
enum Start {
    /// The initial pose. A wide gate reaches far, but drags clouds that overlap in part off a good guess. So the
    /// narrowest and the widest gate are always tried, and the others while there is doubt.
    Initial {
        gate: usize,
        is_optional: bool,
    },
    Further(DAffine3),
}

impl solve::Candidate<Start> for Candidate {
    fn leaves_room_for(&self, start: Start) -> bool {
        matches!(start, Start::Initial { is_optional: false, .. }) || !self.fit.needs_no_retry()
    }

    fn beats(&self, best: &Self, start: Start) -> bool {
        match start {
            Start::Initial { .. } => self.fit.beats(&best.fit, 1.05),
            // Among many tries some wall always fits some other, so these must show more.
            Start::Further(_) => {
                self.fit.is_good() && self.fit.is_constrained && self.fit.beats(&best.fit, 1.25)
            }
        }
    }
}

impl<'a> Descent<'a> {
    pub fn new(schedule: Schedule<'a>, initial: DAffine3) -> Self {
        Self { schedule, coarseness: 1.0, initial, iterations: 0 }
    }

    /// Judges the pose again at a coarser scale if it fails at the usual one.
    pub async fn with_second_look(&mut self, mut found: Candidate) -> Result<Candidate> {
        if found.fit.rejection().is_some() {
            // Noise can hide at one scale a fit that is plain at the next.
            let coarser_fit = self.schedule.judge(found.pose, 2.0).await?;
            if coarser_fit.is_good() && coarser_fit.rejection().is_none() {
                (found.fit, self.coarseness) = (coarser_fit, 2.0);
            }
        }
        Ok(found)
    }

    /// Refines a pose on every point, unless there is a `rejection`.
    pub async fn finish(mut self, found: Candidate, rejection: Option<Stop>) -> Result<Aligned> {
        if let Some(rejection) = rejection {
            let stage = self.schedule.fine();
            return Ok(self.conclude(
                found,
                rejection,
                stage.pairing.measure(found.pose, &stage.rule).await?,
            ));
        }
        let refined = self.refine(found, None).await?;
        let aligned = match self.schedule.options.scale {
            true => self.check_scale(refined),
            false => self.hold_free_directions(refined, found.fit).await?,
        };
        Ok(Aligned { iterations: self.iterations, ..aligned })
    }

    pub async fn unmoved(&self) -> Result<Candidate> {
        Ok(Candidate { pose: self.initial, fit: self.schedule.judge(self.initial, 1.0).await? })
    }

    /// The best pose that the initial one leads to.
    pub async fn nearest(&mut self) -> Result<Candidate> {
        let (widest, narrowest) = (self.schedule.widest(), self.descend(self.initial, 0).await?);
        let starts = (1..=widest).rev().map(|gate| Start::Initial { gate, is_optional: gate < widest });
        self.improve(narrowest, starts).await
    }

    /// The same from further starts.
    pub async fn farther(&mut self, best: Candidate) -> Result<Candidate> {
        let starts = self.further_starts().await?;
        self.improve(best, starts.into_iter().map(Start::Further)).await
    }

    async fn improve(&mut self, best: Candidate, starts: impl Iterator<Item = Start>) -> Result<Candidate> {
        let run = async |start, _: Option<&Candidate>| {
            let (pose, gate) = match start {
                Start::Initial { gate, .. } => (self.initial, gate),
                Start::Further(pose) => (pose, self.schedule.widest().saturating_sub(1)),
            };
            self.descend(pose, gate).await.map(Some)
        };
        Ok(best_of(Some(best), starts, run).await?.unwrap_or(best))
    }

    /// The initial pose turned each way about each movable axis, and the same with the clouds'
    /// middles together. None if the caller has bounded the distance, or the clouds lie apart.
    async fn further_starts(&self) -> Result<Vec<DAffine3>> {
        let Stage { pairing, rule, dof, .. } = self.schedule.coarse(self.schedule.widest());
        if self.schedule.options.max_distance.is_some()
            || pairing.measure(self.initial, &rule).await?.pairs == 0.0
        {
            return Ok(Vec::new());
        }
        let axes = DVec3::AXES.into_iter().zip(dof.movable()).filter(|(_, movable)| *movable);
        let turns = axes.flat_map(|(axis, _)| [axis * TURN, axis * -TURN]);
        let rotations: Vec<DVec3> = std::iter::once(DVec3::ZERO).chain(turns).collect();
        let twists = [DVec3::ZERO, -self.initial.translation]
            .into_iter()
            .flat_map(|translation| rotations.iter().map(move |&rotation| Twist { rotation, translation }));
        Ok(twists.skip(1).map(|twist| stepped(self.initial, twist.restricted(dof.movable()))).collect())
    }

    /// Runs the gates from the `first` down to the narrowest.
    pub async fn descend(&mut self, start: DAffine3, first: usize) -> Result<Candidate> {
        let mut pose = start;
        for gate in (0..=first).rev() {
            pose = self.iterate(self.schedule.coarse(gate), pose, None).await?.target_from_source;
        }
        pose = self.iterate(self.schedule.fine(), pose, None).await?.target_from_source;
        Ok(Candidate { pose, fit: self.schedule.judge(pose, 1.0).await? })
    }

    async fn refine(&mut self, start: Candidate, held: Option<&Held>) -> Result<Aligned> {
        let stage = self.schedule.last();
        let Outcome { target_from_source: pose, settled, .. } = self.iterate(stage, start.pose, held).await?;
        let sums = stage.pairing.reweigh(pose, &stage.rule).await?;
        let unsettled = if sums.weight > 0.0 { Stop::IterationLimit } else { Stop::NoOverlap };
        Ok(self.conclude(
            Candidate { pose, ..start },
            if settled { Stop::Converged } else { unsettled },
            sums,
        ))
    }

    /// A scale has no initial value to keep, so one that the shapes leave free is a refusal.
    fn check_scale(&self, refined: Aligned) -> Aligned {
        let (sums, dof) = (&refined.sums, self.schedule.dof);
        let is_free = sums.solve_with_scale(dof, ALWAYS_FREE).is_none()
            || !sums.solve(dof, ALWAYS_FREE).free_directions.is_empty();
        Aligned { stop: if is_free { Stop::Ambiguous } else { refined.stop }, ..refined }
    }

    /// Takes the pose back to the initial one along the directions that the geometry leaves free.
    async fn hold_free_directions(&mut self, refined: Aligned, fit: Fit) -> Result<Aligned> {
        let pose = refined.target_from_source;
        let (geometry, noise) = self.geometry(&refined).await?;
        let motions = geometry.motions(self.schedule.dof);
        let directions =
            geometry.equations.free_directions(&motions, FREE_BELOW, |_, strongest| noise * strongest);
        if directions.is_empty() {
            return Ok(refined);
        }
        let free = Held { expected: self.initial, directions, motions };
        let held = self.refine(Candidate { pose, fit }, Some(&free)).await?;
        let held_fit = self.schedule.judge(held.target_from_source, self.coarseness).await?;
        // A direction that looked free is not, if going back along it spoils the fit.
        if held_fit.agreement < 0.7 * fit.agreement {
            return Ok(refined);
        }
        let stop = held_fit.rejection().unwrap_or(held.stop);
        Ok(Aligned { stop, agreement: held_fit.agreement, free_directions: free.directions, ..held })
    }

    /// The last pairs as constraints, and the share of the strongest's information that noise may give.
    async fn geometry(&self, refined: &Aligned) -> Result<(Sums, f64)> {
        let Stage { pairing, rule, .. } = self.schedule.last();
        // Where both clouds hold the very same points, those fix the pose without any surface.
        if rule.metric == Metric::Point && refined.sums.rmse() < 0.05 * pairing.resolution() {
            return Ok((refined.sums.clone(), 0.0));
        }
        let rule = Rule { metric: Metric::Shape, trim: 0.0, scale: [rule.gate / 8.0; 2], ..rule };
        let sums = pairing.reweigh(refined.target_from_source, &rule).await?;
        let noise = 3.0 * sums.axis_variance();
        Ok((sums, noise))
    }

    async fn iterate(&mut self, stage: Stage<'_>, start: DAffine3, held: Option<&Held>) -> Result<Outcome> {
        let outcome = stage.run(start, held).await?;
        self.iterations += outcome.iterations;
        Ok(outcome)
    }

    fn conclude(&self, Candidate { pose, fit }: Candidate, stop: Stop, sums: Sums) -> Aligned {
        Aligned {
            target_from_source: pose,
            stop,
            iterations: self.iterations,
            agreement: fit.agreement,
            gate: self.schedule.last().rule.gate,
            sums,
            free_directions: Vec::new(),
            rival: None,
        }
    }
}
