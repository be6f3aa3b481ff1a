//! Where sensors have seen through. Blocks lie only near surfaces, so this is kept beside them: a bit
//! for each 2×2×2 voxels.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use super::Volume;
use super::block::{BLOCK_SIDE, MAX_BLOCK, block_of, blocks_between, spatial_order};
use super::frustum::Frustum;
use crate::error::{Error, Result};
use crate::gpu::{Bindings, Image, Uniform};

/// Space is noted to this many voxels from the sensor, as the work grows with the cube of that.
const REACH_VOXELS: i32 = 512;
/// Under a cell's side, so that a ray steps over none.
const STEP_VOXELS: f32 = 1.5;

/// For each block, its 4×4×4 cells, x in the lowest bits.
#[derive(Clone, Default)]
pub(crate) struct FreeSpace(FxHashMap<IVec3, u64>);

impl FreeSpace {
    pub fn add(&mut self, block: IVec3, cells: u64) {
        if cells != 0 && block.abs().max_element() <= MAX_BLOCK {
            *self.0.entry(block).or_default() |= cells;
        }
    }

    pub fn blocks(&self) -> impl Iterator<Item = (IVec3, u64)> {
        self.0.iter().map(|(&block, &cells)| (block, cells))
    }

    pub fn in_order(&self) -> Vec<(IVec3, u64)> {
        let mut blocks: Vec<_> = self.blocks().collect();
        blocks.sort_unstable_by_key(|(block, _)| spatial_order(block));
        blocks
    }

    /// The lowest voxel of each of a block's free cells.
    pub fn voxels_of(block: IVec3, cells: u64) -> impl Iterator<Item = IVec3> {
        let free = (0..64).filter(move |bit| cells >> bit & 1 == 1);
        free.map(move |bit| block * BLOCK_SIDE + 2 * (IVec3::new(bit, bit >> 2, bit >> 4) & 3))
    }

    pub(super) fn merge(&mut self, other: &Self, shift: IVec3) {
        other.blocks().for_each(|(block, cells)| self.add(block + shift, cells));
    }

    pub(super) fn remove(&mut self, block: IVec3) {
        self.0.remove(&block);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(IVec3) -> bool) {
        self.0.retain(|&block, cells| {
            *cells = Self::voxels_of(block, *cells).filter(|&voxel| keep(voxel)).map(bit_of).sum();
            *cells != 0
        });
    }

    /// `sensor` is in voxels from the block `home`, and `ray` goes from there to a surface.
    pub(super) fn add_ray(&mut self, home: IVec3, sensor: Vec3, ray: Vec3) {
        const SHIFT: i32 = 2 * REACH_VOXELS;
        let (direction, range) = ray.normalize_and_length();
        let (start, step) = (sensor + 0.5 + SHIFT as f32, direction * STEP_VOXELS);
        let (mut block, mut cells) = (IVec3::ZERO, 0);
        for index in 0..(range.min(REACH_VOXELS as f32) / STEP_VOXELS) as u32 {
            let voxel = (start + step * index as f32).as_ivec3() - SHIFT;
            if block_of(voxel) != block {
                self.add(home + std::mem::replace(&mut block, block_of(voxel)), std::mem::take(&mut cells));
            }
            cells |= bit_of(voxel);
        }
        self.add(home + block, cells);
    }
}

fn bit_of(voxel: IVec3) -> u64 {
    1 << ((voxel >> 1_i32) & 3).dot(IVec3::new(1, 4, 16))
}

impl Volume {
    pub(crate) fn free_space(&self) -> Result<&FreeSpace> {
        if self.options.free_space {
            return Ok(&self.free);
        }
        let cause = "the volume has not noted what space its sensors saw through";
        Err(Error::input(cause, "set `free_space` before fusing"))
    }

    /// Notes what lies before a view's depth.
    pub(super) async fn see_through(&mut self, depth: &Image, frustum: &Frustum) -> Result<()> {
        let reach = REACH_VOXELS / BLOCK_SIDE;
        let is_open = |block: &IVec3| {
            block.distance_squared(frustum.origin) <= reach * reach
                && frustum.may_see(*block)
                && self.free.0.get(block) != Some(&u64::MAX)
        };
        let cubes = blocks_between(IVec3::splat(-reach / 8), IVec3::splat(reach / 8));
        let corners =
            cubes.map(|cube| frustum.origin + 8 * cube).filter(|&corner| frustum.may_see_cube(corner, 8));
        let blocks = corners.flat_map(|corner| blocks_between(corner, corner + 7)).filter(is_open);
        let (gpu, blocks) = (&self.gpu, Vec::from_iter(blocks.map(|block| block.extend(0))));
        let cells = gpu.buffer("free cells", 8 * blocks.len() as u64);
        let resources: &Bindings = &[
            ("view", &Uniform::of(gpu, frustum.for_kernels())),
            ("depth", depth),
            ("blocks", &gpu.buffer_of("blocks in view", &blocks)),
            ("free_cells", &cells),
        ];
        let mut commands = gpu.commands();
        commands.dispatch(
            &gpu.kernel("volume/see_through", &[])?.bind(gpu, resources)?,
            [2 * blocks.len() as u32, 1, 1],
        );
        for (block, cells) in blocks.iter().zip(commands.read(&cells, blocks.len()).await?) {
            self.free.add(block.truncate(), cells);
        }
        Ok(())
    }
}
