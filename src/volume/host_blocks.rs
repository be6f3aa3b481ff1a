//! The blocks that are in host memory.

use std::collections::HashMap;

use glam::IVec3;

use super::block::{Block, Voxel};
use super::frustum::Frustum;

/// Blocks are grouped into cubes of 8³, so that a view passes over most of them a cube at a time.
const CUBE_BITS: i32 = 3;

#[derive(Default)]
pub(super) struct HostBlocks {
    cubes: HashMap<IVec3, HashMap<IVec3, Block>>,
}

impl HostBlocks {
    pub fn len(&self) -> usize {
        self.cubes.values().map(HashMap::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.cubes.is_empty()
    }

    pub fn get(&self, block: IVec3) -> Option<&Block> {
        self.cubes.get(&(block >> CUBE_BITS))?.get(&block)
    }

    pub fn put(&mut self, block: Block) {
        let coordinates = block.record.block;
        self.cubes.entry(coordinates >> CUBE_BITS).or_default().insert(coordinates, block);
    }

    pub fn take(&mut self, block: IVec3) -> Option<Block> {
        let cube = self.cubes.get_mut(&(block >> CUBE_BITS))?;
        let taken = cube.remove(&block);
        if cube.is_empty() {
            self.cubes.remove(&(block >> CUBE_BITS));
        }
        taken
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.cubes.values().flat_map(HashMap::values)
    }

    /// Averages a block into any of the same coordinates.
    pub fn merge(&mut self, mut block: Block, max_weight: f32) {
        if let Some(own) = self.take(block.record.block) {
            let mut own = own.voxels.iter().map(|&words| Voxel::unpack(words));
            block.change_voxels(|other| own.next().map_or(other, |own| own.merged(other, max_weight)));
        }
        self.put(block);
    }

    pub fn into_blocks(self) -> impl Iterator<Item = Block> {
        self.cubes.into_values().flat_map(HashMap::into_values)
    }

    /// At least those within `reach` blocks of `centre` on every axis.
    pub fn near(&self, centre: IVec3, reach: i32) -> impl Iterator<Item = IVec3> {
        let (low, high) = ((centre - reach) >> CUBE_BITS, (centre + reach) >> CUBE_BITS);
        let cubes = self.cubes.iter().filter(move |&(&cube, _)| cube.clamp(low, high) == cube);
        cubes.flat_map(|(_, blocks)| blocks.keys().copied())
    }

    pub fn in_view(&self, frustum: &Frustum) -> impl Iterator<Item = IVec3> {
        (self.cubes.iter())
            .filter(|&(&cube, _)| frustum.may_see_cube(cube << CUBE_BITS, 1 << CUBE_BITS))
            .flat_map(|(_, blocks)| blocks.keys().copied().filter(|&block| frustum.may_see(block)))
    }
}
