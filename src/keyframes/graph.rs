//! The keyframes of one connected scan, what ties them together, and the frames that hang on them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DAffine3;

use super::keyframe::{Keyframe, Standing};
use super::store::Store;
use crate::pose::{orthonormalized, rotation_angle};
use crate::solve::{Edge, PoseGraph, Twist};
use crate::trajectory::{TimedPose, Trajectory};

/// A return to a place that was scanned before.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loop {
    /// The times of the earlier and of the later frame.
    pub times: [f64; 2],
    /// How far the later camera had drifted from the earlier, in its own frame.
    pub correction: Twist,
}

/// A frame's pose, which moves with its keyframe.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AnchoredPose {
    pub pose: TimedPose,
    pub keyframe: Option<usize>,
    /// Counts the frames pushed since the scan began or was resumed.
    #[cfg_attr(not(feature = "formats"), expect(dead_code))]
    pub number: Option<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub keyframes: Vec<Keyframe>,
    pub edges: Vec<Edge>,
    pub frames: Vec<AnchoredPose>,
    pub loops: Vec<Loop>,
    pub store: Store,
}

impl Graph {
    pub fn trajectory(&self) -> Trajectory {
        self.frames.iter().map(|frame| frame.pose).collect()
    }

    pub fn pose(&self, keyframe: usize) -> DAffine3 {
        self.keyframes[keyframe].view.world_from_camera
    }

    pub fn pose_graph(&self) -> PoseGraph {
        let node =
            |Keyframe { view, .. }: &Keyframe| (view.world_from_camera, view.standing != Standing::Tracked);
        let (poses, is_fixed) = self.keyframes.iter().map(node).unzip();
        PoseGraph { poses, is_fixed, edges: self.edges.clone() }
    }

    /// Puts the keyframes at `poses`. Returns `after_from_before` for each.
    pub fn move_to(&mut self, poses: &[DAffine3]) -> Vec<DAffine3> {
        let moved = |(keyframe, &pose): (&mut Keyframe, &DAffine3)| {
            pose * std::mem::replace(&mut keyframe.view.world_from_camera, pose).inverse()
        };
        let motions: Vec<_> = self.keyframes.iter_mut().zip(poses).map(moved).collect();
        for AnchoredPose { pose, keyframe, .. } in &mut self.frames {
            if let Some(motion) = keyframe.and_then(|keyframe| motions.get(keyframe)) {
                pose.world_from_camera = orthonormalized(*motion * pose.world_from_camera);
            }
        }
        motions
    }

    /// Adds a graph of another world. Its keyframes follow this one's, and nothing ties them to those yet.
    pub fn append(&mut self, mut other: Self, own_from_other: DAffine3) {
        let (shift, moved) = (self.keyframes.len(), |pose| orthonormalized(own_from_other * pose));
        for Keyframe { view, fused_at, .. } in &mut other.keyframes {
            (view.world_from_camera, view.standing) = (moved(view.world_from_camera), Standing::Tracked);
            *fused_at = view.world_from_camera;
        }
        for AnchoredPose { pose, keyframe, .. } in &mut other.frames {
            (pose.world_from_camera, *keyframe) =
                (moved(pose.world_from_camera), keyframe.map(|own| own + shift));
        }
        self.edges
            .extend(other.edges.iter().map(|edge| Edge { ends: edge.ends.map(|end| end + shift), ..*edge }));
        self.keyframes.extend(other.keyframes);
        self.frames.extend(other.frames);
        self.loops.extend(other.loops);
    }

    /// Of some keyframes, the one whose view is nearest.
    pub fn nearest(&self, among: impl Iterator<Item = usize>, world_from_camera: DAffine3) -> Option<usize> {
        let changes = among.map(|index| (self.keyframes[index].view.change_to(world_from_camera), index));
        changes.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    }

    /// The shortest way along edges to each keyframe, in metres plus radians, which is what drift grows
    /// with. Fixed keyframes are as one, which `None` stands for.
    pub fn distances_from(&self, start: Option<usize>) -> Vec<f64> {
        let world = self.keyframes.len();
        let walked = self.edges.iter().map(|edge| {
            (edge.ends, edge.first_from_second.translation.length() + rotation_angle(edge.first_from_second))
        });
        let fixed = (0..world).filter(|&index| self.keyframes[index].view.standing != Standing::Tracked);
        let mut neighbours = vec![Vec::new(); world + 1];
        for ([first, second], length) in walked.chain(fixed.map(|index| ([index, world], 0.0))) {
            neighbours[first].push((second, length));
            neighbours[second].push((first, length));
        }
        let mut distances = vec![f64::INFINITY; world + 1];
        // Floats that are not negative sort like their bits.
        let mut queue = BinaryHeap::from([Reverse((0, start.unwrap_or(world)))]);
        while let Some(Reverse((bits, node))) = queue.pop() {
            if distances[node].is_infinite() {
                distances[node] = f64::from_bits(bits);
                let onwards =
                    |&(next, length): &(usize, f64)| Reverse(((distances[node] + length).to_bits(), next));
                queue.extend(neighbours[node].iter().map(onwards));
            }
        }
        distances.truncate(world);
        distances
    }
}
