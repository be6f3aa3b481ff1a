//! The sparse truncated signed distance field: blocks of voxels wherever depth has landed.

mod atlas;
mod block;
mod fusion;
mod host_blocks;
mod meshing;
mod pool;
mod query;
mod raycast;
mod store;
mod view;

pub(crate) use block::{BLOCK_VOXELS, Block, BlockRecord, MAX_BLOCK};
pub(crate) use fusion::Fuser;
use glam::{DAffine3, DVec3, IVec3};
pub(crate) use meshing::MeshCache;
pub use meshing::{GpuMesh, MeshBuffers};
pub use query::SignedDistance;
pub(crate) use raycast::{Picture, Prediction};

use self::atlas::Atlas;
use self::block::{BLOCK_SIDE, TRUNCATION_VOXELS, voxels_of};
use self::store::Store;
use self::view::Frustum;
use crate::camera::Camera;
use crate::error::{Error, Result};
use crate::gpu::Gpu;

/// How much one measurement counts against others of the same voxel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weighting {
    /// cos θ / distance in metres, θ being the angle between ray and normal.
    #[default]
    AngleAndDistance,
    /// 1 for every measurement.
    Constant,
}

/// How large the model is, and where it is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct VolumeUsage {
    /// Blocks of 8×8×8 voxels on the GPU.
    pub gpu_blocks: u64,
    /// Blocks in host memory, which return to the GPU when they are needed.
    pub host_blocks: u64,
    /// GPU memory reserved for blocks, which is what the memory budget limits.
    pub gpu_bytes: u64,
    /// Blocks that were left out for lack of room. Only a snapshot of format 1 can bring any.
    pub dropped_blocks: u64,
    /// Whether the GPU ran out of memory before the budget did. Blocks then move to host memory,
    /// which costs time and loses nothing.
    pub gpu_is_full: bool,
}

pub(crate) struct Volume {
    store: Store,
    voxel_size: f64,
    max_depth: f64,
    /// How many frames were fused.
    pub revision: u32,
    pub dropped_blocks: u64,
}

impl Volume {
    pub fn new(
        gpu: &Gpu,
        voxel_size: f64,
        max_depth: f64,
        colored: bool,
        budget_bytes: Option<u64>,
    ) -> Result<Self> {
        let store = Store::new(gpu, colored, budget_bytes)?;
        Ok(Self { store, voxel_size, max_depth, revision: 0, dropped_blocks: 0 })
    }

    pub fn is_colored(&self) -> bool {
        self.store.pool.atlas.colored
    }

    pub fn is_empty(&self) -> bool {
        self.store.pool.resident == 0 && self.store.host.is_empty()
    }

    pub fn usage(&self) -> VolumeUsage {
        let pool = &self.store.pool;
        VolumeUsage {
            gpu_blocks: pool.resident.into(),
            host_blocks: self.store.host.len() as u64,
            gpu_bytes: u64::from(pool.atlas.capacity) * Atlas::bytes_per_block(self.is_colored()),
            dropped_blocks: self.dropped_blocks,
            gpu_is_full: self.store.ran_out_of_memory,
        }
    }

    /// Forgets everything, and keeps the GPU memory for what comes next.
    pub fn clear(&mut self) -> Result<()> {
        (self.revision, self.dropped_blocks) = (0, 0);
        self.store.host = Default::default();
        self.store.pool.retain(&[], |_| false)
    }

    /// Forgets every voxel outside a box. The blocks that the box cuts are edited on the host.
    pub async fn crop(&mut self, low: DVec3, high: DVec3) -> Result<()> {
        let (low, high) =
            ((low / self.voxel_size).ceil().as_ivec3(), (high / self.voxel_size).floor().as_ivec3());
        let inside = |voxel: IVec3| voxel.cmpge(low).all() && voxel.cmple(high).all();
        let whole = |block| inside(block * BLOCK_SIDE) && inside(block * BLOCK_SIDE + (BLOCK_SIDE - 1));

        let store = &mut self.store;
        let records = store.pool.records().await?;
        let cut: Vec<_> = records.iter().copied().filter(|record| !whole(record.block)).collect();
        store.page_out(&records, &cut).await?;
        let cut: Vec<_> =
            store.host.blocks().map(|block| block.record.block).filter(|&block| !whole(block)).collect();
        for coordinates in cut {
            let Some(mut block) = store.host.take(coordinates) else { continue };
            let outside =
                block.voxels.iter_mut().zip(voxels_of(coordinates)).filter(|(_, voxel)| !inside(*voxel));
            outside.for_each(|(words, _)| *words = [0; 2]);
            if block.voxels.iter().any(|&[tsdf_word, _]| tsdf_word != 0) {
                store.host.put(block);
            }
        }
        Ok(())
    }

    /// Shows `visit` every block, in an order that depends on their coordinates alone.
    pub async fn visit_blocks(&self, visit: impl FnMut(&Block) -> Result<()>) -> Result<()> {
        self.store.visit(visit).await
    }

    /// Adds a block to a volume that has none on the GPU yet.
    pub fn restore_block(&mut self, block: Block) {
        self.store.host.put(block);
    }

    /// As far as the sensor's truncation band reaches.
    fn sensor_frustum(&self, camera: Camera, world_from_camera: DAffine3) -> Frustum {
        let far = self.max_depth + TRUNCATION_VOXELS * self.voxel_size;
        Frustum::new(camera, world_from_camera, far, self.voxel_size)
    }

    /// Refuses a pose from which the sensor could see past the last block.
    pub fn check_reach(&self, world_from_camera: DAffine3) -> Result<()> {
        let reach = f64::from(MAX_BLOCK * BLOCK_SIDE) * self.voxel_size - 2.0 * self.max_depth;
        if world_from_camera.translation.abs().max_element() <= reach {
            return Ok(());
        }
        Err(Error::input(
            format!(
                "the camera is at {:.1}, and the limit for {} m voxels is {reach:.0} m from the origin",
                world_from_camera.translation, self.voxel_size
            ),
            "subtract a common offset from the poses, or use larger voxels",
        ))
    }
}
