//! The wasm under `js/`, which lets one call run at a time. The library checks the settings and the poses.
#![cfg(target_family = "wasm")]

mod convert;
mod device;
mod files;
mod model;
mod registration;
mod settings;
