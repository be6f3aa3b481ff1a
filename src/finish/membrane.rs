//! Turning the triangles across a hole into a soap film: split, flip and smooth (Liepa 2003).

use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::mesh::{Mesh, edges_of};

/// A patch of fewer triangles stays as it is.
const MIN_TRIANGLES: usize = 16;
/// A triangle is split while it has over this many times the mean area that the patch began with.
const MAX_AREA_SHARE: f32 = 3.0;
const ROUNDS: usize = 6;
const MAX_FLIP_PASSES: usize = 12;
const SMOOTHINGS: usize = 25;

/// Adds a vertex in the middle of others.
pub(super) fn add_vertex(mesh: &mut Mesh, among: &[u32]) -> u32 {
    let mean = |value: &dyn Fn(usize) -> Vec3| {
        among.iter().map(|&vertex| value(vertex as usize)).sum::<Vec3>() / among.len() as f32
    };
    mesh.positions.push(mean(&|vertex| mesh.positions[vertex]));
    if !mesh.colors.is_empty() {
        let color = mean(&|vertex| mesh.colors[vertex].map(f32::from).into());
        mesh.colors.push(color.round().to_array().map(|channel| channel as u8));
    }
    mesh.positions.len() as u32 - 1
}

/// The patch keeps its border, and gets no edge that is among `edges`, which are kept up to date.
pub(super) fn relax(mesh: &mut Mesh, patch: &mut Vec<[u32; 3]>, edges: &mut FxHashSet<[u32; 2]>) {
    if patch.len() < MIN_TRIANGLES {
        return;
    }
    let (first_inner, max_area) =
        (mesh.positions.len(), MAX_AREA_SHARE * mesh.area_of(patch) as f32 / patch.len() as f32);
    for _ in 0..ROUNDS {
        for index in 0..patch.len() {
            if mesh.area_vector(&patch[index]).length() > max_area {
                let centre = add_vertex(mesh, &patch[index]);
                let [first, rest @ ..] = edges_of(patch[index]).map(|[a, b]| [a, b, centre]);
                edges.extend(patch[index].iter().flat_map(|&corner| [[corner, centre], [centre, corner]]));
                patch[index] = first;
                patch.extend(rest);
            }
        }
        for _ in 0..MAX_FLIP_PASSES {
            if flip(mesh, patch, edges) == 0 {
                break;
            }
        }
        smooth(mesh, patch, first_inner);
    }
}

/// Flips each edge whose opposite angles exceed a half turn, and returns their number.
fn flip(mesh: &Mesh, patch: &mut [[u32; 3]], edges: &mut FxHashSet<[u32; 2]>) -> usize {
    let corners = |(index, &[a, b, c]): (usize, &[u32; 3])| {
        [([a, b], (index, c)), ([b, c], (index, a)), ([c, a], (index, b))]
    };
    let sides: Vec<_> = patch.iter().enumerate().flat_map(corners).collect();
    let (across, mut is_changed) = (FxHashMap::from_iter(sides.iter().copied()), vec![false; patch.len()]);
    for ([a, b], (own, c)) in sides {
        let Some(&(other, d)) = across.get(&[b, a]) else { continue };
        let angle = |at: u32| {
            let [a, b, at] = mesh.corners(&[a, b, at]);
            (a - at).cross(b - at).length().atan2((a - at).dot(b - at))
        };
        let is_free = !is_changed[own] && !is_changed[other] && c != d;
        if is_free
            && angle(c) + angle(d) > 1.01 * std::f32::consts::PI
            && !edges.contains(&[c, d])
            && !edges.contains(&[d, c])
        {
            (patch[own], patch[other], is_changed[own], is_changed[other]) =
                ([a, d, c], [b, c, d], true, true);
            edges.extend([[c, d], [d, c]]);
            edges.remove(&[a, b]);
            edges.remove(&[b, a]);
        }
    }
    is_changed.into_iter().filter(|&is_changed| is_changed).count() / 2
}

/// Moves the vertices from `first_inner` on to the middle of their neighbours.
fn smooth(mesh: &mut Mesh, patch: &[[u32; 3]], first_inner: usize) {
    let mut neighbours = vec![Vec::new(); mesh.positions.len() - first_inner];
    for [from, to] in patch.iter().copied().flat_map(edges_of) {
        (from as usize)
            .checked_sub(first_inner)
            .into_iter()
            .for_each(|inner| neighbours[inner].push(to as usize));
    }
    for (inner, around) in (0..SMOOTHINGS).flat_map(|_| neighbours.iter().enumerate()) {
        let sum: Vec3 = around.iter().map(|&other| mesh.positions[other]).sum();
        mesh.positions[first_inner + inner] = sum / around.len() as f32;
    }
}
