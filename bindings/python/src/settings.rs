//! Keyword options, which the library's settings define.

use std::collections::BTreeMap;
use std::ffi::OsString;

use depthfuse::settings::*;
use pyo3::prelude::*;

use crate::errors::exception;

#[derive(FromPyObject)]
pub enum Value {
    Switch(bool),
    Text(OsString),
}

pub type Keywords = BTreeMap<String, Value>;

pub fn parse<T: Default + serde::Serialize + serde::de::DeserializeOwned>(keywords: Keywords) -> PyResult<T> {
    let given = |(name, value)| match value {
        Value::Switch(is_on) => (name, Given::Switch(is_on)),
        Value::Text(text) => (name, Given::Text(text)),
    };
    Spelling::Python.parse(keywords.into_iter().map(given)).map_err(exception)
}

#[pyfunction]
pub fn setting_names() -> BTreeMap<&'static str, Vec<String>> {
    BTreeMap::from([
        ("volume", names::<VolumeSettings>()),
        ("scan", names::<ScanSettings>()),
        ("input", names::<InputSettings>()),
        ("mesh", names::<MeshSettings>()),
        ("reconstruct", names::<ReconstructSettings>()),
        ("registration", names::<RegistrationSettings>()),
    ])
}
