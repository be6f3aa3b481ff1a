//! `depthfuse._native`. The package above it checks and converts arrays; options come as the command
//! line's flags, so that both have one parser and one set of defaults.

#[expect(dead_code, reason = "its `main` is the binary's")]
#[path = "../../../src/bin/depthfuse/main.rs"]
mod command_line;
mod convert;
mod distance;
mod engine;
mod errors;
mod finishing;
mod job;
mod model;
mod recording;
mod registration;
mod stage;

// The command line finds its modules at the root of its crate.
use command_line::{flags, interrupt, scan, terminal, wording};
use pyo3::prelude::*;

#[pymodule]
mod _native {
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
    use super::model::{Model, world_from_camera};
    #[pymodule_export]
    use super::recording::Dataset;
    #[pymodule_export]
    use super::registration::{align, deviation, register};
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
