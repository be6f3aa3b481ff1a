//! Cutting a mesh into charts: patches that face one way, and can be projected onto a plane.

use std::collections::VecDeque;

use glam::{IVec2, Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::raster::{barycentric, cover};
use crate::mesh::{Mesh, edges_of};

/// cos 62°: the steepest triangle of a chart gets half the texels that it should.
const MIN_FACING: f32 = 0.47;
/// A chart is kept from lying over itself on a grid of this many texels.
const CELL_TEXELS: f32 = 3.0;
/// So many directions are tried for the smallest rectangle around a chart.
const TURNS: u32 = 12;

pub(super) struct Chart {
    pub triangles: Vec<u32>,
    /// Its x and y in space. It is at least as wide as it is high.
    axes: [Vec3; 2],
    low: Vec2,
    pub size: Vec2,
}

impl Chart {
    /// From the corner of its rectangle, in the mesh's unit.
    pub fn flattened(&self, point: Vec3) -> Vec2 {
        flat(self.axes, point) - self.low
    }

    fn around(mesh: &Mesh, triangles: Vec<u32>, normal: Vec3) -> Self {
        let points =
            || triangles.iter().flat_map(|&triangle| mesh.corners(&mesh.triangles[triangle as usize]));
        let turned = |turn: u32| {
            let angle = std::f32::consts::PI * turn as f32 / TURNS as f32;
            let x = normal.any_orthonormal_vector().rotate_axis(normal, angle);
            let axes = [x, normal.cross(x)];
            let bounds =
                |(low, high): (Vec2, Vec2), point| (low.min(flat(axes, point)), high.max(flat(axes, point)));
            let (low, high) = points().fold((Vec2::MAX, Vec2::MIN), bounds);
            Self { triangles: Vec::new(), axes, low, size: high - low }
        };
        let waste = |chart: &Self| chart.size.max_element() * chart.size.y;
        let best = (1..TURNS)
            .map(turned)
            .fold(turned(0), |best, other| if waste(&other) < waste(&best) { other } else { best });
        Self { triangles, ..best }
    }
}

fn flat(axes: [Vec3; 2], point: Vec3) -> Vec2 {
    Vec2::new(point.dot(axes[0]), point.dot(axes[1]))
}

/// Each chart grows from the largest triangle that is left.
pub(super) fn cut(mesh: &Mesh, texel_size: f32) -> Vec<Chart> {
    let areas: Vec<Vec3> = mesh.triangles.iter().map(|triangle| mesh.area_vector(triangle)).collect();
    let owners: FxHashMap<[u32; 2], u32> = mesh
        .triangles
        .iter()
        .zip(0..)
        .flat_map(|(triangle, index)| edges_of(*triangle).map(|edge| (edge, index)))
        .collect();
    let mut seeds: Vec<u32> = (0..areas.len() as u32).collect();
    seeds.sort_by(|&a, &b| areas[b as usize].length_squared().total_cmp(&areas[a as usize].length_squared()));

    let (mut is_taken, mut charts) = (vec![false; areas.len()], Vec::new());
    for seed in seeds {
        if is_taken[seed as usize] {
            continue;
        }
        let mut ground = Ground::facing(areas[seed as usize].normalize_or(Vec3::Z), CELL_TEXELS * texel_size);
        let (mut triangles, mut rim) = (Vec::new(), VecDeque::from([seed]));
        while let Some(next) = rim.pop_front() {
            let (triangle, area) = (&mesh.triangles[next as usize], areas[next as usize]);
            let fits = !is_taken[next as usize] && area.dot(ground.normal) >= MIN_FACING * area.length();
            if fits && ground.claim(mesh.corners(triangle)) || next == seed && triangles.is_empty() {
                is_taken[next as usize] = true;
                triangles.push(next);
                rim.extend(edges_of(*triangle).iter().filter_map(|&[a, b]| owners.get(&[b, a])));
            }
        }
        charts.push(Chart::around(mesh, triangles, ground.normal));
    }
    charts
}

/// The height of a growing chart over its plane, in cells.
struct Ground {
    normal: Vec3,
    cell: f32,
    heights: FxHashMap<IVec2, f32>,
    covered: Vec<(IVec2, f32)>,
}

impl Ground {
    fn facing(normal: Vec3, cell: f32) -> Self {
        Self { normal, cell, heights: FxHashMap::default(), covered: Vec::new() }
    }

    /// Adds a triangle, unless the chart has surface above or below it.
    fn claim(&mut self, corners: [Vec3; 3]) -> bool {
        let x = self.normal.any_orthonormal_vector();
        let flat = corners.map(|corner| flat([x, self.normal.cross(x)], corner) / self.cell);
        let heights = Vec3::from(corners.map(|corner| corner.dot(self.normal) / self.cell));
        self.covered.clear();
        cover(flat, 0.0, |cell| self.covered.push((cell, barycentric(flat, cell.as_vec2()).dot(heights))));
        let is_free = |(cell, height): &(IVec2, f32)| {
            self.heights.get(cell).is_none_or(|other| (other - height).abs() < 1.0)
        };
        self.covered.iter().all(is_free).then(|| self.heights.extend(self.covered.iter().copied())).is_some()
    }
}
