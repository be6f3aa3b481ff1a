//! The engine, through the public API and the binary.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod command_line;
mod depth_holes;
mod distances;
#[cfg(target_os = "linux")]
mod driver_faults;
mod embedding;
mod finishing;
mod fusion;
#[cfg(unix)]
mod interruptions;
mod lidar;
mod lidar_rig;
mod loops;
mod memory;
mod movers;
mod real_recordings;
mod rig;
mod round_trips;
mod sensor_noise;
mod snapshots;
mod stages;
mod tracking;
mod visits;
mod volume;
