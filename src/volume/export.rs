//! The voxels themselves, and which of them have changed.

use std::collections::HashSet;

use glam::IVec3;

use super::Volume;
use super::block::{Block, Voxel, spatial_order, voxels_of};
use crate::error::Result;

/// The voxels that were seen. Each list has one value a voxel.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Voxels {
    /// A voxel's centre is [`Volume::origin`] plus these times the voxel size. Its block is `>> 3`.
    pub coordinates: Vec<IVec3>,
    /// Signed distances in the world's unit, positive in free space.
    pub distances: Vec<f32>,
    /// Weights, all above zero.
    pub weights: Vec<f32>,
    /// sRGB colours, black far from the surface; empty if the volume has none.
    pub colors: Vec<[u8; 3]>,
}

impl Volume {
    /// The voxels of these blocks of 8×8×8, or with `None` of all.
    pub fn voxels(&self, blocks: Option<&[IVec3]>) -> Result<Voxels> {
        let wanted: Option<HashSet<_>> = blocks.map(|blocks| blocks.iter().collect());
        let truncation = (self.options.truncation * self.options.voxel_size) as f32;
        let mut voxels = Voxels::default();
        let add = |block: &Block| {
            let all =
                voxels_of(block.record.block).zip(block.voxels.iter().map(|&words| Voxel::unpack(words)));
            for (coordinates, Voxel { distance, weight, color: [r, g, b, _] }) in
                all.filter(|(_, voxel)| voxel.weight > 0.0)
            {
                voxels.coordinates.push(coordinates);
                voxels.distances.push(distance * truncation);
                voxels.weights.push(weight);
                voxels.colors.extend(self.is_colored().then_some([r, g, b]));
            }
            Ok(())
        };
        self.gpu.block_on(async {
            let copy = self.caught_up().await?;
            let store = &copy.as_ref().unwrap_or(self).store;
            let mut records = store.records().await?;
            records.retain(|record| wanted.as_ref().is_none_or(|wanted| wanted.contains(&record.block)));
            store.visit(&records, add).await
        })?;
        Ok(voxels)
    }

    /// The blocks that were added, removed or may have been altered since the last call.
    pub fn changed_blocks(&mut self) -> Result<Vec<IVec3>> {
        self.gpu.clone().block_on(self.settle())?;
        let records = self.gpu.block_on(self.store.records())?;
        let present = records.iter().map(|record| record.block).collect();
        let (since, earlier) = std::mem::replace(&mut self.listed, (Some(self.revision), present));
        let altered =
            records.iter().filter(|record| Some(record.revision) > since).map(|record| record.block);
        let mut changed: Vec<_> = altered.chain(earlier.difference(&self.listed.1).copied()).collect();
        changed.sort_unstable_by_key(spatial_order);
        Ok(changed)
    }
}
