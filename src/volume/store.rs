//! All blocks of the volume, and which of them are on the GPU under a memory budget.
//!
//! A block is in the pool or on the shelf, never both. So before a frame may allocate, every shelved
//! block in its view is brought back. If they do not all fit, the pool is full of blocks in view,
//! and the frame can allocate nothing.

use std::collections::HashSet;

use glam::IVec3;

use super::atlas::{Atlas, BLOCKS_PER_LAYER};
use super::block::{Block, BlockRecord, neighbourhood, spatial_order};
use super::pool::{Pool, TRANSFER_BLOCKS};
use super::shelf::Shelf;
use super::view::Frustum;
use crate::error::Result;
use crate::gpu::Gpu;

pub(super) struct Store {
    pub pool: Pool,
    pub shelf: Shelf,
    /// In blocks, of which the old and the new atlas both count while the pool grows.
    budget: u64,
    max_capacity: u32,
}

impl Store {
    pub fn new(gpu: &Gpu, colored: bool, budget_bytes: Option<u64>) -> Result<Self> {
        let budget = budget_bytes.unwrap_or(u64::MAX) / Atlas::bytes_per_block(colored);
        let layers = u64::from(gpu.device().limits().max_texture_array_layers);
        let max_capacity = Atlas::capacity_within(budget.min(layers * u64::from(BLOCKS_PER_LAYER)));
        let pool = Pool::new(gpu, max_capacity.min(BLOCKS_PER_LAYER), colored)?;
        Ok(Self { pool, shelf: Shelf::default(), budget, max_capacity })
    }

    /// Every block's record, in spatial order.
    pub fn records(&self) -> Result<Vec<BlockRecord>> {
        let mut records = self.pool.records()?;
        records.extend(self.shelf.blocks().map(|block| block.record));
        records.sort_unstable_by_key(|record| spatial_order(&record.block));
        Ok(records)
    }

    /// Shows `visit` every block in spatial order, and moves none.
    pub fn visit(&self, mut visit: impl FnMut(&Block) -> Result<()>) -> Result<()> {
        for batch in self.records()?.chunks(4 * TRANSFER_BLOCKS) {
            let on_gpu: Vec<_> =
                batch.iter().copied().filter(|record| self.shelf.get(record.block).is_none()).collect();
            let downloaded = self.pool.download(&on_gpu)?;
            let mut downloaded = downloaded.iter();
            batch
                .iter()
                .filter_map(|record| self.shelf.get(record.block).or_else(|| downloaded.next()))
                .try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// Brings back the shelved blocks in view, or as many of the nearest as fit.
    pub fn bring_into_view(&mut self, frustum: &Frustum) -> Result<()> {
        let wanted = self.shelf.in_view(frustum);
        self.unshelve(wanted, frustum.origin, |block| frustum.may_see(block))
    }

    /// Makes the first of `blocks` resident with their neighbours, as many as fit and at least one,
    /// and returns their number.
    pub fn bring_around(&mut self, blocks: impl ExactSizeIterator<Item = IVec3>) -> Result<usize> {
        if self.shelf.is_empty() {
            return Ok(blocks.len());
        }
        let (mut needed, mut count, mut centre) = (HashSet::new(), 0, IVec3::ZERO);
        for block in blocks {
            if needed.len() + 27 > self.max_capacity as usize {
                break;
            }
            needed.extend(neighbourhood(block));
            (count, centre) = (count + 1, block);
        }
        let wanted = needed.iter().copied().filter(|&block| self.shelf.get(block).is_some()).collect();
        self.unshelve(wanted, centre, |block| needed.contains(&block))?;
        Ok(count)
    }

    /// Gives slots to the `count` blocks that a frame has listed in the pool's requests, or to as many
    /// of the nearest as fit. Returns how many did not.
    pub fn admit_requested(&mut self, count: u32, frustum: &Frustum) -> Result<u32> {
        if count > self.pool.free() {
            let gpu = self.pool.gpu.clone();
            let mut requests: Vec<BlockRecord> = gpu.commands().read(&self.pool.requests, count as usize)?;
            self.make_room(count, frustum.origin, |block| frustum.may_see(block))?;
            requests.sort_unstable_by_key(|request| nearness(request.block, frustum.origin));
            gpu.write(&self.pool.requests, &requests);
        }
        let admitted = count.min(self.pool.free());
        self.pool.admit_requested(admitted)?;
        Ok(count - admitted)
    }

    /// Moves resident blocks to the shelf. `records` is what `Pool::records` gave.
    pub fn shelve(&mut self, records: &[BlockRecord], leaving: &[BlockRecord]) -> Result<()> {
        if leaving.is_empty() {
            return Ok(());
        }
        self.pool.download(leaving)?.into_iter().for_each(|block| self.shelf.put(block));
        self.pool.retain(records, |block| self.shelf.get(block).is_none())
    }

    fn unshelve(
        &mut self,
        mut wanted: Vec<IVec3>,
        centre: IVec3,
        keep: impl Fn(IVec3) -> bool,
    ) -> Result<()> {
        self.make_room(wanted.len() as u32, centre, keep)?;
        wanted.sort_unstable_by_key(|&block| nearness(block, centre));
        wanted.truncate(self.pool.free() as usize);
        self.move_to_pool(&wanted)
    }

    fn move_to_pool(&mut self, blocks: &[IVec3]) -> Result<()> {
        for batch in blocks.chunks(TRANSFER_BLOCKS) {
            let taken: Vec<_> = batch.iter().filter_map(|&block| self.shelf.take(block)).collect();
            self.pool.upload(&taken)?;
        }
        Ok(())
    }

    /// Frees `needed` slots if it can: by growing, then by shelving the blocks farthest from
    /// `centre` that are not to be kept.
    fn make_room(&mut self, needed: u32, centre: IVec3, keep: impl Fn(IVec3) -> bool) -> Result<()> {
        let capacity = self.pool.atlas.capacity;
        if needed > self.pool.free() && capacity < self.max_capacity {
            let wanted = (self.pool.resident + needed).max(capacity + capacity / 2);
            self.grow(wanted.next_multiple_of(BLOCKS_PER_LAYER).min(self.max_capacity))?;
        }
        if needed > self.pool.free() {
            let records = self.pool.records()?;
            let mut leaving: Vec<_> = records.iter().copied().filter(|record| !keep(record.block)).collect();
            leaving.sort_unstable_by_key(|record| std::cmp::Reverse(nearness(record.block, centre)));
            // An eighth at a time, so that this happens every so many frames and not in each.
            leaving.truncate((needed - self.pool.free() + self.max_capacity / 8) as usize);
            self.shelve(&records, &leaving)?;
        }
        Ok(())
    }

    fn grow(&mut self, capacity: u32) -> Result<()> {
        if u64::from(self.pool.atlas.capacity + capacity) <= self.budget {
            return self.pool.grow(capacity);
        }
        // Both atlases at once would break the budget, so the blocks cross by way of the host.
        let records = self.pool.records()?;
        self.shelve(&records, &records)?;
        self.pool.shrink_to_nothing()?;
        self.pool.grow(capacity)?;
        self.move_to_pool(&records.iter().map(|record| record.block).collect::<Vec<_>>())
    }
}

/// Sorts blocks by distance from `centre`, and in a fixed order among equals.
fn nearness(block: IVec3, centre: IVec3) -> (i64, [i32; 3]) {
    ((block - centre).as_i64vec3().length_squared(), block.to_array())
}
