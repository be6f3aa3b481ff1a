//! JSON as Python writes it.

use std::path::Path;

use serde_json::Value;

use super::file_system::Files;
use super::{rows, text};
use crate::error::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;

pub(crate) fn read(files: &Files, path: &Path) -> Result<Value> {
    parse(path, &text::read(files, path, MAX_BYTES)?)
}

/// `NaN` and `Infinity`, which JSON lacks, become null.
pub(crate) fn parse(path: &Path, text: &str) -> Result<Value> {
    let lenient = || {
        ["-Infinity", "Infinity", "NaN"]
            .iter()
            .fold(text.into(), |text: String, word| text.replace(word, "null"))
    };
    serde_json::from_str(text).or_else(|error| serde_json::from_str(&lenient()).or(Err(error))).map_err(
        |error| {
            Error::file(path, format!("is not JSON: {error}"), "check that it is whole, or export it again")
        },
    )
}

/// A number, also if it is quoted.
pub(crate) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| rows::number(value.as_str()?))
}

/// The numbers in nested lists, with NaN for anything else there.
pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    let item =
        |item: &Value| if item.is_array() { numbers(item) } else { vec![number(item).unwrap_or(f64::NAN)] };
    value.as_array().into_iter().flatten().flat_map(item).collect()
}
