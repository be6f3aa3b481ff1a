//! KinectFusion and ICP for every GPU.

mod camera;
mod cloud;
mod error;
mod frame;
mod gpu;
pub mod io;
mod mesh;
pub mod registration;
mod solve;
pub mod synthetic;
mod trajectory;

pub use camera::{Camera, Sensor};
pub use cloud::Cloud;
pub use error::{Error, Result};
pub use frame::{Color, Depth, Frame, PoseHint};
pub use gpu::{Gpu, GpuUsage};
#[cfg(feature = "formats")]
pub use io::recording::Recording;
pub use mesh::Mesh;
pub use solve::{Twist, evaluation, fit_rigid};
pub use trajectory::{TimedPose, Trajectory};
pub use {glam, wgpu};
