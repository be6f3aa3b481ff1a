//! What the numbers of a pose mean.

use glam::{DAffine3, DMat3, DVec3};
use serde::{Deserialize, Serialize};

/// What the matrices of a pose file mean. Each set of camera axes comes as the camera's pose in the
/// world, and as its inverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PoseConvention {
    /// x right, y down and z forward, as in OpenCV and ROS's optical frames.
    #[default]
    CameraToWorld,
    /// Its inverse: an extrinsic matrix, as in COLMAP.
    WorldToCamera,
    /// x right, y up and z backward, as in Blender, ARKit and NeRF.
    Opengl,
    /// Its inverse: a view matrix.
    OpenglWorldToCamera,
    /// x forward, y left and z up, as ROS's `camera_link`.
    Ros,
    /// Its inverse.
    RosWorldToCamera,
    /// x forward, y right and z down, as on aircraft and in AirSim.
    Ned,
    /// Its inverse.
    NedWorldToCamera,
    /// x right, y up and z forward. The world is left-handed, and has its y and z swapped on reading.
    Unity,
    /// Its inverse.
    UnityWorldToCamera,
}

impl PoseConvention {
    /// All of them, the commoner ones first.
    pub const ALL: &[Self] = &[
        Self::CameraToWorld,
        Self::WorldToCamera,
        Self::Opengl,
        Self::OpenglWorldToCamera,
        Self::Ros,
        Self::RosWorldToCamera,
        Self::Ned,
        Self::NedWorldToCamera,
        Self::Unity,
        Self::UnityWorldToCamera,
    ];

    /// Such as `opengl-world-to-camera`.
    pub fn name(self) -> &'static str {
        match self {
            Self::CameraToWorld => "camera-to-world",
            Self::WorldToCamera => "world-to-camera",
            Self::Opengl => "opengl",
            Self::OpenglWorldToCamera => "opengl-world-to-camera",
            Self::Ros => "ros",
            Self::RosWorldToCamera => "ros-world-to-camera",
            Self::Ned => "ned",
            Self::NedWorldToCamera => "ned-world-to-camera",
            Self::Unity => "unity",
            Self::UnityWorldToCamera => "unity-world-to-camera",
        }
    }

    /// The pose of a camera with our axes, from a matrix that is written in this convention.
    pub fn world_from_camera(self, written: DAffine3) -> DAffine3 {
        let (world_from_theirs, theirs_from_camera) = self.axes();
        world_from_theirs * self.directed(written) * theirs_from_camera
    }

    /// The inverse of [`Self::world_from_camera`].
    pub(crate) fn written(self, world_from_camera: DAffine3) -> DAffine3 {
        let (world_from_theirs, theirs_from_camera) = self.axes();
        self.directed(world_from_theirs.inverse() * world_from_camera * theirs_from_camera.inverse())
    }

    fn directed(self, pose: DAffine3) -> DAffine3 {
        if self.name().ends_with("world-to-camera") { pose.inverse() } else { pose }
    }

    fn axes(self) -> (DAffine3, DAffine3) {
        let [x, y, z] = DVec3::AXES;
        let (world, right_down_forward) = match self {
            Self::CameraToWorld | Self::WorldToCamera => ([x, y, z], [x, y, z]),
            Self::Opengl | Self::OpenglWorldToCamera => ([x, y, z], [x, -y, -z]),
            Self::Ros | Self::RosWorldToCamera => ([x, y, z], [-y, -z, x]),
            Self::Ned | Self::NedWorldToCamera => ([x, y, z], [y, z, x]),
            Self::Unity | Self::UnityWorldToCamera => ([x, z, y], [x, -y, z]),
        };
        let transform = |[x, y, z]: [DVec3; 3]| DAffine3::from_mat3(DMat3::from_cols(x, y, z));
        (transform(world), transform(right_down_forward))
    }
}

impl std::fmt::Display for PoseConvention {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}
