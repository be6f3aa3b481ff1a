//! Recordings and pose files as people have them, through the library and the binary.
#![cfg(feature = "cli")]

mod bag_writer;
mod bags;
mod cases;
#[path = "../common/mod.rs"]
mod common;
mod controls;
mod damage;
mod diagnosis;
mod exports;
mod fixtures;
mod folders;
mod mistakes;
mod poses;
mod real;
