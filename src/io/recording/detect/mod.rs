//! Tells what lies at or near a path, by the evidence of its files, and has that kind's reader open it.
//!
//! The kind is settled before anything is opened, so that a recording that fails reports its own failure.

mod evidence;
mod search;

use std::path::Path;

use self::evidence::Candidate;
use super::contents::Found;
use super::{RecordingOptions, folder, formats};
use crate::error::{Error, Result};
use crate::io::archive;
use crate::io::file_system::{Files, Kind};
use crate::io::listing::{Listing, name};

/// What is there, and a file system in which any archive on the way is a folder.
pub(crate) fn detect(files: &Files, path: &Path, options: &RecordingOptions) -> Result<(Files, Found)> {
    let files = archive::mount(files, path)?;
    let candidate = match files.kind(path).map_err(|source| Error::reading(path, source))? {
        Kind::File { .. } => Candidate::Files(vec![path.into()]),
        // People point at the `depth` folder itself.
        Kind::Folder => {
            let given =
                folder::owner_of_images(&files, path).map_or_else(|| Listing::of(&files, path), Ok)?;
            search::in_and_below(path, given, options)?
        }
        Kind::Other => {
            return Err(Error::file(
                path,
                "is neither a file nor a folder",
                "save the recording to a file first",
            ));
        }
    };
    let found = match candidate {
        Candidate::Files(parts) if parts[0] != path && name(&parts[0]).ends_with(".r3d") => {
            return detect(&files, &parts[0], options);
        }
        Candidate::Files(parts) => formats::read_files(&files, path, &parts, options)?,
        Candidate::Images(folder) => Found::Frames(vec![formats::read_folder(&folder, options)?]),
        Candidate::Scans(scans) => {
            // Whether a setting for depth images fits is told once the scans are known.
            let topics = RecordingOptions { depth_topic: None, color_topic: None, ..options.clone() };
            formats::refuse_topics(path, &topics).map(|()| Found::Sweeps(scans))?
        }
    };
    Ok((files, found))
}
