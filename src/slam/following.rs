//! Hanging each frame on a keyframe, and making a new one where there is none.

use glam::DAffine3;

use super::drift::SPACING;
use super::piece::OpenKeyframe;
use super::{Slam, drift};
use crate::camera::Sensor;
use crate::error::Result;
use crate::frame::Frame;
use crate::keyframes::{AnchoredPose, Composer, Images, Keyframe, Map, Standing, Store, view_change};
use crate::tracking::{Reason, Tracking};
use crate::trajectory::TimedPose;
use crate::view::View;

/// Stored depth is rounded to this share of a voxel.
const DEPTH_STEP_VOXELS: f64 = 1.0 / 24.0;

impl Slam {
    /// Takes note of a frame that has a pose.
    pub(super) async fn follow(&mut self, frame: &Frame<'_>, tracking: &Tracking) -> Result<()> {
        let pose = TimedPose { time: frame.time, world_from_camera: self.scan.world_from_camera() };
        let (is_known, has_jumped) =
            (tracking.reason == Reason::KnownPose, tracking.reason == Reason::Relocalized);
        let piece = &mut self.piece;
        let keyframe = piece.current().filter(|_| !is_known && !has_jumped);
        piece.map.frames.push(AnchoredPose { pose, keyframe, number: Some(self.pushed) });
        if let Some(sensor) = frame.sensor.filter(|sensor| *sensor != self.scan.sensor()) {
            piece.upkeep.is_edited = true;
            return self.keep_photograph(frame, sensor).await;
        }
        if let Some((_, reach, _)) = piece.current_view() {
            let step = self.scan.world.state.motion.step.displacement_at(reach) / reach;
            piece.drift += drift::of_step(&tracking.information.into(), reach, step) * f64::from(!is_known);
        }
        if tracking.trusted_pose().is_none() {
            return Ok(());
        }
        if has_jumped || !self.is_served(pose.world_from_camera, is_known) {
            // What a loop corrects is the camera's pose along its way, not one that it was given or jumped to.
            self.close_keyframe(!is_known && !has_jumped).await?;
            self.choose_keyframe(frame.time, tracking.reason).await?;
        } else if let Some((open, composer)) =
            self.piece.open.zip(self.composer.as_mut()).filter(|_| !is_known)
        {
            composer.add(open.world_from_camera.inverse() * pose.world_from_camera);
        }
        let keyframe = self.piece.current().filter(|_| !is_known);
        self.piece.map.frames.last_mut().into_iter().for_each(|frame| frame.keyframe = keyframe);
        Ok(())
    }

    /// A frame with a camera of its own is kept only to texture from.
    async fn keep_photograph(&mut self, frame: &Frame<'_>, sensor: Sensor) -> Result<()> {
        let world_from_camera = self.scan.world_from_camera();
        let view =
            View { color: frame.color.clone(), ..View::new(sensor, frame.depth.clone(), world_from_camera) };
        let is_new =
            self.piece.map.keyframes.iter().all(|other| other.view_change_to(world_from_camera) > SPACING);
        let Some(images) = (is_new && view.color.is_some()).then(|| Images::of_view(&view).ok()).flatten()
        else {
            return Ok(());
        };
        self.close_keyframe(false).await?;
        let (time, reach, standing) = (frame.time, images.reach(), Standing::InBase);
        let keyframe = OpenKeyframe { time, world_from_camera, reach, standing, odometry: None };
        keyframe.add_to(&mut self.piece.map, &images, &mut self.store, self.scan.options().voxel_size)
    }

    /// Whether the present keyframe does for a frame.
    fn is_served(&self, world_from_camera: DAffine3, is_known: bool) -> bool {
        self.piece.current_view().is_some_and(|(pose, reach, standing)| {
            view_change(pose, world_from_camera, reach) < SPACING
                && !(is_known && standing == Standing::Tracked)
        })
    }

    /// A place that was scanned before gets no more keyframes, so that laps add none.
    async fn choose_keyframe(&mut self, time: f64, reason: Reason) -> Result<()> {
        let (world_from_camera, is_known) = (self.scan.world_from_camera(), reason == Reason::KnownPose);
        let (before, piece) = (self.piece.anchor, &mut self.piece);
        let is_anywhere = reason == Reason::Relocalized || before.is_none();
        let trusted = piece.trusted();
        let usable = (0..trusted.len()).filter(|&index| is_anywhere || trusted[index]);
        piece.anchor = piece.map.nearest(usable, world_from_camera);
        let anchor = if is_anywhere || self.is_served(world_from_camera, is_known) {
            self.piece.anchor
        } else {
            before
        };
        self.piece.anchor_at(anchor);
        let steps = std::mem::take(&mut self.piece.drift);
        if self.is_served(world_from_camera, is_known) {
            return Ok(());
        }
        let shows_movers = self.scan.world.state.movers.last_share() > 0.0;
        let composer = match &mut self.composer {
            Some(composer) => composer,
            unmade => {
                unmade.insert(Composer::new(&self.scan.gpu, self.scan.images(), self.scan.options().preset)?)
            }
        };
        let reach = composer.begin(self.scan.images(), self.scan.color_from_depth, shows_movers).await?;
        let keyframes = &self.piece.map.keyframes;
        let odometry = anchor.filter(|_| !is_known).map(|anchor| {
            drift::odometry(
                [anchor, keyframes.len()],
                [keyframes[anchor].world_from_camera, world_from_camera],
                steps,
            )
        });
        let standing = odometry.map_or(Standing::Fixed, |_| Standing::Tracked);
        self.piece.open = Some(OpenKeyframe { time, world_from_camera, reach, standing, odometry });
        Ok(())
    }

    /// Stores the open keyframe, if there is one, and anchors the camera there.
    pub(super) async fn close_keyframe(&mut self, seeks_loops: bool) -> Result<()> {
        let Some((open, composer)) = self.piece.open.zip(self.composer.as_ref()) else { return Ok(()) };
        open.add_to(
            &mut self.piece.map,
            &composer.images().await?,
            &mut self.store,
            self.scan.options().voxel_size,
        )?;
        let latest = self.piece.map.keyframes.len() - 1;
        self.piece.open = None;
        self.piece.anchor_at(Some(latest));
        if seeks_loops { self.close_loops(latest).await } else { Ok(()) }
    }
}

impl OpenKeyframe {
    pub fn add_to(self, map: &mut Map, images: &Images, store: &mut Store, voxel_size: f64) -> Result<()> {
        let Self { time, world_from_camera, reach, standing, odometry } = self;
        let (sensor, thumbnail) = (images.sensor, images.thumbnail());
        let packed = images.store(DEPTH_STEP_VOXELS * voxel_size, store)?;
        map.keyframes.push(Keyframe { time, world_from_camera, reach, standing, sensor, thumbnail, packed });
        map.edges.extend(odometry);
        Ok(())
    }
}
