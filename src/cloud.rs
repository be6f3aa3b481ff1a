//! Unordered points in host memory.

use glam::{DAffine3, DVec3, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::pose::scale_of;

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
    /// When each point was measured, in the file's own unit.
    pub times: Vec<f64>,
    /// How much each point counts in a registration.
    pub weights: Vec<f32>,
    /// Whether this is a 2D scan, whose points all have z = 0.
    pub planar: bool,
    /// If the points are a mesh's vertices, its triangles. A registration then uses the faces.
    pub triangles: Vec<[u32; 3]>,
}

impl Cloud {
    /// A cloud of bare points.
    pub fn new(points: Vec<DVec3>) -> Self {
        Self { points, ..Self::default() }
    }

    /// Moves the points and turns the normals. The transform may have a scale.
    pub fn transform(&mut self, after_from_before: DAffine3) {
        let rotation = after_from_before.matrix3.as_mat3() / scale_of(after_from_before) as f32;
        self.points.iter_mut().for_each(|point| *point = after_from_before.transform_point3(*point));
        self.normals.iter_mut().for_each(|normal| *normal = rotation * *normal);
        self.planar &= self.points.iter().all(|point| point.z == 0.0);
    }
}

/// The mean of the points in each cube of side `cell`, of which one is centred on the origin. Their w is
/// averaged too.
pub(crate) fn cell_means(points: impl Iterator<Item = Vec4>, cell: f32) -> Vec<Vec4> {
    let (mut places, mut sums) = (FxHashMap::default(), Vec::<(Vec4, Vec4, f32)>::new());
    places.reserve(points.size_hint().1.unwrap_or(0).min(1 << 16));
    for point in points {
        // The offset makes truncation round to nearest.
        let place =
            *places.entry((point.truncate() * cell.recip() + 65_536.5).as_ivec3()).or_insert(sums.len());
        match sums.get_mut(place) {
            Some((first, offsets, count)) => (*offsets, *count) = (*offsets + (point - *first), *count + 1.0),
            None => sums.push((point, Vec4::ZERO, 1.0)),
        }
    }
    sums.into_iter().map(|(first, offsets, count)| first + offsets / count).collect()
}
