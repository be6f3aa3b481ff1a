//! The frame loop: measure, predict, track, judge, fuse.

mod background;
mod locate;
mod model;
mod odometry;
mod policy;
mod saving;
mod stopwatch;
mod tracker;

pub(crate) use background::Engine;
pub use background::{Background, Pending};
use glam::DAffine3;
pub use odometry::Odometry;
pub use stopwatch::StageTimes;

use self::locate::{Locating, prior_of};
pub(crate) use self::policy::Policy;
pub(crate) use self::stopwatch::Stopwatch;
use self::tracker::Tracker;
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::frame::{Frame, PoseHint, has_textures};
use crate::gpu::{Commands, Gpu};
use crate::options::Options;
use crate::pose::orthonormalized;
use crate::surface::Intake;
use crate::tracking::{LastPose, Reason, TrackerState, Tracking, Verdict};
use crate::trajectory::Trajectory;
use crate::view::{View, Weights};
use crate::volume::Volume;

/// The engine: depth frames go in; poses and a coloured surface come out.
///
/// The world is the first camera's frame, unless frames bring poses.
pub struct Reconstruction {
    pub(crate) gpu: Gpu,
    pub(crate) options: Options,
    pub(crate) world: World,
    images: Intake,
    /// Built for the first frame that needs it.
    tracker: Option<Tracker>,
    /// The last frame's; see [`Self::remember`].
    pub(crate) color_from_depth: DAffine3,
    pub(crate) stopwatch: Stopwatch,
}

/// All that frames have left behind.
pub(crate) struct World<State = TrackerState> {
    pub volume: Volume,
    pub state: State,
    pub trajectory: Trajectory,
}

