//! The views that the GPU fuses while the host goes on.
//!
//! The GPU gives a view's new blocks their slots by itself. If they do not fit, that view and all after it change
//! no voxel. So a view keeps its [`Fuser`] until its receipt is in, to be fused again when there is room.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::block_map::BlockMap;
use super::frustum::Frustum;
use super::fuser::{Fuser, Placement};
use super::{REMEMBERED_SIZES, VolumeOptions};
use crate::error::{Error, Result};
use crate::gpu::{Commands, Posted, lock};
use crate::surface::Intake;

/// Enough to keep a GPU busy.
const MAX_VIEWS_IN_FLIGHT: usize = 3;
/// Several copies of a larger view cost much memory, and a wait costs little beside its kernels.
const MAX_PIXELS_IN_FLIGHT: usize = 1 << 22;

/// The blocks, and the views on their way into them. A reader that holds only a shared reference must
/// be able to finish those, hence the lock. Only blocking calls take it.
pub(super) struct Tsdf(Mutex<Integrator>);

impl Tsdf {
    pub fn new(map: BlockMap, options: VolumeOptions) -> Self {
        let (in_flight, idle) = (VecDeque::new(), Vec::new());
        Self(Mutex::new(Integrator { map, options, in_flight, idle, headroom: 0, is_cut_short: false }))
    }

    pub fn get(&mut self) -> &mut Integrator {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lock(&self) -> MutexGuard<'_, Integrator> {
        lock(&self.0)
    }

    /// The blocks with every view in them.
    pub async fn settled(&mut self) -> Result<&mut BlockMap> {
        self.get().settle().await
    }

    /// Blocks until `read` is done with the same.
    pub fn read<T>(&self, read: impl AsyncFnOnce(&mut BlockMap) -> Result<T>) -> Result<T> {
        let integrator = &mut *self.lock();
        integrator.map.pool.gpu.clone().block_on(async { read(integrator.settle().await?).await })
    }
}

pub(super) struct Integrator {
    /// Until the views are settled, the GPU may hold more blocks than this knows of.
    pub map: BlockMap,
    options: VolumeOptions,
    /// The earliest first. A view without a receipt did not fit, or came after one that did not.
    in_flight: VecDeque<(Fuser, Placement, Option<Posted>)>,
    /// The latest last.
    idle: Vec<Fuser>,
    /// The free slots with which the next views are likely to fit.
    headroom: u32,
    /// Whether a view was being fused again when an error or a dropped future ended that.
    is_cut_short: bool,
}

impl Integrator {
    /// Makes all that views like these need, so that no later one allocates. One fuser serves views that wait.
    pub fn prepare(&mut self, images: &Intake, waits: bool) -> Result<()> {
        self.idle.retain(|fuser| fuser.suits(images) || !is_large(&fuser.images));
        self.idle.drain(..self.idle.len().saturating_sub(REMEMBERED_SIZES * MAX_VIEWS_IN_FLIGHT));
        let all = self.idle.iter().chain(self.in_flight.iter().map(|(fuser, ..)| fuser));
        let wanted = if waits || is_large(images) { 1 } else { MAX_VIEWS_IN_FLIGHT };
        for _ in all.filter(|fuser| fuser.suits(images)).count()..wanted {
            self.idle.push(Fuser::new(&self.map, images, &self.options)?);
        }
        let mut all = self.idle.iter_mut().chain(self.in_flight.iter_mut().map(|(fuser, ..)| fuser));
        all.try_for_each(|fuser| fuser.bind(&self.map))
    }

    /// `commands` may yet fill the images, and must not touch the blocks. Returns the part of the frustum
    /// that has depth, or all of it if that is not known.
    pub async fn fuse(
        &mut self,
        mut commands: Commands,
        images: &Intake,
        view: Placement,
    ) -> Result<Frustum> {
        self.confirm(MAX_VIEWS_IN_FLIGHT - 1).await?;
        if self.map.pool.free() < self.headroom {
            self.confirm(0).await?;
            self.map.grow_for(self.headroom).await?;
        }
        let waits = self.map.pool.free() < self.headroom
            || self.map.is_empty()
            || self.map.has_host_blocks_in(&view.frustum)
            || self.options.free_space
            || is_large(images);
        if waits {
            self.confirm(0).await?;
        }
        self.prepare(images, waits)?;
        let index = self.idle.iter().rposition(|fuser| fuser.suits(images));
        let mut fuser = self.idle.remove(index.expect("fewer views are in flight than fusers suit"));
        images.copy_to(&mut commands, &mut fuser.images);
        let (frustum, receipt) = fuser.fuse(commands, &mut self.map, &view, waits).await?;
        match receipt {
            Some(_) => self.in_flight.push_back((fuser, view, receipt)),
            None => self.retire(fuser),
        }
        Ok(frustum)
    }

    /// Waits for all views. Whatever reads or changes blocks on the host does this first.
    pub async fn settle(&mut self) -> Result<&mut BlockMap> {
        self.confirm(0).await.map(|()| &mut self.map)
    }

    /// The blocks for a raycast that follows the views on the GPU. It waits only if blocks must move.
    pub async fn for_raycast(&mut self, frustum: &Frustum) -> Result<&mut BlockMap> {
        // A browser could not wait for a view that must be fused again.
        if cfg!(not(target_family = "wasm")) {
            self.confirm(MAX_VIEWS_IN_FLIGHT).await?;
        }
        if self.map.has_host_blocks_in(frustum) { self.settle().await } else { Ok(&mut self.map) }
    }

    /// Forgets all blocks, and the views on their way.
    pub fn clear(&mut self) -> Result<()> {
        self.idle.extend(self.in_flight.drain(..).map(|(fuser, ..)| fuser));
        self.is_cut_short = false;
        self.map.clear()
    }

    /// Reads the receipts that are in, and waits for more until at most `may_remain` views are in flight.
    async fn confirm(&mut self, may_remain: usize) -> Result<()> {
        if self.is_cut_short {
            return Err(Error::Gpu("an earlier call left a view half fused; reset the volume".into()));
        }
        while let (count, Some((fuser, view, receipt))) = (self.in_flight.len(), self.in_flight.front_mut()) {
            if count <= may_remain && receipt.as_mut().is_some_and(|receipt| !receipt.has_arrived()) {
                break;
            }
            if let Some(receipt) = receipt {
                if !self.map.pool.take_receipt(fuser.readback.collect(receipt, count > 1).await?[0]) {
                    self.in_flight.iter_mut().for_each(|(.., receipt)| *receipt = None);
                    continue;
                }
            } else {
                self.is_cut_short = true;
                fuser.fuse(self.map.pool.gpu.commands(), &mut self.map, view, true).await?;
                self.is_cut_short = false;
            }
            self.in_flight.pop_front().into_iter().for_each(|(fuser, ..)| self.retire(fuser));
        }
        Ok(())
    }

    fn retire(&mut self, fuser: Fuser) {
        // A view mostly adds far fewer blocks than the one before it changed.
        self.headroom = 32 + self.map.pool.receipt.selected / 4;
        self.idle.push(fuser);
    }
}

fn is_large(images: &Intake) -> bool {
    let cameras = [Some(images.sensor.depth), images.sensor.color];
    cameras.into_iter().flatten().any(|camera| camera.pixel_count() > MAX_PIXELS_IN_FLIGHT)
}
