//! The library's errors and messages, in Python's kinds and words.

use std::collections::BTreeMap;
use std::io::ErrorKind;

use depthfuse::settings::{Spelling, harmless};
use depthfuse::{Error, Warning};
use pyo3::exceptions::{
    PyFileNotFoundError, PyMemoryError, PyOSError, PyPermissionError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;

pyo3::create_exception!(depthfuse, GpuError, PyRuntimeError, "There is no usable GPU, or it has failed.");

/// Turns `` `depth_scale = 5000` `` into `depth_scale=5000`.
pub fn with_keywords(message: &str) -> String {
    harmless(Spelling::Python.message(message), "\n")
}

/// As JSON, with its code and settings.
pub fn warning_json(warning: &Warning) -> String {
    serde_json::json!(warning.reworded(with_keywords)).to_string()
}

pub fn exception(error: Error) -> PyErr {
    let message = with_keywords(&error.to_string());
    let settings = serde_json::json!(BTreeMap::from_iter(error.settings().iter().cloned())).to_string();
    let exception = match error {
        Error::File { source: Some(source), .. } if source.kind() == ErrorKind::NotFound => {
            PyFileNotFoundError::new_err(message)
        }
        Error::File { source: Some(source), .. } if source.kind() == ErrorKind::PermissionDenied => {
            PyPermissionError::new_err(message)
        }
        Error::File { source: Some(source), .. } if source.raw_os_error().is_some() => {
            PyOSError::new_err(message)
        }
        Error::File { .. } | Error::Input { .. } => PyValueError::new_err(message),
        Error::OutOfMemory => PyMemoryError::new_err(message),
        _ => GpuError::new_err(message),
    };
    let with_settings = |py: Python| {
        exception.value(py).setattr("settings", py.import("json")?.call_method1("loads", (settings,))?)
    };
    Python::attach(with_settings).err().unwrap_or(exception)
}
