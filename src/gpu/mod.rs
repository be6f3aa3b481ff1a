//! The device, and the little that the rest of the crate needs on top of wgpu: kernels bound by
//! name, command recording, readbacks, and counts of all these.

mod adapter;
mod blocking;
mod commands;
mod image_pass;
mod kernel;
pub(crate) mod layout;
mod readback;
mod resources;
pub(crate) mod shaders;
mod timestamps;
mod usage;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use blocking::at_once;
#[cfg(feature = "cli")]
pub(crate) use blocking::is_loss;
pub(crate) use commands::Commands;
pub(crate) use image_pass::{ImagePass, Pinhole};
pub(crate) use kernel::{Bindings, BoundKernel, Kernel, Resource};
pub(crate) use layout::shader_struct;
pub(crate) use readback::{Posted, Readback};
pub(crate) use resources::{Image, Uniform, Window, check_texture};
pub use usage::GpuUsage;

use crate::error::{Error, Result};

/// A wgpu device with its queue and compiled kernels. Clones are cheap and share all of it.
#[derive(Clone)]
pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    software: bool,
    shared: Arc<Shared>,
    #[cfg(test)]
    idle_kernel: Option<String>,
}

#[derive(Default)]
struct Shared {
    kernels: Mutex<HashMap<String, Kernel>>,
    usage: Mutex<GpuUsage>,
    last_submission: Mutex<Option<wgpu::SubmissionIndex>>,
    submission_failed: AtomicBool,
    /// Whether other threads may be drawing on the device; see `blocking.rs`.
    has_other_users: AtomicBool,
    timestamps: Mutex<Option<timestamps::Timestamps>>,
}

impl Gpu {
    /// Runs on an application's own device. Default limits suffice, no feature is needed, and the
    /// device's error and device-lost handlers stay the application's.
    pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let gpu = Self::on(device, queue);
        gpu.expect_other_users();
        gpu
    }

    fn on(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let software = device.adapter_info().device_type == wgpu::DeviceType::Cpu;
        Self {
            device,
            queue,
            software,
            shared: Arc::default(),
            #[cfg(test)]
            idle_kernel: None,
        }
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// The queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// Whether kernels run on the CPU, where few long invocations beat many short ones.
    pub(crate) fn is_software(&self) -> bool {
        self.software
    }

    /// The same device, treated as the other kind of adapter, to test both shapes of a kernel.
    #[cfg(test)]
    pub(crate) fn both_shapes(&self) -> [Self; 2] {
        [true, false].map(|software| Self { software, ..self.clone() })
    }

    /// The same device, on which one kernel does nothing when it is dispatched.
    #[cfg(test)]
    pub(crate) fn with_idle_kernel(&self, name: &str) -> Self {
        Self { idle_kernel: Some(name.into()), ..self.clone() }
    }

    /// Runs `work` and turns what wgpu objects to meanwhile into an [`Error`]. Every public entry
    /// point goes through here, so that the device's own error handler never hears from us.
    pub(crate) async fn guard<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let [internal, validation, memory] =
            [Internal, Validation, OutOfMemory].map(|filter| self.device.push_error_scope(filter));
        let result = work.await;
        // A failed allocation makes later commands invalid, so it is reported first.
        let [memory, validation, internal] = [memory, validation, internal].map(wgpu::ErrorScopeGuard::pop);
        let error = memory.await.or(validation.await).or(internal.await);
        if (error.is_some() || self.shared.submission_failed.swap(false, Ordering::Relaxed)) && self.is_lost()
        {
            return Err(Error::DeviceLost);
        }
        match error {
            None => result,
            Some(wgpu::Error::OutOfMemory { .. }) => Err(Error::OutOfMemory),
            Some(error) => Err(Error::Gpu(error.to_string())),
        }
    }

    /// The same within a public call, if `work` binds a caller's textures, so that a refusal ends it at once.
    pub(crate) async fn guard_if(
        &self,
        has_textures: bool,
        commands: &mut Commands,
        work: impl FnOnce(&mut Commands) -> Result<()>,
    ) -> Result<()> {
        if !has_textures {
            return work(commands);
        }
        self.guard(async {
            let recorded = work(commands);
            commands.flush();
            recorded
        })
        .await
    }

    /// Ready when the GPU has done all that was submitted.
    pub(crate) async fn finished(&self) -> Result<()> {
        let (sender, done) = futures_channel::oneshot::channel();
        self.commands().submit();
        self.queue.on_submitted_work_done(move || _ = sender.send(()));
        done.await.map_err(|_| Error::DeviceLost)
    }

    /// wgpu tells of a loss only through the application's callback. But an empty submission can
    /// fail for no other reason. In a browser none has an index, and a loss shows in the next readback.
    fn is_lost(&self) -> bool {
        cfg!(not(target_family = "wasm")) && self.queue.submit([]).is_none()
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Gpu").field(&self.device.adapter_info().name).finish()
    }
}

/// What these locks protect stays valid whatever another thread was doing when it panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One device for all unit tests, without features.
#[cfg(test)]
pub(crate) fn for_tests() -> Gpu {
    static GPU: std::sync::OnceLock<Gpu> = std::sync::OnceLock::new();
    GPU.get_or_init(|| Gpu::new().expect("GPU tests need an adapter")).clone()
}
