//! The GPU resources that hold a fixed number of blocks.

use std::sync::atomic::{AtomicU64, Ordering};

use wgpu::TextureFormat::{R32Uint, Rg32Uint, Rgba32Uint};

use super::block::{BLOCK_VOXELS, BlockRecord};
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Image, shader_struct};

/// A block is two rows of a layer of 256×4096 voxels.
const ATLAS_WIDTH: u32 = 256;
const ROWS_PER_BLOCK: u32 = 2;
pub(super) const BLOCKS_PER_LAYER: u32 = 2048;
/// A table entry has 22 bits for a slot and for "empty".
const MAX_BLOCKS: u32 = 2047 * BLOCKS_PER_LAYER;
pub(super) const MIN_BLOCKS: u32 = 64;
const TABLE_WIDTH: u32 = 4096;
const BLOCKS_PER_LINK_ROW: u32 = 1024;
/// How many new blocks one pass over a view can list. A power of two.
const MAX_REQUESTS: u64 = 16384;

shader_struct! {
    pub(super) struct Span in "volume/span" {
        pub first: u32,
        pub count: u32,
        pub is_stuck: u32,
        pub listed: u32,
        pub requested: u32,
        pub selected: u32,
        pub collected: u32,
    }
}

/// What a voxel's words mean. Every kernel of the volume is compiled for it.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub colored: bool,
    pub truncation_voxels: f64,
}

pub(super) struct Atlas {
    gpu: Gpu,
    /// Tells those who keep bound kernels when these are stale.
    pub id: u64,
    pub capacity: u32,
    pub layout: Layout,
    tsdf: Image,
    colors: Image,
    table: Image,
    claims: wgpu::Buffer,
    links: Image,
    pub records: wgpu::Buffer,
    pub slots: wgpu::Buffer,
    pub span: wgpu::Buffer,
    /// Records of blocks to add or to download.
    pub requests: wgpu::Buffer,
    /// The scratch set of `volume/request`, which is empty between views.
    pub requested: wgpu::Buffer,
    selected: wgpu::Buffer,
    cells: wgpu::Buffer,
}

impl Atlas {
    /// Voxels, and at most 137 bytes of table, links and lists.
    pub fn bytes_per_block(colored: bool) -> u64 {
        BLOCK_VOXELS as u64 * if colored { 8 } else { 4 } + 137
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
            gpu: gpu.clone(),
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
                [2 * BLOCKS_PER_LINK_ROW, capacity.div_ceil(BLOCKS_PER_LINK_ROW)],
                Rgba32Uint,
            ),
            records: per_block("block records", size_of::<BlockRecord>()),
            slots: per_block("slots", 4),
            span: gpu.buffer("span", size_of::<Span>() as u64),
            requests: gpu.buffer("block requests", MAX_REQUESTS * size_of::<BlockRecord>() as u64),
            requested: gpu.buffer("requested blocks", 2 * 4 * MAX_REQUESTS),
            selected: per_block("selected blocks", 4),
            cells: per_block("changed cells", 16),
        }
    }

    pub fn table_entries(&self) -> u32 {
        table_entries(self.capacity)
    }

    /// Binds a kernel to the atlas and to `others`.
    pub fn bind(
        &self,
        name: &'static str,
        constants: &[(&str, f64)],
        others: &Bindings,
    ) -> Result<BoundKernel> {
        let layout =
            [("COLORED", self.layout.colored.into()), ("TRUNCATION_VOXELS", self.layout.truncation_voxels)];
        let kernel = self.gpu.kernel(name, &[&layout, constants].concat())?;
        let own: &Bindings = &[
            ("tsdf", &self.tsdf),
            ("colors", &self.colors),
            ("table", &self.table),
            ("entries", &self.table),
            ("claims", &self.claims),
            ("links", &self.links),
            ("records", &self.records),
            ("slots", &self.slots),
            ("span", &self.span),
            ("requests", &self.requests),
            ("requested", &self.requested),
            ("selected", &self.selected),
            ("cells", &self.cells),
        ];
        kernel.bind(&self.gpu, &[own, others].concat())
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
    (4 * capacity).next_power_of_two().max(TABLE_WIDTH)
}
