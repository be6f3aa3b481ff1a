//! Tracking each sweep against the local map, in a frame that no loop corrects.

use glam::{DAffine3, Vec4};

use super::local_map::{CELLS_PER_REACH, LocalMap, search};
use super::returns::{Returns, deskewed};
use crate::cloud::cell_means;
use crate::error::Result;
use crate::frame::PoseHint;
use crate::gpu::Gpu;
use crate::pose::orthonormalized;
use crate::registration::{Followed, Search, Stop};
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

/// The last sweep that was not lost.
#[derive(Clone, Copy)]
struct Last {
    middle_time: f64,
    /// At its middle.
    pose: DAffine3,
    /// `odometry_from_prior`, if it had one.
    prior_offset: Option<DAffine3>,
}

pub(super) struct Odometry {
    gpu: Gpu,
    pub map: Option<LocalMap>,
    last: Option<Last>,
    /// In the lidar's frame; unknown before the second sweep.
    pub velocity: Option<Twist>,
    /// Sets every length, so that a corridor is tracked more finely than a street.
    pub reach: f64,
    /// The mean square of how far predictions were off.
    variance: f64,
    lost_in_a_row: u32,
}

/// What became of a sweep. The tracking's pose is that of its middle.
pub(super) struct Step {
    pub tracking: Tracking,
    /// Whether the local map is now around it.
    pub is_centre: bool,
}

impl Odometry {
    pub fn new(gpu: &Gpu, velocity: Option<Twist>) -> Self {
        Self {
            gpu: gpu.clone(),
            map: None,
            last: None,
            velocity,
            reach: 0.0,
            variance: 0.0,
            lost_in_a_row: 0,
        }
    }

    pub async fn track(&mut self, returns: &Returns) -> Result<Step> {
        let without_evidence =
            |reason, pose, is_centre| Step { tracking: Tracking::without_evidence(reason, pose), is_centre };
        let half_way = returns.half_way(self.velocity.unwrap_or_default());
        if let PoseHint::Known(pose) = returns.pose {
            // The speed is taken between the stamps, where the poses are exact.
            self.advance(&Returns { to_middle: 0.0, points: Vec::new(), ..*returns }, orthonormalized(pose));
            self.map = None;
            let pose = orthonormalized(pose) * returns.half_way(self.velocity.unwrap_or_default());
            return Ok(without_evidence(Reason::KnownPose, pose, false));
        }
        let sample = returns.points.iter().step_by((returns.points.len() / 4000) | 1);
        let own_reach = reach_of(sample.map(|point| point.truncate())).unwrap_or(1.0);
        let reach = if self.map.is_some() { self.reach } else { own_reach };
        let cells = cell_means(returns.points.iter().copied(), (reach / CELLS_PER_REACH) as f32);
        if cells.len() < MIN_CELLS {
            return Ok(without_evidence(Reason::NoDepth, half_way, false));
        }
        let expected = self.expect(returns, half_way);
        let Some(map) = &self.map else {
            self.advance(returns, expected);
            let points = deskewed(&cells, self.velocity.unwrap_or_default());
            (self.map, self.reach) = (Some(LocalMap::new(&self.gpu, expected, points, reach)?), reach);
            return Ok(without_evidence(Reason::FirstFrame, expected, true));
        };
        let (followed, reason) = self.locate(map, returns, &cells, expected).await?;
        let pose = orthonormalized(map.odometry_from_map * followed.map_from_scan);
        let (overlap, tracking) = (followed.overlap, evidence(followed, reason, pose));
        if tracking.world_from_camera.is_none() {
            self.lost_in_a_row += 1;
            return Ok(Step { tracking, is_centre: false });
        }
        let surprise = Twist::from_transform(expected.inverse() * pose).displacement_at(reach);
        self.variance += ADAPTATION * (surprise * surprise - self.variance);
        self.reach += ADAPTATION * (own_reach - reach);
        self.advance(returns, pose);
        let points = deskewed(&cells, self.velocity.unwrap_or_default());
        let offered = self.map.as_mut().map(|map| map.offer(&self.gpu, pose, points, self.reach, overlap));
        Ok(Step { tracking, is_centre: offered.transpose()?.unwrap_or(false) })
    }

    fn expect(&self, returns: &Returns, half_way: DAffine3) -> DAffine3 {
        match (self.last, returns.pose) {
            (Some(Last { prior_offset: Some(offset), .. }), PoseHint::Prior(prior)) => {
                offset * prior * half_way
            }
            (None, PoseHint::Prior(prior)) => orthonormalized(prior) * half_way,
            (None, _) => half_way,
            (Some(last), _) => {
                let elapsed = returns.time + returns.to_middle - last.middle_time;
                last.pose * self.velocity.unwrap_or_default().scaled(elapsed).along_screw()
            }
        }
    }

    async fn locate(
        &self,
        map: &LocalMap,
        returns: &Returns,
        cells: &[Vec4],
        expected: DAffine3,
    ) -> Result<(Followed, Reason)> {
        let guess = map.odometry_from_map.inverse() * expected;
        let as_expected = deskewed(cells, self.velocity.unwrap_or_default());
        let follow = async |start, doubt| -> Result<Followed> {
            let (pose, iterations) = map.reference.pull(&as_expected, start, doubt).await?;
            // Before there is a speed, the map is as skewed as the sweep.
            let velocity = self.velocity.and(self.velocity_to(returns, map.odometry_from_map * pose));
            let points = deskewed(cells, velocity.unwrap_or_default());
            let followed = map.reference.settle(&points, pose, guess, self.reach).await?;
            Ok(Followed { iterations: iterations + followed.iterations, ..followed })
        };
        let mut best = follow(guess, 3.0 * self.variance.sqrt()).await?;
        let is_doubtful = !fits(&best) || self.velocity.is_none() || self.lost_in_a_row > 0;
        // A search is slow, so a long loss has ever fewer.
        if is_doubtful && (self.lost_in_a_row + 1).is_power_of_two() | self.lost_in_a_row.is_multiple_of(16) {
            let how = if best.fit.coverage < MIN_COVERAGE || self.lost_in_a_row > 0 {
                Search::Global
            } else {
                Search::Local
            };
            if let Some(found) =
                search(&self.gpu, [&as_expected, &map.points], guess, self.reach, how).await?
            {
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
        let at_stamp = pose * returns.half_way(self.velocity.unwrap_or_default()).inverse();
        let prior_offset =
            if let PoseHint::Prior(prior) = returns.pose { Some(at_stamp * prior.inverse()) } else { None };
        self.last = Some(Last { middle_time: returns.time + returns.to_middle, pose, prior_offset });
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
