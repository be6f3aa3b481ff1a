//! Files: recordings, point clouds, poses and meshes.

#[cfg(feature = "formats")]
mod archive;
mod atomic;
#[cfg(feature = "formats")]
mod binary;
#[cfg(feature = "formats")]
mod by_name;
#[cfg(feature = "formats")]
pub(crate) mod canvas;
#[cfg(feature = "formats")]
pub mod cloud;
#[cfg(feature = "formats")]
mod file_set;
#[cfg(feature = "formats")]
pub(crate) mod file_system;
#[cfg(feature = "formats")]
mod json;
#[cfg(feature = "formats")]
mod listing;
pub mod mesh;
#[cfg(feature = "formats")]
pub(crate) mod outputs;
#[cfg(feature = "formats")]
pub mod poses;
#[cfg(feature = "formats")]
pub mod recording;
#[cfg(feature = "formats")]
mod rows;
#[cfg(feature = "formats")]
mod separator;
#[cfg(feature = "formats")]
mod series;
#[cfg(feature = "formats")]
mod table;
#[cfg(feature = "formats")]
mod text;
#[cfg(feature = "formats")]
pub(crate) mod times;
#[cfg(feature = "formats")]
mod zstd;

#[cfg(feature = "formats")]
pub(crate) use atomic::prepare_file;
pub use atomic::write_atomically;
pub(crate) use atomic::{Sink, folder_of, replace_file};
#[cfg(feature = "formats")]
pub use file_set::FileSet;
