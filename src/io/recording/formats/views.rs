//! What the formats share that list their views, each with a camera and a pose.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::by_name::{ByName, folder_name};
use crate::io::file_system::Files;
use crate::io::listing::{Listing, name};
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, PoseFile};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::codecs::files::{DEPTH_ENDINGS, ImageFile};
use crate::io::recording::codecs::stored::Location;
use crate::io::recording::contents::{Contents, Shot};
use crate::io::times;
use crate::warning::Warning;

/// The files of one folder, or of a folder in it for each camera, to be found by the name of a view.
pub(super) struct Companions {
    files: Files,
    by_name: ByName<PathBuf>,
    folder: PathBuf,
}

impl Companions {
    /// An absent folder has none.
    pub fn new(files: &Files, folder: Option<Listing>, wanted: impl Fn(&str) -> bool) -> Self {
        let paths = folder.iter().flat_map(|folder| folder.files_within(&wanted));
        let by_name = ByName::new(paths.map(|path| (path.to_string_lossy().into(), path)));
        Self { files: files.clone(), by_name, folder: folder.map(|folder| folder.path).unwrap_or_default() }
    }

    /// The depth images in the first of a folder's subfolders that has "depth" in its name.
    pub fn depth_in(folder: &Listing) -> Option<Self> {
        let mut inner: Vec<_> = folder.folders.iter().filter(|path| name(path).contains("depth")).collect();
        inner.sort_by_key(|path| name(path).len());
        inner.into_iter().filter_map(|path| folder.other(path)).find_map(|inner| {
            let best = DEPTH_ENDINGS
                .into_iter()
                .find(|end| !inner.files_within(|name| name.ends_with(end)).is_empty())?;
            Some(Self::new(&folder.system, Some(inner), |name| name.ends_with(best)))
        })
    }

    /// Empty if there is no folder.
    pub fn source(&self) -> String {
        self.folder.display().to_string()
    }

    /// A file in a camera's folder serves only that camera's views.
    pub fn path(&self, view: &str) -> Option<PathBuf> {
        let is_for_view = |home: &Path| home == self.folder || name(home) == folder_name(view);
        self.by_name.find(view).filter(|path| path.parent().is_some_and(is_for_view))
    }

    pub fn image(&self, view: &str) -> Option<Location> {
        self.path(view).map(|path| ImageFile::at(&self.files, path))
    }
}

/// A view's images, unless its depth is missing.
pub(super) fn shot(
    time: f64,
    view: &str,
    camera: Option<Calibration>,
    [depth, confidence, color]: [&Companions; 3],
) -> Option<Shot> {
    let masks = Vec::from_iter(confidence.image(view));
    Some(Shot { camera, masks, ..Shot::new(time, depth.image(view)?, color.image(view)) })
}

/// A view's time, with its shot unless its depth is missing, and its pose as written. A view whose description
/// cannot be used costs only itself.
pub(super) type View = (f64, Result<(Option<Shot>, Entry)>);

/// `list` is the file that names the views.
pub(super) fn contents(
    format: &'static str,
    list: &Path,
    mut views: Vec<View>,
    convention: PoseConvention,
) -> Result<Contents> {
    views.sort_by(|a, b| a.0.total_cmp(&b.0));
    refuse_shared_depth(list, &views)?;
    let mut contents = Contents::new(format, list.display().to_string(), Vec::new());
    let (count, mut without_depth, mut errors, mut entries) =
        (views.len(), Vec::new(), Vec::new(), Vec::new());
    for (time, view) in views {
        let Ok((shot, entry)) = view.map_err(|error| errors.push(error)) else {
            contents.info.missing.push(time);
            continue;
        };
        if shot.is_none() {
            contents.info.missing.push(time);
            without_depth.push(entry.name.clone().unwrap_or_else(|| time.to_string()));
        }
        contents.shots.extend(shot);
        entries.push(Entry { time: Some(time), name: None, ..entry });
    }
    if contents.shots.is_empty() {
        let cause = format!("names {count} views, and none has a depth image");
        let remedy = "put them in a folder called depth, each named like its photograph";
        return Err(errors.into_iter().next().unwrap_or(Error::file(list, cause, remedy)));
    }
    if let Some(first) = without_depth.first() {
        let warning =
            format!("{} of {count} views have no depth image, the first being {first}", without_depth.len());
        contents.warnings.push(Warning::new("images_missing", warning));
    }
    if let Some(first) = errors.first() {
        let warning = format!("{} of {count} views are skipped, the first being {first}", errors.len());
        contents.warnings.push(Warning::new("frames_unreadable", warning));
    }
    contents.info.color_source = list.display().to_string();
    if entries.iter().any(|entry| entry.pose.is_some()) {
        contents.set_poses(list, PoseFile::of(list, entries, convention));
    }
    Ok(contents)
}

/// Makes the times of frames rise. Older versions of the apps state none, which is no fault.
pub(super) fn mend_times(source: &Path, stamps: &mut [f64]) -> Option<Warning> {
    let has_any = stamps.iter().any(|stamp| stamp.is_finite());
    times::replaced_warning(source, "frame", &times::make_ascending(stamps)).filter(|_| has_any)
}

/// The photographs of a rig's cameras have the same names, and must not all get one camera's depth.
fn refuse_shared_depth(list: &Path, views: &[View]) -> Result<()> {
    let mut owners = HashMap::new();
    for (shot, entry) in views.iter().filter_map(|(_, view)| view.as_ref().ok()) {
        let Some((depth, view)) = shot.as_ref().and_then(|shot| shot.depth.name()).zip(entry.name.as_ref())
        else {
            continue;
        };
        if let Some(other) =
            owners.insert(depth.clone(), view).filter(|other| folder_name(other) != folder_name(view))
        {
            let cause = format!("has {other} and {view}, which would share the depth image {depth}");
            return Err(Error::file(
                list,
                cause,
                "give the depth images a folder for each camera, as the photographs have",
            ));
        }
    }
    Ok(())
}

/// Notes what all of ARKit's recorders share. Its lowest confidence is 0, which masks a pixel.
pub(super) fn from_arkit(mut contents: Contents) -> Contents {
    contents.depth_scale = Some((1000.0, "this format has millimetres".into()));
    if contents.shots.iter().any(|shot| !shot.masks.is_empty()) {
        contents.info.frames_source += "; depth of low confidence is left out";
    }
    contents
}
