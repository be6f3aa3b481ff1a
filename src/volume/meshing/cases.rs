//! The marching-cubes table, derived from one rule for a cube's faces.
//!
//! On each face, every run of corners that are behind the surface is cut off by one segment. The
//! rule sees only that face's four signs, so two cubes agree on the face between them and no crack
//! opens. Segments join into loops, and loops are cut into triangles without any new edge in a
//! face, so no edge belongs to more than two triangles.
//!
//! A corner is x + 2 y + 4 z. An edge is 4 × axis plus its offsets on the other two axes.

type Edge = u8;

/// For each set of corners behind the surface: up to 15 edges at four bits each, then the number
/// of triangles.
pub(super) fn table() -> Vec<u64> {
    let pack = |triangles: Vec<[Edge; 3]>| {
        let edges = triangles.as_flattened().iter().rev().fold(0, |bits, &edge| bits << 4 | u64::from(edge));
        edges | (triangles.len() as u64) << 60
    };
    (0..=255).map(triangles).map(pack).collect()
}

fn edge_between(a: u8, b: u8) -> Edge {
    let (axis, start) = ((a ^ b).trailing_zeros() as u8, a & b);
    let below_axis = (1 << axis) - 1;
    4 * axis + ((start & below_axis) | ((start >> 1) & !below_axis))
}

/// Each face's corners, counter-clockwise as seen from outside the cube.
fn faces() -> impl Iterator<Item = [u8; 4]> {
    (0..3).flat_map(|axis| {
        let [w, u, v] = [0, 1, 2].map(|turn| 1 << ((axis + turn) % 3));
        [[0, v, u | v, u], [w, w | u, w | u | v, w | v]]
    })
}

fn share_a_face(a: Edge, b: Edge) -> bool {
    faces().any(|face| {
        let edges = [0, 1, 2, 3].map(|i| edge_between(face[i], face[(i + 1) % 4]));
        edges.contains(&a) && edges.contains(&b)
    })
}

fn triangles(behind: u8) -> Vec<[Edge; 3]> {
    let is_behind = |corner: u8| behind >> corner & 1 == 1;
    // Going from where a run starts to where it ends winds each loop counter-clockwise as seen
    // from free space.
    let mut next = [None; 12];
    for face in faces() {
        let corner = |i: usize| face[i % 4];
        let edge = |i: usize| edge_between(corner(i), corner(i + 1));
        for start in (0..4).filter(|&i| !is_behind(corner(i)) && is_behind(corner(i + 1))) {
            next[usize::from(edge(start))] =
                (start + 1..start + 4).find(|&i| !is_behind(corner(i + 1))).map(edge);
        }
    }
    let mut triangles = Vec::new();
    for first in 0..12 {
        let ring = std::iter::successors(next[first], |&edge| {
            next[usize::from(edge)].filter(|_| usize::from(edge) != first)
        });
        let ring: Vec<Edge> = ring.collect();
        ring.iter().for_each(|&edge| next[usize::from(edge)] = None);
        triangles.extend(fan(&ring).into_iter().flatten());
    }
    triangles
}

/// A fan from the first vertex none of whose diagonals lies in a face.
fn fan(ring: &[Edge]) -> Option<Vec<[Edge; 3]>> {
    let count = ring.len();
    let at = |i: usize| ring[i % count];
    let apex = (0..count).find(|&apex| (2..count - 1).all(|i| !share_a_face(at(apex), at(apex + i))))?;
    Some((1..count - 1).map(|i| [at(apex), at(apex + i), at(apex + i + 1)]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_crossed_edges_are_used_by_at_most_five_triangles() {
        for behind in 0..=255_u8 {
            let triangles = triangles(behind);
            assert!(triangles.len() <= 5, "case {behind}");
            for (a, b) in (0..8).flat_map(|a| [1, 2, 4].map(|bit| (a, a ^ bit))) {
                let crossed = (behind >> a ^ behind >> b) & 1 == 1;
                assert_eq!(triangles.as_flattened().contains(&edge_between(a, b)), crossed, "case {behind}");
            }
        }
    }

    #[test]
    fn a_cut_corner_faces_away_from_it() {
        // The edges along x, y and z from corner 0, in this cyclic order, have the normal (1, 1, 1).
        assert!(matches!(triangles(1)[..], [[0, 4, 8] | [4, 8, 0] | [8, 0, 4]]));
    }
}
