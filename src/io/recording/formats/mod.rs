//! The table of formats. Each reader only finds `Contents`.

mod arkitscenes;
mod bop;
mod colmap;
mod nerfstudio;
mod polycam;
mod record3d;
mod sens;
mod stray;

use std::path::Path;

use super::contents::Contents;
use super::{RecordingOptions, bag, folder};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::{Listing, name};

struct Format {
    is_in: fn(&Listing) -> bool,
    read: fn(&Listing) -> Result<Contents>,
}

/// The first that is in a folder reads it.
const FOLDERS: [Format; 8] = [
    Format { is_in: polycam::is_in, read: polycam::read },
    Format { is_in: record3d::is_in, read: record3d::read },
    Format { is_in: stray::is_in, read: stray::read },
    Format { is_in: arkitscenes::is_in, read: arkitscenes::read },
    Format { is_in: nerfstudio::is_in, read: nerfstudio::read },
    Format { is_in: colmap::is_in, read: colmap::read },
    Format { is_in: bop::is_in, read: bop::read },
    Format { is_in: folder::is_recording, read: folder::read },
];

/// The endings of files that are a recording, or a part of one.
pub(super) const FILE_ENDINGS: [&str; 8] =
    [".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd", ".sens", ".r3d"];

pub(super) fn is_in(folder: &Listing) -> bool {
    FOLDERS.iter().any(|format| (format.is_in)(folder))
}

/// A folder in no format is read as images, whose decoder then says what they are.
pub(super) fn read_folder(folder: &Listing, options: &RecordingOptions) -> Result<Contents> {
    refuse_topics(&folder.path, options)?;
    FOLDERS
        .iter()
        .find(|format| (format.is_in)(folder))
        .map_or_else(|| folder::read(folder), |format| (format.read)(folder))
}

/// Reads one file, or the parts of a bag.
pub(super) fn read_files(
    files: &Files,
    path: &Path,
    parts: &[impl AsRef<Path>],
    options: &RecordingOptions,
) -> Result<Contents> {
    match parts[0].as_ref() {
        file if name(file).ends_with(".sens") => {
            refuse_topics(path, options).and_then(|()| sens::read(files, file))
        }
        file if name(file).ends_with(".json") => {
            refuse_topics(path, options).and_then(|()| nerfstudio::read_file(files, file))
        }
        _ => bag::read(files, path, parts, options),
    }
}

fn refuse_topics(path: &Path, options: &RecordingOptions) -> Result<()> {
    match options.depth_topic.as_ref().or(options.color_topic.as_ref()).or(options.pose_topic.as_ref()) {
        Some(_) => Err(Error::file(path, "is no bag, and has no topics", "give topics for bags only")),
        None => Ok(()),
    }
}
