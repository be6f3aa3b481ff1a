//! Gives each shot its image in a folder of masks.

use std::path::Path;

use super::codecs::files::{ImageFile, is_picture};
use super::contents::Shot;
use crate::error::{Error, Result};
use crate::io::by_name::ByName;
use crate::io::file_system::Files;
use crate::io::listing::Listing;

/// By name, by number, or in order if there are as many. A single image serves all.
pub(super) fn attach(files: &Files, path: &Path, shots: &mut [Shot]) -> Result<()> {
    let masks = if files.is_file(path) {
        vec![path.into()]
    } else {
        Listing::of(files, path)?.files_within(is_picture)
    };
    let by_name = ByName::new(masks.iter().map(|mask| (mask.to_string_lossy().into(), mask)));
    let mut found: Vec<_> =
        shots.iter().map(|shot| shot.names().find_map(|name| by_name.find(&name))).collect();
    if masks.len() == 1 || masks.len() == shots.len() && found.contains(&None) {
        found = masks.iter().map(Some).cycle().take(shots.len()).collect();
    }
    if found.iter().all(Option::is_none) {
        let cause =
            format!("has {} images, and none is named like one of the {} frames", masks.len(), shots.len());
        return Err(Error::file(path, cause, "name each mask like its depth or colour image"));
    }
    for (shot, mask) in shots.iter_mut().zip(found) {
        // A frame without a mask is then skipped, like any other whose file is missing.
        let absent = || {
            let own = shot.names().next().unwrap_or_else(|| shot.time.to_string());
            path.join(Path::new(&own).file_name().unwrap_or_default())
        };
        shot.masks.push(ImageFile::at(files, mask.cloned().unwrap_or_else(absent)));
    }
    Ok(())
}
