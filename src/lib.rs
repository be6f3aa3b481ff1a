//! KinectFusion and ICP for every GPU.

mod camera;
mod cloud;
mod error;
mod frame;
mod gpu;
pub mod io;
mod mesh;
mod reconstruction;
pub mod registration;
mod self_test;
mod solve;
mod surface;
pub mod synthetic;
mod tracking;
mod trajectory;
mod volume;

pub use camera::{Camera, Sensor};
pub use cloud::Cloud;
pub use error::{Error, Result};
pub use frame::{Color, Depth, Frame, PoseHint};
pub use gpu::{Gpu, GpuUsage};
#[cfg(feature = "formats")]
pub use io::recording::Recording;
pub use mesh::Mesh;
pub use reconstruction::{
    Background, Odometry, Options, Pending, Preset, Reconstruction, RenderStyle, Snapshot, StageTimes,
};
pub use self_test::{Check, self_test};
pub use solve::{Twist, evaluation, fit_rigid};
pub use surface::SurfaceMap;
pub use tracking::{Reason, Tracking, TrackingMode, Verdict};
pub use trajectory::{TimedPose, Trajectory};
pub use volume::{GpuMesh, MeshBuffers, SignedDistance, VolumeUsage, Weighting};
pub use {glam, wgpu};

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(format!("T_{name}")).map_or(default, |value| value.parse().unwrap())
}
