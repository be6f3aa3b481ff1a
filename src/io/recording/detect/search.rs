//! Finds the one recording in a folder or a few levels below it.

use std::path::Path;

use super::evidence::{Candidate, Evidence};
use crate::error::{Error, Result};
use crate::io::listing::{Listing, name};
use crate::io::recording::formats::scan_folder;
use crate::io::recording::{RecordingOptions, folder};

/// How many folders of one level are searched, so that a home folder is refused quickly.
const MAX_FOLDERS: usize = 200;

/// The firmest evidence decides, and among its kind the nearest.
pub(super) fn in_and_below(path: &Path, given: Listing, options: &RecordingOptions) -> Result<Candidate> {
    let mut levels = vec![vec![given]];
    for evidence in Evidence::ALL {
        let mut found = Vec::new();
        for depth in 0..=evidence.reach() {
            if depth == levels.len() {
                levels.push(levels[depth - 1].iter().flat_map(children).take(MAX_FOLDERS).collect());
            }
            for folder in &levels[depth] {
                found.extend(evidence.find(folder, depth == 0, options));
            }
            // A bag in the given folder may be one of several recordings, with the others unpacked beside it.
            let is_settled = depth > 0 || !matches!(found.first(), Some(Candidate::Files(_)));
            if found.len() > 1 && is_settled {
                let names: Vec<_> =
                    found.iter().take(5).map(|one| one.path().display().to_string()).collect();
                let cause = format!("holds {} recordings, such as {}", found.len(), names.join(", "));
                return Err(Error::file(path, cause, "give one of them"));
            }
            if let Some(only) = found.pop_if(|_| is_settled) {
                return Ok(or_own_clouds(only, &levels[0][0]));
            }
        }
    }
    let given = levels.swap_remove(0).swap_remove(0);
    // Their decoder says what they are.
    if folder::has_any_image(&given) { Ok(Candidate::Images(given)) } else { Err(nothing_in(path, &given)) }
}

/// A few numbered files in a folder below, such as old versions, do not beat more clouds in the given one.
fn or_own_clouds(found: Candidate, given: &Listing) -> Candidate {
    let Candidate::Scans(scans) = &found else { return found };
    let own = scan_folder::read(given, false).filter(|own| own.all.len() > scans.all.len());
    own.map_or(found, |own| Candidate::Scans(own.into()))
}

fn children(parent: &Listing) -> Vec<Listing> {
    let folders = parent.folders.iter().filter(|path| !folder::is_color_folder(&name(path)));
    folders.take(MAX_FOLDERS).filter_map(|path| parent.other(path)).collect()
}

fn nothing_in(path: &Path, given: &Listing) -> Error {
    let remedy = "give a dataset's folder, a folder of depth images (16-bit PNG, PGM, TIFF, EXR or .npy) or of lidar scans, or a bag";
    let entries = given.files.iter().chain(&given.folders).take(3);
    let seen = entries.map(|entry| entry.file_name().unwrap_or_default().display().to_string());
    let seen =
        seen.reduce(|a, b| format!("{a}, {b}")).map(|names| format!(" (it has {names})")).unwrap_or_default();
    Error::file(path, format!("holds no depth images, no list of them and no bag{seen}"), remedy)
}
