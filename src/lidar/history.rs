//! Every sweep so far, hung on a pose graph that loops correct.

use glam::{DAffine3, Vec4};
use nalgebra::{Matrix6, Vector6};

use super::local_map::{CELLS_PER_REACH, search};
use super::returns::moved;
use crate::cloud::cell_means;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::keyframes::{Loop, Store, Stored};
use crate::registration::Search;
use crate::solve::{Edge, PoseGraph, Twist};
use crate::trajectory::{TimedPose, Trajectory};

/// Odometry's error over one reach of the way: in radians, and as a share of the reach.
const DRIFT: f64 = 2e-3;
/// The error of a step that the scene left free, as a share of its length.
const SLIP: f64 = 0.2;
/// In reaches: a loop is at least this long, and ends this near its start, plus a share of its length.
const SHORTEST_LOOP: f64 = 3.0;
const NEAR: (f64, f64) = (0.3, 0.02);
/// The earlier place is made of the sweeps at so many nodes on either side.
const NODES_AROUND: usize = 3;
const MIN_AGREEMENT: f64 = 0.4;

pub(super) struct Entry {
    pub time: f64,
    /// The last before it, if there is one.
    node: Option<usize>,
    node_from_middle: DAffine3,
    middle_from_stamp: DAffine3,
    /// Its points, if it was fused.
    points: Option<Stored>,
}

struct Node {
    entry: usize,
    odometry_from_node: DAffine3,
    /// The length of the way to it, in reaches.
    way: f64,
}

#[derive(Default)]
pub(super) struct History {
    pub entries: Vec<Entry>,
    nodes: Vec<Node>,
    graph: PoseGraph,
    store: Store,
    pub loops: Vec<Loop>,
    /// The way at which to look for a loop again.
    next_look: f64,
    /// Whether any sweep since the last node was weak.
    has_slipped: bool,
}

impl History {
    pub fn world_from_odometry(&self) -> DAffine3 {
        self.nodes
            .last()
            .zip(self.graph.poses.last())
            .map_or(DAffine3::IDENTITY, |(node, pose)| *pose * node.odometry_from_node.inverse())
    }

    pub fn pose_of(&self, entry: &Entry) -> DAffine3 {
        entry.node.map_or(entry.node_from_middle, |node| self.graph.poses[node] * entry.node_from_middle)
    }

    pub fn trajectory(&self) -> Trajectory {
        let timed = |entry: &Entry| TimedPose {
            time: entry.time,
            world_from_camera: self.pose_of(entry) * entry.middle_from_stamp,
        };
        self.entries.iter().map(timed).collect()
    }

    /// `pose` is in the odometry's frame.
    pub fn add(
        &mut self,
        time: f64,
        [pose, half_way]: [DAffine3; 2],
        points: Option<&[Vec4]>,
        is_weak: bool,
    ) {
        self.has_slipped |= is_weak;
        self.entries.push(Entry {
            time,
            node: self.nodes.len().checked_sub(1),
            node_from_middle: self.nodes.last().map_or(pose, |node| node.odometry_from_node.inverse() * pose),
            middle_from_stamp: half_way.inverse(),
            points: points.map(|points| self.store.put(&pack(points))),
        });
    }

    /// Makes the last sweep a node.
    pub fn add_node(&mut self, odometry_from_node: DAffine3, reach: f64) {
        let (index, entry) = (self.nodes.len(), self.entries.len() - 1);
        self.graph.poses.push(self.world_from_odometry() * odometry_from_node);
        self.graph.is_fixed.push(index == 0);
        let mut way = 0.0;
        if let Some(last) = self.nodes.last() {
            let first_from_second = last.odometry_from_node.inverse() * odometry_from_node;
            let length = first_from_second.translation.length() / reach;
            let drift = DRIFT * length.max(0.01).sqrt();
            let slip = if std::mem::take(&mut self.has_slipped) { SLIP * length } else { 0.0 };
            let information = information(drift, (drift + slip) * reach);
            self.graph.edges.push(Edge { ends: [index - 1, index], first_from_second, information });
            way = last.way + length;
        }
        self.nodes.push(Node { entry, odometry_from_node, way });
        (self.entries[entry].node, self.entries[entry].node_from_middle) = (Some(index), DAffine3::IDENTITY);
    }

