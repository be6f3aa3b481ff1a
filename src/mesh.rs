//! Triangle meshes in host memory.

use std::borrow::Cow;

use glam::{DVec3, Vec3};

use crate::error::{Error, Result};

/// An indexed triangle mesh in world coordinates.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Add this to a position to get the world's coordinates. It is zero unless those are too large
    /// for f32, as a survey's are.
    pub origin: DVec3,
    /// Vertex positions.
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

pub(crate) fn check_weight(min_weight: f32) -> Result<()> {
    if min_weight >= 0.0 {
        return Ok(());
    }
    Err(Error::input(format!("the minimum weight is {min_weight}"), "give a `min_weight` of 0 or more"))
}

/// How much mesh was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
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
        let mut pieces = Pieces::default();
        pieces.add(&MeshPart::whole(self));
        let numbers = pieces.numbers_without_small(min_triangles);
        self.retain_vertices(&numbers.iter().map(Option::is_some).collect::<Vec<_>>());
    }

    /// The volume that it encloses. That means something only if it has no holes.
    ///
    /// # Panics
    ///
    /// If a triangle names a vertex that the mesh does not have.
    pub fn enclosed_volume(&self) -> f64 {
        let first = self.positions.first().copied().unwrap_or_default();
        let corners =
            self.triangles.iter().map(|triangle| self.corners(triangle).map(|at| (at - first).as_dvec3()));
        corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum::<f64>().abs()
    }

    pub(crate) fn corners(&self, triangle: &[u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize])
    }

    /// A triangle's normal times its area.
    pub(crate) fn area_vector(&self, triangle: &[u32; 3]) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        0.5 * (b - a).cross(c - a)
    }

    pub(crate) fn area_of(&self, triangles: &[[u32; 3]]) -> f64 {
        triangles.iter().map(|triangle| f64::from(self.area_vector(triangle).length())).sum()
    }

    /// Each vertex gets the mean of its triangles' normals, by area.
    pub(crate) fn compute_normals(&mut self) {
        let mut sums = vec![Vec3::ZERO; self.positions.len()];
        for triangle in &self.triangles {
            triangle.iter().for_each(|&vertex| sums[vertex as usize] += self.area_vector(triangle));
        }
        self.normals = sums.into_iter().map(|sum| sum.normalize_or(Vec3::NEG_Z)).collect();
    }

    /// A triangle's vertices must be kept all or none.
    fn retain_vertices(&mut self, keep: &[bool]) {
        let kept_before: Vec<u32> = keep
            .iter()
            .scan(0, |kept, &keep| Some(std::mem::replace(kept, *kept + u32::from(keep))))
            .collect();
        self.triangles.retain(|triangle| keep[triangle[0] as usize]);
        for index in self.triangles.as_flattened_mut() {
            *index = kept_before[*index as usize];
        }
        retain_marked(&mut self.positions, keep);
        retain_marked(&mut self.normals, keep);
        retain_marked(&mut self.colors, keep);
    }

    pub(crate) fn append(&mut self, part: &MeshPart) {
        self.positions.extend(part.new_of(&part.mesh.positions));
        self.normals.extend(part.new_of(&part.mesh.normals));
        self.colors.extend(part.new_of(&part.mesh.colors));
        self.triangles.extend(part.numbered_triangles());
    }
}

pub(crate) fn edges_of([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// A stretch of a mesh that may be too large to hold at once. It has every vertex that its triangles
/// use, also those that an earlier part has brought.
#[derive(Clone, Default)]
pub(crate) struct MeshPart<'a> {
    pub mesh: Cow<'a, Mesh>,
    /// For each vertex, its number in the whole, and whether this is where it first appears.
    pub numbers: Vec<u32>,
    pub is_new: Vec<bool>,
}

impl<'a> MeshPart<'a> {
    pub fn whole(mesh: &'a Mesh) -> Self {
        let count = mesh.positions.len();
        Self { mesh: Cow::Borrowed(mesh), numbers: (0..count as u32).collect(), is_new: vec![true; count] }
    }

    /// Of one value a vertex, those of the new vertices.
    pub fn new_of<T: Copy>(&self, values: &[T]) -> impl Iterator<Item = T> {
        values.iter().zip(&self.is_new).filter_map(|(&value, is_new)| is_new.then_some(value))
    }

    pub fn new_vertices(&self) -> impl Iterator<Item = usize> {
        (0..self.is_new.len()).filter(|&vertex| self.is_new[vertex])
    }

    pub fn numbered_triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        self.mesh.triangles.iter().map(|triangle| triangle.map(|vertex| self.numbers[vertex as usize]))
    }

    /// What is left under the numbers that [`Pieces::numbers_without_small`] gave.
    pub fn renumbered(&self, numbers: &[Option<u32>]) -> Self {
        let keep: Vec<bool> = self.numbers.iter().map(|&old| numbers[old as usize].is_some()).collect();
        let mut part = self.clone();
        part.mesh.to_mut().retain_vertices(&keep);
        part.numbers = self.numbers.iter().filter_map(|&old| numbers[old as usize]).collect();
        retain_marked(&mut part.is_new, &keep);
        part
    }
}

/// Finds a mesh's connected pieces by union-find. A piece's root is its lowest vertex.
#[derive(Default)]
pub(crate) struct Pieces {
    parents: Vec<u32>,
    /// How many triangles begin at each vertex.
    triangles: Vec<u32>,
}

impl Pieces {
    pub fn add(&mut self, part: &MeshPart) {
        self.parents.extend(part.new_of(&part.numbers));
        self.triangles.resize(self.parents.len(), 0);
        for triangle in part.numbered_triangles() {
            self.triangles[triangle[0] as usize] += 1;
            let roots = triangle.map(|vertex| self.root_of(vertex));
            for root in roots {
                self.parents[root as usize] = roots[0].min(roots[1]).min(roots[2]);
            }
        }
    }

    /// Each vertex's number once the pieces of fewer triangles are gone.
    pub fn numbers_without_small(mut self, min_triangles: usize) -> Vec<Option<u32>> {
        for vertex in 0..self.parents.len() {
            // A parent precedes its children, so it already names its root when they ask.
            let root = self.parents[self.parents[vertex] as usize];
            self.parents[vertex] = root;
            self.triangles[root as usize] += std::mem::take(&mut self.triangles[vertex]);
        }
        let mut numbers = 0..;
        let is_kept = |root: u32| self.triangles[root as usize] as usize >= min_triangles.max(1);
        self.parents.iter().map(|&root| if is_kept(root) { numbers.next() } else { None }).collect()
    }

    /// Halves the path on the way.
    fn root_of(&mut self, mut vertex: u32) -> u32 {
        let parents = &mut self.parents;
        while parents[vertex as usize] != vertex {
            parents[vertex as usize] = parents[parents[vertex as usize] as usize];
            vertex = parents[vertex as usize];
        }
        vertex
    }
}

fn retain_marked<T>(values: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    values.retain(|_| keep.next() == Some(&true));
}
