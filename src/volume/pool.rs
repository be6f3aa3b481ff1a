//! The blocks that are on the GPU: adding, removing, and copying them to and from the host.

use std::collections::VecDeque;

use super::atlas::{Atlas, Layout, MIN_BLOCKS, Span};
use super::block::{BLOCK_VOXELS, Block, BlockRecord};
use crate::error::Result;
use crate::gpu::{BoundKernel, Commands, Gpu, Readback};

/// How many blocks cross between host and GPU in one submission.
const TRANSFER_BLOCKS: usize = 256;
/// How many such submissions may be under way, each with a megabyte of staging memory.
const TRANSFERS_IN_FLIGHT: usize = 8;
/// What the atlas leaves free for meshing, pictures and uploads. wgpu gives up the whole device if it
/// finds no memory for an upload.
const HEADROOM_BYTES: u64 = 24 << 20;
/// As `volume/span` has it.
const COLLECTED: u32 = u32::MAX;

pub(super) struct Pool {
    pub gpu: Gpu,
    pub atlas: Atlas,
    /// Every slot once, the `resident` ones in use first; a mirror of `atlas.slots`.
    slots: Vec<u32>,
    pub resident: u32,
    /// That of the last view whose receipt was read.
    pub receipt: Span,
    transfer: wgpu::Buffer,
    readback: Readback,
    kernels: Kernels,
}

struct Kernels {
    reserve: BoundKernel,
    index_new: BoundKernel,
    unindex: BoundKernel,
    index_all: BoundKernel,
}

impl Kernels {
    fn new(atlas: &Atlas) -> Result<Self> {
        Ok(Self {
            reserve: atlas.bind("volume/reserve", &[], &[])?,
            index_new: atlas.bind("volume/index", &[("ALL", 0.0)], &[])?,
            unindex: atlas.bind("volume/unindex", &[], &[])?,
            index_all: atlas.bind("volume/index", &[("ALL", 1.0)], &[])?,
        })
    }
}

impl Pool {
    pub fn new(gpu: &Gpu, capacity: u32, layout: Layout) -> Result<Self> {
        let transfer_bytes = (TRANSFER_BLOCKS * BLOCK_VOXELS * 8) as u64;
        let (atlas, slots) = (Atlas::new(gpu, capacity, layout), Vec::from_iter(0..capacity));
        gpu.write(&atlas.slots, &slots);
        Ok(Self {
            gpu: gpu.clone(),
            slots,
            resident: 0,
            receipt: Span::default(),
            transfer: gpu.buffer("block transfer", transfer_bytes),
            readback: Readback::new(gpu, transfer_bytes)?,
            kernels: Kernels::new(&atlas)?,
            atlas,
        })
    }

    pub fn free(&self) -> u32 {
        self.atlas.capacity - self.resident
    }

    /// Has the GPU give slots to the blocks that `volume/request` listed, if they fit.
    pub fn allocate_requested(&self, commands: &mut Commands) {
        commands.dispatch(&self.kernels.reserve, [1; 3]);
        commands.dispatch(&self.kernels.index_new, [if self.gpu.is_software() { 128 } else { 2048 }, 1, 1]);
    }

    /// Makes the table again from the records.
    pub fn index_again(&self, commands: &mut Commands) {
        commands.dispatch(&self.kernels.unindex, [self.atlas.table_entries() / 32, 1, 1]);
        commands.dispatch(&self.kernels.index_all, [self.atlas.capacity, 1, 1]);
    }

    /// Learns what a view has allocated, and returns whether it was fused. If not, later views can be again.
    pub fn take_receipt(&mut self, receipt: Span) -> bool {
        (self.receipt, self.resident) = (receipt, receipt.first + receipt.count);
        if receipt.is_stuck != 0 {
            self.set_span(self.resident, 0);
        }
        receipt.is_stuck == 0
    }

    fn set_span(&self, first: u32, count: u32) {
        let span = Span { first, count, collected: self.receipt.collected, ..Span::default() };
        self.gpu.write(&self.atlas.span, &[span]);
    }

    /// Gives the next slots to blocks, which start unseen. None may be resident, and all must fit.
    pub fn add(&mut self, mut commands: Commands, records: &[BlockRecord]) {
        self.gpu.write(&self.atlas.requests, records);
        self.set_span(self.resident, records.len() as u32);
        self.resident += records.len() as u32;
        commands.dispatch(&self.kernels.index_new, [records.len() as u32, 1, 1]);
        commands.submit();
    }

    /// The same for blocks that bring their voxels.
    pub async fn upload(&mut self, mut blocks: impl Iterator<Item = Block>) -> Result<()> {
        let fill = self.fill_slots(true)?;
        for number in 1.. {
            let batch = Vec::from_iter(blocks.by_ref().take(TRANSFER_BLOCKS));
            if batch.is_empty() {
                break;
            }
            self.gpu
                .write(&self.transfer, &Vec::from_iter(batch.iter().map(|block| &*block.voxels)).concat());
            let mut commands = self.gpu.commands();
            commands.dispatch(&fill, [1, batch.len() as u32, 1]);
            self.add(commands, &Vec::from_iter(batch.iter().map(|block| block.record)));
            // Staging memory is only given back once its submission is done.
            if number % TRANSFERS_IN_FLIGHT == 0 {
                self.gpu.finished().await?;
            }
        }
        Ok(())
    }

