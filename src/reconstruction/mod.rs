//! The frame loop: measure, predict, track, judge, fuse.

mod background;
mod model;
mod odometry;
mod saving;
mod stopwatch;
mod tracker;

pub use background::{Background, Pending};
use glam::DAffine3;
pub use odometry::Odometry;
pub use stopwatch::StageTimes;

use self::stopwatch::Stopwatch;
use self::tracker::{Tracker, prior_of};
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::frame::{Frame, PoseHint};
use crate::gpu::Gpu;
use crate::options::Options;
use crate::pose::orthonormalized;
use crate::surface::Intake;
use crate::tracking::{LastPose, Reason, TrackerState, Tracking, Verdict};
use crate::trajectory::Trajectory;
use crate::view::View;
use crate::volume::{Fuser, Volume};

/// The engine: depth frames go in; poses and a coloured surface come out.
///
/// The world is the first camera's frame, unless frames bring poses.
pub struct Reconstruction {
    gpu: Gpu,
    options: Options,
    volume: Volume,
    fuser: Fuser,
    /// Built for the first frame that needs it.
    tracker: Option<Tracker>,
    state: TrackerState,
    trajectory: Trajectory,
    stopwatch: Stopwatch,
}

impl Reconstruction {
    /// An empty model for the frames of one sensor.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        gpu.block_on(async {
            Self::around(Volume::create(gpu, &options.volume(), sensor.color.is_some())?, sensor, options)
        })
    }

    fn around(volume: Volume, sensor: Sensor, options: &Options) -> Result<Self> {
        sensor.validate()?;
        let gpu = volume.gpu.clone();
        Ok(Self {
            options: *options,
            fuser: Fuser::new(&gpu, Intake::new(&gpu, sensor, false), volume.options())?,
            tracker: None,
            state: TrackerState::default(),
            trajectory: Trajectory::default(),
            stopwatch: Stopwatch::new(&gpu, options.time_stages),
            volume,
            gpu,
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
        frame.validate()?;
        self.stopwatch.start();
        if let Some(sensor) = frame.sensor.filter(|sensor| *sensor != self.sensor()) {
            return self.fuse_with_own_sensor(frame, sensor).await;
        }
        self.measure(frame).await?;
        self.stopwatch.lap(|times| &mut times.measure).await?;

        let tracking = self.locate(frame).await?;
        let color_from_depth = self.remember(frame, &tracking).await?;
        self.stopwatch.lap(|times| &mut times.track).await?;

        if let Some(world_from_camera) = tracking.trusted_pose() {
            self.fuser.images.crop(self.options.crop, world_from_camera)?;
            let is_tracked = tracking.reason != Reason::KnownPose;
            self.fuser.fuse(&mut self.volume, world_from_camera, color_from_depth, is_tracked).await?;
            self.stopwatch.lap(|times| &mut times.fuse).await?;
        }
        if let Some(world_from_camera) = tracking.world_from_camera {
            self.trajectory.insert(frame.time, world_from_camera);
        }
        Ok(tracking)
    }

    async fn measure(&mut self, frame: &Frame<'_>) -> Result<()> {
        // Once there are keyframes, frames with known poses add to them too.
        let has_keyframes = !self.state.keyframes.all.is_empty();
        if self.tracker.is_none() && (has_keyframes || !matches!(frame.pose, PoseHint::Known(_))) {
            let mut tracker = Tracker::new(&self.gpu, &self.fuser.images, &self.options)?;
            if !has_keyframes {
                self.state.keyframes = tracker.keyframes_along(&self.trajectory, &mut self.volume).await?;
            }
            self.tracker = Some(tracker);
        }
        // A texture that wgpu refuses must end the frame here, or the last one would count twice.
        let (images, range) = (&mut self.fuser.images, self.volume.options().depth_range());
        self.gpu.guard(async { images.take(&frame.depth, frame.color.as_ref(), range) }).await?;
        let expected = match frame.pose {
            PoseHint::Known(pose) => pose,
            _ => self.state.motion.expected_pose(frame.time, prior_of(frame)),
        };
        images.crop(self.options.crop, expected)?;
        self.tracker.iter_mut().for_each(|tracker| tracker.live.update(images));
        Ok(())
    }

    async fn fuse_with_own_sensor(&mut self, frame: &Frame<'_>, sensor: Sensor) -> Result<Tracking> {
        let PoseHint::Known(pose) = frame.pose else {
            let remedy = "give it a known pose, or resample it for the reconstruction's sensor";
            return Err(Error::input(
                "a frame cannot be tracked, as its size, camera, scale or colour is not the first frame's",
                remedy,
            ));
        };
        let world_from_camera = orthonormalized(pose);
        let view =
            View { color: frame.color.clone(), ..View::new(sensor, frame.depth.clone(), world_from_camera) };
        self.volume.fuse_async(&view).await?;
        self.stopwatch.lap(|times| &mut times.fuse).await?;
        self.state.motion.advance(LastPose { time: frame.time, world_from_camera, prior: None }, true);
        self.trajectory.insert(frame.time, world_from_camera);
        Ok(Tracking::without_evidence(Reason::KnownPose, world_from_camera))
    }

    async fn locate(&mut self, frame: &Frame<'_>) -> Result<Tracking> {
        match (frame.pose, &mut self.tracker) {
            (PoseHint::Known(pose), _) => {
                Ok(Tracking::without_evidence(Reason::KnownPose, orthonormalized(pose)))
            }
            (_, Some(tracker)) => {
                tracker.locate(frame, &mut self.state, &mut self.volume, &mut self.stopwatch).await
            }
            (_, None) => unreachable!("measuring a frame without a pose builds the tracker"),
        }
    }

    /// Updates the motion and the keyframes. Returns the frame's `color_from_depth`: the sensor's
    /// offset, and the camera's motion between the two exposures.
    async fn remember(&mut self, frame: &Frame<'_>, tracking: &Tracking) -> Result<DAffine3> {
        let (offset, state) = (self.sensor().color_from_depth, &mut self.state);
        let Some(world_from_camera) = tracking.world_from_camera else {
            state.motion.lost_frames = state.motion.lost_frames.saturating_add(1);
            return Ok(offset);
        };
        self.volume.admit_camera(world_from_camera)?;
        let pose = LastPose { time: frame.time, world_from_camera, prior: prior_of(frame) };
        state.motion.advance(pose, tracking.reason != Reason::Relocalized);
        let delay =
            if tracking.reason == Reason::Aligned { state.stats.color_delay } else { frame.color_delay };
        let color_from_depth = offset * state.motion.over(delay).inverse();
        if let Some(tracker) = &self.tracker
            && tracking.verdict == Verdict::Good
            && !state.keyframes.covers(world_from_camera)
        {
            tracker.add_keyframe(state, world_from_camera, color_from_depth).await?;
        }
        Ok(color_from_depth)
    }

    /// Forgets the model and the trajectory. The next frame starts a new world.
    pub fn reset(&mut self) -> Result<()> {
        (self.state, self.trajectory) = Default::default();
        self.volume.reset()
    }

    /// The pose of every frame that was not lost.
    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    /// The pose of the last frame that was not lost; the identity before there is one.
    pub fn world_from_camera(&self) -> DAffine3 {
        self.state.motion.last_pose()
    }

    /// The sensor that frames must come from.
    pub fn sensor(&self) -> Sensor {
        self.fuser.images.sensor
    }

    /// The settings.
    pub fn options(&self) -> &Options {
        &self.options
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
