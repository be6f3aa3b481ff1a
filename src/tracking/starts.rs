//! The starts that a frame is aligned from, in order, until one is good enough.

use std::slice;

use glam::{DAffine3, DQuat, DVec3};

use super::alignment::Alignment;
use super::color_delay::ColorDelay;
use super::judge::{THRESHOLDS, judge, needs_no_retry};
use super::located::Located;
use super::solver::{Live, NEARLY_RIGHT_RADIANS, Solver};
use super::verdict::Reason;
use crate::error::Result;
use crate::gpu::Commands;
use crate::pose::orthonormalized;
use crate::solve::{self, Candidate as _, best_of};

/// The most starts for one frame.
const BUDGET: usize = 10;
/// About as far as one wide run reaches.
const TURN_RADIANS: f64 = 0.2;
/// A later start must score this many times the best. Else noise would choose along free directions.
const MARGIN: f64 = 1.05;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Start {
    /// The expected pose, by a narrow run. That is all that an ordinary frame needs.
    Expected,
    /// The expected pose, turned about this axis.
    Turned(DVec3),
    /// The camera may have stopped or turned back.
    LastPose,
    /// The place of this rank in likeness.
    Place(usize),
}

const NEARBY: [Start; 7] = [
    Start::Expected,
    Start::Turned(DVec3::ZERO),
    Start::LastPose,
    Start::Turned(DVec3::Y),
    Start::Turned(DVec3::NEG_Y),
    Start::Turned(DVec3::X),
    Start::Turned(DVec3::NEG_X),
];

/// What a frame is aligned with.
pub(crate) trait Model {
    /// Fills the solver's reference with what the model shows from a pose, or from as near as it can.
    /// Returns `world_from_reference`.
    async fn predict(&mut self, commands: &mut Commands, world_from_camera: DAffine3) -> Result<DAffine3>;
    /// `world_from_reference`, if what the reference holds already will do for a first try.
    fn at_hand(&self) -> Option<DAffine3> {
        None
    }
    /// A pose from which the live frame may have been taken; the likeliest has rank 0.
    async fn place_pose(&mut self, commands: &mut Commands, rank: usize) -> Result<Option<DAffine3>>;
}

/// What is known before a frame is aligned.
#[derive(Clone, Copy, Default)]
pub(crate) struct Expectation {
    pub world_from_camera: DAffine3,
    pub last_pose: DAffine3,
    /// The time since that pose, or 0, and the colour's delay as the frame states it.
    pub interval: f64,
    pub color_delay: f64,
    pub whereabouts: Whereabouts,
    /// Whether no remembered place is tried.
    pub stays_near: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Whereabouts {
    /// Near the expected pose.
    #[default]
    Near,
    /// It was, and could be anywhere by now.
    Lost,
}

/// Aligns `live` and judges the result.
pub(crate) async fn search(
    commands: &mut Commands,
    solver: &Solver,
    live: Live<'_>,
    model: &mut impl Model,
    expected: Expectation,
) -> Result<Located> {
    let mut search = Search {
        commands,
        solver,
        live,
        expected,
        best_coarse_score: -1.0,
        iterations: 0,
        ready: Vec::new(),
    };
    let nearby = if expected.whereabouts == Whereabouts::Near { &NEARBY[..] } else { &NEARBY[..2] };
    let budget = if expected.stays_near { nearby.len() } else { BUDGET };
    let starts = nearby.iter().copied().chain((0..).map(Start::Place)).take(budget);
    let run = async |start, best: Option<&Located>| {
        if start == Start::Turned(DVec3::ZERO) {
            let is_worth_trying = |start: &Start| best.is_none_or(|best| best.leaves_room_for(*start));
            search.run_turned(model, nearby.iter().copied().filter(is_worth_trying)).await?;
        }
        search.try_start(model, start).await
    };
    let mut best = best_of(None, starts, run)
        .await?
        .unwrap_or(Located::without_evidence(Reason::NoOverlap, DAffine3::IDENTITY));
    best.tracking.iterations = search.iterations;
    Ok(best)
}

impl solve::Candidate<Start> for Located {
    fn leaves_room_for(&self, start: Start) -> bool {
        match start {
            // A narrow run that came from far off may have stopped at a minimum that is only nearly right.
            Start::Turned(DVec3::ZERO) => !self.is_final || self.correction > NEARLY_RIGHT_RADIANS,
            Start::Place(_) => !self.is_final && self.tracking.trusted_pose().is_none(),
            _ => !self.is_final,
        }
    }