    fn fill_slots(&self, uploads: bool) -> Result<BoundKernel> {
        self.atlas.bind("volume/fill_slots", &[("UPLOADS", uploads.into())], &[("transfer", &self.transfer)])
    }

    /// Copies of resident blocks. The GPU packs later batches while the host takes in earlier ones.
    pub async fn download(&self, records: &[BlockRecord]) -> Result<Vec<Block>> {
        let pack = self.atlas.bind("volume/download", &[], &[("transfer", &self.transfer)])?;
        let (mut blocks, mut batches, mut posted) =
            (Vec::new(), records.chunks(TRANSFER_BLOCKS), VecDeque::new());
        loop {
            for batch in batches.by_ref().take(TRANSFERS_IN_FLIGHT - posted.len()) {
                self.gpu.write(&self.atlas.requests, batch);
                let mut commands = self.gpu.commands();
                commands.dispatch(&pack, [1, batch.len() as u32, 1]);
                let bytes = (batch.len() * BLOCK_VOXELS * 8) as u64;
                let voxels = self.readback.post(&mut commands, &self.transfer, bytes)?;
                posted.push_back((batch, voxels.submitted(commands)));
            }
            let Some((batch, mut first)) = posted.pop_front() else { return Ok(blocks) };
            let voxels: Vec<[u32; 2]> = self.readback.collect(&mut first, !posted.is_empty()).await?;
            let copies = batch.iter().zip(voxels.chunks(BLOCK_VOXELS));
            blocks.extend(copies.map(|(&record, voxels)| Block { record, voxels: voxels.into() }));
        }
    }

    /// The resident blocks, in no fixed order. Those that were collected give up their slots now.
    pub async fn records(&mut self) -> Result<Vec<BlockRecord>> {
        let by_slot: Vec<BlockRecord> =
            self.gpu.commands().read(&self.atlas.records, self.slots.len()).await?;
        let mut records =
            Vec::from_iter(self.slots[..self.resident as usize].iter().map(|&slot| by_slot[slot as usize]));
        if self.receipt.collected > 0 {
            self.retain(&records, |record| record.revision != COLLECTED)?;
            records.retain(|record| record.revision != COLLECTED);
        }
        Ok(records)
    }

    /// Frees the slots of all blocks but those to `keep`. `records` is what [`Self::records`] gave.
    pub fn retain(&mut self, records: &[BlockRecord], keep: impl Fn(&BlockRecord) -> bool) -> Result<()> {
        let mut kept = 0;
        for (position, _) in records.iter().enumerate().filter(|(_, record)| keep(record)) {
            self.slots.swap(kept as usize, position);
            kept += 1;
        }
        self.gpu.write(&self.atlas.slots, &self.slots);
        self.set_span(kept, self.resident - kept);
        let mut commands = self.gpu.commands();
        commands.dispatch(&self.fill_slots(false)?, [1, (self.resident - kept).min(16384), 1]);
        commands.submit();
        (self.resident, self.receipt.collected) = (kept, 0);
        self.index_resident();
        Ok(())
    }

    /// Moves to an atlas of a larger capacity. If there is no memory for it, nothing changes.
    pub async fn grow(&mut self, capacity: u32) -> Result<()> {
        let allocate = async {
            let _headroom = self.gpu.buffer("headroom", HEADROOM_BYTES);
            Ok(Atlas::new(&self.gpu, capacity, self.atlas.layout))
        };
        let (larger, mut commands) = (self.gpu.guard(allocate).await?, self.gpu.commands());
        self.atlas.copy_to(&mut commands, &larger);
        commands.submit();
        self.slots.extend(self.atlas.capacity..capacity);
        self.move_to(larger)
    }

    /// Forgets every block, and gives back nearly all of the atlas's memory.
    pub async fn shrink_to_nothing(&mut self) -> Result<()> {
        (self.slots, self.resident, self.receipt) = ((0..MIN_BLOCKS).collect(), 0, Span::default());
        self.move_to(Atlas::new(&self.gpu, MIN_BLOCKS, self.atlas.layout))?;
        self.gpu.finished().await
    }

    fn move_to(&mut self, atlas: Atlas) -> Result<()> {
        self.kernels = Kernels::new(&atlas)?;
        std::mem::replace(&mut self.atlas, atlas).release();
        self.gpu.write(&self.atlas.slots, &self.slots);
        self.index_resident();
        Ok(())
    }

    fn index_resident(&self) {
        self.set_span(self.resident, 0);
        let mut commands = self.gpu.commands();
        self.index_again(&mut commands);
        commands.submit();
    }
}
