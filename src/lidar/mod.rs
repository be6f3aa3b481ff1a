//! Mapping with a lidar: odometry, loops and fusion.

mod history;
mod local_map;
mod odometry;
mod returns;

use glam::{DAffine3, Vec4};

use self::history::History;
use self::odometry::{Odometry, Step};
use self::returns::{Returns, deskewed};
use crate::cloud::cell_means;
use crate::error::{Error, Result};
use crate::frame::PoseHint;
use crate::gpu::Gpu;
use crate::keyframes::Loop;
use crate::options::{Options, VolumeOptions};
use crate::reconstruction::{StageTimes, Stopwatch};
use crate::sweep::Sweep;
use crate::tracking::{Tracking, Verdict};
use crate::trajectory::Trajectory;
use crate::volume::Volume;

/// Without a budget, the GPU holds this much for each square of the range in voxels: the ground within it
/// six times over. What is left behind moves to the host.
const BYTES_PER_SQUARE_VOXEL: f64 = 600.0;

/// A lidar's sweeps go in; its poses and a surface come out. The world is the lidar's frame at the first
/// sweep's time, unless sweeps bring poses.
///
/// ```no_run
/// use depthfuse::{Gpu, LidarSlam, Options, Sweep};
///
/// # let sweeps: Vec<Sweep> = Vec::new();
/// let mut slam = LidarSlam::new(&Gpu::new()?, &Options::for_lidar(&sweeps[0]))?;
/// for sweep in &sweeps {
///     println!("{}", slam.push(sweep)?.verdict);
/// }
/// slam.finish()?;
/// depthfuse::io::mesh::write("street.ply", &slam.volume().mesh(0.0)?)?;
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub struct LidarSlam {
    pub(crate) volume: Volume,
    pub(crate) closes_loops: bool,
    odometry: Odometry,
    history: History,
    trajectory: Trajectory,
    /// The first sweep, until the second tells how the lidar moved during it.
    first: Option<Returns>,
    has_known_poses: Option<bool>,
    /// Whether the volume was fused at poses that have moved since.
    is_stale: bool,
    stopwatch: Stopwatch,
}

impl LidarSlam {
    /// An empty map. Limits of depth apply to the range; the preset and the tracking mode have no effect.
    pub fn new(gpu: &Gpu, options: &Options) -> Result<Self> {
        Volume::new(gpu, &with_budget(options)).map(|volume| Self::around(volume, options))
    }

    /// For sweeps with known poses.
    #[cfg(feature = "formats")]
    pub(crate) fn resume(gpu: &Gpu, options: &Options, snapshot: crate::Snapshot) -> Result<Self> {
        let trajectory = snapshot.scan.trajectory.clone();
        Ok(Self {
            trajectory,
            ..Self::around(Volume::resume(gpu, &with_budget(options), snapshot)?, options)
        })
    }

    fn around(volume: Volume, options: &Options) -> Self {
        let (odometry, stopwatch) =
            (Odometry::new(&volume.gpu, None), Stopwatch::new(&volume.gpu, options.time_stages));
        let (history, trajectory, first, has_known_poses, is_stale) = Default::default();
        Self {
            volume,
            closes_loops: true,
            odometry,
            history,
            trajectory,
            first,
            has_known_poses,
            is_stale,
            stopwatch,
        }
    }

    /// Tracks a sweep and, if its pose can be trusted, fuses it. One that closes a loop also moves the
    /// earlier poses. Either all sweeps have known poses, or none has.
    pub fn push(&mut self, sweep: &Sweep) -> Result<Tracking> {
        self.volume.gpu.clone().block_on(self.advance(sweep))
    }

    pub(crate) async fn advance(&mut self, sweep: &Sweep) -> Result<Tracking> {
        self.stopwatch.start().await?;
        let returns = Returns::of(sweep, self.volume.options().depth_range())?;
        let is_known = matches!(sweep.pose, PoseHint::Known(_));
        if *self.has_known_poses.get_or_insert(is_known) != is_known {
            return Err(Error::input(
                "some sweeps have known poses and some have not",
                "give those poses as priors",
            ));
        }
        self.stopwatch.lap(|times| &mut times.measure).await?;
        let mut step = self.odometry.track(&returns).await?;
        if step.tracking.verdict != Verdict::Lost {
            if let Some(first) = self.first.take() {
                self.start_again(&first).await?;
                step = self.odometry.track(&returns).await?;
            } else if self.history.entries.is_empty()
                && returns.is_skewed()
                && self.volume.is_empty()
                && self.odometry.velocity.is_none()
            {
                self.first = Some(returns.clone());
            }
        }
        self.keep(&returns, step).await
    }

