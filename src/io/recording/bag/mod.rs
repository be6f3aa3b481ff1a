//! ROS 1 and ROS 2 bags, and those of RealSense. Opening one notes where its images are; a frame
//! then unpacks only the chunks that hold it.

mod choice;
mod chunk;
mod clouds;
mod container;
mod frame_tree;
mod images;
mod mcap;
mod messages;
mod own_poses;
mod pages;
mod pixels;
mod ros1;
mod rvl;
mod scan;
mod sqlite;
mod stored;
mod topics;
mod wire;

use std::path::{Path, PathBuf};

use self::pixels::Content;
use super::RecordingOptions;
use super::contents::Found;
use crate::error::{Error, Result};
use crate::io::file_system::Files;

/// Reads through a bag once, or through the files that one recording was split into.
pub(super) fn read(
    system: &Files,
    path: &Path,
    files: &[PathBuf],
    options: &RecordingOptions,
) -> Result<Found> {
    let (topics, format, damage) = container::scan_all(system, files)?;
    let warnings = damage.iter().map(container::warning);
    if choice::is_lidar(path, &topics, options) {
        let mut scans = clouds::read(system, path, &topics, format, options)?;
        scans.warnings.extend(warnings);
        return Ok(Found::Sweeps(scans.into()));
    }
    let has_depth = topics.images.values().any(|topic| topic.content == Content::Depth);
    let mut cameras = images::read(path, &topics, format, options).map_err(|error| match damage.first() {
        Some((file, flaw)) if !has_depth => {
            Error::file(file, format!("holds no whole depth image: {flaw}"), "copy or record it again")
        }
        _ => error,
    })?;
    cameras[0].warnings.splice(..0, warnings);
    Ok(Found::Frames(cameras))
}
