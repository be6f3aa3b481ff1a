//! The command line's jobs.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;

use depthfuse::dataset::Input;
use depthfuse::job::Progress;
use depthfuse::settings::ReconstructSettings;
use pyo3::prelude::*;

use crate::engine::{gpu, on_gpu, on_host};
use crate::errors::{exception, warning_json, with_keywords};
use crate::settings::{Keywords, parse};

/// Returns the exit code.
#[pyfunction]
pub fn command(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
    on_host(py, || Ok(depthfuse::cli::run(arguments)))
}

/// Returns the report's JSON. An exception in a callback, as from Ctrl-C, ends the scan like a signal
/// does, and is raised when the outputs are written.
#[pyfunction]
pub fn reconstruct(
    py: Python,
    recording: PathBuf,
    out: PathBuf,
    settings: Keywords,
    on_frame: Py<PyAny>,
    on_share: Py<PyAny>,
    on_warning: Py<PyAny>,
) -> PyResult<String> {
    let (settings, mut raised) = (parse::<ReconstructSettings>(settings)?, None);
    let report = on_gpu(py, || {
        let adapter = settings.gpu.clone();
        let (mut job, input) = settings.prepare(&out, |options| Input::open(recording, options))?;
        job.wording = with_keywords;
        let (gpu, frames) = (if adapter.adapter.is_some() { adapter.open() } else { gpu() }?, input.len());
        job.run(&gpu, input, |progress| {
            let told = Python::attach(|py| match progress {
                Progress::Frame(tracking) => py
                    .check_signals()
                    .and_then(|()| on_frame.call1(py, (frames, tracking.verdict.to_string())).map(drop)),
                Progress::WarningDetails(warning) => on_warning.call1(py, (warning_json(warning),)).map(drop),
                Progress::Refining(share) => {
                    py.check_signals().and_then(|()| on_share.call1(py, ("refining", share)).map(drop))
                }
                Progress::Finishing(share) => on_share.call1(py, ("finishing the mesh", share)).map(drop),
                _ => Ok(()),
            });
            raised = raised.take().or(told.err());
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    })?;
    let json = report.to_json();
    raised.map_or_else(|| report.into_result().map(|()| json).map_err(exception), Err)
}
