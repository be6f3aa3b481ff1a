//! The spatial index: a tree of boxes, four to a node, over leaves of eight points.
//!
//! Median splits keep it shallow however uneven the density. It is filled from the left and stored
//! level by level, so it needs no links. `shaders/registration/tree.wgsl` searches it.

use glam::{Vec3, Vec4, Vec4Swizzles};

use crate::statistics::median;

const LEAF_POINTS: usize = 8;
/// Where absent points and boxes lie: beyond any gate, yet with a finite square.
const NOWHERE: Vec3 = Vec3::splat(1e18);

/// The x, y and z of four lower and four upper corners, or of twice four points.
pub type Node = [[[f32; 4]; 3]; 2];

pub struct Tree {
    pub nodes: Vec<Node>,
    pub leaf_level: u32,
    /// For each point of the leaves in turn, its index in the input.
    pub order: Vec<u32>,
    /// The median distance from a point to its neighbour.
    pub spacing: f64,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Vec3,
    index: u32,
}

impl Tree {
    pub fn new(points: &[Vec4]) -> Self {
        let mut entries: Vec<Entry> =
            points.iter().zip(0..).map(|(point, index)| Entry { position: point.xyz(), index }).collect();
        arrange(&mut entries);

        let leaves = entries.len().div_ceil(LEAF_POINTS);
        let leaf_level = leaves.next_power_of_two().ilog2().div_ceil(2).max(1);
        let first_of = |level: u32| (4_usize.pow(level) - 1) / 3;
        // `axes.wgsl` reads leaves in pairs.
        let mut nodes = vec![[columns(|_| None); 2]; first_of(leaf_level) + leaves.next_multiple_of(2)];
        let mut boxes = Vec::with_capacity(leaves);
        for (node, leaf) in nodes[first_of(leaf_level)..].iter_mut().zip(entries.chunks(LEAF_POINTS)) {
            *node = [0, 4].map(|first| columns(|i| leaf.get(first + i).map(|entry| entry.position)));
            boxes.push(bounds(leaf));
        }
        for level in (0..leaf_level).rev() {
            for (node, children) in nodes[first_of(level)..].iter_mut().zip(boxes.chunks(4)) {
                *node = [0, 1].map(|corner| columns(|i| children.get(i).map(|child| child[corner])));
            }
            boxes = boxes.chunks(4).map(|children| enclose(children.iter().flatten().copied())).collect();
        }
        let order = entries.iter().map(|entry| entry.index).collect();
        Self { nodes, leaf_level, order, spacing: spacing(&entries) }
    }
}

/// Splits across the longest side, such that the left part fills a whole subtree.
fn arrange(entries: &mut [Entry]) {
    if entries.len() <= LEAF_POINTS {
        return;
    }
    let [lower, upper] = enclose(entries.iter().step_by(entries.len() / 64 + 1).map(|entry| entry.position));
    let left = entries.len().next_power_of_two() / 2;
    match (upper - lower).max_position() {
        0 => entries.select_nth_unstable_by(left, |a, b| a.position.x.total_cmp(&b.position.x)),
        1 => entries.select_nth_unstable_by(left, |a, b| a.position.y.total_cmp(&b.position.y)),
        _ => entries.select_nth_unstable_by(left, |a, b| a.position.z.total_cmp(&b.position.z)),
    };
    let (left, right) = entries.split_at_mut(left);
    arrange(left);
    arrange(right);
}

fn bounds(entries: &[Entry]) -> [Vec3; 2] {
    enclose(entries.iter().map(|entry| entry.position))
}

fn enclose(points: impl Iterator<Item = Vec3>) -> [Vec3; 2] {
    points.fold([Vec3::MAX, Vec3::MIN], |[lower, upper], point| [lower.min(point), upper.max(point)])
}

fn columns(point: impl Fn(usize) -> Option<Vec3>) -> [[f32; 4]; 3] {
    let points = [0, 1, 2, 3].map(|i| point(i).unwrap_or(NOWHERE));
    [0, 1, 2].map(|axis| points.map(|point| point[axis]))
}

/// Looks for neighbours within leaves only, which is close enough for choosing scales.
fn spacing(entries: &[Entry]) -> f64 {
    let leaves = entries.chunks(LEAF_POINTS).step_by(entries.len() / 2048 + 1);
    let gaps = leaves.flat_map(|leaf| {
        leaf.iter().filter_map(move |from| {
            let distances = leaf.iter().map(|to| f64::from(from.position.distance(to.position)));
            distances.filter(|&distance| distance > 0.0).reduce(f64::min)
        })
    });
    median(gaps).unwrap_or(0.0)
}
