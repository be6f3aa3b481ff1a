//! KinectFusion and ICP for every GPU: depth frames go in, camera poses and a coloured mesh come out.
//!
//! ```no_run
//! # #[cfg(feature = "formats")] {
//! use depthfuse::{Gpu, Options, Reconstruction, Recording};
//!
//! let recording = Recording::open("rgbd_dataset_freiburg1_xyz")?;
//! let mut scan = Reconstruction::new(&Gpu::new()?, recording.sensor(), &Options::default())?;
//! for frame in recording.frames() {
//!     let tracking = scan.push(&frame?)?;
//!     println!("{}: {}", tracking.verdict, tracking.reason);
//! }
//! depthfuse::io::mesh::write("desk.ply", &scan.mesh(0.0)?)?;
//! # }
//! # Ok::<(), depthfuse::Error>(())
//! ```
//!
//! Frames from a camera of your own need only its [`Sensor`]:
//!
//! ```
//! use depthfuse::{Camera, Depth, Frame, Gpu, Options, Reconstruction, Sensor};
//!
//! let sensor = Sensor::new(Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]), 1000.0);
//! let mut scan = Reconstruction::new(&Gpu::new()?, sensor, &Options::default())?;
//! let millimetres = vec![1234_u16; 160 * 120];
//! scan.push(&Frame::new(0.0, Depth::U16(millimetres.as_slice().into())))?;
//! assert!((scan.mesh(0.0)?.positions[0].z - 1.234).abs() < 1e-4);
//! # Ok::<(), depthfuse::Error>(())
//! ```
//!
//! [`Slam`] also closes loops, and [`finish()`] makes a mesh light and textured.
//! If you have the poses, [`Volume`] fuses any views in any unit, and gives planners a [`DistanceField`].
//! [`LidarSlam`] maps with a lidar.
//! [`Gpu::from_device`] and [`Background`] put this inside a wgpu application, [`Odometry`] aligns
//! two frames, and [`registration`] aligns point clouds. In a browser, use the functions that end in `_async`.
//!
//! Units are metres and radians. Cameras have x right, y down and z forward. A transform named
//! `a_from_b` takes coordinates in `b` to coordinates in `a`.

// The hidden modules serve this repository's own front ends, and may change in any release.
mod asset;
mod asynchronous;
mod camera;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cloud;
mod correction;
#[cfg(feature = "formats")]
pub mod dataset;
mod distance;
mod error;
mod finish;
mod frame;
mod gpu;
pub mod io;
#[cfg(feature = "formats")]
pub mod job;
mod keyframes;
mod lidar;
mod mapping;
mod mesh;
#[cfg(feature = "formats")]
#[doc(hidden)]
pub mod model;
mod options;
mod pose;
mod reconstruction;
mod refinement;
pub mod registration;
mod self_test;
#[cfg(feature = "formats")]
#[doc(hidden)]
pub mod settings;
mod snapshot;
mod solve;
mod statistics;
mod surface;
mod sweep;
pub mod synthetic;
mod tracking;
mod trajectory;
mod view;
mod volume;
mod warning;

pub use asset::{Asset, Texture};
pub use camera::{Camera, Sensor};
pub use cloud::Cloud;
pub use distance::{DistanceField, DistanceGrid};
pub use error::{Error, Result};
pub use finish::{FinishOptions, finish};
pub use frame::{Color, Depth, Frame, PoseHint};
pub use gpu::{Gpu, GpuUsage};
#[cfg(feature = "formats")]
pub use io::recording::Recording;
pub use keyframes::{Loop, Photographs};
pub use mapping::{LidarSlam, Slam};
pub use mesh::{Mesh, MeshOptions, MeshSize};
pub use options::{Options, Preset, TrackingMode, VolumeOptions, Weighting};
pub use reconstruction::{Background, Odometry, Pending, Reconstruction, StageTimes};
pub use self_test::{Check, self_test, self_test_async};
pub use snapshot::Snapshot;
pub use solve::{Twist, evaluation, fit_rigid};
pub use surface::SurfaceMap;
pub use sweep::Sweep;
pub use tracking::{Reason, Tracking, Verdict};
pub use trajectory::{TimedPose, Trajectory};
pub use view::{Mask, View, Weights};
pub use volume::{GpuMesh, MeshBuffers, RenderStyle, SignedDistance, Volume, VolumeUsage, Voxels};
pub use warning::{SettingValue, Warning};
pub use {glam, wgpu};
