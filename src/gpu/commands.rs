//! Recording and submitting GPU work.

use std::cell::Cell;
use std::sync::Arc;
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
    encoder: wgpu::CommandEncoder,
    /// Copies that wait for the end, so as not to split the pass.
    pub(super) riders: Vec<Rider>,
}

type Rider = Box<dyn FnOnce(&mut wgpu::CommandEncoder)>;

thread_local! {
    static HELD: Cell<Option<Commands>> = const { Cell::new(None) };
}

impl Gpu {
    /// Goes on from those that this thread [holds](Commands::hold), if any.
    pub(crate) fn commands(&self) -> Commands {
        match HELD.take() {
            Some(held) if Arc::ptr_eq(&held.gpu.shared, &self.shared) => return held,
            other => other.into_iter().for_each(Commands::submit),
        }
        let encoder =
            self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("depthfuse") });
        Commands { gpu: self.clone(), pass: None, encoder, riders: Vec::new() }
    }

    pub(crate) fn submit_held(&self) {
        HELD.take().into_iter().for_each(Commands::submit);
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
            self.encoder.begin_compute_pass(&descriptor).forget_lifetime()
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
        &mut self.encoder
    }

    /// Leaves them to go with this thread's next submission, at the latest when the public call ends. Until
    /// then, nothing that they read may be written through the queue.
    pub fn hold(self) {
        HELD.replace(Some(self)).into_iter().for_each(Self::submit);
    }

    pub fn submit(mut self) {
        self.pass = None;
        self.riders.drain(..).for_each(|rider| rider(&mut self.encoder));
        self.gpu.count(|usage| usage.submissions += 1);
        let recorded = self.encoder.finish();
        self.gpu.wait_before_submitting();
        let submission = self.gpu.queue.submit([recorded]);
        match submission {
            Some(_) => *lock(&self.gpu.shared.last_submission) = submission,
            None => self.gpu.shared.submission_failed.store(true, Ordering::Relaxed),
        }
    }
}
