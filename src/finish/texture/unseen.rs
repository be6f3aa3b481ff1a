//! Colours for the texels that no photograph shows, and for the space between charts.

use std::collections::VecDeque;

use glam::{IVec3, Vec3, Vec4};
use rustc_hash::FxHashMap;

use crate::mesh::Mesh;

/// The colours of a dense mesh's vertices, on a grid of about their spacing.
pub(super) struct Unseen<'a> {
    mesh: &'a Mesh,
    cell: f32,
    /// The sum of the colours nearest to each node, and their number. It is filled when first needed.
    nodes: FxHashMap<IVec3, Vec4>,
}

impl<'a> Unseen<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let area_per_vertex = mesh.area_of(&mesh.triangles) / mesh.positions.len() as f64;
        Self { mesh, cell: 1.2 * area_per_vertex.sqrt() as f32, nodes: FxHashMap::default() }
    }

    /// `None` away from that mesh, as in a hole that was filled.
    pub fn color_at(&mut self, position: Vec3) -> Option<[u8; 3]> {
        if self.nodes.is_empty() {
            for (vertex, color) in self.mesh.positions.iter().zip(&self.mesh.colors) {
                *self.nodes.entry((vertex / self.cell).round().as_ivec3()).or_default() +=
                    Vec3::from(color.map(f32::from)).extend(1.0);
            }
        }
        let at = position / self.cell;
        let corners =
            (0..8).map(|corner| at.floor().as_ivec3() + IVec3::new(corner & 1, corner >> 1 & 1, corner >> 2));
        let share = |node: IVec3| {
            Some(self.nodes.get(&node)? * (1.0 - (node.as_vec3() - at).abs()).element_product())
        };
        let sum: Vec4 = corners.filter_map(share).sum();
        (sum.w > 0.0).then(|| (sum.truncate() / sum.w + 0.5).to_array().map(|channel| channel as u8))
    }
}

/// Gives each texel without a colour that of the nearest with one, so that no mipmap shows a seam.
pub(super) fn padded(mut colors: Vec<Option<[u8; 3]>>, width: usize) -> Vec<[u8; 3]> {
    let beside = |place: usize| [place.wrapping_sub(1), place + 1, place.wrapping_sub(width), place + width];
    let is_on_rim = |&place: &usize| {
        colors[place].is_some() && beside(place).iter().any(|&other| colors.get(other) == Some(&None))
    };
    let mut rim: VecDeque<usize> = (0..colors.len()).filter(is_on_rim).collect();
    while let Some(place) = rim.pop_front() {
        for other in beside(place) {
            if colors.get(other) == Some(&None) {
                colors[other] = colors[place];
                rim.push_back(other);
            }
        }
    }
    colors.into_iter().map(Option::unwrap_or_default).collect()
}
