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
    /// A further parent that it was given, whose poses are left out.
    other_parent: Option<String>,
}

impl Track {
    fn add(&mut self, Link { header, child, parent_from_child }: Link) {
        let poses = self.poses.poses();
        if poses.is_empty() {
            (self.parent, self.child) = (header.frame_id.into(), child.into());
        }
        if header.frame_id != self.parent {
            self.other_parent.get_or_insert_with(|| header.frame_id.into());
            return;
        }
        self.moves |= poses.first().is_some_and(|first| first.world_from_camera != parent_from_child);
        if poses.last().is_none_or(|last| (header.stamp - last.time).abs() >= SHORTEST_GAP_S) {
            self.poses.insert(header.stamp, parent_from_child);
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        let places = self.at(None).zip(other.at(None));
        self.parent == other.parent && places.is_some_and(|(a, b)| a.abs_diff_eq(b, 1e-6))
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

/// By the child's name.
type Links = HashMap<String, Track>;

/// All transforms of a bag. Each robot of a fleet has `tf` in its own namespace, with the same names for its frames.
#[derive(Default)]
pub(super) struct Transforms {
    /// By namespace, without slashes at its ends: the links on `tf`, and those on `tf_static`.
    namespaces: BTreeMap<String, [Links; 2]>,
    /// By topic.
    odometry: BTreeMap<String, Track>,
}

impl Transforms {
    pub fn add_link(&mut self, topic: &str, link: Link) {
        // tf2 drops these too.
        if link.child == link.header.frame_id || link.child.is_empty() || link.header.frame_id.is_empty() {
            return;
        }
        let (namespace, name) = split(topic);
        let is_static = name.contains("static");
        let links = &mut self.namespaces.entry(namespace.into()).or_default()[usize::from(is_static)];
        let track = links.entry(link.child.into()).or_default();
        // As in tf2, the last static transform holds for all times.
        if is_static {
            let Track { parent, other_parent, .. } = std::mem::take(track);
            let earlier = [Some(parent), other_parent].into_iter().flatten();
            track.other_parent =
                earlier.filter(|name| !name.is_empty()).find(|name| name != link.header.frame_id);
        }
        track.add(link);
    }

    pub fn add_odometry(&mut self, topic: &str, link: Link) {
        self.odometry.entry(topic.into()).or_default().add(link);
    }

    /// The topics that poses can be asked from.
    pub fn topics(&self) -> Vec<String> {
        let moving = self.namespaces.iter().filter(|(_, [links, _])| !links.is_empty());
        let trees = moving.map(|(namespace, _)| tf_topic(namespace));
        trees.chain(self.odometry.keys().cloned()).collect()
    }

    /// Whether a topic is the `tf` of some namespace.
    pub fn is_tf(&self, topic: &str) -> bool {
        let (namespace, name) = split(topic);
        name == "tf" && self.namespaces.contains_key(namespace)
    }

    /// The tree that a topic belongs to: that of its own namespace and those above, and of any other that is no other
    /// robot's.
    pub fn tree_of(&self, topic: &str) -> FrameTree<'_> {
        let all = self.namespaces.keys().map(String::as_str);
        let (mut own, others): (Vec<_>, Vec<_>) =
            all.clone().partition(|namespace| is_within(topic, namespace));
        own.reverse();
        // Nodes of one robot may repeat a static link, but only one of them moves a frame or mounts it elsewhere.
        let clash = |a: &str, b: &str| {
            let ([a_dynamic, a_fixed], [b_dynamic, b_fixed]) = (&self.namespaces[a], &self.namespaces[b]);
            let is_in_b = |child| b_dynamic.contains_key(child) || b_fixed.contains_key(child);
            let is_own_robot = !b.is_empty() && own.contains(&b);
            is_own_robot && a_dynamic.keys().chain(a_fixed.keys()).any(is_in_b)
                || a_dynamic.keys().any(|child| b_dynamic.contains_key(child))
                || a_fixed
                    .iter()
                    .any(|(child, track)| b_fixed.get(child).is_some_and(|other| !track.is_like(other)))
        };
        let (foreign, shared): (Vec<_>, Vec<_>) =
            others.into_iter().partition(|a| all.clone().any(|b| *a != b && clash(a, b)));
        let (mut links, mut other_parents) = (HashMap::new(), HashMap::new());
        // The nearest namespace wins, and in it a link that moves.
        for namespace in own.iter().chain(&shared) {
            let [dynamic, fixed] = &self.namespaces[*namespace];
            for (child, track) in dynamic.iter().filter(|(_, track)| track.moves).chain(fixed).chain(dynamic)
            {
                let used = *links.entry(child.as_str()).or_insert(track);
                let other =
                    track.other_parent.iter().chain([&track.parent]).find(|other| **other != used.parent);
                other_parents.extend(other.map(|other| (child.as_str(), other.as_str())));
            }
        }
        let mut odometry = Vec::from_iter(self.odometry.iter().map(|(name, track)| (name.as_str(), track)));
        odometry.retain(|(name, _)| !foreign.iter().any(|other| is_within(name, other)));
        let moving = own.iter().chain(&shared).find(|namespace| !self.namespaces[**namespace][0].is_empty());
        FrameTree {
            topic: tf_topic(moving.or(own.first()).unwrap_or(&"")),
            links,
            other_parents,
            odometry,
            foreign,
        }
    }
}

fn split(topic: &str) -> (&str, &str) {
    let topic = topic.trim_matches('/');
    topic.rsplit_once('/').unwrap_or(("", topic))
}

fn tf_topic(namespace: &str) -> String {
    format!("/{namespace}/tf").replace("//", "/")
}

fn is_within(topic: &str, namespace: &str) -> bool {
    let rest = topic.trim_start_matches('/').strip_prefix(namespace);
    namespace.is_empty() || rest.is_some_and(|rest| rest.starts_with('/'))
}

/// The frames of one robot.
pub(super) struct FrameTree<'a> {
    /// Its `tf`.
    pub topic: String,
    links: HashMap<&'a str, &'a Track>,
    /// By the child's name, a parent that is stated too, and not used.
    other_parents: HashMap<&'a str, &'a str>,
    odometry: Vec<(&'a str, &'a Track)>,
    /// The namespaces of other robots.
    foreign: Vec<&'a str>,
}

/// A camera's pose at a time, and in words where that comes from.
pub(super) type Poses<'a> = (Box<dyn Fn(f64) -> Option<DAffine3> + 'a>, String);

