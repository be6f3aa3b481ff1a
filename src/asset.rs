//! A mesh that is ready for other programs.

use glam::{DAffine3, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::mesh::Mesh;

/// cos 25°. Where a chart's own normal is further from the mesh's, its seam is a crease.
const SMOOTH_SEAM: f32 = 0.9;

/// What [`finish`](crate::finish()) makes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Asset {
    /// The surface, in the world's frame. Its triangles share their vertices, also across a texture's seams.
    pub mesh: Mesh,
    /// Its texture, if one was asked for.
    pub texture: Option<Texture>,
    /// What a GLB's node does, so that the mesh stands upright with y up.
    pub glb_from_world: DAffine3,
    /// The area that was added to close holes.
    pub invented_area: f64,
}

/// An image, and where each triangle lies in it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Texture {
    /// In texels.
    pub width: u32,
    /// In texels.
    pub height: u32,
    /// sRGB, in rows from the top.
    pub texels: Vec<[u8; 3]>,
    /// For each triangle's corners, from (0, 0) at the image's top left to (1, 1).
    pub coordinates: Vec<[Vec2; 3]>,
}

impl Texture {
    /// The mesh cut along the seams and without colours, and the coordinates of each of its vertices.
    pub(crate) fn cut(&self, mesh: &Mesh) -> (Mesh, Vec<Vec2>) {
        let (mut numbers, mut sources) = (FxHashMap::default(), Vec::new());
        let mut number = |vertex: u32, at: Vec2| {
            *numbers.entry((vertex, at.to_array().map(f32::to_bits))).or_insert_with(|| {
                sources.push((vertex as usize, at));
                sources.len() as u32 - 1
            })
        };
        let corners = mesh.triangles.iter().zip(&self.coordinates);
        let triangles = corners.map(|(vertices, at)| [0, 1, 2].map(|k| number(vertices[k], at[k]))).collect();
        let positions = sources.iter().map(|&(vertex, _)| mesh.positions[vertex]).collect();
        let mut cut = Mesh { origin: mesh.origin, positions, triangles, ..Mesh::default() };
        cut.compute_normals();
        for (normal, (vertex, _)) in cut.normals.iter_mut().zip(&sources) {
            let shared = mesh.normals.get(*vertex).copied().unwrap_or(Vec3::ZERO);
            *normal = if normal.dot(shared) > SMOOTH_SEAM { shared } else { *normal };
        }
        (cut, sources.into_iter().map(|(_, at)| at).collect())
    }
}
