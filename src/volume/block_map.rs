//! All blocks of the volume, and which of them are on the GPU under a memory budget.
//!
//! A block is in the pool or on the host, never both. So before a frame may allocate, every host
//! block in its view is brought back.

use glam::IVec3;
use rustc_hash::FxHashSet;

use super::atlas::{Atlas, BLOCKS_PER_LAYER, Layout};
use super::block::{Block, BlockRecord, neighbourhood, spatial_order};
use super::frustum::Frustum;
use super::host_blocks::HostBlocks;
use super::pool::Pool;
use crate::error::{Error, Result};
use crate::gpu::Gpu;

/// How many blocks a visitor of all has in host memory at a time.
const VISITED_BLOCKS: usize = 4096;

/// Whether all that a view needs is on the GPU.
pub(super) enum Room {
    Enough,
    /// These blocks, which are more than the pool holds.
    TooLittleFor(Vec<IVec3>),
}

pub(super) struct BlockMap {
    pub pool: Pool,
    pub host: HostBlocks,
    budget_bytes: u64,
    max_capacity: u32,
    /// Whether the GPU, not the budget, set `max_capacity`.
    pub ran_out_of_memory: bool,
}

impl BlockMap {
    pub fn new(gpu: &Gpu, layout: Layout, budget_bytes: Option<u64>) -> Result<Self> {
        let budget_bytes = budget_bytes.unwrap_or(u64::MAX);
        let budget = budget_bytes / Atlas::bytes_per_block(layout.colored);
        let layers = u64::from(gpu.device().limits().max_texture_array_layers);
        let max_capacity = Atlas::capacity_within(budget.min(layers * u64::from(BLOCKS_PER_LAYER)));
        let pool = Pool::new(gpu, max_capacity.min(BLOCKS_PER_LAYER), layout)?;
        Ok(Self { pool, host: HostBlocks::default(), budget_bytes, max_capacity, ran_out_of_memory: false })
    }

    pub fn is_empty(&self) -> bool {
        self.pool.resident == 0 && self.host.is_empty()
    }

    pub fn is_colored(&self) -> bool {
        self.pool.atlas.layout.colored
    }

    pub fn has_host_blocks_in(&self, frustum: &Frustum) -> bool {
        self.host.in_view(frustum).next().is_some()
    }

    /// Forgets every block, also any that the GPU has added by itself.
    pub fn clear(&mut self) -> Result<()> {
        (self.host, self.pool.resident) = (HostBlocks::default(), self.pool.atlas.capacity);
        self.pool.retain(&[], |_| false)
    }

    pub async fn add_color(&mut self) -> Result<()> {
        self.leave_gpu().await?;
        let layout = Layout { colored: true, ..self.pool.atlas.layout };
        let colored = Self::new(&self.pool.gpu, layout, Some(self.budget_bytes))?;
        self.host = std::mem::replace(self, colored).host;
        Ok(())
    }

    /// Every block's record, in spatial order.
    pub async fn records(&mut self) -> Result<Vec<BlockRecord>> {
        let mut records = self.pool.records().await?;
        records.extend(self.host.blocks().map(|block| block.record));
        records.sort_unstable_by_key(|record| spatial_order(&record.block));
        Ok(records)
    }

    /// Of every block, in no fixed order.
    pub async fn copies(&mut self) -> Result<Vec<Block>> {
        let resident = self.pool.records().await?;
        Ok(self.pool.download(&resident).await?.into_iter().chain(self.host.blocks().cloned()).collect())
    }

