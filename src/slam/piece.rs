//! One connected part of a scan: its map, where on it the camera is, and the state of its volume.

use glam::DAffine3;
use nalgebra::Matrix6;

use super::drift::TRUSTED_DISTANCE;
use super::upkeep::Upkeep;
use crate::camera::Camera;
use crate::error::Result;
use crate::keyframes::{AnchoredPose, Map, Standing};
use crate::reconstruction::World;
use crate::solve::Edge;

/// A keyframe that frames are still merged into. It will be the map's next.
#[derive(Clone, Copy)]
pub(super) struct OpenKeyframe {
    pub time: f64,
    pub world_from_camera: DAffine3,
    pub reach: f64,
    pub standing: Standing,
    /// From the keyframe before it.
    pub odometry: Option<Edge>,
}

#[derive(Default)]
pub(super) struct Piece {
    /// Counts the pieces begun before it. Of two that join, the earlier one's world stays.
    pub birth: usize,
    pub is_resumed: bool,
    #[cfg_attr(not(feature = "formats"), expect(dead_code))]
    pub resumed_keyframes: usize,
    pub map: Map,
    pub upkeep: Upkeep,
    /// The keyframe that the camera is at, or that the open one follows.
    pub anchor: Option<usize>,
    pub open: Option<OpenKeyframe>,
    /// The covariance that tracking has gathered since then.
    pub drift: Matrix6<f64>,
    /// From `anchor`.
    pub distances: Vec<f64>,
    /// Verified loops that wait for a second one to agree.
    pub unconfirmed: Vec<Edge>,
    /// How many keyframes there were at the last refinement.
    pub refined: usize,
}

impl Piece {
    /// The keyframe that a frame would hang on now.
    pub fn current(&self) -> Option<usize> {
        self.open.map(|_| self.map.keyframes.len()).or(self.anchor)
    }

    /// Its pose, reach and standing.
    pub fn current_view(&self) -> Option<(DAffine3, f64, Standing)> {
        let closed = self.anchor.map(|anchor| &self.map.keyframes[anchor]);
        (self.open.map(|open| (open.world_from_camera, open.reach, open.standing)))
            .or(closed.map(|keyframe| (keyframe.world_from_camera, keyframe.reach, keyframe.standing)))
    }

    pub fn anchor_at(&mut self, keyframe: Option<usize>) {
        (self.anchor, self.distances) = (keyframe, self.map.distances_from(keyframe));
        self.upkeep.view_has_changed = true;
    }

    /// For each keyframe, whether what it saw may be tracked against.
    pub fn trusted(&self) -> Vec<bool> {
        let is_near = |index| self.distances.get(index).is_none_or(|&distance| distance < TRUSTED_DISTANCE);
        (0..self.map.keyframes.len()).map(is_near).collect()
    }

    pub async fn prepare_to_track(
        &mut self,
        world: &mut World,
        camera: Camera,
        sets_aside: bool,
    ) -> Result<()> {
        if self.upkeep.is_edited {
            self.complete(world).await?;
            self.upkeep.keep_as_base(&mut world.volume).await?;
            self.map.keyframes.iter_mut().for_each(|keyframe| keyframe.standing = Standing::InBase);
            self.open.iter_mut().for_each(|open| open.standing = Standing::InBase);
            if self.map.frames.len() != world.trajectory.poses().len() {
                let unanchored = |&pose| AnchoredPose { pose, keyframe: None, number: None };
                self.map.frames = world.trajectory.poses().iter().map(unanchored).collect();
            }
            self.anchor_at(self.anchor);
        }
        if std::mem::take(&mut self.upkeep.view_has_changed) && sets_aside {
            let trusted = self.trusted();
            self.upkeep.keep_to(&trusted, &mut world.volume, camera, world.state.motion.last_pose()).await?;
        }
        self.upkeep.note_visit(&world.volume, self.current());
        Ok(())
    }

    /// Fuses the next few keyframes that the volume lacks.
    pub async fn catch_up(&mut self, world: &mut World) -> Result<()> {
        if !self.upkeep.pending.is_empty() {
            let trusted = self.trusted();
            self.upkeep
                .catch_up(&self.map, &trusted, &mut world.volume, world.state.motion.last_pose())
                .await?;
        }
        self.upkeep.own_changes_of(&world.volume);
        Ok(())
    }

    pub async fn complete(&mut self, world: &mut World) -> Result<()> {
        self.upkeep.complete(&self.map, &mut world.volume).await
    }

    /// Moves the keyframes, and with them the frames, the places and the camera. None may be open.
    pub fn move_to(&mut self, poses: &[DAffine3], world: &mut World) {
        let before: Vec<_> =
            self.map.keyframes.iter().map(|keyframe| keyframe.world_from_camera.translation).collect();
        let motions = self.map.move_to(poses);
        for place in &mut world.state.places.all {
            let gap = |index: &usize| before[*index].distance_squared(place.world_from_camera.translation);
            let nearest = (0..before.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
            place.world_from_camera =
                nearest.map_or(DAffine3::IDENTITY, |index| motions[index]) * place.world_from_camera;
        }
        self.anchor.inspect(|&anchor| world.state.move_camera(motions[anchor]));
        world.trajectory = self.map.trajectory();
        self.unconfirmed.clear();
    }
}
