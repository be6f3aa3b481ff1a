//! The GPU resources that hold a fixed number of blocks.

use std::sync::atomic::{AtomicU64, Ordering};

use wgpu::TextureFormat::{R32Uint, Rg32Uint, Rgba32Uint};

use super::block::{BLOCK_VOXELS, BlockRecord};
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Image};

/// A block is four rows of a layer of 128×8192 voxels.
const ATLAS_WIDTH: u32 = 128;
const ROWS_PER_BLOCK: u32 = 4;
pub(super) const BLOCKS_PER_LAYER: u32 = 2048;
/// A table entry has 19 bits for a slot and for "empty".
const MAX_BLOCKS: u32 = 255 * BLOCKS_PER_LAYER;
const TABLE_WIDTH: u32 = 512;
const BLOCKS_PER_LINK_ROW: u32 = 64;
pub(super) const MIN_BLOCKS: u32 = BLOCKS_PER_LINK_ROW;

/// What a voxel's words mean. Every kernel of the volume is compiled for it.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub colored: bool,
    pub truncation_voxels: f64,
}

pub(super) struct Atlas {
    /// Tells an [`AtlasKernel`] when its bind group is stale.
    id: u64,
    pub capacity: u32,
    pub layout: Layout,
    tsdf: Image,
    colors: Image,
    table: Image,
    claims: wgpu::Buffer,
    links: Image,
    pub records: wgpu::Buffer,
    pub slots: wgpu::Buffer,
    selected: wgpu::Buffer,
}

impl Atlas {
    /// Voxels, and at most 121 bytes of table, links and lists.
    pub fn bytes_per_block(colored: bool) -> u64 {
        BLOCK_VOXELS as u64 * if colored { 8 } else { 4 } + 121
    }

    /// The largest capacity that an atlas can have and that is at most `blocks`.
    pub fn capacity_within(blocks: u64) -> u32 {
        let blocks = blocks.min(MAX_BLOCKS.into()) as u32;
        blocks - blocks % if blocks < BLOCKS_PER_LAYER { MIN_BLOCKS } else { BLOCKS_PER_LAYER }
    }

    pub fn new(gpu: &Gpu, capacity: u32, layout: Layout) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let voxels = |label, blocks: u32| {
            let rows = blocks.min(BLOCKS_PER_LAYER) * ROWS_PER_BLOCK;
            Image::array(gpu, label, [ATLAS_WIDTH, rows, blocks.div_ceil(BLOCKS_PER_LAYER)], R32Uint)
        };
        let per_block = |label, bytes: usize| gpu.buffer(label, u64::from(capacity) * bytes as u64);
        let entries = table_entries(capacity);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            capacity,
            layout,
            tsdf: voxels("voxel tsdf", capacity),
            colors: voxels("voxel colors", if layout.colored { capacity } else { 1 }),
            table: Image::new(gpu, "block table", [TABLE_WIDTH, entries / TABLE_WIDTH], Rg32Uint),
            claims: gpu.buffer("table claims", u64::from(entries / 8)),
            links: Image::new(
                gpu,
                "block links",
                [2 * BLOCKS_PER_LINK_ROW, capacity / BLOCKS_PER_LINK_ROW],
                Rgba32Uint,
            ),
            records: per_block("block records", size_of::<BlockRecord>()),
            slots: per_block("slots", 4),
            selected: per_block("selected blocks", 4),
        }
    }

    pub fn table_entries(&self) -> u32 {
        table_entries(self.capacity)
    }

    /// Binds a kernel to the atlas and to `others`.
    pub fn bind(
        &self,
        gpu: &Gpu,
        name: &'static str,
        constants: &[(&str, f64)],
        others: &Bindings,
    ) -> Result<BoundKernel> {
        let layout =
            [("COLORED", self.layout.colored.into()), ("TRUNCATION_VOXELS", self.layout.truncation_voxels)];
        let kernel = gpu.kernel(name, &[&layout, constants].concat())?;
        let own: &Bindings = &[
            ("tsdf", &self.tsdf),
            ("colors", &self.colors),
            ("table", &self.table),
            ("entries", &self.table),
            ("claims", &self.claims),
            ("links", &self.links),
            ("records", &self.records),
            ("slots", &self.slots),
            ("selected", &self.selected),
        ];
        kernel.bind(gpu, &[own, others].concat())
    }

    /// Copies every slot's voxels and record to the same slot of a larger atlas.
    pub fn copy_to(&self, commands: &mut Commands, larger: &Self) {
        for (from, to) in [(&self.tsdf, &larger.tsdf), (&self.colors, &larger.colors)] {
            let (from, to) = (&from.texture, &to.texture);
            commands.encoder().copy_texture_to_texture(from.as_image_copy(), to.as_image_copy(), from.size());
        }
        commands.encoder().copy_buffer_to_buffer(&self.records, 0, &larger.records, 0, self.records.size());
    }

    /// Frees the voxels once submitted work is done, even if stale bind groups still name them.
    pub fn release(self) {
        self.tsdf.texture.destroy();
        self.colors.texture.destroy();
    }
}

fn table_entries(capacity: u32) -> u32 {
    (4 * capacity).next_power_of_two().max(2048)
}

/// A kernel of every frame, whose bind group lasts until the atlas is replaced.
pub(super) struct AtlasKernel {
    name: &'static str,
    constants: Vec<(&'static str, f64)>,
    bound: Option<(u64, BoundKernel)>,
}

impl AtlasKernel {
    pub fn new(name: &'static str, constants: &[(&'static str, f64)]) -> Self {
        Self { name, constants: constants.into(), bound: None }
    }

    /// `others` must be the same in every call.
    pub fn on(&mut self, gpu: &Gpu, atlas: &Atlas, others: &Bindings) -> Result<&BoundKernel> {
        let bound = match self.bound.take() {
            Some((id, bound)) if id == atlas.id => bound,
            _ => atlas.bind(gpu, self.name, &self.constants, others)?,
        };
        Ok(&self.bound.insert((atlas.id, bound)).1)
    }
}
