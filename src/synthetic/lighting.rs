//! Light that depends on a surface's place and direction, never on the viewer.

use glam::{DVec3, USizeVec3, Vec3A, Vec4, vec3a};

use super::lattice::{split, trilinear};
use super::shape::Shape;

/// The brightness of a surface in the open, lit from above and a little from one side.
#[inline(always)]
pub(super) fn daylight(normal: Vec3A) -> f32 {
    0.87 + 0.13 * normal.dot(vec3a(0.42, -0.8, -0.42))
}

/// Soft shadows and dark corners, worked out once on a grid.
#[derive(Debug)]
pub(super) struct Shadows(Grid);

impl Shadows {
    /// For the box within ±`half_size`, lit by a wide lamp.
    pub fn bake(shapes: &[Shape], half_size: DVec3, lamp: DVec3) -> Self {
        let distances = Grid::of_distances(shapes, half_size.as_vec3a());
        let mut openness = distances.map(|_, distance| (0.5 + distance / CELL).clamp(0.0, 1.0));
        for axis in [0, 1, 2, 0, 1, 2] {
            openness = openness.blurred(axis);
        }
        let lamp = lamp.as_vec3a();
        Self(openness.map(|point, open| 0.4 + 0.54 * open + 0.22 * lamp_share(&distances, point, lamp)))
    }

    /// The factor on a surface's brightness. It is read a cell away, clear of the solid itself.
    #[inline(always)]
    pub fn at(&self, point: Vec3A, normal: Vec3A) -> f32 {
        self.0.sample(point + normal * CELL)
    }
}

/// The share of the lamp that a point sees: how narrowly the ray to it clears the shapes.
fn lamp_share(distances: &Grid, point: Vec3A, lamp: Vec3A) -> f32 {
    const LAMP_HALF_ANGLE: f32 = 0.22;
    let (direction, length) = (lamp - point).normalize_and_length();
    let (mut travelled, mut share) = (CELL, 1.0_f32);
    while travelled < length && share > 0.0 {
        let clearance = distances.sample(point + direction * travelled);
        if clearance < REACH * 0.9 {
            share = share.min(clearance / (LAMP_HALF_ANGLE * travelled));
        }
        travelled += clearance.max(CELL);
    }
    share.max(0.0)
}

/// The grid's spacing in metres.
const CELL: f32 = 0.07;
/// Distances are capped at this many metres.
const REACH: f32 = 0.4;

/// Values at regular points, x running fastest.
#[derive(Debug)]
struct Grid {
    origin: Vec3A,
    size: USizeVec3,
    /// The farthest place, in cells, that has values on all sides.
    last: Vec3A,
    values: Vec<f32>,
}

impl Grid {
    fn of_distances(shapes: &[Shape], half_size: Vec3A) -> Self {
        let origin = -half_size - CELL;
        let size = (origin * -2.0 / CELL + 2.0).as_usizevec3();
        let mut grid =
            Self { origin, size, last: size.as_vec3a() - 1.001, values: vec![REACH; size.element_product()] };
        for shape in shapes {
            let corners =
                shape.corners().map_or([origin, -origin].into(), |c| c.map(|c| c.as_vec3a()).to_vec());
            let low = corners.iter().fold(Vec3A::INFINITY, |low, &corner| low.min(corner)) - REACH;
            let high = corners.iter().fold(Vec3A::NEG_INFINITY, |high, &corner| high.max(corner)) + REACH;
            let [low, high] = [low, high].map(|point| ((point - origin) / CELL).as_usizevec3().min(size));
            for cell in cells(low, high) {
                let (index, distance) = (grid.index(cell), shape.distance(grid.point(cell).as_dvec3()));
                grid.values[index] = grid.values[index].min(distance as f32);
            }
        }
        grid
    }

    #[inline(always)]
    fn index(&self, cell: USizeVec3) -> usize {
        (cell.z * self.size.y + cell.y) * self.size.x + cell.x
    }

    fn point(&self, cell: USizeVec3) -> Vec3A {
        self.origin + cell.as_vec3a() * CELL
    }

    fn filled(&self, value: impl Fn(USizeVec3) -> f32) -> Self {
        Self { values: cells(USizeVec3::ZERO, self.size).map(value).collect(), ..*self }
    }

    fn map(&self, value: impl Fn(Vec3A, f32) -> f32) -> Self {
        self.filled(|cell| value(self.point(cell), self.values[self.index(cell)]))
    }

    /// The mean over five cells along one axis.
    fn blurred(&self, axis: usize) -> Self {
        self.filled(|cell| {
            let neighbour = |step: usize| {
                let moved = (cell + USizeVec3::AXES[axis] * step).saturating_sub(USizeVec3::AXES[axis] * 2);
                self.values[self.index(moved.min(self.size - 1))]
            };
            (0..5).map(neighbour).sum::<f32>() / 5.0
        })
    }

    /// Trilinear, and constant beyond the rim.
    #[inline(always)]
    fn sample(&self, point: Vec3A) -> f32 {
        let at = ((point - self.origin) / CELL).max(Vec3A::ZERO).min(self.last);
        let (cell, share) = split(at);
        let (index, row) = (self.index(cell.as_usizevec3()), self.size.x);
        let layer = |first: usize| {
            let values = &self.values[first..first + row + 2];
            Vec4::new(values[0], values[1], values[row], values[row + 1])
        };
        trilinear(layer(index), layer(index + row * self.size.y), share)
    }
}

fn cells(low: USizeVec3, high: USizeVec3) -> impl Iterator<Item = USizeVec3> {
    let rows = (low.z..high.z).flat_map(move |z| (low.y..high.y).map(move |y| (y, z)));
    rows.flat_map(move |(y, z)| (low.x..high.x).map(move |x| USizeVec3::new(x, y, z)))
}
