//! Closing a surface: each border is spanned by triangles, the shortest chords first, which then relax.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::membrane;
use crate::mesh::{Mesh, edges_of};

/// A chord that runs outside its hole counts as this many times as long.
const OUTSIDE_PENALTY: f32 = 10.0;

/// Afterwards each edge has two triangles, which run along it in opposite ways. Returns the area added.
pub(super) fn close(mesh: &mut Mesh) -> f64 {
    // A lone triangle would be closed by its own back.
    mesh.remove_small_pieces(2);
    let mut edges = keep_manifold(mesh);
    let measured = mesh.triangles.len();
    for border in borders(&mesh.triangles, &edges) {
        span(mesh, &border, &mut edges);
    }
    let added = mesh.area_of(&mesh.triangles[measured..]);
    if mesh.triangles.len() > measured {
        mesh.compute_normals();
    }
    mesh.remove_small_pieces(1);
    added
}

/// Drops triangles until no two run along an edge in the same way. Returns the edges that are left.
fn keep_manifold(mesh: &mut Mesh) -> FxHashSet<[u32; 2]> {
    let rotated = |[a, b, c]: [u32; 3]| [[a, b, c], [b, c, a], [c, a, b]].into_iter().min();
    let all: FxHashSet<_> = mesh.triangles.iter().copied().map(rotated).collect();
    let mut edges = FxHashSet::default();
    mesh.triangles.retain(|&triangle @ [a, b, c]| {
        // A triangle that lies back to back with another, or with itself, encloses nothing.
        let is_kept =
            !all.contains(&rotated([a, c, b])) && !edges_of(triangle).iter().any(|edge| edges.contains(edge));
        edges.extend(edges_of(triangle).into_iter().filter(|_| is_kept));
        is_kept
    });
    edges
}

/// Each hole's vertices, in the order that its triangles will run. None has a vertex twice.
fn borders(triangles: &[[u32; 3]], edges: &FxHashSet<[u32; 2]>) -> Vec<Vec<u32>> {
    let mut onwards: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for [a, b] in triangles.iter().copied().flat_map(edges_of).filter(|&[a, b]| !edges.contains(&[b, a])) {
        onwards.entry(b).or_default().push(a);
    }
    let mut borders = Vec::new();
    for start in Vec::from_iter(onwards.keys().copied()) {
        let (mut path, mut places) = (vec![start], FxHashMap::from_iter([(start, 0)]));
        // As many open edges leave a vertex as reach it, so a walk can only end where it began.
        while let Some(next) = onwards.get_mut(&path[path.len() - 1]).and_then(Vec::pop) {
            if let Some(&place) = places.get(&next) {
                borders.push(path[place..].to_vec());
                path.drain(place + 1..).for_each(|vertex| _ = places.remove(&vertex));
            } else {
                places.insert(next, path.len());
                path.push(next);
            }
        }
    }
    borders
}

/// Cuts off corners. Where every chord is an edge already, the rest becomes a fan about a new vertex.
fn span(mesh: &mut Mesh, border: &[u32], edges: &mut FxHashSet<[u32; 2]>) {
    let (count, at) = (border.len(), |corner: usize| mesh.positions[border[corner] as usize]);
    let mut links: Vec<_> =
        (0..count).map(|corner| Some([(corner + count - 1) % count, (corner + 1) % count])).collect();
    let normal: Vec3 =
        (0..count).map(|corner| (at(corner) - at(0)).cross(at((corner + 1) % count) - at(0))).sum();
    let normal = normal.normalize_or_zero();
    let ear = |corner: usize, [before, after]: [usize; 2]| {
        // The surface's own normal judges a notch in its border, and the hole's normal a lid across it.
        let outwards = normal + mesh.normals.get(border[corner] as usize).copied().unwrap_or_default();
        let is_inside = (at(corner) - at(before)).cross(at(after) - at(corner)).dot(outwards) >= 0.0;
        let length = at(before).distance(at(after)) * if is_inside { 1.0 } else { OUTSIDE_PENALTY };
        Reverse((length.to_bits(), corner, [before, after]))
    };
    let mut ears: BinaryHeap<_> = (0..count).filter_map(|corner| Some(ear(corner, links[corner]?))).collect();
    let (mut left, mut added) = (count, Vec::new());
    while let Some(Reverse((_, corner, [before, after]))) = ears.pop() {
        let triangle @ [a, _, c] = [before, corner, after].map(|corner| border[corner]);
        let is_blocked = left > 3 && (edges.contains(&[a, c]) || edges.contains(&[c, a]));
        if links[corner] != Some([before, after]) || is_blocked {
            continue;
        }
        added.push(triangle);
        edges.extend(edges_of(triangle));
        (links[corner], left) = (None, left - 1);
        if left == 2 {
            break;
        }
        for (end, side, other) in [(before, 1, after), (after, 0, before)] {
            links[end].iter_mut().for_each(|link| link[side] = other);
            ears.extend(links[end].map(|link| ear(end, link)));
        }
    }
    if left > 2 {
        let rest =
            Vec::from_iter((0..count).filter_map(|corner| Some([border[corner], border[links[corner]?[1]]])));
        let centre = membrane::add_vertex(mesh, &Vec::from_iter(rest.iter().map(|&[vertex, _]| vertex)));
        added.extend(rest.iter().map(|&[a, b]| [a, b, centre]));
        edges.extend(added.iter().copied().flat_map(edges_of));
    }
    membrane::relax(mesh, &mut added, edges);
    mesh.triangles.extend(added);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A unit cube's sides in squares of 1/8, without its bottom.
    fn open_box() -> Mesh {
        let (mut mesh, mut numbers) = (Mesh::default(), FxHashMap::default());
        for (axis, side) in [(0, 0), (0, 8), (1, 0), (1, 8), (2, 8)] {
            for square in 0..64 {
                let [a, b, c, d] = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[u, v]| {
                    let mut at = [side, square % 8 + u, square / 8 + v];
                    at.rotate_right(axis);
                    *numbers.entry(at).or_insert_with(|| {
                        mesh.positions.push(Vec3::from(at.map(|steps| steps as f32 / 8.0)));
                        mesh.positions.len() as u32 - 1
                    })
                });
                mesh.triangles.extend(if side > 0 { [[a, b, c], [a, c, d]] } else { [[a, c, b], [a, d, c]] });
            }
        }
        mesh
    }

    fn is_closed(mesh: &Mesh) -> bool {
        let edges: FxHashSet<_> = mesh.triangles.iter().copied().flat_map(edges_of).collect();
        edges.len() == 3 * mesh.triangles.len()
            && edges.iter().all(|&[a, b]| a != b && edges.contains(&[b, a]))
    }

    #[test]
    fn a_flat_hole_gets_a_flat_lid() {
        let mut mesh = open_box();
        let added = close(&mut mesh);
        assert!(
            is_closed(&mesh) && (added - 1.0).abs() < 1e-5 && (mesh.enclosed_volume() - 1.0).abs() < 1e-5
        );
    }

    #[test]
    fn any_damage_leaves_two_triangles_on_every_edge() {
        for seed in 0..100 {
            let (mut rng, mut mesh) = (fastrand::Rng::with_seed(seed), open_box());
            let (lost, vertices) = (rng.f32(), mesh.positions.len() as u32);
            mesh.triangles.retain(|_| rng.f32() > lost);
            mesh.triangles.extend((0..rng.u32(..30)).map(|_| [(); 3].map(|()| rng.u32(..vertices))));
            close(&mut mesh);
            assert!(is_closed(&mesh), "{seed}");
        }
    }
}
