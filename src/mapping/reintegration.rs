//! Keeping a volume in step with its graph: without what may have drifted, and fused again after a correction.

use std::collections::BTreeSet;

use glam::{DAffine3, DVec3};

use super::drift::SPACING;
use crate::camera::Camera;
use crate::error::Result;
use crate::keyframes::{Graph, Images, Keyframe, Standing, Sweeps};
use crate::volume::{BLOCK_SIDE, Block, Contents, Volume};

/// A frame fuses one keyframe again, or up to so many that are this near, for the next to be tracked against.
const URGENT: (usize, f64) = (6, 3.0 * SPACING);
/// A keyframe whose surface has moved by fewer voxels stays as it is.
const LEAST_MOVE_VOXELS: f64 = 0.5;

#[derive(Default)]
pub(super) struct Reintegration {
    /// What the volume held that its keyframes cannot give again.
    pub base: Option<Contents>,
    /// Whether it holds more of that now.
    pub is_edited: bool,
    own_revision: u32,
    /// Keyframes that are not in the volume.
    pub pending: BTreeSet<usize>,
    aside: Vec<Block>,
    pub view_has_changed: bool,
    /// Blocks that changed after each of these revisions were last seen from that keyframe.
    pub visits: Vec<(u32, usize)>,
}

impl Reintegration {
    pub fn is_complete(&self) -> bool {
        self.pending.is_empty() && self.aside.is_empty()
    }

    /// Whether something else has changed the volume.
    pub fn has_edits(&self, volume: &Volume) -> bool {
        self.is_edited || volume.revision != self.own_revision
    }

    pub fn own_changes_of(&mut self, volume: &Volume) {
        self.own_revision = volume.revision;
    }

    pub async fn keep_as_base(&mut self, volume: &mut Volume) -> Result<()> {
        (self.base, self.is_edited, self.visits) = (Some(volume.contents().await?), false, Vec::new());
        Ok(())
    }

    /// Before a frame that hangs on `keyframe`, leaves in a camera's `view` only what `trusted` keyframes saw last.
    pub async fn prepare(
        &mut self,
        volume: &mut Volume,
        view: Option<(Camera, DAffine3)>,
        trusted: &[bool],
        keyframe: Option<usize>,
    ) -> Result<()> {
        if let Some((camera, pose)) = view.filter(|_| std::mem::take(&mut self.view_has_changed)) {
            let is_doubtful = |revision: u32| {
                let visit = self.visits.partition_point(|visit| visit.0 < revision).checked_sub(1);
                visit.is_some_and(|visit| trusted.get(self.visits[visit].1) == Some(&false))
            };
            volume
                .take_back(self.aside.extract_if(.., |block| !is_doubtful(block.record.revision)).collect())
                .await?;
            if trusted.contains(&false) {
                self.aside.extend(volume.set_aside(camera.widened(), pose, is_doubtful).await?);
            }
        }
        self.note_visit(volume, keyframe);
        Ok(())
    }

    fn note_visit(&mut self, volume: &Volume, keyframe: Option<usize>) {
        let is_new = |keyframe: &usize| self.visits.last().is_none_or(|last| last.1 != *keyframe);
        self.visits.extend(keyframe.filter(is_new).map(|keyframe| (volume.revision, keyframe)));
    }

    /// Empties all that moved keyframes saw. They and the others that see any of it are then pending.
    pub async fn revert_moved(&mut self, graph: &mut Graph, volume: &mut Volume) -> Result<()> {
        let (voxel_size, far) = (volume.options().voxel_size, volume.options().depth_range()[1]);
        let field_of = |own: &Keyframe| own.field_of_view(far, 2.0 * f64::from(BLOCK_SIDE) * voxel_size);
        let has_moved = |own: &Keyframe| {
            own.view.change_to(own.fused_at) * own.view.reach > LEAST_MOVE_VOXELS * voxel_size
        };
        let moved = Vec::from_iter(graph.keyframes.iter().filter(|own| has_moved(own)).map(field_of));
        volume.take_back(std::mem::take(&mut self.aside)).await?;
        let emptied = volume.revert(|point| moved.iter().any(|sees| sees(point)), self.base.as_ref()).await?;
        for (index, own) in
            graph.keyframes.iter_mut().enumerate().filter(|own| own.1.view.standing != Standing::InBase)
        {
            if has_moved(own) || emptied.iter().copied().any(field_of(own)) {
                own.fused_at = own.view.world_from_camera;
                self.pending.insert(index);
            }
        }
        self.own_changes_of(volume);
        Ok(())
    }

    /// Fuses the pending keyframes nearest to the sensor. One that is not `trusted` waits while it is in view.
    pub async fn catch_up(
        &mut self,
        graph: &Graph,
        trusted: &[bool],
        volume: &mut Volume,
        pose: DAffine3,
    ) -> Result<()> {
        let camera = volume.last_sensor.depth.widened();
        let is_harmless = |&index: &usize| {
            let (own, sensor_from_own) = (&graph.keyframes[index], pose.inverse() * graph.pose(index));
            let is_in_view =
                |point: DVec3| point.z < 4.0 * own.view.reach && camera.pixel_of(point).is_some();
            own.sensor.is_none()
                || !own.points().iter().any(|&point| is_in_view(sensor_from_own.transform_point3(point)))
        };
        for count in 0..URGENT.0 {
            let nearest = graph.nearest(self.pending.iter().copied().filter(|&index| trusted[index]), pose);
            let next = match count {
                0 => nearest.or_else(|| self.pending.iter().copied().find(is_harmless)),
                _ => nearest.filter(|&index| graph.keyframes[index].view.change_to(pose) < URGENT.1),
            };
            let Some(next) = next else { break };
            self.fuse(graph, next, volume).await?;
        }
        Ok(())
    }

    /// Keyframes go in by age, so that later ones carve away what has left since.
    pub async fn complete(&mut self, graph: &Graph, volume: &mut Volume) -> Result<()> {
        self.view_has_changed |= !self.is_complete();
        volume.take_back(std::mem::take(&mut self.aside)).await?;
        self.own_changes_of(volume);
        while let Some(&next) = self.pending.first() {
            self.fuse(graph, next, volume).await?;
        }
        Ok(())
    }

    /// The same on a copy of the volume, with its visits.
    pub async fn completed(&self, graph: &Graph, volume: &Volume) -> Result<(Volume, Vec<(u32, usize)>)> {
        let (pending, aside, visits) = (self.pending.clone(), self.aside.clone(), self.visits.clone());
        let (mut copy, mut volume) =
            (Self { pending, aside, visits, ..Self::default() }, volume.try_clone()?);
        copy.complete(graph, &mut volume).await.map(|()| (volume, copy.visits))
    }

    async fn fuse(&mut self, graph: &Graph, index: usize, volume: &mut Volume) -> Result<()> {
        let (Keyframe { sensor, packed, .. }, pose) = (&graph.keyframes[index], graph.pose(index));
        self.note_visit(volume, Some(index));
        if let Some(sensor) = sensor {
            volume.add_view(&Images::load(*sensor, packed)?.view(pose)).await?;
        } else {
            for sweep in Sweeps::load(packed)?.0 {
                let points =
                    Vec::from_iter(sweep.iter().map(|point| pose.transform_point3(point.as_dvec3())));
                volume.add_points(&points[1..], points[0]).await?;
            }
        }
        self.pending.remove(&index);
        self.own_changes_of(volume);
        Ok(())
    }
}