    fn beats(&self, other: &Self, start: Start) -> bool {
        let [trusted, other_trusted] = [self, other].map(|one| one.tracking.trusted_pose().is_some());
        let scores_higher = self.alignment.score() > MARGIN * other.alignment.score();
        if trusted != other_trusted { trusted } else { scores_higher && !matches!(start, Start::Place(_)) }
    }
}

struct Search<'a> {
    commands: &'a mut Commands,
    solver: &'a Solver,
    live: Live<'a>,
    expected: Expectation,
    best_coarse_score: f64,
    iterations: u32,
    /// The turned starts, after their coarse runs.
    ready: Vec<(Start, Alignment)>,
}

impl Search<'_> {
    /// The coarse runs of all turned starts among these. They have one reference, so they share each readback.
    async fn run_turned(
        &mut self,
        model: &mut impl Model,
        starts: impl Iterator<Item = Start>,
    ) -> Result<()> {
        let Expectation { world_from_camera: pose, interval, .. } = self.expected;
        let world_from_reference = model.predict(self.commands, pose).await?;
        let begin = |start| {
            let Start::Turned(axis) = start else { return None };
            let turn = DAffine3::from_quat(DQuat::from_scaled_axis(axis * TURN_RADIANS));
            Some((start, self.alignment_at(pose * turn, world_from_reference, interval)))
        };
        let (starts, mut alignments): (Vec<_>, Vec<_>) = starts.filter_map(begin).unzip();
        self.solver.run_coarse(self.commands, self.live, &mut alignments, true).await?;
        self.ready = starts.into_iter().zip(alignments).collect();
        Ok(())
    }

    fn alignment_at(&self, pose: DAffine3, world_from_reference: DAffine3, interval: f64) -> Alignment {
        let Expectation { last_pose, color_delay, .. } = self.expected;
        let last_from_reference = last_pose.inverse() * world_from_reference;
        Alignment {
            world_from_reference,
            reference_from_live: world_from_reference.inverse() * pose,
            color_delay: ColorDelay::new(last_from_reference, interval, color_delay, self.live.1.color_delay),
            ..Alignment::default()
        }
    }

    /// The coarse run from a pose, against what the model shows from there unless another reference is `at_hand`.
    async fn run_from(
        &mut self,
        model: &mut impl Model,
        pose: DAffine3,
        interval: f64,
        at_hand: Option<DAffine3>,
        wide: bool,
    ) -> Result<Alignment> {
        let world_from_reference = match at_hand {
            Some(world_from_reference) => world_from_reference,
            None => model.predict(self.commands, pose).await?,
        };
        let mut alignment = self.alignment_at(pose, world_from_reference, interval);
        self.solver.run_coarse(self.commands, self.live, slice::from_mut(&mut alignment), wide).await?;
        Ok(alignment)
    }

    /// `None` if there is no such start, or if its coarse run is not worth refining.
    async fn try_start(&mut self, model: &mut impl Model, start: Start) -> Result<Option<Located>> {
        let Self { solver, live, expected, .. } = *self;
        let (pose, interval) = match start {
            Start::Expected | Start::Turned(_) => (Some(expected.world_from_camera), expected.interval),
            Start::LastPose => (
                Some(expected.last_pose).filter(|&last| last != expected.world_from_camera),
                expected.interval,
            ),
            Start::Place(rank) => (model.place_pose(self.commands, rank).await?, 0.0),
        };
        let Some(pose) = pose else { return Ok(None) };
        let mut alignment = match self.ready.iter_mut().find(|(other, _)| *other == start) {
            Some((_, ready)) => {
                model.predict(self.commands, pose).await?;
                std::mem::take(ready)
            }
            None if start == Start::Expected => {
                self.run_from(model, pose, interval, model.at_hand(), false).await?
            }
            None => self.run_from(model, pose, interval, None, true).await?,
        };
        self.iterations += std::mem::take(&mut alignment.iterations);

        let is_place = matches!(start, Start::Place(_));
        let fits = alignment.terms.fit.inlier_share() >= THRESHOLDS.min_inlier_share;
        if !(if is_place { fits } else { alignment.score() > MARGIN * self.best_coarse_score }) {
            return Ok(None);
        }
        self.best_coarse_score = alignment.score();
        if fits && (is_place || alignment.radians_from(pose) > THRESHOLDS.jump) {
            // The proof is a fit with what the model shows from there, not from the start.
            alignment =
                self.run_from(model, orthonormalized(alignment.pose()), interval, None, false).await?;
        }
        solver.refine(self.commands, live, &mut alignment, pose).await?;
        self.iterations += alignment.iterations;

        let correction = alignment.radians_from(pose);
        let evidence =
            alignment.evidence(live.1, expected.whereabouts != Whereabouts::Near || is_place, correction);
        let tracking = alignment.tracking(judge(&evidence, &THRESHOLDS));
        let fits = tracking.trusted_pose().is_some() && needs_no_retry(&evidence, &THRESHOLDS);
        Ok(Some(Located {
            is_final: fits || tracking.reason == Reason::NoDepth,
            correction,
            tracking,
            alignment,
        }))
    }
}