    /// Shows `visit` the blocks of these records in turn, and moves none.
    pub async fn visit(
        &self,
        records: &[BlockRecord],
        mut visit: impl FnMut(&Block) -> Result<()>,
    ) -> Result<()> {
        for batch in records.chunks(VISITED_BLOCKS) {
            let on_gpu: Vec<_> =
                batch.iter().copied().filter(|record| self.host.get(record.block).is_none()).collect();
            let downloaded = self.pool.download(&on_gpu).await?;
            let mut downloaded = downloaded.iter();
            batch
                .iter()
                .filter_map(|record| self.host.get(record.block).or_else(|| downloaded.next()))
                .try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// Brings back the host blocks in view. If they do not fit, the margin goes first, then the farthest.
    pub async fn bring_into_view(&mut self, frustum: &Frustum) -> Result<()> {
        let Room::TooLittleFor(mut blocks) = self.bring_all_into_view(frustum).await? else {
            return Ok(());
        };
        // Resident blocks compete too: a ray that misses a near surface would show a hidden one.
        let core = frustum.without_margin();
        blocks.retain(|&block| core.may_see(block));
        blocks.sort_unstable_by_key(|&block| nearness(block, core.origin));
        blocks.truncate(self.pool.atlas.capacity as usize);
        let nearest: FxHashSet<IVec3> = blocks.iter().copied().collect();
        blocks.retain(|&block| self.host.get(block).is_some());
        self.page_in(blocks, core.origin, |block| nearest.contains(&block)).await
    }

    /// Brings back all the host blocks in view, or none.
    pub async fn bring_all_into_view(&mut self, frustum: &Frustum) -> Result<Room> {
        let count = self.host.in_view(frustum).count() as u32;
        self.make_room(count, frustum.origin, |block| frustum.may_see(block)).await?;
        // Making room pages out blocks in view too, if it turns out that the GPU has less than before.
        let mut wanted = Vec::from_iter(self.host.in_view(frustum));
        if wanted.len() > self.pool.free() as usize {
            return self.lack_of_room(wanted, frustum).await;
        }
        wanted.sort_unstable_by_key(spatial_order);
        self.move_to_pool(&wanted).await.map(|()| Room::Enough)
    }

    async fn lack_of_room(&mut self, mut wanted: Vec<IVec3>, frustum: &Frustum) -> Result<Room> {
        let resident = self.pool.records().await?.into_iter().map(|record| record.block);
        wanted.extend(resident.filter(|&block| frustum.may_see(block)));
        Ok(Room::TooLittleFor(wanted))
    }

    /// Makes the first of `blocks` resident with their neighbours, as many as fit and at least one,
    /// and returns their number.
    pub async fn bring_around(&mut self, blocks: impl ExactSizeIterator<Item = IVec3>) -> Result<usize> {
        if self.host.is_empty() {
            return Ok(blocks.len());
        }
        // How many fit is known only once the pool has grown.
        self.grow_for((27 * blocks.len()).min(self.host.len()) as u32).await?;
        let (mut needed, mut count, mut centre) = (FxHashSet::default(), 0, IVec3::ZERO);
        for block in blocks {
            if needed.len() + 27 > self.pool.atlas.capacity as usize {
                break;
            }
            needed.extend(neighbourhood(block));
            (count, centre) = (count + 1, block);
        }
        let wanted = needed.iter().copied().filter(|&block| self.host.get(block).is_some()).collect();
        self.page_in(wanted, centre, |block| needed.contains(&block)).await?;
        Ok(count)
    }

    /// Makes the first of `blocks` resident, as many as fit and at least one, and returns their number.
    /// Those that are new start unseen.
    pub async fn bring_or_add(
        &mut self,
        mut blocks: &[IVec3],
        is_new: impl Fn(IVec3) -> bool,
        centre: IVec3,
    ) -> Result<usize> {
        loop {
            let new = blocks.iter().filter(|&&block| is_new(block));
            let new: Vec<_> = new.map(|&block| BlockRecord { block, revision: 0 }).collect();
            let on_host = |store: &Self| -> Vec<_> {
                blocks.iter().copied().filter(|&block| store.host.get(block).is_some()).collect()
            };
            let needed: FxHashSet<_> = blocks.iter().collect();
            self.make_room((new.len() + on_host(self).len()) as u32, centre, |block| needed.contains(&block))
                .await?;
            let returning = on_host(self);
            if new.len() + returning.len() <= self.pool.free() as usize {
                self.move_to_pool(&returning).await?;
                self.pool.add(self.pool.gpu.commands(), &new);
                return Ok(blocks.len());
            }
            blocks = &blocks[..(self.pool.atlas.capacity as usize).min(blocks.len() / 2).max(1)];
        }
    }

    /// Frees as many slots as the last view has listed blocks, if those in view can stay.
    pub async fn make_room_for_requests(&mut self, frustum: &Frustum) -> Result<Room> {
        let count = self.pool.receipt.listed;
        let requests: Vec<BlockRecord> =
            self.pool.gpu.commands().read(&self.pool.atlas.requests, count as usize).await?;
        self.make_room(count, frustum.origin, |block| frustum.may_see(block)).await?;
        if count <= self.pool.free() {
            return Ok(Room::Enough);
        }
        let wanted = self.host.in_view(frustum).chain(requests.iter().map(|request| request.block)).collect();
        self.lack_of_room(wanted, frustum).await
    }

    /// Moves all blocks to the host, and frees the GPU's memory until they are needed again. Returns those that moved.
    pub async fn leave_gpu(&mut self) -> Result<Vec<BlockRecord>> {
        let records = self.pool.records().await?;
        self.pool.download(&records).await?.into_iter().for_each(|block| self.host.put(block));
        self.pool.shrink_to_nothing().await.map(|()| records)
    }

    pub async fn page_out_where(&mut self, leaves: impl Fn(&BlockRecord) -> bool) -> Result<()> {
        let records = self.pool.records().await?;
        self.page_out(&records, &Vec::from_iter(records.iter().copied().filter(leaves))).await
    }

    /// `records` is what `Pool::records` gave.
    async fn page_out(&mut self, records: &[BlockRecord], leaving: &[BlockRecord]) -> Result<()> {
        if leaving.is_empty() {
            return Ok(());
        }
        self.pool.download(leaving).await?.into_iter().for_each(|block| self.host.put(block));
        self.pool.retain(records, |record| self.host.get(record.block).is_none())
    }

    async fn page_in(
        &mut self,
        mut wanted: Vec<IVec3>,
        centre: IVec3,
        keep: impl Fn(IVec3) -> bool,
    ) -> Result<()> {
        self.make_room(wanted.len() as u32, centre, keep).await?;
        wanted.sort_unstable_by_key(|&block| nearness(block, centre));
        wanted.truncate(self.pool.free() as usize);
        self.move_to_pool(&wanted).await
    }

    async fn move_to_pool(&mut self, blocks: &[IVec3]) -> Result<()> {
        if blocks.is_empty() {
            return Ok(());
        }
        self.pool.upload(blocks.iter().filter_map(|&block| self.host.take(block))).await
    }

    /// Frees `needed` slots if it can: by growing, then by paging out the blocks farthest from
    /// `centre` that are not to be kept.
    async fn make_room(&mut self, needed: u32, centre: IVec3, keep: impl Fn(IVec3) -> bool) -> Result<()> {
        self.grow_for(needed).await?;
        if needed > self.pool.free() {
            let records = self.pool.records().await?;
            let mut leaving: Vec<_> = records.iter().copied().filter(|record| !keep(record.block)).collect();
            leaving.sort_unstable_by_key(|record| std::cmp::Reverse(nearness(record.block, centre)));
            // An eighth at a time, so that this happens every so many frames and not in each.
            leaving.truncate((needed + self.max_capacity / 8).saturating_sub(self.pool.free()) as usize);
            self.page_out(&records, &leaving).await?;
        }
        Ok(())
    }

    pub async fn grow_for(&mut self, needed: u32) -> Result<()> {
        let capacity = self.pool.atlas.capacity;
        // Taking back a few slots is not worth reading all records.
        if needed > self.pool.free() && self.pool.receipt.collected > capacity / 16 {
            self.pool.records().await?;
        }
        if needed <= self.pool.free() || capacity >= self.max_capacity {
            return Ok(());
        }
        let wanted = (self.pool.resident + needed).max(capacity + capacity / 2);
        self.grow(wanted.next_multiple_of(BLOCKS_PER_LAYER).min(self.max_capacity)).await
    }

    /// Grows to `capacity`, or as far towards it as the GPU has memory.
    async fn grow(&mut self, capacity: u32) -> Result<()> {
        let side_by_side =
            u64::from(self.pool.atlas.capacity + capacity) * Atlas::bytes_per_block(self.is_colored());
        if side_by_side <= self.budget_bytes && self.try_to_grow(capacity).await? {
            return Ok(());
        }
        // The blocks cross by way of the host, so that the GPU holds one atlas at a time.
        let records = self.leave_gpu().await?;
        let mut attempt = capacity;
        while attempt > self.pool.atlas.capacity && !self.try_to_grow(attempt).await? {
            attempt = Atlas::capacity_within(u64::from(attempt) * 7 / 8);
        }
        if attempt < capacity {
            (self.max_capacity, self.ran_out_of_memory) = (self.pool.atlas.capacity, true);
            log::warn!("the GPU has memory for {} blocks; the rest move to host memory", self.max_capacity);
        }
        let returning = records.iter().take(self.pool.free() as usize).map(|record| record.block);
        self.move_to_pool(&returning.collect::<Vec<_>>()).await
    }

    async fn try_to_grow(&mut self, capacity: u32) -> Result<bool> {
        match self.pool.grow(capacity).await {
            Err(Error::OutOfMemory) => Ok(false),
            grown => grown.map(|()| true),
        }
    }
}

/// Sorts blocks by distance from `centre`, and in a fixed order among equals.
fn nearness(block: IVec3, centre: IVec3) -> (i64, [i32; 3]) {
    ((block - centre).as_i64vec3().length_squared(), block.to_array())
}
