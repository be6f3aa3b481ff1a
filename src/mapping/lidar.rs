//! A lidar's part in mapping.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DQuat, DVec3, Vec3, Vec4};
use nalgebra::{Matrix6, Vector6};

use super::drift::SPACING;
use super::scanner::{Guess, Pair, Scanner};
use crate::camera::Camera;
use crate::cloud::cell_means;
use crate::error::Result;
use crate::frame::PoseHint;
use crate::keyframes::{Graph, Readings, Sweeps};
use crate::lidar::{CELLS_PER_REACH, Fused, LidarLoop, Odometry, THINNING_VOXELS, moved, search};
use crate::reconstruction::{Policy, Stopwatch, World};
use crate::registration::Search;
use crate::snapshot::Scan;
use crate::solve::view_change;
use crate::sweep::Sweep;
use crate::tracking::{PairFit, Tracking};

/// A sweep is kept if the view has changed by this angle since the last, so a standstill stores nothing.
const LEAST_CHANGE: f64 = 0.01;
/// A place is made of at most so many keyframes, within a reach.
const NEIGHBOURS: usize = 12;

pub(crate) struct Lidar {
    pub scan: LidarLoop,
    /// Of the open keyframe, with the pose in it of the last.
    sweeps: Sweeps,
    key_from_last: DAffine3,
    /// Where the local map was last made of keyframes.
    recalled_at: Option<DVec3>,
}

impl Lidar {
    pub fn around(scan: LidarLoop) -> Self {
        Self { scan, sweeps: Sweeps::default(), key_from_last: DAffine3::IDENTITY, recalled_at: None }
    }

    fn keep(&mut self, key_from_world: DAffine3, (middle, points): Fused) {
        let thinned = cell_means(points.into_iter(), (THINNING_VOXELS * self.scan.options.voxel_size) as f32);
        let all = [&[Vec4::ZERO], &thinned[..]].concat();
        self.sweeps.0.push(moved(&all, key_from_world * middle).map(Vec4::truncate).collect());
    }
}

/// The clouds of a lidar's keyframes near a position, each with its pose, the nearest last.
fn neighbours(
    graph: &Graph,
    among: impl Iterator<Item = usize>,
    centre: DVec3,
    reach: f64,
) -> Result<Vec<Fused>> {
    let gap = |index: usize| graph.pose(index).translation.distance(centre);
    let mut near =
        Vec::from_iter(among.filter(|&index| graph.keyframes[index].sensor.is_none() && gap(index) < reach));
    near.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
    let cloud = |&index: &usize| {
        let sweeps = Sweeps::load(&graph.keyframes[index].packed)?;
        Ok((
            graph.pose(index),
            cell_means(sweeps.points().map(|at| at.extend(0.0)), (reach / CELLS_PER_REACH) as f32),
        ))
    };
    near.iter().take(NEIGHBOURS).rev().map(cloud).collect()
}

impl Scanner for Lidar {
    type Input<'a> = Sweep;
    type State = Odometry;
    const TRIES: [usize; 2] = [1, 3];
    const BASIN: f64 = 0.8;
    const MAX_IN_EMPTY_SPACE: f64 = 0.03;
    const LOOKS_EVERY: usize = 4;
    const HASTE: f64 = 4.0;

    fn trusted_distance(reach: f64) -> f64 {
        3.0 * reach
    }

    fn stamp(sweep: &Sweep) -> (f64, PoseHint) {
        (sweep.time, sweep.pose)
    }

    fn world(&self) -> &World<Odometry> {
        &self.scan.world
    }

    fn parts(&mut self) -> (&mut World<Odometry>, &mut Stopwatch) {
        (&mut self.scan.world, &mut self.scan.stopwatch)
    }

    fn pose(&self) -> DAffine3 {
        self.scan.world_from_lidar
    }

    fn camera(&self) -> Option<Camera> {
        None
    }

    async fn advance(&mut self, sweep: &Self::Input<'_>, policy: Policy) -> Result<Tracking> {
        let (first_pose, tracking) = (self.pose(), self.scan.advance(sweep, policy).await);
        if let Some(first) = self.scan.first_fused_again.take().filter(|_| self.sweeps.0.pop().is_some()) {
            self.keep(first_pose.inverse(), first);
        }
        tracking
    }

    async fn begin_keyframe(&mut self) -> Result<f64> {
        (self.sweeps, self.key_from_last) = Default::default();
        self.merge(DAffine3::IDENTITY, 1.0);
        Ok(self.sweeps.reach())
    }

