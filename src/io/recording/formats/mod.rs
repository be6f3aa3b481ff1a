//! The table of formats. Each reader only finds where the images are, and what is stated about them.

mod arkitscenes;
mod bop;
mod colmap;
mod icl_nuim;
mod layout;
mod nerfstudio;
mod npz;
mod open3d;
mod polycam;
mod record3d;
mod replica;
pub(super) mod scan_folder;
mod scanner_app;
mod scannet;
mod sens;
mod seven_scenes;
mod stray;
mod tum;
mod views;

use std::path::{Path, PathBuf};

use self::layout::{Images, Layout};
use super::contents::{Contents, Found};
use super::{RecordingOptions, bag, folder};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::{Listing, name};

enum Format {
    /// A folder that has files of a tool's own: whether it does, and its reader.
    Export(fn(&Listing) -> bool, fn(&Listing) -> Result<Contents>),
    /// A folder of images, as a dataset lays them out.
    Images(Layout),
    /// One file with this ending.
    File(&'static str, fn(&Files, &Path) -> Result<Contents>),
}

/// The first that fits reads a recording. Any other file is read as a bag, and any other images as `images`.
const FORMATS: [Format; 21] = [
    Format::Export(npz::is_in, npz::read),
    Format::Export(polycam::is_in, polycam::read),
    Format::Export(record3d::is_in, record3d::read),
    Format::Export(stray::is_in, stray::read),
    Format::Export(scanner_app::is_in, scanner_app::read),
    Format::Export(arkitscenes::is_in, arkitscenes::read),
    Format::Export(nerfstudio::is_in, nerfstudio::read),
    Format::Export(colmap::is_in, colmap::read),
    Format::Export(bop::is_in, bop::read),
    Format::Images(scannet::WITH_INFO),
    Format::Images(seven_scenes::LAYOUT),
    Format::Images(replica::LAYOUT),
    Format::Images(scannet::WITH_INTRINSICS),
    Format::Images(icl_nuim::BY_POSES),
    Format::Images(tum::BY_CAMERA),
    Format::Images(icl_nuim::BY_NAME_OR_NUMBERS),
    Format::Images(icl_nuim::BY_PIXELS),
    Format::Images(tum::BY_TIMES),
    Format::Images(open3d::LAYOUT),
    Format::File(".sens", sens::read),
    Format::File(".json", nerfstudio::read_file),
];

/// Whether a file of this lower-case name is a recording, or a part of one.
pub(super) fn is_recording_file(name: &str) -> bool {
    [".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd", ".sens", ".r3d"]
        .iter()
        .any(|end| name.ends_with(end))
}

pub(super) fn is_export(folder: &Listing) -> bool {
    FORMATS.iter().any(|format| matches!(format, Format::Export(is_in, _) if is_in(folder)))
}

pub(super) fn read_folder(folder: &Listing, options: &RecordingOptions) -> Result<Contents> {
    refuse_topics(&folder.path, options)?;
    for format in &FORMATS {
        if let Format::Export(is_in, read) = format
            && is_in(folder)
        {
            return read(folder);
        }
    }
    let images = Images { folder, streams: folder::Streams::of(folder)?, options };
    let layout = FORMATS.iter().find_map(|format| match format {
        Format::Images(layout) if !images.streams.depth.is_empty() && (layout.fits)(&images) => Some(layout),
        _ => None,
    });
    let mut contents = folder::read(folder, images.streams, layout.map_or("images", |layout| layout.format))?;
    layout.into_iter().for_each(|layout| (layout.add_defaults)(folder, &mut contents));
    Ok(contents)
}

/// Reads one file, or the parts of a bag.
pub(super) fn read_files(
    files: &Files,
    path: &Path,
    parts: &[PathBuf],
    options: &RecordingOptions,
) -> Result<Found> {
    for format in &FORMATS {
        if let Format::File(ending, read) = format
            && name(&parts[0]).ends_with(ending)
        {
            refuse_topics(path, options)?;
            return Ok(Found::Frames(vec![read(files, &parts[0])?]));
        }
    }
    bag::read(files, path, parts, options)
}

pub(super) fn refuse_topics(path: &Path, options: &RecordingOptions) -> Result<()> {
    let RecordingOptions { depth_topic, color_topic, pose_topic, lidar_topic, .. } = options;
    let topics =
        [("depth", depth_topic), ("color", color_topic), ("pose", pose_topic), ("lidar", lidar_topic)];
    match topics.iter().find(|(_, topic)| topic.is_some()) {
        Some((kind, _)) => {
            Err(Error::file(path, "is no bag, and has no topics", format!("leave out `{kind}_topic`")))
        }
        None => Ok(()),
    }
}
