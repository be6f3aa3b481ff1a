//! The frame loop: measure, predict, track, judge, fuse. And all that reads the model.

mod background;
mod odometry;
mod options;
mod output;
mod renderer;
mod snapshot;
mod stopwatch;
mod tracker;

pub use background::{Background, Pending};
use glam::{DAffine3, DVec3};
pub use odometry::Odometry;
pub use options::{Options, Preset};
pub use renderer::RenderStyle;
pub use snapshot::Snapshot;
pub use stopwatch::StageTimes;

use self::renderer::Renderer;
use self::stopwatch::Stopwatch;
use self::tracker::Tracker;
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::gpu::Gpu;
use crate::surface::Measurement;
use crate::tracking::Tracking;
use crate::trajectory::Trajectory;
use crate::volume::{Fuser, MeshCache, Volume, VolumeUsage};

/// The engine: depth frames go in; poses and a coloured surface come out.
///
/// The world is the first camera's frame, unless frames bring poses.
pub struct Reconstruction {
    gpu: Gpu,
    options: Options,
    live: Measurement,
    tracker: Tracker,
    volume: Volume,
    fuser: Fuser,
    trajectory: Trajectory,
    stopwatch: Stopwatch,
    renderer: Renderer,
    mesh_cache: Option<MeshCache>,
}

impl Reconstruction {
    /// An empty model for the frames of one sensor.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        Self::create(gpu, sensor, options, sensor.color.is_some())
    }

    fn create(gpu: &Gpu, sensor: Sensor, options: &Options, colored: bool) -> Result<Self> {
        sensor.validate()?;
        options.validate()?;
        gpu.block_on(async {
            let live = Measurement::new(gpu, sensor, options.max_depth, options.tracked_pixels())?;
            let volume =
                Volume::new(gpu, options.voxel_size, options.max_depth, colored, options.memory_budget)?;
            Ok(Self {
                gpu: gpu.clone(),
                options: *options,
                tracker: Tracker::new(gpu, &live, options)?,
                fuser: Fuser::new(gpu, &volume, &live, options.weighting)?,
                live,
                volume,
                trajectory: Trajectory::default(),
                stopwatch: Stopwatch::new(gpu, options.time_stages),
                renderer: Renderer::new(gpu),
                mesh_cache: None,
            })
        })
    }

    /// Tracks a frame and, if its pose can be trusted, fuses it. A lost frame is an outcome, not
    /// an error, and leaves the model as it was.
    ///
    /// This waits for the GPU several times. [`Background`] does it on another thread.
    pub fn push(&mut self, frame: &Frame) -> Result<Tracking> {
        self.gpu.clone().block_on(self.push_async(frame))
    }

    async fn push_async(&mut self, frame: &Frame<'_>) -> Result<Tracking> {
        let Self { gpu, live, tracker, volume, fuser, trajectory, stopwatch, .. } = self;
        frame.validate()?;
        stopwatch.start();
        // A texture that wgpu refuses must end the frame here, or the last one would count twice.
        gpu.guard(async { live.of(frame) }).await?;
        stopwatch.lap(|times| &mut times.measure).await?;

        let (tracking, color_from_depth) = tracker.locate(frame, live, volume, stopwatch).await?;
        stopwatch.lap(|times| &mut times.track).await?;

        if let Some(world_from_camera) = tracking.trusted_pose() {
            fuser.fuse(volume, live, world_from_camera, color_from_depth).await?;
            stopwatch.lap(|times| &mut times.fuse).await?;
        }
        if let Some(world_from_camera) = tracking.world_from_camera {
            trajectory.insert(frame.time, world_from_camera);
        }
        Ok(tracking)
    }

    /// Forgets the model and the trajectory. The next frame starts a new world.
    pub fn reset(&mut self) -> Result<()> {
        self.tracker.reset();
        self.trajectory = Trajectory::default();
        self.mesh_cache = None;
        self.gpu.block_on(async { self.volume.clear() })
    }

    /// Forgets all of the model outside the box from `min` to `max`, in world coordinates.
    pub fn crop(&mut self, min: DVec3, max: DVec3) -> Result<()> {
        if !min.cmple(max).all() {
            return Err(Error::input(
                format!("the box from {min} to {max} is empty"),
                "give its lowest corner first",
            ));
        }
        self.mesh_cache = None;
        self.gpu.block_on(self.volume.crop(min, max))
    }

    /// The pose of every frame that was not lost.
    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    /// The pose of the last frame that was not lost; the identity before there is one.
    pub fn world_from_camera(&self) -> DAffine3 {
        self.tracker.motion.last_pose()
    }

    /// The sensor that frames must come from.
    pub fn sensor(&self) -> Sensor {
        self.live.sensor
    }

    /// The settings.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// How large the model is, and where it is kept.
    pub fn volume_usage(&self) -> VolumeUsage {
        self.volume.usage()
    }

    /// The time that frames have spent in each stage, if [`Options::time_stages`] is set.
    pub fn stage_times(&self) -> StageTimes {
        self.stopwatch.times
    }
}

impl std::fmt::Debug for Reconstruction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reconstruction")
            .field("options", &self.options)
            .field("volume", &self.volume_usage())
            .finish_non_exhaustive()
    }
}
