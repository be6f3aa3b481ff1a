//! The process's one GPU, and the way into the engine: without the GIL, and without panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use depthfuse::{Gpu, wgpu};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{GpuError, exception};

static GPU: Mutex<Option<Gpu>> = Mutex::new(None);
/// The process that opened it, or 0.
static OWNER: AtomicU32 = AtomicU32::new(0);

/// A driver's threads do not survive a fork, so a child would wait for them for ever.
pub fn is_forked() -> bool {
    ![0, std::process::id()].contains(&OWNER.load(Ordering::Relaxed))
}

/// Runs work that needs no GPU.
pub fn on_host<T: Send>(py: Python, work: impl FnOnce() -> depthfuse::Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work))).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        PyRuntimeError::new_err(format!(
            "depthfuse has a fault ({}); please report it",
            text.unwrap_or("no message")
        ))
    })?;
    outcome.map_err(exception)
}

pub fn on_gpu<T: Send>(py: Python, work: impl FnOnce() -> depthfuse::Result<T> + Send) -> PyResult<T> {
    if is_forked() {
        return Err(GpuError::new_err(
            "this process was forked from one that uses the GPU, and drivers do not survive that; start \
             workers with multiprocessing.get_context(\"spawn\"), or fork before the first use",
        ));
    }
    OWNER.store(std::process::id(), Ordering::Relaxed);
    on_host(py, work)
}

/// The one that was chosen, or else the best. Only for work under [`on_gpu`].
pub fn gpu() -> depthfuse::Result<Gpu> {
    let mut gpu = GPU.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(match &*gpu {
        Some(gpu) => gpu.clone(),
        None => gpu.insert(Gpu::new()?).clone(),
    })
}

#[pyfunction]
pub fn use_adapter(py: Python, choice: Option<&str>) -> PyResult<String> {
    on_gpu(py, || {
        let adapter = Gpu::find_adapter(choice)?;
        *GPU.lock().unwrap_or_else(PoisonError::into_inner) =
            Some(Gpu::open(&adapter, wgpu::Features::empty())?);
        Ok(Gpu::describe(&adapter.get_info()))
    })
}

/// An object of the engine that Python's threads share.
pub struct Shared<T>(Mutex<Option<T>>);

impl<T: Send> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Mutex::new(Some(value)))
    }

    /// To be called without the GIL, which whoever holds the lock may be waiting for.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .as_mut()
                .expect("it is taken only when dropped"),
        )
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if is_forked() {
            std::mem::forget(self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}
