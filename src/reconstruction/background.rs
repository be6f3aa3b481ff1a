//! An engine on a thread of its own, so that a render loop never waits for it.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::JoinHandle;

use super::Reconstruction;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::gpu::Gpu;
use crate::tracking::Tracking;

type Job<E> = Box<dyn FnOnce(&mut E) + Send>;

/// What a [`Background`] can run. No other crate can name this.
pub trait Engine: Send + 'static {
    /// A frame or a sweep.
    type Input: Send + 'static;

    fn gpu(&self) -> &Gpu;
    fn take(&mut self, input: &Self::Input) -> Result<Tracking>;
}

impl Engine for Reconstruction {
    type Input = Frame<'static>;

    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn take(&mut self, frame: &Frame) -> Result<Tracking> {
        self.push(frame)
    }
}

/// Runs jobs on a [`Reconstruction`], a [`Slam`](crate::Slam) or a [`LidarSlam`](crate::LidarSlam) in the order given,
/// and returns at once from each call.
///
/// Jobs queue without limit, so with a live camera, drop frames while one is [`Pending`]. A
/// texture that a job reads must keep its content until that job is done. Dropping this lets the
/// queued jobs finish unwatched.
#[derive(Debug)]
pub struct Background<E = Reconstruction> {
    jobs: Sender<Job<E>>,
    thread: JoinHandle<E>,
}

impl<E: Engine> Background<E> {
    /// Moves the engine to a new thread.
    pub fn new(mut engine: E) -> Self {
        engine.gpu().expect_other_users();
        let (jobs, queue) = mpsc::channel::<Job<E>>();
        let thread = std::thread::spawn(move || {
            queue.into_iter().for_each(|job| job(&mut engine));
            engine
        });
        Self { jobs, thread }
    }

    /// Queues the engine's `push`, of a [`Frame`] or a [`Sweep`](crate::Sweep).
    pub fn push(&self, input: E::Input) -> Pending<Tracking> {
        self.run(move |engine| engine.take(&input))
    }

    /// Queues anything else, such as a render into a texture, or a new [`GpuMesh`](crate::GpuMesh).
    pub fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut E) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (sender, result) = mpsc::sync_channel(1);
        // If the thread is gone, the job is dropped with its sender, and `Pending` says so.
        drop(self.jobs.send(Box::new(move |engine| drop(sender.send(job(engine))))));
        Pending { result: Some(result) }
    }

    /// Waits for the queued jobs, and gives the engine back. If a job panicked, so does this.
    pub fn finish(self) -> E {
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
