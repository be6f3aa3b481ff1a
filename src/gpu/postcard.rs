//! Results that come back with a submission that is made anyway, and are read when they are needed.

use bytemuck::Pod;
use futures_channel::oneshot::{Receiver, channel};

use super::blocking::AWAITED;
use super::readback::{copy_texture, row_bytes, without_padding};
use super::{Commands, Gpu, lock};
use crate::error::{Error, Result};

/// A reusable staging buffer. What was sent must be read before it is sent again.
pub(crate) struct Postcard {
    gpu: Gpu,
    staging: wgpu::Buffer,
    /// While it is on its way. It tells whether the buffer is mapped.
    arrival: Option<Receiver<bool>>,
    is_mapped: bool,
    submission: Option<wgpu::SubmissionIndex>,
}

impl Postcard {
    pub fn new(gpu: &Gpu, bytes: u64) -> Self {
        let staging = gpu.buffer_with_usage(
            "postcard",
            bytes,
            wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        );
        Self { gpu: gpu.clone(), staging, arrival: None, is_mapped: false, submission: None }
    }

    pub fn for_texture(gpu: &Gpu, texture: &wgpu::Texture) -> Self {
        Self::new(gpu, u64::from(row_bytes(texture).1) * u64::from(texture.height()))
    }

    /// Sends what `commands` leave in `source`. Unless it submits them `at_once`, it holds them.
    pub fn post(&mut self, mut commands: Commands, source: &wgpu::Buffer, at_once: bool) {
        let source = source.clone();
        self.attach(&mut commands, move |encoder, staging| {
            encoder.copy_buffer_to_buffer(&source, 0, staging, 0, source.size())
        });
        if at_once {
            commands.submit()
        } else {
            commands.hold()
        }
        self.submission = lock(&self.gpu.shared.last_submission).clone().filter(|_| at_once);
    }

    /// Sends `texture` as it is at the end of this thread's next submission.
    pub fn order_texture(&mut self, texture: &wgpu::Texture) {
        let (mut commands, texture) = (self.gpu.commands(), texture.clone());
        self.attach(&mut commands, move |encoder, staging| copy_texture(encoder, &texture, staging));
        commands.hold();
    }

    fn attach(
        &mut self,
        commands: &mut Commands,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer) + 'static,
    ) {
        // An error may have kept the last from being read.
        if self.arrival.is_some() || self.is_mapped {
            *self = Self::new(&self.gpu, self.staging.size());
        }
        let ((sender, arrival), staging) = (channel(), self.staging.clone());
        self.arrival = Some(arrival);
        commands.riders.push(Box::new(move |encoder| {
            copy(encoder, &staging);
            encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |mapped| {
                _ = sender.send(mapped.is_ok())
            });
        }));
    }

    pub fn has_arrived(&mut self) -> bool {
        if let Some(Ok(Some(is_mapped))) = self.arrival.as_mut().map(Receiver::try_recv) {
            (self.arrival, self.is_mapped) = (None, is_mapped);
        }
        self.arrival.is_none()
    }

    /// A wait counts as a readback, unless the GPU has `later_work` to go on with meanwhile.
    pub async fn read<T: Pod>(&mut self, later_work: bool) -> Result<Vec<T>> {
        let waits = !self.has_arrived() && !later_work;
        if let Some(arrival) = self.arrival.take() {
            self.gpu.submit_held();
            AWAITED.set(self.submission.take());
            self.is_mapped = arrival.await.unwrap_or(false);
            AWAITED.take();
        }
        if !std::mem::take(&mut self.is_mapped) {
            return Err(Error::DeviceLost);
        }
        self.gpu.count(|usage| {
            usage.readbacks += u64::from(waits);
            usage.bytes_read += self.staging.size();
        });
        let values =
            bytemuck::pod_collect_to_vec(&self.staging.get_mapped_range(..).map_err(|_| Error::DeviceLost)?);
        self.staging.unmap();
        Ok(values)
    }

    pub async fn read_texture<T: Pod>(
        &mut self,
        texture: &wgpu::Texture,
        later_work: bool,
    ) -> Result<Vec<T>> {
        Ok(without_padding(&self.read(later_work).await?, texture))
    }
}
