//! The lidar's frame loop: track, judge, fuse.

mod local_map;
mod odometry;
mod returns;

use glam::{DAffine3, DVec3, Vec4};

pub(crate) use self::local_map::{CELLS_PER_REACH, search};
pub(crate) use self::odometry::Odometry;
pub(crate) use self::returns::moved;
use self::returns::{Returns, deskewed};
use crate::cloud::cell_means;
use crate::error::{Error, Result};
use crate::frame::PoseHint;
use crate::gpu::Gpu;
use crate::options::{Options, VolumeOptions};
use crate::reconstruction::{Policy, Stopwatch, World};
use crate::snapshot::{LidarState, Snapshot};
use crate::sweep::Sweep;
use crate::tracking::{Reason, Tracking, Verdict};
use crate::trajectory::Trajectory;
use crate::volume::Volume;

/// Without a budget, the GPU holds this much for each square of the range in voxels: the ground within it
/// six times over. What is left behind moves to the host.
const BYTES_PER_SQUARE_VOXEL: f64 = 600.0;
/// Points are thinned to cells of this many voxels, somewhat finer than those as they are in other axes.
pub(crate) const THINNING_VOXELS: f64 = 0.7;

/// A sweep as it was fused: the pose of its middle, and its points from there.
pub(crate) type Fused = (DAffine3, Vec<Vec4>);

pub(crate) struct LidarLoop {
    pub world: World<Odometry>,
    pub options: Options,
    pub stopwatch: Stopwatch,
    /// At the time of the last sweep that was not lost.
    pub world_from_lidar: DAffine3,
    pub fused: Fused,
    /// The first sweep, when the second has told how the lidar moved during it.
    pub first_fused_again: Option<Fused>,
    /// Until then, with the volume's revision after it.
    first: Option<(Returns, u32)>,
    has_known_poses: Option<bool>,
}

impl LidarLoop {
    pub fn new(gpu: &Gpu, options: &Options) -> Result<Self> {
        let volume = Volume::create(gpu, &with_budget(options), false)?;
        Ok(Self::around(volume, options, LidarState::default(), Trajectory::default()))
    }

    pub fn resume(gpu: &Gpu, options: &Options, mut snapshot: Snapshot) -> Result<Self> {
        let (state, trajectory) = (snapshot.scan.lidar.take(), std::mem::take(&mut snapshot.scan.trajectory));
        let volume = Volume::resume(gpu, &with_budget(options), snapshot)?;
        Ok(Self::around(volume, options, state.unwrap_or_default(), trajectory))
    }

    fn around(volume: Volume, options: &Options, state: LidarState, trajectory: Trajectory) -> Self {
        let (state, stopwatch) =
            (Odometry::new(&volume.gpu, state), Stopwatch::new(&volume.gpu, options.time_stages));
        let world_from_lidar =
            trajectory.poses().last().map_or(DAffine3::IDENTITY, |last| last.world_from_camera);
        let (fused, first_fused_again, first, has_known_poses) = Default::default();
        let world = World { volume, state, trajectory };
        Self {
            world,
            options: *options,
            stopwatch,
            world_from_lidar,
            fused,
            first_fused_again,
            first,
            has_known_poses,
        }
    }

    pub async fn advance(&mut self, sweep: &Sweep, policy: Policy) -> Result<Tracking> {
        self.stopwatch.start().await?;
        let returns = Returns::of(sweep, self.world.volume.options().depth_range())?;
        let is_known = matches!(sweep.pose, PoseHint::Known(_));
        if *self.has_known_poses.get_or_insert(is_known) != is_known {
            let cause = "some sweeps have known poses and some have not";
            return Err(Error::input(cause, "give those poses as priors"));
        }
        self.stopwatch.lap(|times| &mut times.measure).await?;
        let mut tracking = self.world.state.track(&returns, policy).await?;
        if tracking.verdict == Verdict::Lost {
            return self.keep(&returns, tracking, policy).await;
        }
        if let Some((first, _)) = self.first.take().filter(|first| first.1 == self.world.volume.revision) {
            self.start_again(&first, policy).await?;
            tracking = self.world.state.track(&returns, policy).await?;
        }
        let is_first = self.world.volume.is_empty() && self.world.state.state.velocity.is_none();
        let tracking = self.keep(&returns, tracking, policy).await?;
        self.first = (is_first && returns.is_skewed()).then_some((returns, self.world.volume.revision));
        Ok(tracking)
    }

    async fn start_again(&mut self, first: &Returns, policy: Policy) -> Result<()> {
        let World { volume, state: odometry, trajectory } = &mut self.world;
        let state = LidarState { velocity: odometry.state.velocity, ..LidarState::default() };
        (*odometry, *trajectory) = (Odometry::new(&volume.gpu, state), Trajectory::default());
        volume.start_again()?;
        let tracking = odometry.track(first, policy).await?;
        self.keep(first, tracking, policy).await?;
        self.first_fused_again = Some(std::mem::take(&mut self.fused));
        Ok(())
    }

    /// Fuses a tracked sweep, and gives it the pose at its stamp.
    async fn keep(&mut self, returns: &Returns, mut tracking: Tracking, policy: Policy) -> Result<Tracking> {
        self.stopwatch.lap(|times| &mut times.track).await?;
        let Some(middle) = tracking.world_from_camera else { return Ok(tracking) };
        let World { volume, state: odometry, trajectory } = &mut self.world;
        self.world_from_lidar = middle * returns.half_way(odometry.state.speed()).inverse();
        tracking.world_from_camera = Some(self.world_from_lidar);
        trajectory.insert(returns.time, self.world_from_lidar);
        if tracking.trusted_pose().is_some() && !policy.is_frozen {
            let mut points = deskewed(&returns.points, odometry.state.speed());
            // A correction must be able to fuse the same again.
            if tracking.reason != Reason::KnownPose {
                points = cell_means(points.into_iter(), (THINNING_VOXELS * self.options.voxel_size) as f32);
            }
            let in_world = points.iter().map(|point| middle.transform_point3(point.truncate().as_dvec3()));
            volume.add_points(&Vec::<DVec3>::from_iter(in_world), middle.translation).await?;
            self.fused = (middle, points);
            self.stopwatch.lap(|times| &mut times.fuse).await?;
        }
        Ok(tracking)
    }
}

fn with_budget(options: &Options) -> VolumeOptions {
    let budget = (BYTES_PER_SQUARE_VOXEL * (options.max_depth / options.voxel_size).powi(2)).clamp(32e6, 1e9);
    VolumeOptions { memory_budget: options.memory_budget.or(Some(budget as u64)), ..options.volume() }
}
