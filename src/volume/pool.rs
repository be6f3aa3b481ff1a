//! The blocks that are on the GPU: adding, removing, and copying them to and from the host.

use glam::IVec3;

use super::atlas::{Atlas, AtlasKernel, Layout, MIN_BLOCKS};
use super::block::{BLOCK_VOXELS, Block, BlockRecord};
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Readback, shader_struct};

/// How many new blocks one pass over a frame can list.
pub(super) const MAX_REQUESTS: u32 = 16384;
/// How many blocks cross between host and GPU in one submission.
pub(super) const TRANSFER_BLOCKS: usize = 256;

/// What the atlas leaves free for meshing, pictures and uploads. wgpu gives up the whole device if it
/// finds no memory for an upload.
const HEADROOM_BYTES: u64 = 24 << 20;

shader_struct! {
    pub(super) struct Span in "volume/span" {
        first: u32,
        pub count: u32,
        filled: u32,
        pub stuck_at: u32,
        has_freed: u32,
    }
}

impl Span {
    pub fn end(&self) -> u32 {
        self.first + self.count
    }
}

pub(super) struct Pool {
    pub gpu: Gpu,
    pub atlas: Atlas,
    /// Every slot once, the `resident` ones in use first; a mirror of `atlas.slots`.
    slots: Vec<u32>,
    pub resident: u32,
    /// Whether the GPU may have admitted more than that by itself.
    pub is_ahead: bool,
    /// Whether a free slot may hold the voxels of an earlier block.
    has_freed: bool,
    /// Records of blocks to admit or to download.
    pub requests: wgpu::Buffer,
    transfer: wgpu::Buffer,
    readback: Readback,
    pub span: wgpu::Buffer,
    admit: AtlasKernel,
    index: AtlasKernel,
}

impl Pool {
    pub fn new(gpu: &Gpu, capacity: u32, layout: Layout) -> Result<Self> {
        let transfer_bytes = (TRANSFER_BLOCKS * BLOCK_VOXELS * 8) as u64;
        let atlas = Atlas::new(gpu, capacity, layout);
        let mut pool = Self {
            gpu: gpu.clone(),
            slots: (0..capacity).collect(),
            resident: 0,
            requests: gpu.buffer("block requests", u64::from(MAX_REQUESTS) * size_of::<BlockRecord>() as u64),
            transfer: gpu.buffer("block transfer", transfer_bytes),
            readback: Readback::new(gpu, transfer_bytes)?,
            span: gpu.buffer("span", size_of::<Span>() as u64),
            is_ahead: false,
            has_freed: false,
            admit: AtlasKernel::new("volume/admit", &[]),
            index: AtlasKernel::new("volume/index", &[]),
            atlas,
        };
        pool.index_all()?;
        Ok(pool)
    }

    pub fn free(&self) -> u32 {
        self.atlas.capacity - self.resident
    }

    /// Gives slots to the first `count` of `requests`. None may be resident, and all must fit.
    pub fn admit_requested(&mut self, count: u32) -> Result<()> {
        self.enter(Span { first: self.resident, count, ..Span::default() })
    }

    /// The same for at most [`TRANSFER_BLOCKS`] blocks that bring their voxels.
    pub async fn upload(&mut self, blocks: &[Block]) -> Result<()> {
        let records: Vec<_> = blocks.iter().map(|block| block.record).collect();
        let voxels: Vec<&[_]> = blocks.iter().map(|block| &*block.voxels).collect();
        self.gpu.write(&self.requests, &records);
        self.gpu.write(&self.transfer, &voxels.concat());
        self.enter(Span { first: self.resident, count: blocks.len() as u32, filled: 1, ..Span::default() })?;
        // Staging memory is only given back once its submission is done.
        self.gpu.finished().await
    }

    /// Enters a span of `slots` into the table. Slots that were free are filled from `requests` first.
    fn enter(&mut self, span: Span) -> Result<()> {
        debug_assert!(!self.is_ahead);
        self.gpu.write(&self.span, &[Span { has_freed: self.has_freed.into(), ..span }]);
        if span.count > 0 {
            let mut commands = self.gpu.commands();
            self.record_entry(&mut commands, span.count, span.first == self.resident)?;
            self.resident = span.end();
            commands.submit();
        }
        Ok(())
    }

    /// Admits the span that `volume/allot` made.
    pub fn admit_allotted(&mut self, commands: &mut Commands) -> Result<()> {
        self.is_ahead = true;
        self.record_entry(commands, if self.gpu.is_software() { 64 } else { 2048 }, true)
    }

