//! The frames of a robot, as `/tf` and odometry topics place them over time.

use std::collections::{BTreeMap, HashMap};

use glam::DAffine3;

use super::messages::Link;
use crate::trajectory::Trajectory;

/// Ends a walk where the links form a loop.
const DEEPEST: usize = 64;
/// Poses that come faster are thinned out, and those that come slower are not interpolated.
const SHORTEST_GAP_S: f64 = 0.004;
const LONGEST_GAP_S: f64 = 2.0;

/// Where one frame is in another over time.
#[derive(Default)]
struct Track {
    parent: String,
    child: String,
    poses: Trajectory,
    moves: bool,
}

impl Track {
    fn add(&mut self, Link { header, child, parent_from_child }: Link) {
        let poses = self.poses.poses();
        if poses.is_empty() {
            (self.parent, self.child) = (header.frame_id.into(), child.into());
        }
        self.moves |= poses.first().is_some_and(|first| first.world_from_camera != parent_from_child);
        if header.frame_id == self.parent
            && poses.last().is_none_or(|last| (header.stamp - last.time).abs() >= SHORTEST_GAP_S)
        {
            self.poses.insert(header.stamp, parent_from_child);
        }
    }

    /// `parent_from_child` at a time, or else as it first was.
    fn at(&self, time: Option<f64>) -> Option<DAffine3> {
        let nearest = |time| self.poses.nearest(time, SHORTEST_GAP_S).map(|pose| pose.world_from_camera);
        match time.filter(|_| self.moves) {
            Some(time) => self.poses.interpolate(time, LONGEST_GAP_S).or_else(|| nearest(time)),
            None => Some(self.poses.poses().first()?.world_from_camera),
        }
    }
}

#[derive(Default)]
pub(super) struct FrameTree {
    /// By the child's name.
    links: HashMap<String, Track>,
    /// By topic.
    odometry: BTreeMap<String, Track>,
}

/// A camera's pose at a time, and in words where that comes from.
pub(super) type Poses<'a> = (Box<dyn Fn(f64) -> Option<DAffine3> + 'a>, String);

impl FrameTree {
    pub fn add_link(&mut self, link: Link) {
        self.links.entry(link.child.into()).or_default().add(link);
    }

    pub fn add_odometry(&mut self, topic: &str, link: Link) {
        self.odometry.entry(topic.into()).or_default().add(link);
    }

    pub fn odometry_topics(&self) -> Vec<&str> {
        self.odometry.keys().map(String::as_str).collect()
    }

    /// `a_from_b`, if the two are connected.
    pub fn between(&self, a: &str, b: &str, time: Option<f64>) -> Option<DAffine3> {
        let (above_a, above_b) = (self.ancestors(a, time), self.ancestors(b, time));
        above_a.iter().find_map(|(frame, common_from_a)| {
            let (_, common_from_b) = above_b.iter().find(|(other, _)| other == frame)?;
            Some(common_from_a.inverse() * *common_from_b)
        })
    }

    /// A frame's poses in the root of its tree, if anything moves between the two.
    pub fn poses_by_tf<'a>(&'a self, frame: &'a str) -> Option<Poses<'a>> {
        let ancestors = self.ancestors(frame, None);
        ancestors.iter().find(|(frame, _)| self.links.get(*frame).is_some_and(|track| track.moves))?;
        let (root, _) = *ancestors.last()?;
        Some((Box::new(move |time| self.between(root, frame, Some(time))), format!("/tf, {frame} in {root}")))
    }

    /// The same by a topic. Unless `/tf` links its frame to this one, the two are taken to be the same.
    pub fn poses_by_topic<'a>(&'a self, topic: &str, frame: &'a str) -> Option<Poses<'a>> {
        let (name, track) =
            self.odometry.iter().find(|(name, _)| name.trim_matches('/') == topic.trim_matches('/'))?;
        let is_linked = self.between(&track.child, frame, None).is_some();
        let offset = move |time| {
            if is_linked { self.between(&track.child, frame, Some(time)) } else { Some(DAffine3::IDENTITY) }
        };
        let source = if is_linked { name.clone() } else { format!("{name}, taken as the poses of {frame}") };
        Some((Box::new(move |time| Some(track.at(Some(time))? * offset(time)?)), source))
    }

    /// A frame and those above it, each with `ancestor_from_frame`.
    fn ancestors<'a>(&'a self, frame: &'a str, time: Option<f64>) -> Vec<(&'a str, DAffine3)> {
        let up = |&(child, child_from_frame): &(&str, DAffine3)| {
            let track = self.links.get(child)?;
            Some((track.parent.as_str(), track.at(time)? * child_from_frame))
        };
        std::iter::successors(Some((frame, DAffine3::IDENTITY)), up).take(DEEPEST).collect()
    }
}
