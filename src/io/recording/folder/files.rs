//! Finds depth and colour images by the names of their files and folders.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::Streams;
use crate::io::listing::{Listing, name};
use crate::io::recording::codecs::files::{DEPTH_ENDINGS, is_picture, may_be_depth};
use crate::io::series::{Series, numbers_in_name, timed, timed_aloud};

pub(super) fn is_image(name: &str) -> bool {
    may_be_depth(name) || is_picture(name)
}

pub(super) fn says_color(name: &str) -> bool {
    let name = name.replace("rgbd", "");
    ["color", "colour", "rgb"].iter().any(|word| name.contains(word))
}

pub(in crate::io::recording) fn is_color_folder(name: &str) -> bool {
    ["image", "images", "img"].contains(&name)
        || says_color(name) && !name.contains("depth") && name.len() < 14
}

/// The subfolder that holds the depth images.
pub(super) fn depth_folder(folder: &Listing) -> Option<Listing> {
    let mut candidates: Vec<&PathBuf> = folder.folders.iter().collect();
    candidates.sort_by_key(|path| name(path).len());
    candidates.into_iter().find_map(|path| {
        let wanted: fn(&str) -> bool = match name(path).as_str() {
            "results" => |name| name.starts_with("depth") && is_image(name),
            name if name.contains("depth") => is_image,
            _ => return None,
        };
        // A folder with a depth folder of its own is a recording that has "depth" in its name.
        let inner = folder.other(path).filter(|inner| inner.folder(|name| name == "depth").is_none())?;
        inner.file(wanted).is_some().then_some(inner)
    })
}

/// The depth images among a folder's own files: those that say so, or else all that may be.
fn loose_images(folder: &Listing) -> Vec<PathBuf> {
    let numbered = |files: &[PathBuf]| files.iter().any(|file| !numbers_in_name(file).is_empty());
    let named = folder.files(|name| may_be_depth(name) && name.contains("depth"));
    let plain: Vec<_> = named.iter().filter(|file| !says_color(&name(file))).cloned().collect();
    let named = if plain.is_empty() { named } else { plain };
    let any = folder.files(|name| may_be_depth(name) && !says_color(name));
    let mut files = if numbered(&named) || !named.is_empty() && !numbered(&any) { named } else { any };

    let rank = |file: &Path| DEPTH_ENDINGS.iter().position(|extension| name(file).ends_with(extension));
    let saved: HashSet<_> = files.iter().map(|file| (file.with_extension(""), rank(file))).collect();
    files.retain(|file| {
        (0..rank(file).unwrap_or(0)).all(|better| !saved.contains(&(file.with_extension(""), Some(better))))
    });
    files
}

/// Whether the folder has a depth folder or a series of images, and not just a stray picture.
pub(super) fn are_in(folder: &Listing) -> bool {
    let is_numbered = |file: &&PathBuf| !numbers_in_name(file).is_empty();
    depth_folder(folder).is_some() || loose_images(folder).iter().filter(is_numbered).count() > 1
}

/// One picture with that name, such as a preview, says nothing.
pub(super) fn are_named_depth(folder: &Listing) -> bool {
    loose_images(folder).iter().filter(|file| name(file).contains("depth")).count() > 1
}

pub(super) fn read(folder: &Listing) -> Streams {
    let inner = depth_folder(folder);
    let home = inner.as_ref().unwrap_or(folder);
    let mut depth = loose_images(home);
    if depth.is_empty() {
        // JPEG files, which the decoder will name as pictures of depth.
        depth = home.files(is_image);
    }
    let (color_source, color) = color_images(folder, home, &depth);
    let (mut depth, warnings) = timed_aloud(depth);
    add_gaps(folder, &mut depth, &color);
    Streams { depth, color, depth_source: home.path.clone(), color_source, warnings }
}

/// The images in a colour folder, or else those that lie among the depth images.
pub(super) fn color_images(folder: &Listing, home: &Listing, depth: &[PathBuf]) -> (PathBuf, Series) {
    let mut folders: Vec<_> = folder.folders.iter().filter(|path| is_color_folder(&name(path))).collect();
    folders.sort_by_key(|path| !says_color(&name(path)));
    for own in folders.into_iter().filter_map(|path| folder.other(path)) {
        if own.file(is_picture).is_some() {
            return (own.path.clone(), timed(own.files(is_picture)));
        }
    }
    let depth: HashSet<_> = depth.iter().collect();
    let in_depth_folder = home.path != folder.path && name(&home.path) != "results";
    let mut files = home.files(|name| is_picture(name) && !name.contains("depth") && !in_depth_folder);
    files.retain(|file| !depth.contains(file));
    let surely_color = |file: &PathBuf| says_color(&name(file)) || !may_be_depth(&name(file));
    if files.iter().any(surely_color) {
        files.retain(surely_color);
    } else {
        files.retain(|file| ["frame", "image", "img"].iter().any(|word| name(file).starts_with(word)));
    }
    (home.path.clone(), timed(files))
}

/// Where frames are numbered and a colour image has no depth image, names the absent file, so
/// that it is reported like one that a list names.
fn add_gaps(folder: &Listing, depth: &mut Series, color: &Series) {
    let has =
        |stream: &Series, time: f64| stream.binary_search_by(|(other, _)| other.total_cmp(&time)).is_ok();
    let shared = depth.iter().filter(|(time, _)| time.fract() == 0.0 && has(color, *time)).count();
    let Some((number, example)) = depth.last().filter(|_| shared * 10 > depth.len() * 9).cloned() else {
        return;
    };
    let example_name = example.file_name().unwrap_or_default().to_string_lossy();
    let Some((before, after)) = example_name.rsplit_once(&number.to_string()) else { return };
    let prefix = before.trim_end_matches('0');
    let width = if prefix == before { 0 } else { example_name.len() - prefix.len() - after.len() };
    let gaps = color.iter().filter(|(time, _)| !has(depth, *time));
    let named = |(time, _): &(f64, PathBuf)| {
        (*time, example.with_file_name(format!("{prefix}{time:0width$}{after}")))
    };
    let gaps: Series = gaps.map(named).filter(|(_, file)| folder.system.kind(file).is_err()).collect();
    depth.extend(gaps);
    depth.sort_by(|a, b| a.0.total_cmp(&b.0));
}
