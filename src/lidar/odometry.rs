//! Tracking each sweep against the local map.

use std::collections::VecDeque;

use glam::{DAffine3, Vec4};

use super::local_map::{CELLS_PER_REACH, search};
use super::returns::{Returns, deskewed};
use crate::cloud::cell_means;
use crate::error::Result;
use crate::frame::PoseHint;
use crate::gpu::Gpu;
use crate::pose::orthonormalized;
use crate::reconstruction::Policy;
use crate::registration::{Followed, Reference, Search, Stop};
use crate::snapshot::{LastSweep, LidarState, LocalMap};
use crate::solve::Twist;
use crate::sweep::reach_of;
use crate::tracking::{Reason, Tracking};

/// A sweep with fewer cells than this has no pose.
const MIN_CELLS: usize = 50;
/// Among bushes, a right pose has an agreement of only 0.25. It need not prove as much as a registration, as
/// it was predicted.
const MIN_AGREEMENT: f64 = 0.15;
const MIN_COVERAGE: f64 = 0.3;
/// The share that a new sweep has in the running means.
const ADAPTATION: f64 = 0.1;

pub(crate) struct Odometry {
    gpu: Gpu,
    pub state: LidarState,
    /// The local map on the GPU, from when a sweep first needs it.
    pub reference: Option<Reference>,
}

impl Odometry {
    pub fn new(gpu: &Gpu, state: LidarState) -> Self {
        Self { gpu: gpu.clone(), state, reference: None }
    }

    /// The pose that it gives is that of the sweep's middle.
    pub(super) async fn track(&mut self, returns: &Returns, policy: Policy) -> Result<Tracking> {
        let Self { gpu, state, reference } = self;
        let half_way = returns.half_way(state.speed());
        if let PoseHint::Known(pose) = returns.pose {
            // The speed is taken between the stamps, where the poses are exact.
            state.advance(&Returns { to_middle: 0.0, points: Vec::new(), ..*returns }, orthonormalized(pose));
            (state.map, *reference) = (None, None);
            let pose = orthonormalized(pose) * returns.half_way(state.speed());
            return Ok(Tracking::without_evidence(Reason::KnownPose, pose));
        }
        let sample = returns.points.iter().step_by((returns.points.len() / 4000) | 1);
        let own_reach = reach_of(sample.map(|point| point.truncate())).unwrap_or(1.0);
        let reach = if state.map.is_some() { state.reach } else { own_reach };
        let cells = cell_means(returns.points.iter().copied(), (reach / CELLS_PER_REACH) as f32);
        if cells.len() < MIN_CELLS {
            return Ok(Tracking::without_evidence(Reason::NoDepth, half_way));
        }
        let expected = state.expect(returns, half_way);
        let Some(map) = &state.map else {
            if policy.is_frozen || policy.needs_proof {
                return Ok(Tracking::without_evidence(Reason::NoOverlap, expected));
            }
            state.advance(returns, expected);
            let members = [(expected, deskewed(&cells, state.speed()))].into();
            (state.map, state.reach) = (Some(LocalMap::new(members, expected, reach)), reach);
            return Ok(Tracking::without_evidence(Reason::FirstFrame, expected));
        };
        let on_gpu = reference.take().map_or_else(|| Reference::new(gpu, &map.points, map.cell), Ok)?;
        let (followed, reason) =
            state.locate(gpu, (map, reference.insert(on_gpu)), returns, &cells, expected).await?;
        let pose = orthonormalized(map.world_from_map * followed.map_from_scan);
        let mut tracking = evidence(followed, reason, pose);
        let is_firm = reason != Reason::Degenerate || matches!(returns.pose, PoseHint::Prior(_));
        policy.apply(&mut tracking, reason == Reason::Aligned, is_firm);
        if tracking.world_from_camera.is_none() {
            state.lost_in_a_row = state.lost_in_a_row.saturating_add(1);
            return Ok(tracking);
        }
        let surprise = Twist::from_transform(expected.inverse() * pose).displacement_at(reach);
        state.variance += ADAPTATION * (surprise * surprise - state.variance);
        state.reach += ADAPTATION * (own_reach - reach);
        state.advance(returns, pose);
        let points = deskewed(&cells, state.speed());
        if !policy.is_frozen
            && state.map.as_mut().is_some_and(|map| map.offer(pose, points, state.reach, tracking.overlap))
        {
            *reference = None;
        }
        Ok(tracking)
    }

    /// Replaces the local map by one of these clouds, each with its pose, the nearest last.
    pub fn track_against(&mut self, members: VecDeque<(DAffine3, Vec<Vec4>)>) {
        let map = self.state.last.map(|last| LocalMap::new(members, last.pose, self.state.reach));
        if let Some(map) = map.filter(|map| map.points.len() >= MIN_CELLS) {
            (self.state.map, self.reference) = (Some(map), None);
        }
    }

