//! The signs that a folder holds a recording.

use std::path::{Path, PathBuf};

use crate::io::listing::{Listing, name};
use crate::io::recording::formats::{self, scan_folder};
use crate::io::recording::scans::Scans;
use crate::io::recording::{RecordingOptions, folder};

pub(super) enum Candidate {
    Images(Listing),
    /// One file, or the parts that a ROS 2 recording was split into.
    Files(Vec<PathBuf>),
    Scans(Box<Scans>),
}

impl Candidate {
    pub fn path(&self) -> &Path {
        match self {
            Self::Images(folder) => &folder.path,
            Self::Files(parts) => &parts[0],
            Self::Scans(scans) => Path::new(&scans.source),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Evidence {
    /// A bag, a tool's export, or images that are called depth or have a camera.
    Depth,
    NumberedScans,
    /// They may as well be a lidar's range images, or the photographs that were taken with it.
    NumberedImages,
    Clouds,
    /// Images that cannot be read as depth. Opening them says why.
    Pictures,
}

impl Evidence {
    /// The firmest first.
    pub const ALL: [Self; 5] =
        [Self::Depth, Self::NumberedScans, Self::NumberedImages, Self::Clouds, Self::Pictures];

    /// How many folders down it is looked for. Unpacking an archive often adds a level or two, and KITTI's scans lie
    /// in `sequences/00/velodyne`.
    pub fn reach(self) -> usize {
        if matches!(self, Self::NumberedScans | Self::Clouds) { 3 } else { 2 }
    }

    /// `is_given` says that the user named this very folder.
    pub fn find(self, folder: &Listing, is_given: bool, options: &RecordingOptions) -> Vec<Candidate> {
        let images = || vec![Candidate::Images(folder.clone())];
        match self {
            Self::Depth if holds_depth(folder, is_given, options) => images(),
            Self::Depth => bags(folder),
            Self::NumberedImages if folder::is_recording(folder) && decodes(folder) => images(),
            Self::Pictures if folder::is_recording(folder) => images(),
            Self::NumberedImages | Self::Pictures => Vec::new(),
            _ => Vec::from_iter(
                scan_folder::read(folder, self == Self::NumberedScans)
                    .map(|scans| Candidate::Scans(scans.into())),
            ),
        }
    }
}

fn holds_depth(folder: &Listing, is_given: bool, options: &RecordingOptions) -> bool {
    let has_camera = || options.intrinsics.is_some() || matches!(folder::stated_camera(folder), Ok(Some(_)));
    // Depth cameras save clouds beside their images too, but not in KITTI's format.
    let has_kitti_scans = || folder.files(|name| name.ends_with(".bin")).len() > 1;
    let is_meant = || folder::is_called_depth(folder, true) || has_camera() || is_given && !has_kitti_scans();
    formats::is_export(folder)
        || folder::is_recording(folder)
            && (folder::is_called_depth(folder, is_given) || is_meant() && decodes(folder))
}

fn decodes(folder: &Listing) -> bool {
    folder::Streams::of(folder).is_ok_and(|streams| streams.example(folder).is_some())
}

fn bags(folder: &Listing) -> Vec<Candidate> {
    let mut files = folder.files(formats::is_recording_file);
    // ROS 2 leaves an unpacked copy beside a compressed bag that it has played.
    files.retain(|file| !name(file).ends_with(".zstd") || !folder.system.is_file(&file.with_extension("")));
    // ROS 2 names the parts after their folder, and a crash leaves them without `metadata.yaml`.
    let part_prefix = format!("{}_", name(&folder.path));
    let is_part =
        |name: String| name.starts_with(&part_prefix) && !name.contains(".bag") && !name.ends_with(".sens");
    if !files.is_empty()
        && (folder.named("metadata.yaml").is_some() || files.iter().all(|file| is_part(name(file))))
    {
        return vec![Candidate::Files(files)];
    }
    files
        .into_iter()
        .filter(|file| folder.system.is_file(file))
        .map(|file| Candidate::Files(vec![file]))
        .collect()
}
