//! Bringing results back to the host.

use std::sync::Mutex;

use bytemuck::Pod;
use futures_channel::oneshot::{Receiver, channel};
use wgpu::BufferUsages;

use super::{BoundKernel, Commands, Gpu, lock};
use crate::error::{Error, Result};

const SEQUENCE_BYTES: u64 = 4;

/// A reusable way back for results of up to one size.
pub(crate) struct Readback {
    gpu: Gpu,
    bytes: u64,
    /// Absent while a result is on its way. One that is never collected takes it along, and the next gets another.
    staging: Mutex<Option<Staging>>,
}

/// Results come with a sequence number; see `shaders/gpu/echo.wgsl`.
struct Staging {
    buffer: wgpu::Buffer,
    echo: BoundKernel,
    sequence: wgpu::Buffer,
    last_sequence: u32,
}

impl Staging {
    fn new(gpu: &Gpu, bytes: u64) -> Result<Self> {
        let sequence = gpu.buffer("sequence number", SEQUENCE_BYTES);
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        Ok(Self {
            buffer: gpu.buffer_with_usage("readback", bytes + SEQUENCE_BYTES, usage),
            echo: gpu.kernel("gpu/echo", &[])?.bind(gpu, &[("sequence", &sequence)])?,
            sequence,
            last_sequence: 0,
        })
    }
}

/// A result that comes back once its commands are submitted.
pub(crate) struct Posted {
    /// Until it is collected.
    staging: Option<Staging>,
    bytes: u64,
    arrival: Receiver<bool>,
    /// Known once it has arrived.
    is_mapped: Option<bool>,
    /// If it is known, a wait need not last for later ones.
    submission: Option<wgpu::SubmissionIndex>,
}

impl Posted {
    /// Submits the commands that it was posted with.
    pub fn submitted(self, commands: Commands) -> Self {
        let gpu = commands.gpu.clone();
        commands.submit();
        Self { submission: lock(&gpu.shared.last_submission).clone(), ..self }
    }

    pub fn has_arrived(&mut self) -> bool {
        self.is_mapped = self.is_mapped.or_else(|| self.arrival.try_recv().unwrap_or(Some(false)));
        self.is_mapped.is_some()
    }
}

impl Readback {
    pub fn new(gpu: &Gpu, bytes: u64) -> Result<Self> {
        Ok(Self { gpu: gpu.clone(), bytes, staging: Mutex::new(Some(Staging::new(gpu, bytes)?)) })
    }

    pub fn for_texture(gpu: &Gpu, texture: &wgpu::Texture) -> Result<Self> {
        Self::new(gpu, padded_bytes(texture))
    }

    /// Submits `commands`, waits for them, and returns the first `count` values of `source`.
    pub async fn read<T: Pod>(
        &self,
        mut commands: Commands,
        source: &wgpu::Buffer,
        count: usize,
    ) -> Result<Vec<T>> {
        if count == 0 {
            commands.submit();
            return Ok(Vec::new());
        }
        let posted = self.post(&mut commands, source, (count * size_of::<T>()) as u64)?;
        self.collect(&mut posted.submitted(commands), false).await
    }

    /// Submits `commands`, waits for them, and returns the texels of a texture's first layer, row by row.
    pub async fn read_texture<T: Pod>(
        &self,
        mut commands: Commands,
        texture: &wgpu::Texture,
    ) -> Result<Vec<T>> {
        let posted = self.post_texture(&mut commands, texture)?;
        self.collect_texture(posted.submitted(commands), texture, false).await
    }

    /// Has the start of `source` come back as it is at the end of `commands`.
    pub fn post(&self, commands: &mut Commands, source: &wgpu::Buffer, bytes: u64) -> Result<Posted> {
        let source = source.clone();
        self.attach(commands, bytes, move |encoder, staging| {
            encoder.copy_buffer_to_buffer(&source, 0, staging, 0, bytes)
        })
    }

