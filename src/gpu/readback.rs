//! Bringing results back to the host.

use std::sync::mpsc;

use bytemuck::Pod;

use super::{Commands, Gpu};
use crate::error::{Error, Result};

/// A reusable staging buffer.
pub(crate) struct Readback {
    staging: wgpu::Buffer,
}

impl Readback {
    pub fn new(gpu: &Gpu, bytes: u64) -> Self {
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        Self { staging: gpu.buffer_with_usage("readback", bytes, usage) }
    }

    /// Submits `commands`, waits for them, and returns the first `count` values of `source`.
    pub fn read<T: Pod>(
        &self,
        mut commands: Commands,
        source: &wgpu::Buffer,
        count: usize,
    ) -> Result<Vec<T>> {
        let bytes = (count * size_of::<T>()) as u64;
        commands.encoder.copy_buffer_to_buffer(source, 0, &self.staging, 0, bytes);
        self.collect(commands, bytes)
    }

    pub fn for_texture(gpu: &Gpu, texture: &wgpu::Texture) -> Self {
        Self::new(gpu, u64::from(row_bytes(texture).1) * u64::from(texture.height()))
    }

    /// Submits `commands`, waits for them, and returns the texels of a 2D texture row by row.
    pub fn read_texture<T: Pod>(&self, mut commands: Commands, texture: &wgpu::Texture) -> Result<Vec<T>> {
        let (row, padded_row) = row_bytes(texture);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded_row), ..Default::default() };
        let destination = wgpu::TexelCopyBufferInfo { buffer: &self.staging, layout };
        commands.encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        let padded: Vec<u8> = self.collect(commands, u64::from(padded_row) * u64::from(texture.height()))?;
        let rows: Vec<_> = padded.chunks(padded_row as usize).map(|padded| &padded[..row as usize]).collect();
        Ok(bytemuck::pod_collect_to_vec(&rows.concat()))
    }

    fn collect<T: Pod>(&self, commands: Commands, bytes: u64) -> Result<Vec<T>> {
        let gpu = commands.gpu.clone();
        let submission = commands.submit();
        if bytes == 0 {
            return Ok(Vec::new());
        }
        gpu.count(|usage| {
            usage.readbacks += 1;
            usage.bytes_read += bytes;
        });
        let (sender, mapped) = mpsc::sync_channel(1);
        self.staging.map_async(wgpu::MapMode::Read, ..bytes, move |result| drop(sender.send(result)));
        gpu.wait_for(submission)?;
        // Another thread that polls the device may be the one to run the callback.
        let outcome = loop {
            match mapped.recv_timeout(std::time::Duration::from_millis(1)) {
                Err(mpsc::RecvTimeoutError::Timeout) => gpu.wait()?,
                outcome => break outcome,
            }
        };
        let Ok(Ok(())) = outcome else { return Err(Error::DeviceLost) };
        let view = self.staging.get_mapped_range(..bytes).map_err(|_| Error::DeviceLost)?;
        let values = bytemuck::pod_collect_to_vec(&view[..]);
        drop(view);
        self.staging.unmap();
        Ok(values)
    }
}

impl Commands {
    /// [`Readback::read`] through a staging buffer made for the occasion.
    pub fn read<T: Pod>(self, source: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        Readback::new(&self.gpu, (count * size_of::<T>()) as u64).read(self, source, count)
    }

    /// [`Readback::read_texture`] through a staging buffer made for the occasion.
    pub fn read_texture<T: Pod>(self, texture: &wgpu::Texture) -> Result<Vec<T>> {
        Readback::for_texture(&self.gpu, texture).read_texture(self, texture)
    }
}

/// The bytes of a row of texels, and of that row in a buffer.
fn row_bytes(texture: &wgpu::Texture) -> (u32, u32) {
    let row = texture.width() * texture.format().block_copy_size(None).unwrap_or(4);
    (row, row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT))
}
