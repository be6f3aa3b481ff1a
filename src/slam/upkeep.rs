//! Keeping a volume in step with its map: without what may have drifted, and made again after a correction.

use glam::DAffine3;

use super::proposals::share_in_view;
use crate::camera::Camera;
use crate::error::Result;
use crate::keyframes::{Map, Standing};
use crate::volume::{Block, Contents, Volume};

/// So many keyframes are fused in the frame of a correction, for the next one to be tracked against.
const FIRST_KEYFRAMES: usize = 6;
/// The view for which blocks are set aside is this much wider than the camera's, to last to the next keyframe.
const WIDENING: f64 = 1.7;

#[derive(Default)]
pub(super) struct Upkeep {
    /// What the volume held that its keyframes cannot give again.
    pub base: Option<Contents>,
    /// Whether it holds more of that now.
    pub is_edited: bool,
    own_revision: u32,
    /// Keyframes that are not in the volume.
    pub pending: Vec<usize>,
    /// Whether it lacks those around the camera.
    is_bare: bool,
    aside: Vec<Block>,
    pub view_has_changed: bool,
    /// Blocks that changed after each of these revisions were last seen from that keyframe.
    pub visits: Vec<(u32, usize)>,
}

impl Upkeep {
    pub fn is_complete(&self) -> bool {
        self.pending.is_empty() && self.aside.is_empty()
    }

    /// Whether something else has changed the volume.
    pub fn has_missed(&self, volume: &Volume) -> bool {
        volume.revision != self.own_revision && !volume.is_empty()
    }

    pub fn without_base(&self) -> Self {
        Self {
            pending: self.pending.clone(),
            aside: self.aside.clone(),
            visits: self.visits.clone(),
            ..Self::default()
        }
    }

    pub fn own_changes_of(&mut self, volume: &Volume) {
        self.own_revision = volume.revision;
    }

    pub async fn keep_as_base(&mut self, volume: &mut Volume) -> Result<()> {
        (self.base, self.is_edited) = (Some(volume.contents().await?), false);
        self.visits.clear();
        Ok(())
    }

    pub fn note_visit(&mut self, volume: &Volume, keyframe: Option<usize>) {
        let is_new = |keyframe: &usize| self.visits.last().is_none_or(|last| last.1 != *keyframe);
        self.visits.extend(keyframe.filter(is_new).map(|keyframe| (volume.revision, keyframe)));
    }

    /// Leaves in a camera's view only what was last seen from `trusted` keyframes.
    pub async fn keep_to(
        &mut self,
        trusted: &[bool],
        volume: &mut Volume,
        camera: Camera,
        world_from_camera: DAffine3,
    ) -> Result<()> {
        let is_doubtful = |revision: u32| {
            let visit = self.visits.partition_point(|visit| visit.0 < revision).checked_sub(1);
            visit.is_some_and(|visit| trusted.get(self.visits[visit].1) == Some(&false))
        };
        let returning = self.aside.extract_if(.., |block| !is_doubtful(block.record.revision)).collect();
        volume.take_back(returning).await?;
        if trusted.contains(&false) {
            let leaving = volume.set_aside(widened(camera), world_from_camera, is_doubtful).await?;
            self.aside.extend(leaving);
        }
        Ok(())
    }

    /// Keyframes of another piece have joined.
    pub fn add(&mut self, keyframes: std::ops::Range<usize>) {
        self.pending.extend(keyframes);
        self.is_bare = true;
    }

    /// Empties the volume, for all keyframes to be fused again.
    pub fn start_again(&mut self, map: &Map, volume: &mut Volume) -> Result<()> {
        self.pending =
            (0..map.keyframes.len()).filter(|&i| map.keyframes[i].standing != Standing::InBase).collect();
        (self.is_bare, self.aside, self.visits) = (true, Vec::new(), Vec::new());
        volume.start_again(self.base.as_ref())
    }

    /// Fuses the pending keyframe nearest to the camera. One that is not `trusted` waits while it is in view.
    pub async fn catch_up(
        &mut self,
        map: &Map,
        trusted: &[bool],
        volume: &mut Volume,
        world_from_camera: DAffine3,
    ) -> Result<()> {
        let (camera, far) = (widened(volume.last_sensor.depth), volume.options().depth_range()[1]);
        for _ in 0..if std::mem::take(&mut self.is_bare) { FIRST_KEYFRAMES } else { 1 } {
            let is_harmless = |&index: &usize| {
                trusted[index] || share_in_view(&map.keyframes[index], camera, world_from_camera, far) == 0.0
            };
            let nearest_trusted =
                map.nearest(self.pending.iter().copied().filter(|&i| trusted[i]), world_from_camera);
            let Some(next) = nearest_trusted.or_else(|| self.pending.iter().copied().find(is_harmless))
            else {
                break;
            };
            self.fuse(map, next, volume).await?;
        }
        Ok(())
    }

    /// Keyframes go in by age, so that later ones carve away what has left since.
    pub async fn complete(&mut self, map: &Map, volume: &mut Volume) -> Result<()> {
        self.view_has_changed |= !self.is_complete();
        volume.take_back(std::mem::take(&mut self.aside)).await?;
        while let Some(&next) = self.pending.first() {
            self.fuse(map, next, volume).await?;
        }
        self.own_changes_of(volume);
        Ok(())
    }

    async fn fuse(&mut self, map: &Map, index: usize, volume: &mut Volume) -> Result<()> {
        let keyframe = &map.keyframes[index];
        self.note_visit(volume, Some(index));
        volume.add_view(&keyframe.images()?.view(keyframe.world_from_camera)).await?;
        self.pending.retain(|&other| other != index);
        Ok(())
    }
}

fn widened(camera: Camera) -> Camera {
    Camera { fx: camera.fx / WIDENING, fy: camera.fy / WIDENING, ..camera }
}