impl FrameTree<'_> {
    pub fn is_other_robots(&self, topic: &str) -> bool {
        self.foreign.iter().any(|other| is_within(topic, other))
    }

    pub fn odometry_topics(&self) -> Vec<&str> {
        self.odometry.iter().map(|(name, _)| *name).collect()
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
        let (root, _) = *ancestors.last().filter(|_| ancestors.len() < DEEPEST)?;
        let source = format!("{}, {frame} in {root}", self.topic);
        Some((Box::new(move |time| self.between(root, frame, Some(time))), source))
    }

    /// The same by a topic. Unless `/tf` links its frame to this one, the two are taken to be the same.
    pub fn poses_by_topic<'a>(&'a self, topic: &str, frame: &'a str) -> Option<Poses<'a>> {
        let &(name, track) = self.odometry_on(topic)?;
        let is_linked = self.between(&track.child, frame, None).is_some();
        let offset = move |time| {
            if is_linked { self.between(&track.child, frame, Some(time)) } else { Some(DAffine3::IDENTITY) }
        };
        let source = if is_linked { name.into() } else { format!("{name}, taken as the poses of {frame}") };
        Some((Box::new(move |time| Some(track.at(Some(time))? * offset(time)?)), source))
    }

    /// In words, why the frames above one form no tree, or that the poses of a topic change their parent.
    pub fn flaw(&self, frame: &str, topic: Option<&str>) -> Option<String> {
        let above = Vec::from_iter(self.ancestors(frame, None).into_iter().map(|(name, _)| name));
        if above.len() == DEEPEST {
            return Some(format!(
                "{} has a loop through {} and {}",
                self.topic,
                above[DEEPEST - 2],
                above[DEEPEST - 1]
            ));
        }
        let in_tree = above
            .iter()
            .find_map(|name| Some((&*self.topic, self.links.get(name)?, *self.other_parents.get(name)?)));
        let on_topic = self
            .odometry_on(topic.unwrap_or_default())
            .and_then(|(name, track)| Some((*name, track, track.other_parent.as_deref()?)));
        let (topic, Track { parent, child, .. }, other) = on_topic.or(in_tree)?;
        let child = if child.is_empty() { frame } else { child };
        Some(format!("{topic} places {child} both in {parent} and in {other}, and only {parent} is used"))
    }

    fn odometry_on(&self, topic: &str) -> Option<&(&str, &Track)> {
        self.odometry.iter().find(|(name, _)| name.trim_matches('/') == topic.trim_matches('/'))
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
