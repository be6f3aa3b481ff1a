//! Waiting for the GPU, without holding up other threads and without panicking if it is lost.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Gpu;
use crate::error::{Error, Result};

/// Short against a kernel, and long against the look itself.
const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_micros(100);

impl Gpu {
    /// Blocks until the GPU has done all that was submitted.
    pub fn wait(&self) -> Result<()> {
        self.wait_for(Some(self.queue.submit([]).ok_or(Error::DeviceLost)?))
    }

    /// From now on, waits leave the device free for other threads.
    pub(crate) fn expect_other_users(&self) {
        self.shared.has_other_users.store(true, Ordering::Relaxed);
    }

    /// Waiting in the driver wakes soonest, but wgpu holds a lock meanwhile that `present` and
    /// `Buffer::destroy` need. So on a device that others use, this only looks, and sleeps outside.
    pub(super) fn wait_for(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let timeout = self.shared.has_other_users.load(Ordering::Relaxed).then_some(Duration::ZERO);
        loop {
            let wait = wgpu::PollType::Wait { submission_index: submission_index.clone(), timeout };
            match poll(&self.device, wait)? {
                Ok(_) => return Ok(()),
                Err(wgpu::PollError::Timeout) => std::thread::sleep(PAUSE_BETWEEN_LOOKS),
                Err(_) => return Err(Error::DeviceLost),
            }
        }
    }
}

thread_local! {
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// wgpu panics when the driver reports a loss during a poll. That one panic becomes an error. Any
/// other, as from an application's callback, goes its way.
fn poll(device: &wgpu::Device, how: wgpu::PollType) -> Result<Result<wgpu::PollStatus, wgpu::PollError>> {
    static HOOK: Once = Once::new();
    if !std::thread::panicking() {
        HOOK.call_once(keep_loss_from_panic_hook);
    }
    IS_POLLING.set(true);
    let polled = panic::catch_unwind(AssertUnwindSafe(|| device.poll(how)));
    IS_POLLING.set(false);
    polled.map_err(|panic| if is_loss(&*panic) { Error::DeviceLost } else { panic::resume_unwind(panic) })
}

fn keep_loss_from_panic_hook() {
    let earlier_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !(IS_POLLING.get() && is_loss(info.payload())) {
            earlier_hook(info);
        }
    }));
}

fn is_loss(panic: &(dyn std::any::Any + Send)) -> bool {
    panic.downcast_ref::<String>().is_some_and(|message| message.starts_with("Error in Device::poll"))
}