    async fn start_again(&mut self, first: &Returns) -> Result<()> {
        self.odometry = Odometry::new(&self.volume.gpu, self.odometry.velocity);
        (self.history, self.trajectory) = Default::default();
        self.volume.start_again(None)?;
        let step = self.odometry.track(first).await?;
        self.keep(first, step).await.map(drop)
    }

    /// Adds a tracked sweep to the history and the volume, and gives it its pose in the world.
    async fn keep(&mut self, returns: &Returns, Step { mut tracking, is_centre }: Step) -> Result<Tracking> {
        let Some(pose) = tracking.world_from_camera else {
            return self.stopwatch.lap(|times| &mut times.track).await.map(|()| tracking);
        };
        let (velocity, reach) = (self.odometry.velocity.unwrap_or_default(), self.odometry.reach);
        let (points, half_way) = (deskewed(&returns.points, velocity), returns.half_way(velocity));
        let (is_fused, closes_loops) =
            (tracking.trusted_pose().is_some(), self.closes_loops && self.odometry.map.is_some());
        // Somewhat finer than voxels, as these are in other axes.
        let cell = 0.7 * self.volume.options().voxel_size as f32;
        let kept = (is_fused && closes_loops).then(|| cell_means(points.iter().copied(), cell));
        self.history.add(returns.time, [pose, half_way], kept.as_deref(), tracking.verdict == Verdict::Weak);
        let mut has_moved = false;
        if let Some(map) = self.odometry.map.as_ref().filter(|_| is_centre && closes_loops) {
            self.history.add_node(pose, reach);
            has_moved = self.history.close_loop(&self.volume.gpu, &map.points, reach).await?;
        }
        let pose = self.history.world_from_odometry() * pose;
        tracking.world_from_camera = Some(pose * half_way.inverse());
        self.trajectory.insert(returns.time, pose * half_way.inverse());
        if has_moved {
            (self.trajectory, self.is_stale) = (self.history.trajectory(), true);
        }
        self.stopwatch.lap(|times| &mut times.track).await?;
        if is_fused {
            fuse(&mut self.volume, kept.as_deref().unwrap_or(&points), pose).await?;
            self.stopwatch.lap(|times| &mut times.fuse).await?;
        }
        Ok(tracking)
    }

    /// Fuses all sweeps again, if a loop has moved them. Mapping may go on afterwards.
    pub fn finish(&mut self) -> Result<()> {
        self.volume.gpu.clone().block_on(self.fuse_again())
    }

    pub(crate) async fn fuse_again(&mut self) -> Result<()> {
        if self.is_stale {
            self.volume.start_again(None)?;
            for entry in &self.history.entries {
                fuse(&mut self.volume, &entry.points()?, self.history.pose_of(entry)).await?;
            }
            self.is_stale = false;
        }
        Ok(())
    }

    /// The map. After a loop, it agrees with the poses again once [`Self::finish`] has made it anew.
    pub fn volume(&mut self) -> &mut Volume {
        &mut self.volume
    }

    /// The lidar's pose at the time of each sweep that was not lost, with all corrections so far.
    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    /// The loops closed so far.
    pub fn loops(&self) -> &[Loop] {
        &self.history.loops
    }

    /// The time that sweeps have spent in each stage, if [`Options::time_stages`] is set.
    pub fn stage_times(&self) -> StageTimes {
        self.stopwatch.times
    }
}

fn with_budget(options: &Options) -> VolumeOptions {
    let budget = (BYTES_PER_SQUARE_VOXEL * (options.max_depth / options.voxel_size).powi(2)).clamp(32e6, 1e9);
    VolumeOptions { memory_budget: options.memory_budget.or(Some(budget as u64)), ..options.volume() }
}

async fn fuse(volume: &mut Volume, points: &[Vec4], pose: DAffine3) -> Result<()> {
    let in_world: Vec<_> =
        points.iter().map(|point| pose.transform_point3(point.truncate().as_dvec3())).collect();
    volume.add_points(&in_world, pose.translation).await
}

impl std::fmt::Debug for LidarSlam {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LidarSlam")
            .field("volume", &self.volume)
            .field("loops", &self.loops().len())
            .finish_non_exhaustive()
    }
}
