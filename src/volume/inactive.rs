//! Taking blocks out of the model for a while, and starting it again.

use glam::DAffine3;

use super::Volume;
use super::block::Block;
use super::contents::Contents;
use crate::camera::Camera;
use crate::error::Result;

impl Volume {
    /// Removes and returns the blocks that a camera may see, if the revision of their last change is `unwanted`.
    pub(crate) async fn set_aside(
        &mut self,
        camera: Camera,
        world_from_camera: DAffine3,
        unwanted: impl Fn(u32) -> bool,
    ) -> Result<Vec<Block>> {
        let frustum = self.frustum(camera, world_from_camera).up_to(1.1 * self.options.depth_range()[1]);
        let map = self.tsdf.settled().await?;
        map.page_out_where(|record| unwanted(record.revision) && frustum.may_see(record.block)).await?;
        let host = &mut map.host;
        let mut leaving = Vec::from_iter(host.in_view(&frustum));
        leaving.retain(|&block| host.get(block).is_some_and(|block| unwanted(block.record.revision)));
        if !leaving.is_empty() {
            self.mesh_cache = None;
        }
        Ok(leaving.into_iter().filter_map(|block| host.take(block)).collect())
    }

    /// Averages blocks that were set aside with any that have taken their place.
    pub(crate) async fn take_back(&mut self, blocks: Vec<Block>) -> Result<()> {
        if !blocks.is_empty() {
            let places: rustc_hash::FxHashSet<_> = blocks.iter().map(|block| block.record.block).collect();
            let map = self.tsdf.settled().await?;
            map.page_out_where(|record| places.contains(&record.block)).await?;
            for mut block in blocks {
                let newer = map.host.get(block.record.block).map_or(0, |newer| newer.record.revision);
                block.record.revision = block.record.revision.max(newer);
                map.host.merge(block, self.options.weight_cap());
            }
            (self.mesh_cache, self.listed.revision) = (None, None);
        }
        Ok(())
    }

    /// Forgets all but `base`, an earlier copy of this volume. Revisions go on counting.
    pub(crate) fn start_again(&mut self, base: Option<&Contents>) -> Result<()> {
        (self.mesh_cache, self.listed.revision) = (None, None);
        self.free = base.map(|base| base.free.clone()).unwrap_or_default();
        let integrator = self.tsdf.get();
        integrator.clear()?;
        base.iter().flat_map(|base| &base.blocks).for_each(|block| integrator.map.host.put(block.clone()));
        Ok(())
    }

    pub(crate) async fn leave_gpu(&mut self) -> Result<()> {
        self.tsdf.settled().await?.leave_gpu().await.map(drop)
    }
}
