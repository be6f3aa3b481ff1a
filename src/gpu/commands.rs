//! Recording and submitting GPU work.

use std::sync::atomic::Ordering;

use super::{BoundKernel, Gpu, lock};

/// Work that has been recorded and not yet submitted.
///
/// Writes through the queue, such as `Uniform::set`, take effect before all of the next
/// submission, so a uniform holds one value per `Commands`.
#[must_use = "nothing runs until it is submitted"]
pub(crate) struct Commands {
    pub(super) gpu: Gpu,
    /// Dispatches in a row share one pass, which on Metal is one command buffer.
    pass: Option<wgpu::ComputePass<'static>>,
    /// Made for the first command.
    encoder: Option<wgpu::CommandEncoder>,
    /// Copies that wait for the end, so as not to split the pass.
    pub(super) closing: Vec<LateCopy>,
}

type LateCopy = Box<dyn FnOnce(&mut wgpu::CommandEncoder)>;

impl Gpu {
    pub(crate) fn commands(&self) -> Commands {
        Commands { gpu: self.clone(), pass: None, encoder: None, closing: Vec::new() }
    }

    fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("depthfuse") })
    }
}

impl Commands {
    /// Runs at least `invocations` along each axis, rounded up to whole workgroups, of which an
    /// axis holds at most 65,535.
    pub fn dispatch(&mut self, bound: &BoundKernel, invocations: [u32; 3]) {
        let kernel = &bound.kernel;
        let [x, y, z] = std::array::from_fn(|axis| invocations[axis].div_ceil(kernel.workgroup_size[axis]));
        if x == 0 || y == 0 || z == 0 {
            return;
        }
        #[cfg(test)]
        if self.gpu.idle_kernel.as_deref() == Some(kernel.name) {
            return;
        }
        let mut timestamps = lock(&self.gpu.shared.timestamps);
        if timestamps.is_some() {
            self.pass = None;
        }
        let pass = self.pass.get_or_insert_with(|| {
            let descriptor = wgpu::ComputePassDescriptor {
                label: Some(kernel.name),
                timestamp_writes: timestamps.as_mut().and_then(|timestamps| timestamps.around(kernel.name)),
            };
            self.encoder
                .get_or_insert_with(|| self.gpu.encoder())
                .begin_compute_pass(&descriptor)
                .forget_lifetime()
        });
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, &bound.bind_group, &[]);
        pass.dispatch_workgroups(x, y, z);
        self.gpu.count(|usage| usage.dispatches += 1);
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.encoder().clear_buffer(buffer, 0, None);
    }

    /// For anything but dispatches.
    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        self.encoder.get_or_insert_with(|| self.gpu.encoder())
    }

    /// What has been recorded so far. Recording goes on from nothing.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, self.gpu.commands())
    }

    /// Submits what has been recorded so far, if anything.
    pub fn flush(&mut self) {
        if self.encoder.is_some() || !self.closing.is_empty() {
            self.take().submit();
        }
    }

    pub fn submit(mut self) {
        self.pass = None;
        let mut encoder = self.encoder.take().unwrap_or_else(|| self.gpu.encoder());
        self.closing.drain(..).for_each(|copy| copy(&mut encoder));
        self.gpu.count(|usage| usage.submissions += 1);
        let recorded = encoder.finish();
        self.gpu.wait_before_submitting();
        let submission = self.gpu.queue.submit([recorded]);
        match submission {
            Some(_) => *lock(&self.gpu.shared.last_submission) = submission,
            None => self.gpu.shared.submission_failed.store(true, Ordering::Relaxed),
        }
    }
}
