//! Unordered points in host memory.

use glam::{DVec3, Vec3};

/// A point cloud. Each attribute has one value a point, or is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cloud {
    /// Positions; f64 holds survey coordinates.
    pub points: Vec<DVec3>,
    /// Unit normals; zero where a point has none.
    pub normals: Vec<Vec3>,
    /// sRGB colours.
    pub colors: Vec<[u8; 3]>,
    /// Lidar intensities, in the file's own unit.
    pub intensities: Vec<f32>,
    /// How much each point counts in a registration.
    pub weights: Vec<f32>,
    /// Whether this is a 2D scan, whose points all have z = 0.
    pub planar: bool,
}

impl Cloud {
    /// A cloud of bare points.
    pub fn new(points: Vec<DVec3>) -> Self {
        Self { points, ..Self::default() }
    }
}
