//! Registration of point clouds, through the library and the binary.
#![cfg(feature = "cli")]

mod anywhere;
mod bad_input;
mod command_line;
#[path = "../common/mod.rs"]
mod common;
mod evidence;
mod outliers;
mod real_scans;
mod recovery;
mod scenes;