impl Reconstruction {
    /// An empty model for the frames of one sensor.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        gpu.block_on(async {
            Self::around(Volume::create(gpu, &options.volume(), sensor.color.is_some())?, sensor, options)
        })
    }

    fn around(mut volume: Volume, sensor: Sensor, options: &Options) -> Result<Self> {
        sensor.validate()?;
        let gpu = volume.gpu.clone();
        let images = Intake::new(&gpu, sensor, false);
        volume.prepare_for(&images)?;
        Ok(Self {
            options: *options,
            images,
            tracker: None,
            color_from_depth: sensor.color_from_depth,
            stopwatch: Stopwatch::new(&gpu, options.time_stages),
            world: World { volume, state: TrackerState::default(), trajectory: Trajectory::default() },
            gpu,
        })
    }

    /// Tracks a frame and, if its pose can be trusted, fuses it. A lost frame is an outcome, not
    /// an error, and leaves the model as it was.
    ///
    /// This waits for the GPU several times. [`Background`] does it on another thread.
    pub fn push(&mut self, frame: &Frame) -> Result<Tracking> {
        self.gpu.clone().block_on(self.advance(frame))
    }

    pub(crate) async fn advance(&mut self, frame: &Frame<'_>) -> Result<Tracking> {
        self.advance_with(frame, Policy::default()).await
    }

    pub(crate) async fn advance_with(&mut self, frame: &Frame<'_>, policy: Policy) -> Result<Tracking> {
        frame.validate()?;
        self.stopwatch.start().await?;
        if let Some(sensor) = frame.own_sensor(self.sensor()) {
            return self.fuse_with_own_sensor(frame, sensor).await;
        }
        let mut commands = self.gpu.commands();
        let tracking = self.track_and_fuse(&mut commands, frame, policy).await;
        commands.flush();
        tracking
    }

    async fn track_and_fuse(
        &mut self,
        commands: &mut Commands,
        frame: &Frame<'_>,
        policy: Policy,
    ) -> Result<Tracking> {
        self.measure(commands, frame, policy).await?;
        self.stopwatch.lap_after(commands, |times| &mut times.measure).await?;

        let tracking = self.locate(commands, frame, policy).await?;
        self.color_from_depth = self.remember(commands, frame, &tracking).await?;
        self.stopwatch.lap_after(commands, |times| &mut times.track).await?;

        if let Some(world_from_camera) = tracking.trusted_pose().filter(|_| !policy.is_frozen) {
            self.images.crop(commands, self.options.crop, world_from_camera)?;
            let is_tracked = tracking.reason != Reason::KnownPose;
            let volume = &mut self.world.volume;
            volume
                .integrate(
                    commands.take(),
                    &self.images,
                    world_from_camera,
                    self.color_from_depth,
                    is_tracked,
                )
                .await?;
            self.tracker.iter_mut().for_each(Tracker::note_fusion);
            self.stopwatch.lap(|times| &mut times.fuse).await?;
        }
        if let Some(world_from_camera) = tracking.world_from_camera {
            self.world.trajectory.insert(frame.time, world_from_camera);
        }
        Ok(tracking)
    }

    async fn measure(&mut self, commands: &mut Commands, frame: &Frame<'_>, policy: Policy) -> Result<()> {
        // Once there are places, frames with known poses add to them too.
        let has_places = !self.world.state.places.all.is_empty();
        if self.tracker.is_none() && (has_places || !matches!(frame.pose, PoseHint::Known(_))) {
            let mut tracker = Tracker::new(&self.gpu, &self.images, &self.options, false)?;
            if !has_places {
                self.world.state.places =
                    tracker.places_along(commands, &self.world.trajectory, &mut self.world.volume).await?;
            }
            self.tracker = Some(tracker);
        }
        // A texture that wgpu refuses must end the frame here, or the last one would count twice.
        let (images, range) = (&mut self.images, self.world.volume.options().depth_range());
        images.only_fuses = self.tracker.is_none() && !policy.keeps_readings;
        let (depth, color) = (&frame.depth, frame.color.as_ref());
        self.gpu
            .guard_if(has_textures(depth, color), commands, |commands| {
                images.take(commands, depth, color, range)
            })
            .await?;
        let expected = match frame.pose {
            PoseHint::Known(pose) => pose,
            _ => self.world.state.motion.expected_pose(frame.time, prior_of(frame)),
        };
        images.crop(commands, self.options.crop, expected)?;
        let (Some(tracker), stats) = (&mut self.tracker, &mut self.world.state.stats) else { return Ok(()) };
        if stats.noise.is_none() {
            tracker.live.update(commands, images);
            stats.add_noise(&tracker.glimpser.read(commands).await?);
        }
        let is_exact = stats.noise.is_some_and(|noise| noise.is_exact);
        if tracker.is_exact != is_exact {
            *tracker = Tracker::new(&self.gpu, images, &self.options, is_exact)?;
        }
        images.noise.set(&self.gpu, stats.depth_noise());
        tracker.live.update(commands, images);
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
        let (color, weights) =
            (frame.color.clone(), frame.weights.as_deref().map(|own| Weights::F32(own.into())));
        let view = View { color, weights, ..View::new(sensor, frame.depth.clone(), world_from_camera) };
        self.world.volume.add_view(&view).await?;
        self.stopwatch.lap(|times| &mut times.fuse).await?;
        self.world.state.motion.advance(LastPose { time: frame.time, world_from_camera, prior: None }, true);
        self.world.trajectory.insert(frame.time, world_from_camera);
        Ok(Tracking::without_evidence(Reason::KnownPose, world_from_camera))
    }

    async fn locate(
        &mut self,
        commands: &mut Commands,
        frame: &Frame<'_>,
        policy: Policy,
    ) -> Result<Tracking> {
        match (frame.pose, &mut self.tracker) {
            (PoseHint::Known(pose), _) => {
                Ok(Tracking::without_evidence(Reason::KnownPose, orthonormalized(pose)))
            }
            (_, Some(tracker)) => {
                let (images, world, stopwatch) = (&self.images, &mut self.world, &mut self.stopwatch);
                let (tracking, moving) =
                    Locating { tracker, commands, frame, images, world, stopwatch, policy }.locate().await?;
                // What moves stays out of the model and keyframes, and out of places if it could change their look.
                if moving.share > 0.0 {
                    tracker.glimpser.hide_in_frame(commands, &moving);
                }
                if moving.share >= locate::STEERING_SHARE {
                    tracker.live.update(commands, images);
                }
                Ok(tracking)
            }
            (_, None) => unreachable!("measuring a frame without a pose builds the tracker"),
        }
    }

    /// Updates the motion and the places. Returns the frame's `color_from_depth`: the sensor's
    /// offset, and the camera's motion between the two exposures.
    async fn remember(
        &mut self,
        commands: &mut Commands,
        frame: &Frame<'_>,
        tracking: &Tracking,
    ) -> Result<DAffine3> {
        let (offset, state) = (self.sensor().color_from_depth, &mut self.world.state);
        let Some(world_from_camera) = tracking.world_from_camera else {
            state.motion.lost_frames = state.motion.lost_frames.saturating_add(1);
            return Ok(offset);
        };
        self.world.volume.admit_camera(world_from_camera)?;
        let pose = LastPose { time: frame.time, world_from_camera, prior: prior_of(frame) };
        state.motion.advance(pose, tracking.reason != Reason::Relocalized);
        let delay =
            if tracking.reason == Reason::Aligned { state.stats.color_delay } else { frame.color_delay };
        let color_from_depth = offset * state.motion.over(delay).inverse();
        if let Some(tracker) = &self.tracker
            && tracking.verdict == Verdict::Good
            && !state.places.covers(world_from_camera)
        {
            tracker.add_place(commands, state, world_from_camera, color_from_depth).await?;
        }
        Ok(color_from_depth)
    }

    /// Frees most of its GPU memory until the next frame.
    pub(crate) async fn leave_gpu(&mut self) -> Result<()> {
        self.tracker = None;
        self.world.volume.leave_gpu().await
    }

    /// A warning, if colour is not tracked by because it does not lie on the depth.
    #[cfg(feature = "formats")]
    pub(crate) fn doubt_about_color(&self) -> Option<crate::Warning> {
        let (mode, stats) = (self.options.effective_tracking(), &self.world.state.stats);
        let zoom = stats
            .color_check
            .misfit()
            .filter(|_| self.tracker.is_some() && stats.doubts_color(mode, &self.sensor()))?;
        let how = if zoom == 1.0 { "to one side".into() } else { format!("about {zoom:.2} times as large") };
        let message = format!(
            "the colour is not aligned with the depth, and shows things {how}; the camera is tracked by depth alone, and \
             the mesh's colours are out of place; record with depth aligned to colour, or give `no_color`"
        );
        Some(crate::Warning::new("color_not_aligned", message))
    }

    /// The last frame's images, without what moves in them.
    pub(crate) fn images(&self) -> &Intake {
        &self.images
    }

    /// Forgets the model and the trajectory. The next frame starts a new world.
    pub fn reset(&mut self) -> Result<()> {
        (self.world.state, self.world.trajectory) = Default::default();
        self.world.volume.reset()
    }

    /// The pose of every frame that was not lost.
    pub fn trajectory(&self) -> &Trajectory {
        &self.world.trajectory
    }

    /// The pose of the last frame that was not lost; the identity before there is one.
    pub fn world_from_camera(&self) -> DAffine3 {
        self.world.state.motion.last_pose()
    }

    /// The sensor that frames must come from.
    pub fn sensor(&self) -> Sensor {
        self.images.sensor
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
        f.debug_struct("Reconstruction").field("options", &self.options).finish_non_exhaustive()
    }
}
