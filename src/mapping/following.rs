//! Hanging each frame on a keyframe, and making a new one where the place has none.

use super::drift::{self, SPACING};
use super::piece::Piece;
use super::proposals;
use super::scanner::Scanner;
use crate::error::Result;
use crate::frame::PoseHint;
use crate::keyframes::{AnchoredPose, Keyframe, Readings, Source, Standing, Viewpoint};
use crate::reconstruction::Policy;
use crate::tracking::Tracking;
use crate::trajectory::TimedPose;

impl<S: Scanner> Piece<S> {
    /// Runs the frame loop, and notes the pose as that of the frame with this `number`.
    pub(super) async fn track(
        &mut self,
        input: &S::Input<'_>,
        number: usize,
        policy: Policy,
    ) -> Result<Tracking> {
        let ((time, hint), last_pose) = (S::stamp(input), self.scanner.pose());
        let is_tracked = !matches!(hint, PoseHint::Known(_));
        if is_tracked && !policy.is_frozen {
            self.keep_edits().await?;
            let (trusted, keyframe) = (self.trusted(), self.current());
            let view = self.scanner.camera().filter(|_| policy.stays_near).map(|camera| (camera, last_pose));
            self.model.prepare(&mut self.scanner.parts().0.volume, view, &trusted, keyframe).await?;
        }
        let tracking = self.scanner.advance(input, policy).await;
        self.model.own_changes_of(&self.scanner.world().volume);
        let tracking = tracking?;
        if let Some(world_from_camera) = tracking.world_from_camera {
            let (pose, keyframe) =
                (TimedPose { time, world_from_camera }, self.current().filter(|_| is_tracked));
            self.graph.frames.push(AnchoredPose { pose, keyframe, number: Some(number) });
            if let Some(view) = self.current_view().filter(|_| is_tracked) {
                let step = Viewpoint { world_from_camera: last_pose, ..view }.change_to(world_from_camera);
                self.drift += drift::of_step(&tracking.information.into(), view.reach, step);
            }
        }
        Ok(tracking)
    }

    /// Whether the present keyframe does for the last frame.
    pub(super) fn is_served(&self, spacing: f64, is_known: bool) -> bool {
        let serves = |view: Viewpoint| view.change_to(self.scanner.pose()) < spacing;
        self.current_view()
            .is_some_and(|view| serves(view) && !(is_known && view.standing == Standing::Tracked))
    }

    pub(super) fn merge(&mut self) {
        if let Some((view, _)) = self.open {
            self.scanner.merge(view.world_from_camera.inverse() * self.scanner.pose(), view.reach);
        }
    }

    /// Hangs the last frame on a keyframe that serves, or else on a new one.
    pub(super) async fn choose_keyframe(&mut self, time: f64, spacing: f64, is_known: bool) -> Result<()> {
        let (world_from_camera, before, trusted) = (self.scanner.pose(), self.anchor, self.trusted());
        self.anchor =
            self.graph.nearest((0..trusted.len()).filter(|&index| trusted[index]), world_from_camera);
        let steps = std::mem::take(&mut self.drift);
        if self.is_served(spacing, is_known) {
            self.return_to(self.anchor)?;
        } else {
            self.anchor_at(before.or(self.anchor));
            let odometry = self.anchor.filter(|_| !is_known).map(|anchor| {
                drift::odometry([anchor, trusted.len()], [self.graph.pose(anchor), world_from_camera], steps)
            });
            let standing = odometry.map_or(Standing::Fixed, |_| Standing::Tracked);
            let reach = self.scanner.begin_keyframe().await?;
            self.open = Some((Viewpoint { time, world_from_camera, reach, standing }, odometry));
        }
        let keyframe = self.current().filter(|_| !is_known);
        self.graph.frames.last_mut().into_iter().for_each(|frame| frame.keyframe = keyframe);
        Ok(())
    }

    /// Stores the open keyframe, unless those of earlier visits hold its surface. Returns whether it did.
    pub(super) async fn close_keyframe(&mut self) -> Result<bool> {
        let Some((view, odometry)) = self.open else { return Ok(false) };
        let (readings, next) = (self.scanner.readings().await?, self.graph.keyframes.len());
        let keyframe = Keyframe::new(
            view,
            readings,
            &self.graph.store,
            self.scanner.world().volume.options().voxel_size,
        );
        let holder = proposals::holder(&self.graph, &keyframe, &self.trusted());
        self.open = None;
        if let Some(holder) = holder {
            let anchors = self.graph.frames.iter_mut().rev().filter_map(|frame| frame.keyframe.as_mut());
            anchors.take_while(|anchor| **anchor == next).for_each(|anchor| *anchor = holder);
            self.model
                .visits
                .iter_mut()
                .rev()
                .take_while(|visit| visit.1 == next)
                .for_each(|visit| visit.1 = holder);
            return self.return_to(Some(holder)).map(|()| false);
        }
        self.graph.keyframes.push(keyframe);
        self.graph.edges.extend(odometry);
        self.anchor_at(Some(next));
        Ok(true)
    }

    /// Whether a view from here would be a new one.
    pub(super) fn lacks_view(&self, pose: &TimedPose, is_lidar: bool) -> bool {
        let mut own = self.graph.keyframes.iter().filter(|keyframe| keyframe.sensor.is_none() == is_lidar);
        own.all(|keyframe| keyframe.view.change_to(pose.world_from_camera) > SPACING)
    }

    /// Adds a keyframe of what is in the volume's base. None may be open.
    pub(super) fn add_to_base(
        &mut self,
        TimedPose { time, world_from_camera }: TimedPose,
        readings: Readings,
        source: Source,
    ) {
        let view = Viewpoint { time, world_from_camera, reach: readings.reach(), standing: Standing::InBase };
        let voxel_size = self.scanner.world().volume.options().voxel_size;
        self.graph
            .keyframes
            .push(Keyframe { source, ..Keyframe::new(view, readings, &self.graph.store, voxel_size) });
        self.anchor_at(self.anchor);
    }
}
