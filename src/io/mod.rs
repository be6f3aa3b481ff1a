//! Files: recordings, point clouds, poses and meshes.

mod atomic;
#[cfg(feature = "formats")]
pub mod cloud;
pub mod mesh;
#[cfg(feature = "formats")]
pub mod recording;
#[cfg(feature = "formats")]
mod text;

pub use atomic::write_atomically;
