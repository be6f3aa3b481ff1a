//! A bag's topic of point clouds, as a lidar's scans.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::chunk::{ChunkCache, unpacked_message};
use super::topics::{Entry, Topics, are_stamped};
use super::wire::Wire;
use super::{messages, own_poses};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::recording::RecordingOptions;
use crate::io::recording::scans::{Scans, StoredScan};

pub(super) fn read(
    system: &Files,
    path: &Path,
    topics: &Topics,
    format: &str,
    options: &RecordingOptions,
) -> Result<Scans> {
    let given = options.lidar_topic.as_deref();
    let is_wanted = |name: &str| given.is_none_or(|given| given.trim_matches('/') == name.trim_matches('/'));
    let [(name, topic)] = Vec::from_iter(topics.clouds.iter().filter(|(name, _)| is_wanted(name)))[..] else {
        let cause =
            given.map_or("has several topics of clouds".into(), |name| format!("has no clouds on {name}"));
        let names = topics.clouds.keys().cloned().reduce(|a, b| format!("{a}, {b}")).unwrap_or("none".into());
        return Err(Error::file(
            path,
            format!("{cause} (PointCloud2 topics: {names})"),
            "choose one with `lidar_topic`",
        ));
    };
    let (chunks, serialization, is_stamped) =
        (Arc::<ChunkCache>::default(), topic.serialization, are_stamped(&topic.entries));
    let stored = |entry: &Entry| {
        let (chunks, address) = (chunks.clone(), entry.address.clone());
        let time = if is_stamped { entry.stamp } else { entry.received };
        let name = PathBuf::from(format!("{}, {name} at {time:.6} s", address.chunk.file.display()));
        let read = move || {
            let chunk = chunks.unpack(&address.chunk);
            let bytes = chunk.get(address.bytes.clone()).map(unpacked_message);
            let message =
                bytes.as_deref().and_then(|bytes| messages::point_cloud(Wire::new(bytes, serialization)?));
            message
                .ok_or_else(|| Error::file(&name, "is cut short", "copy or record it again"))?
                .points(&name)
        };
        StoredScan { time, read: Arc::new(read) }
    };
    let mut all: Vec<_> = topic.entries.iter().map(stored).collect();
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    let times = all.iter().map(|scan| scan.time);
    let own_poses = own_poses::find(
        path,
        &topics.transforms,
        (name, &topic.frame_id),
        times,
        options.pose_topic.as_deref(),
    )?;
    Ok(Scans {
        format: format.into(),
        source: name.clone(),
        own_poses: own_poses.map(|poses| (path.into(), poses)),
        warnings: topics.doubts_about(name),
        files: system.clone(),
        folder: None,
        all,
    })
}
