//! Stray Scanner: depth and confidence images, a video, and `odometry.csv` with a row for each frame.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::views::{self, Companions};
use crate::error::Result;
use crate::io::listing::{Listing, name};
use crate::io::poses::{PoseConvention, PoseFile, named_columns};
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::cameras::file as camera_file;
use crate::io::recording::codecs::files::{ImageFile, is_picture, may_be_depth};
use crate::io::recording::codecs::video::Video;
use crate::io::recording::contents::{Contents, Shot};
use crate::io::series::timed_aloud;
use crate::io::table::Table;
use crate::io::{text, times};
use crate::warning::Warning;

const MAX_BYTES: u64 = 256 << 20;

/// The odometry, the camera matrix and the depth folder.
fn parts(folder: &Listing) -> Option<[&Path; 3]> {
    Some([
        folder.named("odometry.csv")?,
        folder.named("camera_matrix.csv")?,
        folder.folder(|name| name == "depth")?,
    ])
}

pub(super) fn is_in(folder: &Listing) -> bool {
    parts(folder).is_some()
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let (files, [odometry, matrix, depth]) = (&folder.system, parts(folder).unwrap_or([&folder.path; 3]));
    let (images, mut warnings) = timed_aloud(Listing::of(files, depth)?.files(may_be_depth));
    let text = text::read(files, odometry, MAX_BYTES)?;
    let rows = Rows::of(&text, odometry, &mut warnings);
    let confidence = Companions::new(files, folder.child("confidence"), is_picture);
    let photographs =
        Companions::new(files, folder.child("rgb").or_else(|| folder.child("images")), is_picture);
    let video = folder.named("rgb.mp4").map(|path| (path, Video::new(files, path)));
    let shot = |(number, path): (f64, PathBuf)| {
        let (frame, view) = (number as usize, name(&path));
        let color = photographs.image(&view).or_else(|| Some(video.as_ref()?.1.frame(frame)));
        Shot {
            camera: rows
                .cameras
                .get(&frame)
                .map(|own| Calibration::new(*own, None, odometry.display().to_string())),
            masks: Vec::from_iter(confidence.image(&view)),
            ..Shot::new(times::interpolated(&rows.times, number), ImageFile::at(files, path), color)
        }
    };
    let mut contents =
        Contents::new("stray", depth.display().to_string(), images.into_iter().map(shot).collect());
    if let Some(tables) = folder.child("distortion").filter(|tables| !tables.files.is_empty()) {
        let message = format!("{}: the tables of lens distortion are not applied", tables.path.display());
        warnings.push(Warning::new("camera_file_ignored", message));
    }
    contents.warnings = warnings;
    contents.depth_camera = camera_file::read(files, matrix).map(Some);
    contents.info.color_source = match video.filter(|_| photographs.source().is_empty()) {
        Some((path, _)) => path.display().to_string(),
        None => photographs.source(),
    };
    let poses = match named_columns::entries(odometry, &text) {
        // A pose goes by its frame's time, also where that was replaced.
        Ok(Some((mut entries, None))) if entries.len() == rows.frames.len() => {
            for (entry, &frame) in entries.iter_mut().zip(&rows.frames) {
                entry.time = Some(times::interpolated(&rows.times, frame as f64));
            }
            PoseFile::of(odometry, entries, PoseConvention::CameraToWorld)
        }
        _ => PoseFile::read_in(files, odometry),
    };
    contents.set_poses(odometry, poses);
    Ok(views::from_arkit(contents))
}

/// What the odometry says of the frames, by their numbers. Users thin it, and the app may be stopped between an
/// image and its row, so a frame may have no row.
#[derive(Default)]
struct Rows {
    /// Each row's frame.
    frames: Vec<usize>,
    times: Vec<(f64, f64)>,
    cameras: HashMap<usize, [f64; 4]>,
}

impl Rows {
    fn of(text: &str, path: &Path, warnings: &mut Vec<Warning>) -> Self {
        let is_header =
            |names: &[String]| ["timestamp", "x"].iter().all(|own| names.iter().any(|name| name == own));
        let Some(table) = Table::find(text, is_header) else {
            let message = format!(
                "{}: has no columns called timestamp and x, so frames go by their numbers",
                path.display()
            );
            warnings.push(Warning::new("times_doubtful", message));
            return Self::default();
        };
        let number = |(place, row)| (table.number(row, "frame").map_or(place, |frame| frame as usize), row);
        let mut rows: Vec<_> = table.rows.iter().enumerate().map(number).collect();
        let frames = rows.iter().map(|(frame, _)| *frame).collect();
        rows.sort_by_key(|(frame, _)| *frame);
        rows.dedup_by_key(|(frame, _)| *frame);
        let mut stamps =
            Vec::from_iter(rows.iter().map(|(_, row)| table.number(row, "timestamp").unwrap_or(f64::NAN)));
        let replaced = times::make_ascending(&mut stamps);
        warnings.extend(times::replaced_warning(
            path,
            "line",
            &Vec::from_iter(replaced.iter().map(|&place| rows[place].1.line)),
        ));
        let camera = |&(frame, row): &(usize, _)| {
            let [fx, fy, cx, cy] = ["fx", "fy", "cx", "cy"].map(|column| table.number(row, column));
            Some((frame, [fx?, fy?, cx?, cy?]))
        };
        Self {
            frames,
            times: rows.iter().map(|(frame, _)| *frame as f64).zip(stamps).collect(),
            cameras: rows.iter().filter_map(camera).collect(),
        }
    }
}