    fn merge(&mut self, key_from_live: DAffine3, reach: f64) {
        if self.sweeps.0.is_empty() || view_change(self.key_from_last, key_from_live, reach) > LEAST_CHANGE {
            let fused = std::mem::take(&mut self.scan.fused);
            self.keep(key_from_live * self.pose().inverse(), fused);
            self.key_from_last = key_from_live;
        }
    }

    async fn readings(&self) -> Result<Readings> {
        Ok(Readings::Sweeps(self.sweeps.clone()))
    }

    async fn render(&mut self, pose: DAffine3) -> Result<Readings> {
        let (camera, mut points) = (Camera::new(128, 96, [64.0, 64.0, 63.5, 47.5]), vec![Vec3::ZERO]);
        for side in 0..4 {
            let turn =
                DQuat::from_rotation_z(FRAC_PI_2 * f64::from(side)) * DQuat::from_rotation_x(-FRAC_PI_2);
            let shown = self.scan.world.volume.surface_map(&camera, pose * DAffine3::from_quat(turn)).await?;
            points.extend(shown.vertices.iter().filter(|at| at.z > 0.0).map(|&at| turn.as_quat() * at));
        }
        Ok(Readings::Sweeps(Sweeps(vec![points])))
    }

    /// Single sweeps are too sparse to find a pose by, so each is aligned with its neighbours around it.
    async fn fit(&mut self, pair: Pair<'_>, start: DAffine3, guess: Guess) -> Result<Option<PairFit>> {
        let [first, second] = pair.map(|(graph, index)| &graph.keyframes[index]);
        let reach = first.view.reach;
        let [target, source] = pair.map(|(graph, index)| -> Result<Vec<Vec4>> {
            let (own, visit) =
                (graph.pose(index), index.saturating_sub(4)..graph.keyframes.len().min(index + 5));
            let clouds = neighbours(graph, visit, own.translation, reach)?;
            Ok(clouds.iter().flat_map(|(pose, points)| moved(points, own.inverse() * *pose)).collect())
        });
        let how = if guess == Guess::ByLook { Search::Global } else { Search::Local };
        let found = search(&self.scan.world.volume.gpu, [&source?, &target?], start, reach, how).await?;
        let (reference, live) = (Sweeps::load(&first.packed)?, Sweeps::load(&second.packed)?);
        Ok(found.map(|found| PairFit {
            reference_from_live: found.target_from_source,
            information: Matrix6::from_diagonal(&Vector6::from_fn(|axis, _| {
                if axis < 3 { reach * reach } else { 1.0 }
            })),
            shared: found.overlap,
            in_empty_space: reference.share_seen_through(&live, found.target_from_source),
            correlation: None,
            is_degenerate: !found.free_directions.is_empty(),
        }))
    }

    fn move_sensor(&mut self, after_from_before: DAffine3, from: Option<Self>, _: &Graph) {
        if let Some(Self { scan, .. }) = from {
            (self.scan.world.state, self.scan.world_from_lidar) = (scan.world.state, scan.world_from_lidar);
        }
        self.scan.world.state.move_by(after_from_before);
        (self.scan.world_from_lidar, self.recalled_at) = (after_from_before * self.pose(), None);
    }

    /// Odometry alone would drift off the keyframes that its sweeps hang on.
    fn revisit(&mut self, graph: &Graph, trusted: &[bool]) -> Result<()> {
        let (position, odometry) = (self.pose().translation, &mut self.scan.world.state);
        let reach = odometry.state.reach;
        if self.recalled_at.is_none_or(|before| before.distance(position) > SPACING * reach) {
            let among = (0..trusted.len()).filter(|&index| trusted[index]);
            odometry.track_against(neighbours(graph, among, position, reach)?.into());
            self.recalled_at = Some(position);
        }
        Ok(())
    }

    fn sibling(&self) -> Result<Self> {
        LidarLoop::new(&self.scan.world.volume.gpu, &self.scan.options).map(Self::around)
    }

    async fn leave_gpu(&mut self) -> Result<()> {
        self.scan.world.state.reference = None;
        self.scan.world.volume.leave_gpu().await
    }

    fn to_scan(&self) -> Result<Scan> {
        let World { volume, state, trajectory } = &self.scan.world;
        let (trajectory, lidar) = (trajectory.clone(), Some(state.state.clone()));
        Ok(Scan { trajectory, lidar, ..Scan::of_sensor(volume.last_sensor) })
    }
}
