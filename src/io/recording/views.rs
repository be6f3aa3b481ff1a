//! What the formats share that list their views, each with a camera and a pose.

use std::path::{Path, PathBuf};

use super::contents::{Contents, Location, Shot};
use super::image_files::{ImageFile, may_be_depth};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::listing::{ByName, Listing, name};
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, PoseFile};
use crate::warning::Warning;

/// The files of one folder, to be found by the name of a view.
pub(super) struct Companions {
    files: Files,
    by_name: ByName<PathBuf>,
    pub source: String,
}

impl Companions {
    /// An absent folder has none.
    pub fn new(files: &Files, folder: Option<Listing>, wanted: impl Fn(&str) -> bool) -> Self {
        let paths = folder.iter().flat_map(|folder| folder.files(&wanted));
        let by_name = ByName::new(paths.map(|path| (name(&path), path)));
        let source = folder.map(|folder| folder.path.display().to_string()).unwrap_or_default();
        Self { files: files.clone(), by_name, source }
    }

    /// The depth images in the first of a folder's subfolders that has "depth" in its name.
    pub fn depth_in(folder: &Listing) -> Option<Self> {
        let mut inner: Vec<_> = folder.folders.iter().filter(|path| name(path).contains("depth")).collect();
        inner.sort_by_key(|path| name(path).len());
        let inner = inner
            .into_iter()
            .filter_map(|path| folder.other(path))
            .find(|inner| inner.file(may_be_depth).is_some())?;
        let best = super::image_files::DEPTH_ENDINGS
            .into_iter()
            .find(|end| inner.file(|name| name.ends_with(end)).is_some())?;
        Some(Self::new(&folder.system, Some(inner), |name| name.ends_with(best)))
    }

    pub fn path(&self, view: &str) -> Option<PathBuf> {
        self.by_name.find(view)
    }

    pub fn image(&self, view: &str) -> Option<Location> {
        self.path(view).map(|path| ImageFile::at(&self.files, path))
    }
}

/// A view's time, its shot unless its depth is missing, and its pose as written.
pub(super) type View = (f64, Option<Shot>, Entry);

/// `list` is the file that names the views.
pub(super) fn contents(
    format: &'static str,
    list: &Path,
    mut views: Vec<View>,
    convention: PoseConvention,
) -> Result<Contents> {
    views.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, mut shots, mut missing, mut entries) = (views.len(), Vec::new(), Vec::new(), Vec::new());
    for (time, shot, entry) in views {
        match shot {
            Some(shot) => shots.push(shot),
            None => missing.push((time, entry.name.clone().unwrap_or_else(|| time.to_string()))),
        }
        entries.push(Entry { time: Some(time), name: None, ..entry });
    }
    if shots.is_empty() {
        let cause = format!("names {count} views, and none has a depth image");
        return Err(Error::file(
            list,
            cause,
            "put them in a folder called depth, each named like its photograph",
        ));
    }
    let mut contents = Contents::new(format, list.display().to_string(), shots);
    if let Some((_, first)) = missing.first() {
        let warning =
            format!("{} of {count} views have no depth image, the first being {first}", missing.len());
        contents.warnings.push(Warning::new("images_missing", warning));
    }
    contents.info.missing = missing.into_iter().map(|(time, _)| time).collect();
    contents.info.color_source = list.display().to_string();
    if entries.iter().any(|entry| entry.pose.is_some()) {
        contents.set_poses(list, PoseFile::of(list, entries, convention));
    }
    Ok(contents)
}

/// Notes what all of ARKit's recorders share. Its lowest confidence is 0, which masks a pixel.
pub(super) fn from_arkit(mut contents: Contents) -> Contents {
    contents.depth_scale = Some((1000.0, "this format has millimetres".into()));
    if contents.shots.iter().any(|shot| !shot.masks.is_empty()) {
        contents.info.frames_source += "; depth of low confidence is left out";
    }
    contents
}
