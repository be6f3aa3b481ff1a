//! Taking blocks out of the model for a while, and starting it again.

use glam::DAffine3;

use super::Volume;
use super::block::{Block, BlockRecord};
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
        let frustum = self.frustum(camera, world_from_camera, 1.1 * self.options.depth_range()[1]);
        self.page_out_where(|record| unwanted(record.revision) && frustum.may_see(record.block)).await?;
        let host = &mut self.store.host;
        let mut leaving = host.in_view(&frustum);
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
            self.page_out_where(|record| places.contains(&record.block)).await?;
            for mut block in blocks {
                let newer = self.store.host.get(block.record.block).map_or(0, |newer| newer.record.revision);
                block.record.revision = block.record.revision.max(newer);
                self.store.host.merge(block, self.options.weight_cap());
            }
            (self.mesh_cache, self.listed.0) = (None, None);
        }
        Ok(())
    }

    async fn page_out_where(&mut self, leaves: impl Fn(&BlockRecord) -> bool) -> Result<()> {
        self.settle().await?;
        let records = self.store.pool.records().await?;
        self.store.page_out(&records, &Vec::from_iter(records.iter().copied().filter(leaves))).await
    }

    /// Forgets all but `base`, an earlier copy of this volume. Revisions go on counting.
    pub(crate) fn start_again(&mut self, base: Option<&Contents>) -> Result<()> {
        self.abandon_views();
        (self.mesh_cache, self.listed.0, self.store.host) = Default::default();
        self.free = base.map(|base| base.free.clone()).unwrap_or_default();
        base.iter().flat_map(|base| &base.blocks).for_each(|block| self.store.host.put(block.clone()));
        self.store.pool.retain(&[], |_| false)
    }

    /// Moves all blocks to the host, and frees the GPU's memory until they are needed again.
    pub(crate) async fn leave_gpu(&mut self) -> Result<()> {
        self.settle().await?;
        self.store.page_all_out().await?;
        self.store.pool.shrink_to_nothing().await
    }

    pub(crate) async fn contents(&self) -> Result<Contents> {
        self.caught_up().await?.as_ref().unwrap_or(self).contents_so_far().await
    }

    pub(super) async fn contents_so_far(&self) -> Result<Contents> {
        let mut blocks = Vec::new();
        self.store
            .visit(&self.store.records().await?, |block| {
                blocks.push(block.clone());
                Ok(())
            })
            .await?;
        Ok(Contents { header: self.header(), blocks, free: self.free.clone() })
    }
}