    /// Carries the lidar and its local map along with a correction of the world around them.
    pub fn move_by(&mut self, after_from_before: DAffine3) {
        let LidarState { last, map, .. } = &mut self.state;
        let of_last = last.iter_mut().flat_map(|last| last.prior_offset.iter_mut().chain([&mut last.pose]));
        let of_map = map
            .iter_mut()
            .flat_map(|map| map.members.iter_mut().map(|own| &mut own.0).chain([&mut map.world_from_map]));
        of_last.chain(of_map).for_each(|pose| *pose = orthonormalized(after_from_before * *pose));
    }
}

impl LidarState {
    pub(super) fn speed(&self) -> Twist {
        self.velocity.unwrap_or_default()
    }

    fn expect(&self, returns: &Returns, half_way: DAffine3) -> DAffine3 {
        match (self.last, returns.pose) {
            (Some(LastSweep { prior_offset: Some(offset), .. }), PoseHint::Prior(prior)) => {
                offset * prior * half_way
            }
            (None, PoseHint::Prior(prior)) => orthonormalized(prior) * half_way,
            (None, _) => half_way,
            (Some(last), _) => {
                let elapsed = returns.time + returns.to_middle - last.middle_time;
                last.pose * self.speed().scaled(elapsed).along_screw()
            }
        }
    }

    async fn locate(
        &self,
        gpu: &Gpu,
        (map, reference): (&LocalMap, &Reference),
        returns: &Returns,
        cells: &[Vec4],
        expected: DAffine3,
    ) -> Result<(Followed, Reason)> {
        let guess = map.world_from_map.inverse() * expected;
        let as_expected = deskewed(cells, self.speed());
        let follow = async |start, doubt| -> Result<Followed> {
            let (pose, iterations) = reference.pull(&as_expected, start, doubt).await?;
            // Before there is a speed, the map is as skewed as the sweep.
            let velocity = self.velocity.and(self.velocity_to(returns, map.world_from_map * pose));
            let points = deskewed(cells, velocity.unwrap_or_default());
            let followed = reference.settle(&points, pose, guess, self.reach).await?;
            Ok(Followed { iterations: iterations + followed.iterations, ..followed })
        };
        let mut best = follow(guess, 3.0 * self.variance.sqrt()).await?;
        let is_doubtful = !fits(&best) || self.velocity.is_none() || self.lost_in_a_row > 0;
        // A search is slow, so a long loss has ever fewer.
        if is_doubtful
            && self.lost_in_a_row.saturating_add(1).is_power_of_two() | self.lost_in_a_row.is_multiple_of(16)
        {
            let how = if best.fit.coverage < MIN_COVERAGE || self.lost_in_a_row > 0 {
                Search::Global
            } else {
                Search::Local
            };
            if let Some(found) = search(gpu, [&as_expected, &map.points], guess, self.reach, how).await? {
                let other = follow(found.target_from_source, 0.0).await?;
                best = if other.fit.beats(&best.fit, 1.05) { other } else { best };
            }
        }
        let reason = match best.fit.rejection() {
            Some(Stop::NoOverlap) => Reason::NoOverlap,
            _ if best.fit.coverage < MIN_COVERAGE => Reason::ShapeMismatch,
            Some(_) if self.lost_in_a_row > 0 => Reason::ShapeMismatch,
            _ if !best.free_directions.is_empty() => Reason::Degenerate,
            _ if !fits(&best) => Reason::PoorFit,
            _ if self.lost_in_a_row > 0 => Reason::Relocalized,
            _ => Reason::Aligned,
        };
        Ok((best, reason))
    }

    fn velocity_to(&self, returns: &Returns, pose: DAffine3) -> Option<Twist> {
        let last = self.last?;
        let elapsed = returns.time + returns.to_middle - last.middle_time;
        (elapsed > 0.0).then(|| Twist::screw_of(last.pose.inverse() * pose).scaled(elapsed.recip()))
    }

    fn advance(&mut self, returns: &Returns, pose: DAffine3) {
        self.velocity = self.velocity_to(returns, pose).or(self.velocity);
        let at_stamp = pose * returns.half_way(self.speed()).inverse();
        let prior_offset =
            if let PoseHint::Prior(prior) = returns.pose { Some(at_stamp * prior.inverse()) } else { None };
        self.last = Some(LastSweep { middle_time: returns.time + returns.to_middle, pose, prior_offset });
        self.lost_in_a_row = 0;
    }
}

fn fits(followed: &Followed) -> bool {
    followed.fit.coverage >= MIN_COVERAGE && followed.fit.agreement >= MIN_AGREEMENT
}

/// With twists in the lidar's own axes.
fn evidence(followed: Followed, reason: Reason, pose: DAffine3) -> Tracking {
    let Followed { map_from_scan, iterations, overlap, rmse, information, free_directions, fit } = followed;
    let turn = crate::solve::adjoint(DAffine3::from_mat3(map_from_scan.matrix3));
    Tracking {
        overlap,
        inlier_share: (fit.coverage / overlap.max(1e-9)).min(1.0),
        rmse,
        iterations,
        information: (turn.transpose() * nalgebra::Matrix6::from(information) * turn).into(),
        free_directions: free_directions
            .iter()
            .map(|free| Twist::from_vector(turn.transpose() * free.to_vector()))
            .collect(),
        ..Tracking::without_evidence(reason, pose)
    }
}
