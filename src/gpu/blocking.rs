//! The one place that blocks: it runs the async core to its end, and waits for submissions. It holds up
//! no other thread, and does not panic if the device is lost.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::{Gpu, lock};
use crate::error::{Error, Result};

/// Short against a kernel, and long against the look itself.
const PAUSE_BETWEEN_LOOKS: Duration = Duration::from_micros(100);

impl Gpu {
    /// Blocks until the GPU has done all that was submitted.
    pub fn wait(&self) -> Result<()> {
        self.block_on(self.finished())
    }

    /// Runs `work` under [`Self::guard`]. It may await nothing but this GPU.
    pub(crate) fn block_on<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        if cfg!(target_family = "wasm") {
            return without_waiting(work);
        }
        let mut work = std::pin::pin!(self.guard(work));
        loop {
            match work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                // wgpu calls the application's own callback for a loss once it finds the queue empty.
                Poll::Ready(Err(Error::DeviceLost)) => {
                    _ = self.wait_for_submissions();
                    return Err(Error::DeviceLost);
                }
                Poll::Ready(result) => return result,
                Poll::Pending => self.wait_for_submissions()?,
            }
        }
    }

    /// The same for the public async functions. Only a browser runs a device's callbacks by itself.
    pub(crate) async fn run<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        if cfg!(target_family = "wasm") { self.guard(work).await } else { self.block_on(work) }
    }

    /// From now on, waits leave the device free for other threads.
    pub(crate) fn expect_other_users(&self) {
        self.shared.has_other_users.store(true, Ordering::Relaxed);
    }

    /// A software driver blocks in a submission until the one before is done, while wgpu holds the same
    /// lock as in a wait. So on a device that others use, that time is spent here instead.
    pub(super) fn wait_before_submitting(&self) {
        let has_submitted = lock(&self.shared.last_submission).is_some();
        if self.software && has_submitted && self.shared.has_other_users.load(Ordering::Relaxed) {
            // A loss shows in the submission too.
            _ = self.wait_for_submissions();
        }
    }

    /// An application may keep the queue busy for ever, so only our own submissions count.
    fn wait_for_submissions(&self) -> Result<()> {
        let last = lock(&self.shared.last_submission).clone();
        self.wait_for(last)
    }

    /// Waiting in the driver wakes soonest, but wgpu holds a lock meanwhile that `present` and
    /// `Buffer::destroy` need. So on a device that others use, this only looks, and sleeps outside.
    pub(super) fn wait_for(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let timeout = self.shared.has_other_users.load(Ordering::Relaxed).then_some(Duration::ZERO);
        loop {
            let wait = wgpu::PollType::Wait { submission_index: submission_index.clone(), timeout };
            match poll(&self.device, wait)? {
                Ok(_) => break,
                Err(wgpu::PollError::Timeout) => std::thread::sleep(PAUSE_BETWEEN_LOOKS),
                Err(_) => return Err(Error::DeviceLost),
            }
        }
        // Another thread that polls the device may be the one to run our callback.
        std::thread::yield_now();
        Ok(())
    }
}

/// Blocks on what needs no polling of a device, such as a public async function.
pub fn at_once<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    if cfg!(target_family = "wasm") { without_waiting(work) } else { pollster::block_on(work) }
}

/// In a browser, only what needs no answer from the GPU can be done at once.
fn without_waiting<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    match std::pin::pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => {
            Err(Error::input("a browser cannot wait for the GPU", "call the function that ends in `_async`"))
        }
    }
}

/// wgpu panics when the driver reports a loss during a poll. That one panic becomes an error. Any
/// other, as from an application's callback, goes its way.
fn poll(device: &wgpu::Device, how: wgpu::PollType) -> Result<Result<wgpu::PollStatus, wgpu::PollError>> {
    let polled = panic::catch_unwind(AssertUnwindSafe(|| device.poll(how)));
    polled.map_err(|panic| if is_loss(&*panic) { Error::DeviceLost } else { panic::resume_unwind(panic) })
}

pub(crate) fn is_loss(panic: &(dyn std::any::Any + Send)) -> bool {
    panic.downcast_ref::<String>().is_some_and(|message| message.starts_with("Error in Device::poll"))
}
