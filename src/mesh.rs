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

/// What goes into a mesh file. Start from `MeshOptions::default()`, which keeps everything.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MeshOptions {
    /// Leaves out surface that was seen with less weight.
    pub min_weight: f32,
    /// Leaves out floating pieces of fewer triangles.
    pub min_piece: usize,
}

/// How much mesh was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeshSize {
    /// The number of vertices.
    pub vertices: u64,
    /// The number of triangles.
    pub triangles: u64,
}

impl Mesh {
    /// Removes every piece of fewer than `min_triangles` triangles, and the vertices that no
    /// triangle uses then. Triangles that share a vertex belong to one piece. What remains keeps
    /// its order.
    ///
    /// # Panics
    ///
    /// If a triangle names a vertex that the mesh does not have.
    pub fn remove_small_pieces(&mut self, min_triangles: usize) {
        let piece_of = self.piece_of_each_vertex();
        let mut triangles_in = vec![0; piece_of.len()];
        for triangle in &self.triangles {
            triangles_in[piece_of[triangle[0] as usize] as usize] += 1;
        }
        let keep: Vec<bool> =
            piece_of.iter().map(|&piece| triangles_in[piece as usize] >= min_triangles.max(1)).collect();

        let mut new_index = Vec::with_capacity(keep.len());
        let mut kept = 0;
        for &keep in &keep {
            new_index.push(kept);
            kept += u32::from(keep);
        }
        self.triangles.retain(|triangle| keep[triangle[0] as usize]);
        for index in self.triangles.as_flattened_mut() {
            *index = new_index[*index as usize];
        }
        retain_marked(&mut self.positions, &keep);
        retain_marked(&mut self.normals, &keep);
        retain_marked(&mut self.colors, &keep);
    }

    /// Names each vertex's piece by the lowest vertex in it, found by union-find.
    fn piece_of_each_vertex(&self) -> Vec<u32> {
        let mut parents: Vec<u32> = (0..self.positions.len() as u32).collect();
        for triangle in &self.triangles {
            let roots = triangle.map(|vertex| find_root(&mut parents, vertex));
            for root in roots {
                parents[root as usize] = roots[0].min(roots[1]).min(roots[2]);
            }
        }
        // A parent precedes its children, so it already names its root when they ask.
        for vertex in 0..parents.len() {
            parents[vertex] = parents[parents[vertex] as usize];
        }
        parents
    }
}

/// Follows `parents` to the root, halving the path on the way.
fn find_root(parents: &mut [u32], mut vertex: u32) -> u32 {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex
}

fn retain_marked<T>(values: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    values.retain(|_| keep.next() == Some(&true));
}
