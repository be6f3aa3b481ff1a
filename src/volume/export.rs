//! The voxels themselves, and which of them have changed.

use std::collections::HashSet;

use glam::IVec3;

use super::Volume;
use super::block::{Block, Voxel, voxels_of};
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
        let (mut voxels, is_colored) = (Voxels::default(), self.is_colored());
        let add = |block: &Block| {
            let all =
                voxels_of(block.record.block).zip(block.voxels.iter().map(|&words| Voxel::unpack(words)));
            for (coordinates, Voxel { distance, weight, color: [r, g, b, _] }) in
                all.filter(|(_, voxel)| voxel.weight > 0.0)
            {
                voxels.coordinates.push(coordinates);
                voxels.distances.push(distance * truncation);
                voxels.weights.push(weight);
                voxels.colors.extend(is_colored.then_some([r, g, b]));
            }
            Ok(())
        };
        self.tsdf.read(async |map| {
            let mut records = map.records().await?;
            records.retain(|record| wanted.as_ref().is_none_or(|wanted| wanted.contains(&record.block)));
            map.visit(&records, add).await
        })?;
        Ok(voxels)
    }

    /// The blocks that were added, removed or may have been altered since the last call.
    pub fn changed_blocks(&mut self) -> Result<Vec<IVec3>> {
        let records = self.tsdf.read(async |map| map.records().await)?;
        Ok(self.listed.take(&records, self.revision))
    }
}