    /// Looks for an earlier visit to the last node, around which `local_map` is. Returns whether poses moved.
    pub async fn close_loop(&mut self, gpu: &Gpu, local_map: &[Vec4], reach: f64) -> Result<bool> {
        let (later, poses) = (self.nodes.len() - 1, &self.graph.poses);
        let way = self.nodes[later].way;
        let gap = |&node: &usize| poses[node].translation.distance(poses[later].translation) / reach;
        let is_candidate = |node: &usize| {
            let length = way - self.nodes[*node].way;
            length > SHORTEST_LOOP.max(4.0 * gap(node)) && gap(node) < NEAR.0 + NEAR.1 * length
        };
        let nearest = (0..later).filter(is_candidate).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let Some(earlier) = nearest.filter(|_| way >= self.next_look) else { return Ok(false) };
        let guess = poses[earlier].inverse() * poses[later];
        let place = self.place_around(earlier, reach)?;
        let found = search(gpu, [local_map, &place], guess, reach, Search::Local).await?;
        let found = found.filter(|found| found.agreement > MIN_AGREEMENT && found.free_directions.is_empty());
        let closed = found.and_then(|found| {
            let information = information(DRIFT / 4.0, DRIFT / 4.0 * reach);
            let edge =
                Edge { ends: [earlier, later], first_from_second: found.target_from_source, information };
            Some((self.graph.clone().with_loop(&[edge])?, found.target_from_source))
        });
        self.next_look = way + if closed.is_some() { 1.0 } else { 0.2 };
        let Some((graph, measured)) = closed else { return Ok(false) };
        let times = [earlier, later].map(|node| self.entries[self.nodes[node].entry].time);
        self.loops.push(Loop { times, correction: Twist::from_transform(guess.inverse() * measured) });
        self.graph = graph;
        Ok(true)
    }

    /// In the node's frame.
    fn place_around(&self, node: usize, reach: f64) -> Result<Vec<Vec4>> {
        let [first, last] =
            [node.saturating_sub(NODES_AROUND), (node + NODES_AROUND).min(self.nodes.len() - 1)]
                .map(|node| self.nodes[node].entry);
        let mut all = Vec::new();
        for entry in self.entries[first..=last].iter().step_by((last - first) / 16 + 1) {
            all.extend(moved(&entry.points()?, self.graph.poses[node].inverse() * self.pose_of(entry)));
        }
        Ok(cell_means(all.into_iter(), (reach / CELLS_PER_REACH) as f32))
    }
}

fn information(radians: f64, metres: f64) -> Matrix6<f64> {
    Matrix6::from_diagonal(&Vector6::from_fn(|axis, _| if axis < 3 { radians } else { metres }.powi(-2)))
}

impl Entry {
    /// In the frame of its middle.
    pub fn points(&self) -> Result<Vec<Vec4>> {
        let Some(stored) = &self.points else { return Ok(Vec::new()) };
        let bytes =
            stored.read().map_err(|source| Error::reading("the temporary file of scans".as_ref(), source))?;
        let (step, coordinates) = bytes.split_at(4);
        let step: f32 = bytemuck::pod_read_unaligned(step);
        let point = |bytes: &[u8]| {
            (glam::I16Vec3::from_array(bytemuck::pod_read_unaligned(bytes)).as_vec3() * step).extend(0.0)
        };
        Ok(coordinates.chunks_exact(6).map(point).collect())
    }
}

/// The size of a step, and then coordinates of 16 bits.
fn pack(points: &[Vec4]) -> Vec<u8> {
    let step = points.iter().map(|point| point.abs().max_element()).fold(1e-9, f32::max) / 32_767.0;
    let coordinates: Vec<_> =
        points.iter().map(|point| (point.truncate() / step).round().as_i16vec3().to_array()).collect();
    [&step.to_ne_bytes(), bytemuck::cast_slice::<_, u8>(&coordinates)].concat()
}
