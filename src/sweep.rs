//! One scan of a lidar.

use glam::Vec3;

use crate::frame::PoseHint;

/// What a lidar measured in one turn, or in one frame of any other pattern.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// Seconds, or the scan's number. The pose is for this time.
    pub time: f64,
    /// In metres, each in the lidar's frame as that was when it was measured.
    pub points: Vec<Vec3>,
    /// For each point, how long after `time` it was measured; or empty, if they are corrected for motion.
    pub delays: Vec<f32>,
    /// What is known of `world_from_lidar`.
    pub pose: PoseHint,
}

impl Sweep {
    /// One without delays and without a pose.
    pub fn new(time: f64, points: Vec<Vec3>) -> Self {
        Self { time, points, ..Self::default() }
    }

    /// The size of what it shows.
    pub(crate) fn reach(&self) -> Option<f64> {
        reach_of(self.points.iter().step_by((self.points.len() / 4000) | 1).copied())
    }
}

/// The range within which nine points of ten lie. Missed returns are often written as the origin.
pub(crate) fn reach_of(points: impl Iterator<Item = Vec3>) -> Option<f64> {
    let mut ranges: Vec<_> = points.map(Vec3::length).filter(|range| range.is_normal()).collect();
    let rank = ranges.len() * 9 / 10;
    (rank > 0).then(|| (*ranges.select_nth_unstable_by(rank, f32::total_cmp).1).into())
}
