//! `depthfuse._native`. The package above it converts arrays, and the library checks the settings.

mod convert;
mod distance;
mod engine;
mod errors;
mod finishing;
mod job;
mod model;
mod recording;
mod registration;
mod settings;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::convert::{check_pose, world_from_camera};
    #[pymodule_export]
    use super::distance::DistanceField;
    #[pymodule_export]
    use super::engine::use_adapter;
    #[pymodule_export]
    use super::errors::GpuError;
    #[pymodule_export]
    use super::finishing::{Photographs, enclosed_volume, finish, write_mesh};
    #[pymodule_export]
    use super::job::{command, reconstruct};
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::recording::Dataset;
    #[pymodule_export]
    use super::registration::{align, deviation, register};
    #[pymodule_export]
    use super::settings::setting_names;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
