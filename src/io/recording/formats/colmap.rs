//! A COLMAP model with depth: its own dense workspace, or a folder of depth images beside the model.

use std::path::PathBuf;

use super::views::{self, Companions};
use crate::error::{Error, Result};
use crate::io::listing::{Listing, natural_key};
use crate::io::poses::entry::Entry;
use crate::io::poses::{PoseConvention, colmap};
use crate::io::recording::cameras::colmap as colmap_cameras;
use crate::io::recording::codecs::files::ImageFile;
use crate::io::recording::contents::{Contents, Shot};

/// The files of the cameras and of the images.
fn model(folder: &Listing) -> Option<[PathBuf; 2]> {
    let homes = ["sparse", "sparse/0", "colmap/sparse/0", ""].into_iter().map(|home| folder.path.join(home));
    let files = |home: PathBuf| {
        ["bin", "txt"].map(|end| ["cameras", "images"].map(|name| home.join(name).with_extension(end)))
    };
    homes.flat_map(files).find(|pair| pair.iter().all(|file| folder.system.is_file(file)))
}

pub(super) fn is_in(folder: &Listing) -> bool {
    let has = |wanted: fn(&str) -> bool| folder.folder(wanted).is_some();
    // A project without depth of its own may have a dense workspace, which is then the recording.
    let is_project = has(|name| name == "sparse") && !has(|name| name == "dense");
    (is_project || has(|name| name == "stereo" || name.contains("depth"))) && model(folder).is_some()
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let files = &folder.system;
    let [cameras_file, images_file] = model(folder).unwrap_or_default();
    let (cameras, mut images) =
        (colmap_cameras::read(files, &cameras_file)?, colmap::images(files, &images_file)?);
    images.sort_by_cached_key(|(_, entry)| entry.name.as_deref().map(natural_key));
    let beside = Companions::depth_in(folder);
    let view = |time: f64, camera: u32, entry: Entry| {
        let name = entry.name.as_deref().unwrap_or_default();
        let lacking = || {
            Error::file(
                &cameras_file,
                format!("lacks camera {camera}, which took {name}"),
                "export the model again",
            )
        };
        let camera = cameras.get(&camera).ok_or_else(lacking)?.as_ref();
        let camera = camera.map_err(|cause| Error::file(&cameras_file, cause, colmap_cameras::UNDISTORT))?;
        let existing = |path: String| Some(folder.path.join(path)).filter(|path| files.is_file(path));
        let of_stereo = ["geometric", "photometric"]
            .iter()
            .find_map(|kind| existing(format!("stereo/depth_maps/{name}.{kind}.bin")));
        let color = existing(format!("images/{name}")).map(|path| ImageFile::at(files, path));
        let depth = of_stereo.or_else(|| beside.as_ref()?.path(name)).map(|path| ImageFile::at(files, path));
        let shot = depth.map(|depth| Shot { camera: Some(camera.clone()), ..Shot::new(time, depth, color) });
        Ok((shot, entry))
    };
    let all = (0..)
        .map(f64::from)
        .zip(images)
        .map(|(time, (camera, entry))| (time, view(time, camera, entry)))
        .collect();
    let mut contents = views::contents("colmap", &images_file, all, PoseConvention::WorldToCamera)?;
    contents.info.color_source = folder.path.join("images").display().to_string();
    (contents.needs_poses, contents.has_any_unit) = (true, true);
    Ok(contents)
}
