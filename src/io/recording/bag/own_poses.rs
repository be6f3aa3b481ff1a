//! A sensor's poses in a bag: by the topic given, else by `/tf`, else by the only topic of poses.

use std::path::Path;

use super::frame_tree::{FrameTree, Transforms};
use crate::error::{Error, Result};
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, PoseFile};

/// The tree of a sensor's topic, or of the topic of poses that is `given` if that is another robot's.
pub(super) fn tree<'a>(transforms: &'a Transforms, sensor: &str, given: Option<&str>) -> FrameTree<'a> {
    let own = transforms.tree_of(sensor);
    let is_own = |topic: &&str| {
        own.odometry_topics().iter().any(|name| name.trim_matches('/') == topic.trim_matches('/'))
    };
    // A plain /tf that the bag lacks can only mean the sensor's own.
    let is_absent = |topic: &&str| topic.trim_matches('/') == "tf" && !transforms.is_tf(topic);
    given.filter(|topic| !is_own(topic) && !is_absent(topic)).map_or(own, |topic| transforms.tree_of(topic))
}

/// The inner error matters only if the poses are asked for.
pub(super) fn find(
    path: &Path,
    transforms: &Transforms,
    (sensor, frame): (&str, &str),
    times: impl Iterator<Item = f64>,
    given: Option<&str>,
) -> Result<Option<Result<PoseFile>>> {
    let tree = tree(transforms, sensor, given);
    let topic = match (given, &tree.odometry_topics()[..]) {
        (Some(topic), _) if !transforms.is_tf(topic) && topic.trim_matches('/') != "tf" => given,
        (None, &[only]) if tree.poses_by_tf(frame).is_none() => Some(only),
        _ => None,
    };
    let found = topic.map_or_else(|| tree.poses_by_tf(frame), |topic| tree.poses_by_topic(topic, frame));
    let flaw = (tree.flaw(frame, topic))
        .map(|flaw| Error::file(path, flaw, "record one parent for each frame, or give `poses` a file"));
    let Some((pose_at, source)) = found else {
        if flaw.is_some() && topic.is_none() {
            return Ok(flaw.map(Err));
        }
        let mut names = transforms.topics();
        names.retain(|name| *name != tree.topic);
        let refuse = |cause: String| {
            let names = if names.is_empty() { "none".into() } else { names.join(", ") };
            Error::file(path, format!("{cause} (topics of poses: {names})"), "choose one with `pose_topic`")
        };
        return match given {
            Some(topic) => Err(refuse(format!("has no poses of {frame} on {topic}"))),
            None => Ok((names.len() > 1).then(|| Err(refuse(format!("has no poses on {}", tree.topic))))),
        };
    };
    let entry = |time| Entry { time: Some(time), name: None, pose: pose_at(time) };
    let entries: Vec<_> = times.map(entry).filter(|entry| entry.pose.is_some()).collect();
    if entries.is_empty() {
        let cause = format!("has no pose at a frame's time ({source})");
        return Ok(Some(Err(flaw.unwrap_or(Error::file(path, cause, "record both on one clock")))));
    }
    let warnings = Vec::from_iter(flaw.map(|flaw| flaw.to_warning("poses_unusable")));
    let poses = PoseFile::of(path, entries, PoseConvention::CameraToWorld);
    Ok(Some(poses.map(|poses| PoseFile { part: Some(source), warnings, ..poses })))
}
