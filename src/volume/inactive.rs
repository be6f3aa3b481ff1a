//! Taking blocks out of the model for a while, or for good.

use glam::{DAffine3, DVec3, IVec3};

use super::Volume;
use super::block::{BLOCK_SIDE, Block};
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
            (self.mesh_cache, self.revision) = (None, self.revision + 1);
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
            (self.mesh_cache, self.listed.revision, self.revision) = (None, None, self.revision + 1);
        }
        Ok(())
    }

    /// Forgets every block. Revisions go on counting.
    pub(crate) fn start_again(&mut self) -> Result<()> {
        (self.mesh_cache, self.listed.revision, self.free) = Default::default();
        self.tsdf.get().clear()
    }

    /// Takes the blocks whose centres are `within` back to `base`, an earlier copy of this volume, or to nothing.
    /// Returns those centres.
    pub(crate) async fn revert(
        &mut self,
        within: impl Fn(DVec3) -> bool,
        base: Option<&Contents>,
    ) -> Result<Vec<DVec3>> {
        let (origin, voxel_size) = (self.origin, self.options.voxel_size);
        let centre = |block: IVec3| origin + ((block * BLOCK_SIDE).as_dvec3() + 3.5) * voxel_size;
        let map = self.tsdf.settled().await?;
        let resident = map.pool.records().await?;
        let all =
            resident.iter().chain(map.host.blocks().map(|block| &block.record)).map(|record| record.block);
        let all = all.chain(self.free.blocks().map(|(block, _)| block));
        let leaving: rustc_hash::FxHashSet<_> = all.filter(|&block| within(centre(block))).collect();
        map.pool.retain(&resident, |record| !leaving.contains(&record.block))?;
        for &block in &leaving {
            map.host.take(block);
            self.free.remove(block);
        }
        if let Some(Contents { blocks, free, .. }) = base {
            blocks
                .iter()
                .filter(|block| leaving.contains(&block.record.block))
                .for_each(|block| map.host.put(block.clone()));
            self.free.merge(free, IVec3::ZERO);
        }
        (self.mesh_cache, self.listed.revision, self.revision) = (None, None, self.revision + 1);
        Ok(leaving.into_iter().map(centre).collect())
    }

    pub(crate) async fn leave_gpu(&mut self) -> Result<()> {
        self.tsdf.settled().await?.leave_gpu().await.map(drop)
    }
}
