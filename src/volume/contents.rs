//! A volume in host memory, as a snapshot holds it; and joining two of them.

use glam::{DVec3, IVec3};

use super::Volume;
use super::block::{BLOCK_SIDE, Block, MAX_BLOCK, Voxel};
use super::free_space::FreeSpace;
use super::host_blocks::HostBlocks;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::options::VolumeOptions;

/// All of a volume but its blocks.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub options: VolumeOptions,
    pub origin: DVec3,
    pub colored: bool,
    pub view_count: u32,
    pub revision: u32,
    pub dropped_blocks: u64,
}

pub(crate) struct Contents {
    pub header: Header,
    pub blocks: Vec<Block>,
    pub free: FreeSpace,
}

impl Header {
    fn blocks_to(self, other: Self) -> DVec3 {
        ((other.origin - self.origin) / (f64::from(BLOCK_SIDE) * self.options.voxel_size)).round()
    }

    /// What turns a block of `other` into one of this volume, if all `blocks` have a place here.
    fn adopter(self, other: Self, blocks: &[IVec3]) -> Result<impl Fn(Block) -> Block + use<>> {
        let [voxel_size, others] = [self, other].map(|header| header.options.voxel_size);
        if voxel_size != others {
            let cause = format!("voxels of {others} cannot join voxels of {voxel_size}");
            return Err(Error::input(cause, "keep to one `voxel_size`, or start anew"));
        }
        let shift = self.blocks_to(other);
        if blocks.iter().any(|block| (block.as_dvec3() + shift).abs().max_element() > MAX_BLOCK.into()) {
            let cause =
                format!("the volumes lie more than the limit of {} voxels apart", MAX_BLOCK * BLOCK_SIDE);
            return Err(Error::input(cause, "check that their poses share a frame"));
        }
        let ratio = (other.options.truncation / self.options.truncation) as f32;
        Ok(move |mut block: Block| {
            block.record.block += shift.as_ivec3();
            if ratio != 1.0 {
                block.change_voxels(|voxel| Voxel { distance: ratio * voxel.distance, ..voxel });
            }
            block
        })
    }
}

impl Contents {
    pub fn merge(&mut self, other: Self) -> Result<()> {
        let header = &mut self.header;
        if self.blocks.is_empty() {
            header.origin = other.header.origin;
        }
        let adopt = header
            .adopter(other.header, &Vec::from_iter(other.blocks.iter().map(|block| block.record.block)))?;
        let mut blocks = HostBlocks::default();
        self.blocks.drain(..).for_each(|block| blocks.put(block));
        other.blocks.into_iter().for_each(|block| blocks.merge(adopt(block), header.options.weight_cap()));
        self.blocks.extend(blocks.into_blocks());
        self.free.merge(&other.free, header.blocks_to(other.header).as_ivec3());
        header.options.free_space |= other.header.options.free_space;
        header.colored |= other.header.colored;
        header.view_count = header.view_count.max(other.header.view_count);
        header.revision = header.revision.max(other.header.revision);
        header.dropped_blocks += other.header.dropped_blocks;
        Ok(())
    }
}

impl Volume {
    /// Adds another volume of the same world and voxel size, as if its views had been fused here.
    /// It may be on another device. The settings stay this volume's.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if self.is_empty() {
            self.origin = other.origin;
        }
        let records = other.tsdf.read(async |map| map.records().await)?;
        let adopt = self
            .header()
            .adopter(other.header(), &Vec::from_iter(records.iter().map(|record| record.block)))?;
        if other.is_colored() {
            self.gpu.clone().block_on(self.add_color())?;
        }
        self.tsdf.read(async |map| map.page_out_where(|_| true).await)?;
        self.revision += 1;
        self.free.merge(&other.free, self.header().blocks_to(other.header()).as_ivec3());
        let host = &mut self.tsdf.get().map.host;
        other.visit_blocks(|block| {
            let mut block = adopt(block.clone());
            block.record.revision = self.revision;
            host.merge(block, self.options.weight_cap());
            Ok(())
        })
    }

    pub(crate) fn header(&self) -> Header {
        let Self { options, origin, view_count, revision, dropped_blocks, .. } = *self;
        Header { options, origin, colored: self.is_colored(), view_count, revision, dropped_blocks }
    }

    /// Shows `visit` every block, in an order that depends on their coordinates alone.
    pub(crate) fn visit_blocks(&self, visit: impl FnMut(&Block) -> Result<()>) -> Result<()> {
        self.tsdf.read(async |map| {
            let records = map.records().await?;
            map.visit(&records, visit).await
        })
    }

    pub(crate) async fn contents(&mut self) -> Result<Contents> {
        let blocks = self.tsdf.settled().await?.copies().await?;
        Ok(Contents { header: self.header(), blocks, free: self.free.clone() })
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        let blocks = self.tsdf.read(async |map| map.copies().await)?;
        let contents = Contents { header: self.header(), blocks, free: self.free.clone() };
        Self::restore(&self.gpu, &self.options, false, contents)
    }

    /// `colored` adds colour to contents that have none.
    pub(crate) fn restore(
        gpu: &Gpu,
        options: &VolumeOptions,
        colored: bool,
        Contents { header, blocks, free }: Contents,
    ) -> Result<Self> {
        let mut volume = Self::create(gpu, options, colored || header.colored)?;
        (volume.origin, volume.free, volume.dropped_blocks) = (header.origin, free, header.dropped_blocks);
        (volume.view_count, volume.revision) = (header.view_count, header.revision);
        let adopt = volume.header().adopter(header, &[])?;
        blocks.into_iter().for_each(|block| volume.tsdf.get().map.host.put(adopt(block)));
        Ok(volume)
    }
}
