//! The command line's jobs.

use std::ffi::OsString;
use std::ops::ControlFlow;

use depthfuse::job::Progress;
use pyo3::prelude::*;

use crate::command_line;
use crate::convert::parse;
use crate::engine::{gpu, on_gpu, on_host};
use crate::errors::{exception, with_keywords};

/// Returns the exit code.
#[pyfunction]
pub fn command(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
    on_host(py, || Ok(command_line::run(arguments)))
}

/// Returns the report's JSON. An exception in a callback, as from Ctrl-C, ends the scan like a signal
/// does, and is raised when the outputs are written.
#[pyfunction]
pub fn reconstruct(
    py: Python,
    arguments: Vec<OsString>,
    on_frame: Py<PyAny>,
    on_finishing: Py<PyAny>,
    on_warning: Py<PyAny>,
) -> PyResult<String> {
    let (arguments, mut raised) = (parse::<command_line::reconstruct::Arguments>(arguments)?, None);
    let report = on_gpu(py, || {
        let (mut job, input, adapter) = arguments.prepare()?;
        job.wording = with_keywords;
        let (gpu, frames) = (if adapter.adapter.is_some() { adapter.open() } else { gpu() }?, input.len());
        job.run(&gpu, input, |progress| {
            let told = Python::attach(|py| match progress {
                Progress::Frame(tracking) => py
                    .check_signals()
                    .and_then(|()| on_frame.call1(py, (frames, tracking.verdict.to_string())).map(drop)),
                Progress::Warning(warning) => on_warning.call1(py, (with_keywords(warning),)).map(drop),
                Progress::Finishing(share) => on_finishing.call1(py, (share,)).map(drop),
                _ => Ok(()),
            });
            raised = raised.take().or(told.err());
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    })?;
    let json = report.to_json();
    raised.map_or_else(|| report.into_result().map(|()| json).map_err(exception), Err)
}