    pub fn post_texture(&self, commands: &mut Commands, texture: &wgpu::Texture) -> Result<Posted> {
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes(texture).1), ..Default::default() };
        let (first_layer, source) =
            (wgpu::Extent3d { depth_or_array_layers: 1, ..texture.size() }, texture.clone());
        self.attach(commands, padded_bytes(texture), move |encoder, buffer| {
            encoder.copy_texture_to_buffer(
                source.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                first_layer,
            )
        })
    }

    /// `copy` fills the first `bytes` of the staging buffer.
    fn attach(
        &self,
        commands: &mut Commands,
        bytes: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer) + 'static,
    ) -> Result<Posted> {
        let staging = lock(&self.staging).take().map_or_else(|| Staging::new(&self.gpu, self.bytes), Ok)?;
        let ((sender, arrival), buffer, sequence) =
            (channel(), staging.buffer.clone(), staging.sequence.clone());
        commands.dispatch(&staging.echo, [1; 3]);
        commands.closing.push(Box::new(move |encoder| {
            copy(encoder, &buffer);
            encoder.copy_buffer_to_buffer(&sequence, 0, &buffer, bytes, SEQUENCE_BYTES);
            let arrive = move |mapped: Result<(), _>| _ = sender.send(mapped.is_ok());
            encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, ..bytes + SEQUENCE_BYTES, arrive);
        }));
        Ok(Posted { staging: Some(staging), bytes, arrival, is_mapped: None, submission: None })
    }

    /// Its commands must have been submitted. A wait counts as a readback, unless the GPU has `later_work` to go on
    /// with meanwhile. A wait that is abandoned can be taken up again.
    pub async fn collect<T: Pod>(&self, posted: &mut Posted, later_work: bool) -> Result<Vec<T>> {
        let (waits, bytes) = (!posted.has_arrived(), posted.bytes);
        if waits {
            if posted.submission.is_some() && cfg!(not(target_family = "wasm")) {
                self.gpu.wait_for(posted.submission.clone())?;
            }
            posted.is_mapped = Some((&mut posted.arrival).await.unwrap_or(false));
        }
        let mut staging =
            posted.staging.take().filter(|_| posted.is_mapped == Some(true)).ok_or(Error::DeviceLost)?;
        self.gpu.count(|usage| {
            usage.readbacks += u64::from(waits && !later_work);
            usage.bytes_read += bytes;
        });
        let view =
            staging.buffer.get_mapped_range(..bytes + SEQUENCE_BYTES).map_err(|_| Error::DeviceLost)?;
        let (values, sequence) = view.split_at(bytes as usize);
        let (values, sequence) =
            (bytemuck::pod_collect_to_vec(values), bytemuck::pod_read_unaligned(sequence));
        drop(view);
        staging.buffer.unmap();
        let expected = std::mem::replace(&mut staging.last_sequence, sequence).wrapping_add(1);
        *lock(&self.staging) = Some(staging);
        if sequence != expected {
            return Err(Error::Gpu("the driver dropped a submission, so its results are missing".into()));
        }
        Ok(values)
    }

    pub async fn collect_texture<T: Pod>(
        &self,
        mut posted: Posted,
        texture: &wgpu::Texture,
        later_work: bool,
    ) -> Result<Vec<T>> {
        let (padded, (row, padded_row)) =
            (self.collect::<u8>(&mut posted, later_work).await?, row_bytes(texture));
        let rows: Vec<_> = padded.chunks(padded_row as usize).map(|padded| &padded[..row as usize]).collect();
        Ok(bytemuck::pod_collect_to_vec(&rows.concat()))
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

/// The bytes of a row of texels, and of that row in a buffer.
fn row_bytes(texture: &wgpu::Texture) -> (u32, u32) {
    let row = texture.width() * texture.format().block_copy_size(None).unwrap_or(4);
    (row, row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT))
}

fn padded_bytes(texture: &wgpu::Texture) -> u64 {
    u64::from(row_bytes(texture).1) * u64::from(texture.height())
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

    #[test]
    fn a_result_that_is_never_collected_spoils_no_later_one() {
        let gpu = for_tests();
        let (readback, source) = (Readback::new(&gpu, 4).unwrap(), gpu.buffer_of("value", &[7_u32]));
        for end in [drop, Commands::submit] {
            let mut commands = gpu.commands();
            readback.post(&mut commands, &source, 4).unwrap();
            end(commands);
            assert_eq!(gpu.block_on(readback.read::<u32>(gpu.commands(), &source, 1)).unwrap(), [7]);
        }
    }
}
