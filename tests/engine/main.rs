//! The engine, through the public API and the binary.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod command_line;
mod embedding;
mod fusion;
mod memory;
mod real_recordings;
mod rig;
mod snapshots;
mod stages;
mod tracking;
