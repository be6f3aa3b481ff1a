//! Triangle meshes in host memory.

use glam::Vec3;

/// An indexed triangle mesh in world coordinates.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Vertex positions in metres.
    pub positions: Vec<Vec3>,
    /// One unit normal a vertex, pointing into free space.
    pub normals: Vec<Vec3>,
    /// One sRGB colour a vertex, or none at all.
    pub colors: Vec<[u8; 3]>,
    /// Vertex indices, counter-clockwise as seen from free space.
    pub triangles: Vec<[u32; 3]>,
}
