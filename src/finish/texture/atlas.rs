//! Laying charts out in one image.

use glam::{UVec2, Vec2};

use super::charts::{self, Chart};
use crate::error::{Error, Result};
use crate::mesh::Mesh;

/// What every GPU and viewer takes.
const MAX_SIDE: u32 = 4096;
/// The texels around each chart.
pub(super) const PADDING: f32 = 2.0;
/// About the share of an atlas that its charts cover.
const FILLED_SHARE: f64 = 0.5;

pub(super) struct Atlas {
    pub size: UVec2,
    /// In the mesh's unit.
    pub texel_size: f32,
    /// The first texel and the size of each chart's rectangle.
    pub rectangles: Vec<[UVec2; 2]>,
    /// Each triangle's corners, in texels.
    pub corners: Vec<[Vec2; 3]>,
}

impl Atlas {
    /// Texels are of `finest_size`, or as much larger as they must be to fit.
    pub fn new(mesh: &Mesh, finest_size: f32) -> Result<Self> {
        let fitting = (mesh.area_of(&mesh.triangles) / FILLED_SHARE).sqrt() as f32 / MAX_SIDE as f32;
        let finest_size = finest_size.max(fitting).max(f32::MIN_POSITIVE);
        let mut charts = charts::cut(mesh, finest_size);
        charts.sort_by(|a, b| b.size.y.total_cmp(&a.size.y));
        let mut sizes = std::iter::successors(Some(finest_size), |size| Some(size * 1.06)).take(60);
        let Some((texel_size, (size, rectangles))) =
            sizes.find_map(|size| Some((size, shelve(&charts, size)?)))
        else {
            let cause = format!(
                "the mesh has {} charts, which no texture of {MAX_SIDE} texels a side holds",
                charts.len()
            );
            return Err(Error::input(cause, "give fewer `triangles`"));
        };
        let mut corners = vec![[Vec2::ZERO; 3]; mesh.triangles.len()];
        for (chart, [first, _]) in charts.iter().zip(&rectangles) {
            for triangle in chart.triangles.iter().map(|&triangle| triangle as usize) {
                let placed = |point| chart.flattened(point) / texel_size + first.as_vec2() + PADDING;
                corners[triangle] = mesh.corners(&mesh.triangles[triangle]).map(placed);
            }
        }
        Ok(Self { size, texel_size, rectangles, corners })
    }

    pub fn coordinates(&self) -> Vec<[Vec2; 3]> {
        self.corners.iter().map(|corners| corners.map(|at| (at + 0.5) / self.size.as_vec2())).collect()
    }
}

/// Puts the charts, the highest first, in rows. Returns the image's size and their rectangles, if they fit.
fn shelve(charts: &[Chart], texel_size: f32) -> Option<(UVec2, Vec<[UVec2; 2]>)> {
    let sizes = || charts.iter().map(|chart| (chart.size / texel_size + 2.0 * PADDING + 1.0).as_uvec2());
    let area: f64 = sizes().map(|size| size.as_dvec2().element_product()).sum();
    let width = sizes().map(|size| size.x).fold((1.05 * area.sqrt()).min(MAX_SIDE.into()) as u32, u32::max);
    let (mut next, mut height, mut rectangles) = (UVec2::ZERO, 0, Vec::new());
    for size in sizes() {
        if next.x + size.x > width {
            next = UVec2::new(0, height);
        }
        rectangles.push([next, size]);
        (next.x, height) = (next.x + size.x, height.max(next.y + size.y));
    }
    let size = UVec2::new(width, height).map(|side| side.next_multiple_of(16));
    (size.max_element() <= MAX_SIDE).then_some((size, rectangles))
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::super::raster::cover;
    use super::*;

    #[test]
    fn no_texel_serves_two_turns_of_a_spiral_ramp() {
        let rim = |step: u32, radius: f32| {
            (radius * Vec2::from_angle(0.1 * step as f32)).extend(0.004 * step as f32)
        };
        let positions: Vec<Vec3> = (0..200).flat_map(|step| [rim(step, 0.5), rim(step, 1.0)]).collect();
        let triangles =
            (0..199).flat_map(|step| [[0, 1, 3], [0, 3, 2]].map(|corners| corners.map(|k| 2 * step + k)));
        let mesh = Mesh { positions, triangles: triangles.collect(), ..Mesh::default() };
        let atlas = Atlas::new(&mesh, 0.005).unwrap();
        let (mut owners, mut covered) = (rustc_hash::FxHashMap::default(), 0.0);
        for (triangle, &corners) in atlas.corners.iter().enumerate() {
            cover(corners, 0.0, |texel| {
                assert!(texel.as_uvec2().cmplt(atlas.size).all());
                assert!(owners.insert(texel, triangle).is_none_or(|other| other.abs_diff(triangle) < 3));
                covered += 0.005 * 0.005;
            });
        }
        assert!((covered / mesh.area_of(&mesh.triangles) - 1.0).abs() < 0.03);
    }
}
