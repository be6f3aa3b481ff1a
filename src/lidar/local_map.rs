//! The last stretch of the way, as one cloud.

use std::collections::VecDeque;

use glam::{DAffine3, Vec4};

use super::returns::moved;
use crate::cloud::{Cloud, cell_means};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::registration::{Options, Registration, Search, Target};
use crate::snapshot::LocalMap;
use crate::solve::Twist;

/// Points are thinned to one in each of so many cells along the reach.
pub(crate) const CELLS_PER_REACH: f64 = 75.0;
/// The map has so many scans, which lie this share of the reach apart.
const MEMBERS: usize = 24;
const SPACING: f64 = 1.0 / 16.0;
/// It is built again for every so many new ones.
const NEW_PER_BUILD: usize = 4;
/// A scan that the map covers less than this joins it at once.
const LEAST_OVERLAP: f64 = 0.7;

impl LocalMap {
    /// In the frame of `world_from_map`.
    pub(super) fn new(
        members: VecDeque<(DAffine3, Vec<Vec4>)>,
        world_from_map: DAffine3,
        reach: f64,
    ) -> Self {
        let all = members.iter().flat_map(|(own, points)| moved(points, world_from_map.inverse() * *own));
        let cell = reach / CELLS_PER_REACH;
        Self { points: cell_means(all, cell as f32), members, new: 0, world_from_map, cell }
    }

    /// Takes a scan if it shows something new. Returns whether the map was built again, around it.
    pub(super) fn offer(&mut self, pose: DAffine3, points: Vec<Vec4>, reach: f64, overlap: f64) -> bool {
        let last = self.members.back().map_or(pose, |member| member.0);
        let distance = Twist::from_transform(last.inverse() * pose).displacement_at(reach / 4.0);
        let is_due = overlap < LEAST_OVERLAP || self.members.len() < NEW_PER_BUILD;
        if distance < SPACING * reach * if is_due { 0.25 } else { 1.0 } {
            return false;
        }
        self.members.push_back((pose, points));
        self.members.drain(..self.members.len().saturating_sub(MEMBERS));
        self.new += 1;
        let is_built = self.new >= NEW_PER_BUILD || is_due;
        if is_built {
            *self = Self::new(std::mem::take(&mut self.members), pose, reach);
        }
        is_built
    }
}

/// A full registration, which reaches much farther than a step of the odometry, and takes much longer.
pub(crate) async fn search(
    gpu: &Gpu,
    [source, target]: [&[Vec4]; 2],
    guess: DAffine3,
    reach: f64,
    search: Search,
) -> Result<Option<Registration>> {
    let cloud =
        |points: &[Vec4]| Cloud::new(points.iter().map(|point| point.truncate().as_dvec3()).collect());
    let options = Options { voxel_size: Some(reach / CELLS_PER_REACH), search, ..Options::default() };
    let found = async { Target::prepare(gpu, &cloud(target), &options)?.place(&cloud(source), guess).await };
    match found.await {
        // Too few points are a scan's misfortune, and not the caller's mistake.
        Err(crate::Error::Input { .. }) => Ok(None),
        found => Ok(Some(found?).filter(Registration::converged)),
    }
}