    fn record_entry(&mut self, commands: &mut Commands, at_once: u32, are_new: bool) -> Result<()> {
        let others: &Bindings =
            &[("span", &self.span), ("requests", &self.requests), ("transfer", &self.transfer)];
        if are_new {
            commands.dispatch(self.admit.on(&self.gpu, &self.atlas, others)?, [1, at_once, 1]);
        }
        commands.dispatch(self.index.on(&self.gpu, &self.atlas, others)?, [at_once, 1, 1]);
        Ok(())
    }

    /// The span as the GPU has it.
    pub async fn last_span(&self) -> Result<Span> {
        if !self.is_ahead {
            return Ok(Span { first: self.resident, ..Span::default() });
        }
        Ok(self.readback.read(self.gpu.commands(), &self.span, 1).await?[0])
    }

    /// Copies of resident blocks.
    pub async fn download(&self, records: &[BlockRecord]) -> Result<Vec<Block>> {
        let bound = self.atlas.bind(
            &self.gpu,
            "volume/download",
            &[],
            &[("requests", &self.requests), ("transfer", &self.transfer)],
        )?;
        let mut blocks = Vec::with_capacity(records.len());
        for batch in records.chunks(TRANSFER_BLOCKS) {
            self.gpu.write(&self.requests, batch);
            let mut commands = self.gpu.commands();
            commands.dispatch(&bound, [1, batch.len() as u32, 1]);
            let voxels: Vec<[u32; 2]> =
                self.readback.read(commands, &self.transfer, batch.len() * BLOCK_VOXELS).await?;
            let copies = batch.iter().zip(voxels.chunks(BLOCK_VOXELS));
            blocks.extend(copies.map(|(&record, voxels)| Block { record, voxels: voxels.into() }));
        }
        Ok(blocks)
    }

    /// The resident blocks, in no fixed order.
    pub async fn records(&self) -> Result<Vec<BlockRecord>> {
        let by_slot: Vec<BlockRecord> =
            self.gpu.commands().read(&self.atlas.records, self.slots.len()).await?;
        Ok(self.slots[..self.last_span().await?.end() as usize]
            .iter()
            .map(|&slot| by_slot[slot as usize])
            .collect())
    }

    /// Frees the slots of all blocks but those to `keep`. `records` is what [`Self::records`] gave.
    pub fn retain(&mut self, records: &[BlockRecord], keep: impl Fn(IVec3) -> bool) -> Result<()> {
        let mut kept = 0;
        for (position, record) in records.iter().enumerate() {
            if keep(record.block) {
                self.slots.swap(kept, position);
                kept += 1;
            }
        }
        (self.resident, self.has_freed) = (kept as u32, true);
        let unindex = self.atlas.bind(&self.gpu, "volume/unindex", &[], &[])?;
        let mut commands = self.gpu.commands();
        commands.dispatch(&unindex, [self.atlas.table_entries() / 32, 1, 1]);
        commands.submit();
        self.index_all()
    }

    /// Moves to an atlas of a larger capacity. If there is no memory for it, nothing changes.
    pub async fn grow(&mut self, capacity: u32) -> Result<()> {
        let larger = self
            .gpu
            .guard(async {
                let _headroom = self.gpu.buffer("headroom", HEADROOM_BYTES);
                Ok(Atlas::new(&self.gpu, capacity, self.atlas.layout))
            })
            .await?;
        let mut commands = self.gpu.commands();
        self.atlas.copy_to(&mut commands, &larger);
        commands.submit();
        self.slots.extend(self.atlas.capacity..capacity);
        std::mem::replace(&mut self.atlas, larger).release();
        self.index_all()
    }

    /// Forgets every block, and gives back nearly all of the atlas's memory.
    pub async fn shrink_to_nothing(&mut self) -> Result<()> {
        let smallest = Atlas::new(&self.gpu, MIN_BLOCKS, self.atlas.layout);
        std::mem::replace(&mut self.atlas, smallest).release();
        (self.slots, self.resident, self.has_freed) = ((0..MIN_BLOCKS).collect(), 0, false);
        self.index_all()?;
        self.gpu.finished().await
    }

    fn index_all(&mut self) -> Result<()> {
        self.gpu.write(&self.atlas.slots, &self.slots);
        self.enter(Span { first: 0, count: self.resident, ..Span::default() })
    }
}
