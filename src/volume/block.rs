//! Blocks of voxels as the host sees them; `shaders/volume/voxel.wgsl` has the encoding.

use glam::IVec3;

use crate::gpu::shader_struct;

pub(crate) const BLOCK_VOXELS: usize = 512;
/// Voxels along a block's side.
pub(super) const BLOCK_SIDE: i32 = 8;
/// Block coordinates reach this far from zero on each axis.
pub(crate) const MAX_BLOCK: i32 = 16380;
pub(super) const TRUNCATION_VOXELS: f64 = 4.0;

shader_struct! {
    pub(crate) struct BlockRecord in "volume/voxel" {
        pub block: IVec3,
        pub revision: u32,
    }
}

/// A block in host memory.
#[derive(Clone)]
pub(crate) struct Block {
    pub record: BlockRecord,
    /// `BLOCK_VOXELS` of (TSDF, colour), x fastest.
    pub voxels: Box<[[u32; 2]]>,
}

/// The coordinates of a block's voxels in the order in which they are stored.
pub(super) fn voxels_of(block: IVec3) -> impl Iterator<Item = IVec3> {
    (0..BLOCK_VOXELS as i32).map(move |i| block * BLOCK_SIDE + (IVec3::new(i, i >> 3, i >> 6) & 7))
}

pub(super) fn block_of(voxel: IVec3) -> IVec3 {
    voxel >> 3
}

/// A block and the 26 that touch it.
pub(super) fn neighbourhood(block: IVec3) -> impl Iterator<Item = IVec3> {
    (0..27).map(move |i| block + IVec3::new(i % 3, i / 3 % 3, i / 9) - 1)
}

/// An order that does not depend on when blocks were allocated, and keeps neighbours together.
pub(super) fn spatial_order(block: &IVec3) -> [[i32; 3]; 2] {
    [(*block >> 2_i32).to_array(), block.to_array()]
}
