//! The starts that a frame is aligned from, in order, until one is good enough.

use glam::{DAffine3, DQuat, DVec3};

use super::alignment::Alignment;
use super::color_delay::ColorDelay;
use super::judge::{Evidence, THRESHOLDS, judge, needs_no_retry};
use super::solver::Solver;
use super::verdict::{Reason, Tracking};
use crate::error::Result;
use crate::pose::orthonormalized;
use crate::solve::Twist;
use crate::surface::Measurement;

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
    /// The keyframe of this rank in likeness.
    Keyframe(usize),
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
    async fn predict(&mut self, world_from_camera: DAffine3) -> Result<DAffine3>;
    /// A pose from which the live frame may have been taken; the likeliest has rank 0.
    async fn keyframe_pose(&mut self, rank: usize) -> Result<Option<DAffine3>>;
}

/// What is known before a frame is aligned.
#[derive(Clone, Copy, Default)]
pub(crate) struct Expectation {
    pub world_from_camera: DAffine3,
    pub last_pose: DAffine3,
    /// The time since that pose, or 0, and the colour's delay as the frame states it.
    pub interval: f64,
    pub color_delay: f64,
    /// Whether the camera could be anywhere by now.
    pub is_lost: bool,
}

/// Aligns `live` and judges the result. A trusted frame is added to the solver's statistics.
pub(crate) async fn search(
    solver: &mut Solver,
    live: &Measurement,
    model: &mut impl Model,
    expected: Expectation,
) -> Result<Tracking> {
    let nearby = if expected.is_lost { &NEARBY[..2] } else { &NEARBY };
    let mut best = (Tracking::without_evidence(Reason::NoOverlap, DAffine3::IDENTITY), Alignment::default());
    let (mut best_coarse_score, mut iterations) = (-1.0, 0);
    let mut used = 0;
    let mut winner = Start::Expected;
    let mut best_evidence = None;
    for start in nearby.iter().copied().chain((0..).map(Start::Keyframe)).take(BUDGET) {
        let is_keyframe = matches!(start, Start::Keyframe(_));
        let (pose, turn) = match start {
            Start::Expected => (Some(expected.world_from_camera), DVec3::ZERO),
            Start::Turned(axis) => (Some(expected.world_from_camera), axis * TURN_RADIANS),
            Start::LastPose => {
                (Some(expected.last_pose).filter(|&last| last != expected.world_from_camera), DVec3::ZERO)
            }
            Start::Keyframe(_) if best.0.trusted_pose().is_some() => break,
            Start::Keyframe(rank) => (model.keyframe_pose(rank).await?, DVec3::ZERO),
        };
        let Some(pose) = pose else { continue };
        let mut view = model.predict(pose).await?;
        let unturned = view.inverse() * pose;
        used += 1;
        let interval = if is_keyframe { 0.0 } else { expected.interval };
        let mut alignment = Alignment {
            reference_from_live: unturned * DAffine3::from_quat(DQuat::from_scaled_axis(turn)),
            color_delay: ColorDelay::new(
                expected.last_pose.inverse() * view,
                interval,
                expected.color_delay,
                solver.stats.color_delay,
            ),
            ..Alignment::default()
        };
        solver.run_coarse(live, &mut alignment, start != Start::Expected).await?;
        iterations += std::mem::take(&mut alignment.iterations);
        if is_keyframe && alignment.terms.fit.inlier_share() >= THRESHOLDS.min_inlier_share {
            // The proof is a fit with what the model shows from there, not from the keyframe.
            view = model
                .predict(orthonormalized(view * std::mem::take(&mut alignment).reference_from_live))
                .await?;
            solver.run_coarse(live, &mut alignment, false).await?;
        } else if is_keyframe || alignment.score() <= MARGIN * best_coarse_score {
            continue;
        }
        best_coarse_score = alignment.score();
        solver.refine(live, &mut alignment, unturned).await?;
        iterations += alignment.iterations;

        let (tracking, evidence) = conclude(solver, &alignment, view, &expected, is_keyframe);
        let is_trusted = tracking.trusted_pose().is_some();
        let is_final = tracking.reason == Reason::NoDepth
            || is_trusted && (is_keyframe || needs_no_retry(&evidence, &THRESHOLDS));
        if is_final || !is_keyframe && alignment.score() >= MARGIN * best.1.score() {
            best = (tracking, alignment);
            winner = start;
            best_evidence = Some(evidence);
        }
        if is_final {
            break;
        }
    }
    let (tracking, Alignment { terms, color_delay, .. }) = best;
    if std::env::var_os("EV").is_some() {
        eprintln!("EV {:?} used {used} {winner:?} {best_evidence:?}", tracking.reason);
    }
    if tracking.trusted_pose().is_some() {
        solver.stats.add(tracking.inlier_share, terms.correlation, color_delay.time());
    }
    Ok(Tracking { iterations, ..tracking })
}

fn conclude(
    solver: &Solver,
    alignment: &Alignment,
    world_from_reference: DAffine3,
    expected: &Expectation,
    is_keyframe: bool,
) -> (Tracking, Evidence) {
    let (fit, world_from_camera) =
        (alignment.terms.fit, world_from_reference * alignment.reference_from_live);
    let surprise = Twist::from_transform(expected.world_from_camera.inverse() * world_from_camera);
    let evidence = Evidence {
        measured_share: fit.measured / fit.pixels,
        overlap: fit.overlap(),
        inlier_share: fit.inlier_share(),
        correlation: alignment.terms.correlation,
        usual_inlier_share: solver.stats.inlier_share,
        usual_correlation: solver.stats.correlation,
        surprise_radians: alignment.radians_of(surprise),
        last_step_pixels: alignment.last_step_pixels,
        is_degenerate: !alignment.free_directions.is_empty(),
        free_of_depth: !alignment.free_of_depth.is_empty(),
        is_relocalizing: expected.is_lost || is_keyframe,
    };
    let tracking = Tracking {
        overlap: evidence.overlap,
        inlier_share: evidence.inlier_share,
        rmse: fit.rmse,
        information: alignment.equations.information_rows(),
        free_directions: alignment.free_directions.clone(),
        color_weight: alignment.color_weight,
        ..Tracking::without_evidence(judge(&evidence, &THRESHOLDS), world_from_camera)
    };
    (tracking, evidence)
}
