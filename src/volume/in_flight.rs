//! Views that the GPU fuses while the host goes on.
//!
//! The GPU gives a view's new blocks their slots by itself. If they do not fit, that view and all after it change
//! nothing. So each keeps a copy of its images until its receipt is in, to be fused again when there is room.

use std::collections::VecDeque;

use glam::DVec3;

use super::Volume;
use super::fusion::{Fuser, Placement};
use super::pool::Span;
use crate::error::Result;
use crate::gpu::{Commands, Posted, Readback};
use crate::surface::Intake;

/// Enough to keep a GPU busy. One more waits its turn.
const MAX_VIEWS: usize = 3;
/// A larger view is not worth a copy, as a wait costs little beside it.
const MAX_PIXELS: usize = 1 << 22;

#[derive(Default)]
pub(super) struct InFlight {
    /// The earliest first, each with its receipt.
    views: VecDeque<(Sent, Posted)>,
    spare: Vec<Spare>,
    /// How many blocks the last confirmed view added.
    last_added: u32,
}

type Spare = (Intake, Readback);

struct Sent {
    images: Intake,
    readback: Readback,
    placement: Placement,
    patch: u32,
    revision: u32,
    region: [DVec3; 2],
}

impl Volume {
    /// Whether a view of these images is likely to fit. If not, all earlier ones are settled.
    pub(super) async fn makes_room_ahead(&mut self, images: &Intake) -> Result<bool> {
        while self.in_flight.views.len() >= MAX_VIEWS
            || self.in_flight.views.front_mut().is_some_and(|(_, receipt)| receipt.has_arrived())
        {
            self.confirm_one(true).await?;
        }
        let pixels = [Some(images.sensor.depth), images.sensor.color]
            .into_iter()
            .flatten()
            .map(|camera| camera.pixel_count());
        let is_plain =
            !self.options.free_space && pixels.max() <= Some(MAX_PIXELS) && self.store.pool.resident > 0;
        let wanted =
            32 + (MAX_VIEWS as u32 + 2) * self.in_flight.last_added.min(self.store.pool.resident / 16);
        if !is_plain || !self.store.host.is_empty() || self.store.pool.free() < wanted {
            self.settle().await?;
        }
        if is_plain && self.store.host.is_empty() {
            self.store.grow_for(wanted).await?;
        }
        Ok(is_plain && self.store.host.is_empty() && self.store.pool.free() >= wanted)
    }

    /// Submits a view's commands, with a copy of its images.
    pub(super) fn send(
        &mut self,
        mut commands: Commands,
        images: &Intake,
        (placement, patch): (Placement, u32),
    ) -> Result<()> {
        let Self { gpu, in_flight: InFlight { views, spare, .. }, revision, region, .. } = self;
        let suits = |(copy, _): &Spare| copy.suits(&images.sensor, images.has_weights);
        let bytes = size_of::<Span>() as u64;
        let new = || Ok((Intake::new(gpu, images.sensor, images.has_weights), Readback::new(gpu, bytes)?));
        // All at once, so that no later view allocates.
        if views.is_empty() && !spare.iter().any(suits) {
            spare.extend(std::iter::repeat_with(new).take(MAX_VIEWS).collect::<Result<Vec<_>>>()?);
        }
        let (mut copy, readback) =
            spare.iter().position(suits).map_or_else(new, |index| Ok(spare.remove(index)))?;
        images.copy_to(&mut commands, &mut copy);
        let receipt = readback.post(&mut commands, &self.store.pool.span, bytes)?.submitted(commands);
        views.push_back((
            Sent { images: copy, readback, placement, patch, revision: *revision, region: *region },
            receipt,
        ));
        Ok(())
    }

    /// Waits for all views. Whatever reads or changes blocks does this first.
    pub(crate) async fn settle(&mut self) -> Result<()> {
        while !self.in_flight.views.is_empty() {
            self.confirm_one(self.in_flight.views.len() > 1).await?;
        }
        Ok(())
    }

    /// Forgets the views, for a volume that is about to be emptied.
    pub(super) fn abandon_views(&mut self) {
        self.in_flight.views.clear();
        self.store.pool.is_ahead = false;
    }

    async fn confirm_one(&mut self, later_work: bool) -> Result<()> {
        let Some((first, receipt)) = self.in_flight.views.front_mut() else { return Ok(()) };
        let span: Span = first.readback.collect(receipt, later_work).await?[0];
        (self.store.pool.resident, self.in_flight.last_added) = (span.end(), span.count);
        if span.stuck_at == 0 {
            let InFlight { views, spare, .. } = &mut self.in_flight;
            spare.extend(views.pop_front().map(|(sent, _)| (sent.images, sent.readback)));
            spare.drain(..spare.len().saturating_sub(2 * MAX_VIEWS));
            self.store.pool.is_ahead = !views.is_empty();
            return Ok(());
        }
        let views = Vec::from_iter(self.in_flight.views.drain(..).map(|(sent, _)| sent));
        self.store.pool.is_ahead = false;
        self.store.pool.admit_requested(0)?;
        self.fuse_again(views.iter()).await?;
        self.in_flight.spare.extend(views.into_iter().map(|sent| (sent.images, sent.readback)));
        Ok(())
    }

    async fn fuse_again(&mut self, views: impl Iterator<Item = &Sent>) -> Result<()> {
        let present = (self.revision, self.region);
        for Sent { images, placement, patch, revision, region, .. } in views {
            let (mut copy, mut commands) =
                (Intake::new(&self.gpu, images.sensor, images.has_weights), self.gpu.commands());
            images.copy_to(&mut commands, &mut copy);
            (self.revision, self.region) = (*revision, *region);
            let fused = Fuser::with_patch(&self.gpu, copy, &self.options, *patch)?
                .fuse_with_waits(commands, self, placement)
                .await;
            (self.revision, self.region) = present;
            fused?;
        }
        Ok(())
    }

    /// For those who may not settle it: a copy with all views in, if any did not fit.
    pub(super) async fn caught_up(&self) -> Result<Option<Self>> {
        let stuck_at = self.store.pool.last_span().await?.stuck_at;
        if stuck_at == 0 {
            return Ok(None);
        }
        let mut copy = Self::restore(&self.gpu, &self.options, false, self.contents_so_far().await?)?;
        copy.fuse_again(
            self.in_flight.views.iter().map(|(sent, _)| sent).filter(|sent| sent.revision >= stuck_at),
        )
        .await?;
        Ok(Some(copy))
    }
}
