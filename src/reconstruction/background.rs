//! A reconstruction on a thread of its own, so that a render loop never waits for it.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::JoinHandle;

use super::Reconstruction;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::tracking::Tracking;

type Job = Box<dyn FnOnce(&mut Reconstruction) + Send>;

/// Runs jobs on a [`Reconstruction`] in the order given, and returns at once from each call.
///
/// Jobs queue without limit, so with a live camera, drop frames while one is [`Pending`]. A
/// texture that a job reads must keep its content until that job is done. Dropping this lets the
/// queued jobs finish unwatched.
#[derive(Debug)]
pub struct Background {
    jobs: Sender<Job>,
    thread: JoinHandle<Reconstruction>,
}

impl Background {
    /// Moves the reconstruction to a new thread.
    pub fn new(mut reconstruction: Reconstruction) -> Self {
        reconstruction.gpu.expect_other_users();
        let (jobs, queue) = mpsc::channel::<Job>();
        let thread = std::thread::spawn(move || {
            queue.into_iter().for_each(|job| job(&mut reconstruction));
            reconstruction
        });
        Self { jobs, thread }
    }

    /// Queues [`Reconstruction::push`].
    pub fn push(&self, frame: Frame<'static>) -> Pending<Tracking> {
        self.run(move |reconstruction| reconstruction.push(&frame))
    }

    /// Queues anything else, such as a render into a texture, or a new [`GpuMesh`](crate::GpuMesh).
    pub fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Reconstruction) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (sender, result) = mpsc::sync_channel(1);
        // If the thread is gone, the job is dropped with its sender, and `Pending` says so.
        drop(self.jobs.send(Box::new(move |reconstruction| drop(sender.send(job(reconstruction))))));
        Pending { result: Some(result) }
    }

    /// Waits for the queued jobs, and gives the reconstruction back. If a job panicked, so does this.
    pub fn finish(self) -> Reconstruction {
        drop(self.jobs);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// The result of a [`Background`] job, once it is there.
#[derive(Debug)]
#[must_use = "the job runs anyway, but its error would go unseen"]
pub struct Pending<T> {
    result: Option<Receiver<Result<T>>>,
}

impl<T> Pending<T> {
    /// The result if the job is done, once; `None` before and after.
    pub fn try_take(&mut self) -> Option<Result<T>> {
        let outcome = self.result.as_ref()?.try_recv();
        if let Err(TryRecvError::Empty) = outcome {
            return None;
        }
        self.result = None;
        Some(outcome.unwrap_or_else(|_| Err(no_result())))
    }

    /// Blocks until the job is done.
    pub fn wait(self) -> Result<T> {
        self.result.and_then(|result| result.recv().ok()).unwrap_or_else(|| Err(no_result()))
    }
}

fn no_result() -> Error {
    Error::input("the job has no result", "it was taken already, or a job panicked and ended the thread")
}
