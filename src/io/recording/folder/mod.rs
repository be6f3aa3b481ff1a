//! Recordings that are folders of image files.

mod cameras;
mod files;
pub(super) mod lists;

use std::path::{Path, PathBuf};

pub(super) use self::cameras::scannet_info;
pub(super) use self::files::is_color_folder;
use super::cameras::calibration::Calibration;
use super::codecs::files::ImageFile;
use super::codecs::image::DepthImage;
use super::contents::{Contents, Shot, pair_by_time};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::{Listing, name};
use crate::io::series::Series;
use crate::warning::Warning;

/// The images of a folder, as its lists or their names give them.
#[derive(Default)]
pub(super) struct Streams {
    pub depth: Series,
    color: Series,
    pub depth_source: PathBuf,
    color_source: PathBuf,
    warnings: Vec<Warning>,
}

impl Streams {
    pub fn of(folder: &Listing) -> Result<Self> {
        if lists::are_in(folder) { lists::read(folder) } else { Ok(files::read(folder)) }
    }

    /// One of a few depth images that are spread over the recording, unless none of them is depth.
    pub fn example(&self, folder: &Listing) -> Option<DepthImage> {
        let present = Vec::from_iter(self.depth.iter().filter(|(_, file)| folder.system.is_file(file)));
        let mut spread = present.iter().step_by(present.len().div_ceil(3).max(1));
        spread.find_map(|(_, file)| ImageFile::at(&folder.system, file).depth().ok())
    }
}

/// The depth camera that the folder's files state.
pub(super) fn stated_camera(folder: &Listing) -> Result<Option<Calibration>> {
    let mut contents = Contents::new("", String::new(), Vec::new());
    cameras::find(folder, &mut contents);
    contents.depth_camera
}

/// The folder above, if `path` is where that folder keeps its depth images.
pub(super) fn owner_of_images(system: &Files, path: &Path) -> Option<Listing> {
    let path = system.canonical(path).ok()?;
    if !["depth", "results", "lowres_depth"].contains(&name(&path).as_str()) {
        return None;
    }
    let parent = Listing::of(system, path.parent()?).ok()?;
    (files::depth_folder(&parent)?.path == path).then_some(parent)
}

pub(super) fn has_any_image(folder: &Listing) -> bool {
    folder.file(files::is_image).is_some()
}

/// Whether a list or a folder of its own says that its images are depth, or if `by_names` their names.
pub(super) fn is_called_depth(folder: &Listing, by_names: bool) -> bool {
    let lists_any = || !lists::read(folder).is_ok_and(|streams| streams.depth.is_empty());
    files::depth_folder(folder).is_some()
        || lists::are_in(folder) && lists_any()
        || by_names && files::are_named_depth(folder)
}

pub(super) fn is_recording(folder: &Listing) -> bool {
    lists::are_in(folder) || files::are_in(folder)
}

pub(super) fn read(folder: &Listing, mut streams: Streams, format: &'static str) -> Result<Contents> {
    let missing = drop_absent(folder, &mut streams.depth, "depth", &mut streams.warnings);
    if streams.depth.is_empty() {
        let cause =
            streams.warnings.pop().map_or("names no depth image".into(), |warning| warning.to_string());
        return Err(Error::file(&streams.depth_source, cause, "copy the depth images too"));
    }
    let shots = pair(folder, &streams.depth, &streams.color);
    if !streams.color.is_empty() && shots.iter().all(|shot| shot.color.is_none()) {
        let source = streams.color_source.display();
        streams.warnings.push(Warning::new(
            "color_left_out",
            format!("colour is left out: no image in {source} has a depth frame's time"),
        ));
    }
    let mut contents = Contents::new(format, streams.depth_source.display().to_string(), shots);
    contents.info.color_source = streams.color_source.display().to_string();
    let is_video = |name: &str| [".mp4", ".mov", ".avi", ".mkv"].iter().any(|ending| name.ends_with(ending));
    if let Some(video) = folder.file(is_video).filter(|_| streams.color.is_empty()) {
        let warning = "colour is left out, as nothing says which frames it shows; save them as images in a folder called color";
        streams.warnings.push(Warning::new("color_left_out", format!("{}: {warning}", video.display())));
    }
    contents.info.missing = missing;
    contents.warnings = streams.warnings;
    contents.info.poses_path = find_poses(folder);
    cameras::find(folder, &mut contents);
    Ok(contents)
}

/// Removes the files that do not exist, with one warning for all, and returns their times.
fn drop_absent(folder: &Listing, stream: &mut Series, kind: &str, warnings: &mut Vec<Warning>) -> Vec<f64> {
    let named = stream.len();
    let absent: Series = stream.extract_if(.., |(_, file)| !folder.system.is_file(file)).collect();
    if let Some((_, first)) = absent.first() {
        let (count, first) = (absent.len(), first.display());
        warnings.push(Warning::new(
            "images_missing",
            format!("{count} of {named} {kind} images are missing, the first being {first}"),
        ));
    }
    absent.into_iter().map(|(time, _)| time).collect()
}

/// Pairs by time, or in order if that fails and there are as many images of each kind.
fn pair(folder: &Listing, depth: &Series, color: &Series) -> Vec<Shot> {
    let times = |stream: &Series| stream.iter().map(|(time, _)| *time).collect::<Vec<_>>();
    let mut partners = pair_by_time(&times(depth), &times(color));
    let in_order = depth.len() == color.len() && partners.iter().flatten().count() * 2 < depth.len();
    if in_order {
        partners = (0..depth.len()).map(Some).collect();
    }
    let image = |path: &PathBuf| ImageFile::at(&folder.system, path);
    let shot = |((time, file), partner): (&(f64, PathBuf), Option<usize>)| Shot {
        color_delay: partner.filter(|_| !in_order).map_or(0.0, |index| color[index].0 - time),
        ..Shot::new(*time, image(file), partner.map(|index| image(&color[index].1)))
    };
    depth.iter().zip(partners).map(shot).collect()
}

fn find_poses(folder: &Listing) -> Option<PathBuf> {
    const NAMES: [&str; 5] =
        ["groundtruth.txt", "groundtruth.csv", "traj.txt", "poses.txt", "trajectory.log"];
    let is_log_of_poses = |name: &str| {
        name.ends_with(".log") && ["traj", "odometry", "pose"].iter().any(|part| name.contains(part))
    };
    let path = (NAMES.iter().find_map(|wanted| folder.file(|name| name == *wanted)))
        .or_else(|| folder.file(|name| name.ends_with(".freiburg") || name.ends_with("-groundtruth.txt")))
        .or_else(|| folder.folder(|name| name == "pose" || name == "poses"))
        .or_else(|| folder.file(|name| name.ends_with(".pose.txt")).map(|_| &*folder.path))
        .or_else(|| folder.file(is_log_of_poses));
    path.map(Path::to_owned)
}
