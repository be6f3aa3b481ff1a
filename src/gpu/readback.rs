//! Bringing results back to the host.

use std::sync::atomic::{AtomicU32, Ordering};

use bytemuck::Pod;

use super::{BoundKernel, Commands, Gpu};
use crate::error::{Error, Result};

const SEQUENCE_BYTES: u64 = 4;

/// A reusable staging buffer. Results come with a sequence number; see `shaders/gpu/echo.wgsl`.
pub(crate) struct Readback {
    staging: wgpu::Buffer,
    echo: BoundKernel,
    sequence: wgpu::Buffer,
    last_sequence: AtomicU32,
}

impl Readback {
    pub fn new(gpu: &Gpu, bytes: u64) -> Result<Self> {
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let sequence = gpu.buffer("sequence number", SEQUENCE_BYTES);
        Ok(Self {
            staging: gpu.buffer_with_usage("readback", bytes + SEQUENCE_BYTES, usage),
            echo: gpu.kernel("gpu/echo", &[])?.bind(gpu, &[("sequence", &sequence)])?,
            sequence,
            last_sequence: AtomicU32::new(0),
        })
    }

    pub fn for_texture(gpu: &Gpu, texture: &wgpu::Texture) -> Result<Self> {
        Self::new(gpu, u64::from(row_bytes(texture).1) * u64::from(texture.height()))
    }

    /// Submits `commands`, waits for them, and returns the first `count` values of `source`.
    pub async fn read<T: Pod>(
        &self,
        commands: Commands,
        source: &wgpu::Buffer,
        count: usize,
    ) -> Result<Vec<T>> {
        let bytes = (count * size_of::<T>()) as u64;
        self.collect(commands, bytes, |encoder| {
            encoder.copy_buffer_to_buffer(source, 0, &self.staging, 0, bytes)
        })
        .await
    }

    /// Submits `commands`, waits for them, and returns the texels of a texture's first layer, row by row.
    pub async fn read_texture<T: Pod>(&self, commands: Commands, texture: &wgpu::Texture) -> Result<Vec<T>> {
        let bytes = u64::from(row_bytes(texture).1) * u64::from(texture.height());
        let padded =
            self.collect(commands, bytes, |encoder| copy_texture(encoder, texture, &self.staging)).await?;
        Ok(without_padding(&padded, texture))
    }

    /// `copy` fills the first `bytes` of the staging buffer.
    async fn collect<T: Pod>(
        &self,
        mut commands: Commands,
        bytes: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<Vec<T>> {
        if bytes == 0 {
            commands.submit();
            return Ok(Vec::new());
        }
        let gpu = commands.gpu.clone();
        gpu.count(|usage| {
            usage.readbacks += 1;
            usage.bytes_read += bytes;
        });
        commands.dispatch(&self.echo, [1; 3]);
        copy(commands.encoder());
        commands.encoder().copy_buffer_to_buffer(&self.sequence, 0, &self.staging, bytes, SEQUENCE_BYTES);
        commands.submit();

        let range = ..bytes + SEQUENCE_BYTES;
        let (sender, mapped) = futures_channel::oneshot::channel();
        self.staging.map_async(wgpu::MapMode::Read, range, move |result| _ = sender.send(result));
        let Ok(Ok(())) = mapped.await else { return Err(Error::DeviceLost) };
        let view = self.staging.get_mapped_range(range).map_err(|_| Error::DeviceLost)?;
        let (values, sequence) = view.split_at(bytes as usize);
        let (values, sequence) =
            (bytemuck::pod_collect_to_vec(values), bytemuck::pod_read_unaligned(sequence));
        drop(view);
        self.staging.unmap();
        if self.last_sequence.swap(sequence, Ordering::Relaxed).wrapping_add(1) != sequence {
            return Err(Error::Gpu("the driver dropped a submission, so its results are missing".into()));
        }
        Ok(values)
    }
}

impl Commands {
    /// [`Readback::read`] through a staging buffer made for the occasion.
    pub async fn read<T: Pod>(self, source: &wgpu::Buffer, count: usize) -> Result<Vec<T>> {
        Readback::new(&self.gpu, (count * size_of::<T>()) as u64)?.read(self, source, count).await
    }

    /// [`Readback::read_texture`] through a staging buffer made for the occasion.
    pub async fn read_texture<T: Pod>(self, texture: &wgpu::Texture) -> Result<Vec<T>> {
        Readback::for_texture(&self.gpu, texture)?.read_texture(self, texture).await
    }
}

pub(super) fn copy_texture(
    encoder: &mut wgpu::CommandEncoder,
    texture: &wgpu::Texture,
    buffer: &wgpu::Buffer,
) {
    let layout =
        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes(texture).1), ..Default::default() };
    let first_layer = wgpu::Extent3d { depth_or_array_layers: 1, ..texture.size() };
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer, layout },
        first_layer,
    );
}

pub(super) fn without_padding<T: Pod>(padded: &[u8], texture: &wgpu::Texture) -> Vec<T> {
    let (row, padded_row) = row_bytes(texture);
    let rows: Vec<_> = padded.chunks(padded_row as usize).map(|padded| &padded[..row as usize]).collect();
    bytemuck::pod_collect_to_vec(&rows.concat())
}

/// The bytes of a row of texels, and of that row in a buffer.
pub(super) fn row_bytes(texture: &wgpu::Texture) -> (u32, u32) {
    let row = texture.width() * texture.format().block_copy_size(None).unwrap_or(4);
    (row, row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::for_tests;

    #[test]
    fn results_of_a_pass_that_did_not_run_are_refused_and_later_ones_are_not() {
        let gpu = for_tests();
        let (readback, source) = (Readback::new(&gpu, 4).unwrap(), gpu.buffer_of("value", &[7_u32]));
        let read = |gpu: &Gpu| gpu.block_on(readback.read::<u32>(gpu.commands(), &source, 1));
        assert_eq!(read(&gpu).unwrap(), [7]);
        assert!(read(&gpu.with_idle_kernel("gpu/echo")).unwrap_err().to_string().contains("dropped"));
        assert_eq!(read(&gpu).unwrap(), [7]);
    }
}
