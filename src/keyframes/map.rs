//! The keyframes of one connected scan, what ties them together, and the frames that hang on them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DAffine3;

use super::images::Images;
use super::store::Stored;
use crate::camera::Sensor;
use crate::error::Result;
use crate::pose::{orthonormalized, rotation_angle};
use crate::solve::{Edge, PoseGraph, Twist};
use crate::tracking::Thumbnail;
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Tracked,
    /// Its pose was given, or defines the world.
    Fixed,
    /// Fixed, and part of a volume that is kept as it is, so never fused again.
    InBase,
}

#[derive(Clone)]
pub(crate) struct Keyframe {
    pub time: f64,
    pub world_from_camera: DAffine3,
    /// Its median depth.
    pub reach: f64,
    pub standing: Standing,
    pub sensor: Sensor,
    pub thumbnail: Thumbnail,
    pub packed: Stored,
}

impl Keyframe {
    pub fn images(&self) -> Result<Images> {
        Images::load(self.sensor, &self.packed)
    }

    pub fn view_change_to(&self, world_from_camera: DAffine3) -> f64 {
        view_change(self.world_from_camera, world_from_camera, self.reach)
    }
}

/// About the angle by which a scene at a depth of `reach` shifts between two poses.
pub(crate) fn view_change(first: DAffine3, second: DAffine3, reach: f64) -> f64 {
    Twist::from_transform(first.inverse() * second).displacement_at(reach) / reach
}

/// A frame's pose, which moves with its keyframe.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AnchoredPose {
    pub pose: TimedPose,
    pub keyframe: Option<usize>,
    /// Counts the frames pushed since the scan began or was resumed.
    pub number: Option<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct Map {
    pub keyframes: Vec<Keyframe>,
    pub edges: Vec<Edge>,
    pub frames: Vec<AnchoredPose>,
    pub loops: Vec<Loop>,
}

impl Map {
    pub fn trajectory(&self) -> Trajectory {
        self.frames.iter().map(|frame| frame.pose).collect()
    }

    pub fn graph(&self) -> PoseGraph {
        let node = |keyframe: &Keyframe| (keyframe.world_from_camera, keyframe.standing != Standing::Tracked);
        let (poses, is_fixed) = self.keyframes.iter().map(node).unzip();
        PoseGraph { poses, is_fixed, edges: self.edges.clone() }
    }

    /// Puts the keyframes at `poses`. Returns `after_from_before` for each.
    pub fn move_to(&mut self, poses: &[DAffine3]) -> Vec<DAffine3> {
        let moved = |(keyframe, &pose): (&mut Keyframe, &DAffine3)| {
            pose * std::mem::replace(&mut keyframe.world_from_camera, pose).inverse()
        };
        let motions: Vec<_> = self.keyframes.iter_mut().zip(poses).map(moved).collect();
        for AnchoredPose { pose, keyframe, .. } in &mut self.frames {
            if let Some(motion) = keyframe.and_then(|keyframe| motions.get(keyframe)) {
                pose.world_from_camera = orthonormalized(*motion * pose.world_from_camera);
            }
        }
        motions
    }

    /// Adds a map of another world. Its keyframes follow this one's, and nothing ties them to those yet.
    pub fn append(&mut self, other: Self, own_from_other: DAffine3) {
        let (shift, moved) = (self.keyframes.len(), |pose| orthonormalized(own_from_other * pose));
        self.keyframes.extend(other.keyframes.into_iter().map(|keyframe| Keyframe {
            world_from_camera: moved(keyframe.world_from_camera),
            standing: Standing::Tracked,
            ..keyframe
        }));
        self.edges
            .extend(other.edges.iter().map(|edge| Edge { ends: edge.ends.map(|end| end + shift), ..*edge }));
        self.frames.extend(other.frames.iter().map(|&AnchoredPose { pose, keyframe, number }| {
            AnchoredPose {
                pose: TimedPose { world_from_camera: moved(pose.world_from_camera), ..pose },
                keyframe: keyframe.map(|keyframe| keyframe + shift),
                number,
            }
        }));
        self.loops.extend(other.loops);
    }

    /// Of some keyframes, the one whose view is nearest.
    pub fn nearest(&self, among: impl Iterator<Item = usize>, world_from_camera: DAffine3) -> Option<usize> {
        let changes = among.map(|index| (self.keyframes[index].view_change_to(world_from_camera), index));
        changes.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    }

    /// The shortest way along edges to each keyframe, in metres plus radians, which is what drift grows
    /// with. Fixed keyframes are as one, which `None` stands for.
    pub fn distances_from(&self, start: Option<usize>) -> Vec<f64> {
        let world = self.keyframes.len();
        let walked = self.edges.iter().map(|edge| {
            (edge.ends, edge.first_from_second.translation.length() + rotation_angle(edge.first_from_second))
        });
        let fixed = (0..world).filter(|&index| self.keyframes[index].standing != Standing::Tracked);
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
