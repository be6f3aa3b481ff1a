//! Recordings and pose files as people have them, through the library and the binary.
#![cfg(feature = "cli")]

mod bag_writer;
mod bags;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod fixtures;
mod folders;
mod mistakes;
mod poses;
mod real;
