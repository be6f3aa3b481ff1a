//! A COLMAP model with depth: its own dense workspace, or a folder of depth images beside the model.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::io::listing::{Listing, natural_key};
use crate::io::poses::{PoseConvention, colmap};
use crate::io::recording::colmap_cameras;
use crate::io::recording::contents::{Contents, Shot};
use crate::io::recording::image_files::ImageFile;
use crate::io::recording::views::{self, Companions};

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
    let mut all = Vec::new();
    for (place, (camera, entry)) in images.into_iter().enumerate() {
        let name = entry.name.as_deref().unwrap_or_default();
        let camera = cameras.get(&camera).ok_or_else(|| {
            Error::file(
                &cameras_file,
                format!("lacks camera {camera}, which took {name}"),
                "export the model again",
            )
        })?;
        let existing = |path: String| Some(folder.path.join(path)).filter(|path| files.is_file(path));
        let of_stereo = ["geometric", "photometric"]
            .iter()
            .find_map(|kind| existing(format!("stereo/depth_maps/{name}.{kind}.bin")));
        let color = existing(format!("images/{name}")).map(|path| ImageFile::at(files, path));
        let depth = of_stereo.or_else(|| beside.as_ref()?.path(name)).map(|path| ImageFile::at(files, path));
        let shot =
            depth.map(|depth| Shot { camera: Some(camera.clone()), ..Shot::new(place as f64, depth, color) });
        all.push((place as f64, shot, entry));
    }
    let mut contents = views::contents("colmap", &images_file, all, PoseConvention::WorldToCamera)?;
    contents.info.color_source = folder.path.join("images").display().to_string();
    contents.needs_poses = true;
    Ok(contents)
}
