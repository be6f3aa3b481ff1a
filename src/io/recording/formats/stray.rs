//! Stray Scanner: depth and confidence images, a video, and `odometry.csv` with a row for each frame.

use crate::error::Result;
use crate::io::listing::{Listing, name, timed};
use crate::io::poses::PoseFile;
use crate::io::recording::calibration::Calibration;
use crate::io::recording::camera_file;
use crate::io::recording::contents::{Contents, Shot};
use crate::io::recording::image_files::{ImageFile, is_picture, may_be_depth};
use crate::io::recording::video::Video;
use crate::io::recording::views::{self, Companions};
use crate::io::{rows, text};

const MAX_BYTES: u64 = 256 << 20;

pub(super) fn is_in(folder: &Listing) -> bool {
    folder
        .named("odometry.csv")
        .and(folder.named("camera_matrix.csv"))
        .and(folder.folder(|name| name == "depth"))
        .is_some()
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let (files, odometry) = (&folder.system, folder.path.join("odometry.csv"));
    let mut rows: Vec<_> =
        rows::rows(&text::read(files, &odometry, MAX_BYTES)?).map(|row| row.fields).collect();
    let header = if rows.is_empty() { Vec::new() } else { rows.remove(0) };
    let cell = |frame: usize, column: &str| {
        let cell = rows.get(frame)?.get(header.iter().position(|name| name == column)?)?;
        rows::number(cell).filter(|value| value.is_finite())
    };
    let depth = Listing::of(files, &folder.path.join("depth"))?;
    let images = timed(depth.files(may_be_depth));
    // The app may be stopped between an image and its row, so the clock runs on past the last.
    let last = (0..rows.len()).rev().find_map(|frame| Some((frame, cell(frame, "timestamp")?)));
    let after_last = |frame: usize| last.map(|(row, time)| time + (frame as f64 - row as f64) / 60.0);
    let confidence = Companions::new(files, folder.child("confidence"), is_picture);
    let photographs =
        Companions::new(files, folder.child("rgb").or_else(|| folder.child("images")), is_picture);
    let video = folder.named("rgb.mp4").map(|path| (path, Video::new(files, path)));
    let shot = |(number, path): (f64, std::path::PathBuf)| {
        let (frame, view) = (number as usize, name(&path));
        let color = photographs.image(&view).or_else(|| Some(video.as_ref()?.1.frame(frame)));
        let own = || Some([cell(frame, "fx")?, cell(frame, "fy")?, cell(frame, "cx")?, cell(frame, "cy")?]);
        let time = cell(frame, "timestamp").or_else(|| after_last(frame)).unwrap_or(number);
        Shot {
            camera: own()
                .map(|intrinsics| Calibration::new(intrinsics, None, odometry.display().to_string())),
            masks: Vec::from_iter(confidence.image(&view)),
            ..Shot::new(time, ImageFile::at(files, path), color)
        }
    };
    let mut shots: Vec<Shot> = images.into_iter().map(shot).collect();
    shots.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut contents = Contents::new("stray", depth.path.display().to_string(), shots);
    contents.depth_camera = camera_file::read(files, &folder.path.join("camera_matrix.csv")).map(Some);
    contents.info.color_source = match video.filter(|_| photographs.source.is_empty()) {
        Some((path, _)) => path.display().to_string(),
        None => photographs.source,
    };
    contents.set_poses(&odometry, PoseFile::read_in(files, &odometry));
    Ok(views::from_arkit(contents))
}
