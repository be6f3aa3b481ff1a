//! Recordings and pose files as people have them, through the library and the binary.
#![cfg(feature = "cli")]

mod bag_writer;
mod bags;
mod case;
mod cases;
mod cases_of_formats;
mod cases_of_fusion;
mod cases_of_mapping;
mod cases_of_tracking;
#[path = "../common/mod.rs"]
mod common;
mod controls;
mod damage;
mod detection;
mod diagnosis;
mod exports;
mod fixtures;
mod folders;
mod mistakes;
mod outputs;
mod poses;
mod real;
mod refinement;
mod robots;
