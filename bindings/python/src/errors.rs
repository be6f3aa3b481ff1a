//! The library's errors and messages, in Python's kinds and words.

use std::io::ErrorKind;

use depthfuse::Error;
use pyo3::exceptions::{
    PyFileNotFoundError, PyMemoryError, PyOSError, PyPermissionError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;

use crate::{terminal, wording};

pyo3::create_exception!(depthfuse, GpuError, PyRuntimeError, "There is no usable GPU, or it has failed.");

/// Turns `` `depth_scale = 5000` `` into `depth_scale=5000`.
pub fn with_keywords(message: &str) -> String {
    let keyword = |setting: &str, value: Option<&str>| match value {
        None if ["no_color", "ray_distance", "refine_poses"].contains(&setting) => format!("{setting}=True"),
        None => setting.into(),
        Some(list) if list.contains(',') => format!("{setting}=({})", list.replace(',', ", ")),
        Some(number) if number.parse::<f64>().is_ok() => format!("{setting}={number}"),
        Some(text) => format!("{setting}=\"{text}\""),
    };
    terminal::harmless(wording::with_words(message, keyword), "\n")
}

pub fn exception(error: Error) -> PyErr {
    let message = with_keywords(&error.to_string());
    match error {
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
    }
}

/// What the parser says of a flag, about the keyword that it stands for.
pub fn usage(error: &clap::Error) -> PyErr {
    let text = error.to_string();
    let lines = text.lines().take_while(|line| !line.starts_with("Usage") && !line.starts_with("For more"));
    let keyword = |word: &str| match word.split_once("--") {
        Some((quote, flag)) => format!("{quote}{}", flag.replace('-', "_")),
        None => word.into(),
    };
    let words: Vec<_> = lines.flat_map(str::split_whitespace).skip(1).map(keyword).collect();
    PyValueError::new_err(words.join(" "))
}
