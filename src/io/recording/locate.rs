//! Finds the recording at or near the path that was given.

use std::path::{Path, PathBuf};

use super::scans::Scans;
use super::{RecordingOptions, bag, folder, formats, scan_folder};
use crate::error::{Error, Result};
use crate::io::archive;
use crate::io::file_system::{Files, Kind};
use crate::io::listing::{Listing, name};

/// How many folders of one level are searched, so that a home folder is refused quickly.
const MAX_FOLDERS: usize = 200;

pub(super) enum Found {
    Folder(Listing),
    /// One file, or the parts that a ROS 2 recording was split into.
    Files(Files, Vec<PathBuf>),
}

/// Unpacking an archive often adds a level or two, and people point at the `depth` folder itself.
pub(super) fn locate(files: &Files, path: &Path) -> Result<Found> {
    let files = &archive::mount(files, path)?;
    let kind = files.kind(path).map_err(|source| Error::reading(path, source))?;
    if matches!(kind, Kind::File { .. }) {
        return Ok(Found::Files(files.clone(), vec![path.into()]));
    }
    if kind != Kind::Folder {
        return Err(Error::file(
            path,
            "is neither a file nor a folder",
            "save the recording to a file first",
        ));
    }
    let given = folder::owner_of_images(files, path).map_or_else(|| Listing::of(files, path), Ok)?;
    if formats::is_in(&given) {
        return Ok(Found::Folder(given));
    }
    let (mut found, mut level) = (bags(&given), children(&given));
    for _ in 0..2 {
        let (recordings, others): (Vec<_>, Vec<_>) = level.into_iter().partition(formats::is_in);
        found.extend(recordings.into_iter().map(Found::Folder).chain(others.iter().flat_map(bags)));
        if found.len() > 1 {
            let names: Vec<_> = found.iter().take(5).map(|one| one.path().display().to_string()).collect();
            let cause = format!("holds {} recordings, such as {}", found.len(), names.join(", "));
            return Err(Error::file(path, cause, "give one of them"));
        }
        match found.pop() {
            Some(Found::Files(_, parts)) if name(&parts[0]).ends_with(".r3d") => {
                return locate(files, &parts[0]);
            }
            Some(only) => return Ok(only),
            None => {}
        }
        level = others.iter().flat_map(children).take(MAX_FOLDERS).collect();
    }
    if folder::has_any_image(&given) {
        return Ok(Found::Folder(given));
    }
    let remedy = "give a dataset's folder, a folder of depth images (16-bit PNG, PGM, TIFF, EXR or .npy) or of lidar scans, or a bag";
    let seen = given
        .files
        .iter()
        .chain(&given.folders)
        .take(3)
        .map(|entry| entry.file_name().unwrap_or_default().display().to_string());
    let seen =
        seen.reduce(|a, b| format!("{a}, {b}")).map(|names| format!(" (it has {names})")).unwrap_or_default();
    Err(Error::file(path, format!("holds no depth images, no list of them and no bag{seen}"), remedy))
}

/// A lidar's scans at or near the path, unless a depth recording is there.
pub(crate) fn locate_scans(files: &Files, path: &Path, options: &RecordingOptions) -> Result<Option<Scans>> {
    let files = &archive::mount(files, path)?;
    match locate(files, path) {
        Ok(Found::Files(files, parts)) => return bag::clouds::read(&files, path, &parts, options),
        Ok(Found::Folder(folder))
            if formats::is_in(&folder) && folder.folder(|name| name.contains("depth")).is_some() =>
        {
            return Ok(None);
        }
        _ => {}
    }
    let mut level = Vec::from_iter(Listing::of(files, path).ok());
    for _ in 0..4 {
        let mut found: Vec<_> = level.iter().filter_map(scan_folder::read).take(2).collect();
        if let [first, second] = &found[..] {
            let cause =
                format!("holds several folders of scans, such as {} and {}", first.source, second.source);
            return Err(Error::file(path, cause, "give one of them"));
        }
        if let Some(scans) = found.pop() {
            return Ok(Some(scans));
        }
        level = level.iter().flat_map(children).take(MAX_FOLDERS).collect();
    }
    Ok(None)
}

impl Found {
    fn path(&self) -> &Path {
        match self {
            Self::Folder(folder) => &folder.path,
            Self::Files(_, parts) => &parts[0],
        }
    }
}

fn children(parent: &Listing) -> Vec<Listing> {
    let folders = parent.folders.iter().filter(|path| !folder::is_color_folder(&name(path)));
    folders.take(MAX_FOLDERS).filter_map(|path| parent.other(path)).collect()
}

fn bags(folder: &Listing) -> Vec<Found> {
    let mut files = folder.files(|name| formats::FILE_ENDINGS.iter().any(|end| name.ends_with(end)));
    // ROS 2 leaves an unpacked copy beside a compressed bag that it has played.
    files.retain(|file| !name(file).ends_with(".zstd") || !folder.files.contains(&file.with_extension("")));
    // ROS 2 names the parts after their folder, and a crash leaves them without `metadata.yaml`.
    let part_prefix = format!("{}_", name(&folder.path));
    let are_parts = folder.file(|name| name == "metadata.yaml").is_some()
        || files.iter().all(|file| {
            name(file).starts_with(&part_prefix)
                && !name(file).contains(".bag")
                && !name(file).ends_with(".sens")
        });
    if are_parts && !files.is_empty() {
        return vec![Found::Files(folder.system.clone(), files)];
    }
    files.into_iter().map(|file| Found::Files(folder.system.clone(), vec![file])).collect()
}
