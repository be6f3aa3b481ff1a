//! A sensor's poses in a bag: by the topic given, else by `/tf`, else by the only topic of poses.

use std::path::Path;

use super::topics::Topics;
use crate::error::{Error, Result};
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, PoseFile};

/// The inner error matters only if the poses are asked for.
pub(super) fn find(
    path: &Path,
    topics: &Topics,
    frame: &str,
    times: impl Iterator<Item = f64>,
    given: Option<&str>,
) -> Result<Option<Result<PoseFile>>> {
    let (tree, names) = (&topics.frames, topics.frames.odometry_topics());
    let found = match (given, &names[..]) {
        (Some("/tf" | "tf"), _) => tree.poses_by_tf(frame),
        (Some(topic), _) => tree.poses_by_topic(topic, frame),
        (None, [only]) => tree.poses_by_tf(frame).or_else(|| tree.poses_by_topic(only, frame)),
        (None, _) => tree.poses_by_tf(frame),
    };
    let Some((pose_at, source)) = found else {
        let refuse = |cause: String| {
            let names = if names.is_empty() { "none".into() } else { names.join(", ") };
            Error::file(path, format!("{cause} (topics of poses: {names})"), "choose one with `pose_topic`")
        };
        return match given {
            Some(topic) => Err(refuse(format!("has no poses of {frame} on {topic}"))),
            None => Ok((names.len() > 1).then(|| Err(refuse("has no poses on /tf".into())))),
        };
    };
    let entry = |time| Entry { time: Some(time), name: None, pose: pose_at(time) };
    let entries: Vec<_> = times.map(entry).filter(|entry| entry.pose.is_some()).collect();
    let poses = match entries.len() {
        0 => Err(Error::file(
            path,
            format!("has no pose at a frame's time ({source})"),
            "record both on one clock",
        )),
        _ => PoseFile::of(path, entries, PoseConvention::CameraToWorld),
    };
    Ok(Some(poses.map(|poses| PoseFile { part: Some(source), ..poses })))
}
