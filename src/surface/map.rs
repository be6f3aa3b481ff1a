//! A view of a surface in host memory.

use glam::{DVec2, Vec3, Vec4};

use crate::camera::Camera;

/// A vertex and a normal for each pixel of a camera, in that camera's frame, row by row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurfaceMap {
    /// The camera whose pixels these are.
    pub camera: Camera,
    /// In metres, so z is the depth; zero where there is no surface.
    pub vertices: Vec<Vec3>,
    /// Of unit length and facing the camera; zero where there is none, as at a depth edge.
    pub normals: Vec<Vec3>,
}

impl SurfaceMap {
    /// From texels of (normal, depth).
    pub(crate) fn from_texels(camera: Camera, texels: &[Vec4]) -> Self {
        let pixels =
            (0..camera.height).flat_map(|y| (0..camera.width).map(move |x| DVec2::new(x.into(), y.into())));
        let vertex = |(pixel, texel): (DVec2, &Vec4)| camera.unproject(pixel, texel.w.into()).as_vec3();
        Self {
            camera,
            vertices: pixels.zip(texels).map(vertex).collect(),
            normals: texels.iter().map(|texel| texel.truncate().normalize_or_zero()).collect(),
        }
    }
}
