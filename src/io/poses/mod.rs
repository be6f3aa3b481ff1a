//! Pose files: TUM, `.log`, rows of 12 or 16 numbers, and folders with a matrix for each frame.

mod parse;

use std::path::Path;

use glam::DAffine3;

use super::file_system::{Files, disk};
use super::listing::{self, Listing};
use super::{text, write_atomically};
use crate::error::{Error, Result};
use crate::pose::rotation_of;
use crate::trajectory::{TimedPose, Trajectory};

const MAX_BYTES: u64 = 256 << 20;

/// Reads the poses in a file or folder. Poses without times are numbered from 0, and those that
/// are not finite are left out.
pub fn read(path: impl AsRef<Path>) -> Result<Trajectory> {
    PoseFile::read(path).map(|file| file.trajectory)
}

/// Writes `time tx ty tz qx qy qz qw` on a line for each pose.
pub fn write_tum(path: impl AsRef<Path>, trajectory: &Trajectory) -> Result<()> {
    write_atomically(path, |out| write_tum_to(out, trajectory))
}

pub(crate) fn write_tum_to(out: &mut dyn std::io::Write, trajectory: &Trajectory) -> std::io::Result<()> {
    writeln!(out, "# timestamp tx ty tz qx qy qz qw")?;
    for pose in trajectory.poses() {
        let [x, y, z] = pose.world_from_camera.translation.to_array();
        let [qx, qy, qz, qw] = rotation_of(pose.world_from_camera).to_array();
        writeln!(out, "{:.6} {x:.7} {y:.7} {z:.7} {qx:.9} {qy:.9} {qz:.9} {qw:.9}", pose.time)?;
    }
    Ok(())
}

/// The poses in a file or folder, and what it takes to match them with frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PoseFile {
    /// The finite poses.
    pub trajectory: Trajectory,
    /// Whether the times are stated. If not, they count the poses from 0.
    pub has_times: bool,
    /// How many poses were left out because they are not finite.
    pub skipped: usize,
}

impl PoseFile {
    /// Reads a file of poses, or a folder with one matrix a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_in(&disk(), path.as_ref())
    }

    pub(crate) fn read_in(files: &Files, path: &Path) -> Result<Self> {
        let entries = if files.is_folder(path) { read_folder(files, path)? } else { read_file(files, path)? };
        let timed = |(place, entry): (usize, &parse::Entry)| {
            Some(TimedPose { time: entry.time.unwrap_or(place as f64), world_from_camera: entry.pose? })
        };
        let trajectory: Trajectory = entries.iter().enumerate().filter_map(timed).collect();
        if trajectory.poses().is_empty() {
            let cause = if entries.is_empty() { "holds no poses" } else { "holds no finite pose" };
            return Err(Error::file(path, cause, parse::FORMATS));
        }
        let skipped = entries.len() - trajectory.poses().len();
        Ok(Self { trajectory, has_times: entries[0].time.is_some(), skipped })
    }

    /// The number of poses in the file, finite or not.
    pub(crate) fn len(&self) -> usize {
        self.trajectory.poses().len() + self.skipped
    }

    /// The poses on the clock of frames with these ascending times.
    pub(crate) fn for_frames(&self, times: &[f64]) -> Trajectory {
        let poses = self.trajectory.poses();
        let (Some(&first), Some(&last), false) = (times.first(), times.last(), self.has_times) else {
            return self.trajectory.clone();
        };
        let count = self.len() as f64;
        let numbered = times.iter().all(|time| time.fract() == 0.0) && count != times.len() as f64;
        let time = |place: f64| match numbered {
            true if last < count => Some(place),
            true if last - first < count || first == 0.0 => Some(first + place),
            _ => times.get(place as usize).copied(),
        };
        poses.iter().filter_map(|pose| Some(TimedPose { time: time(pose.time)?, ..*pose })).collect()
    }
}

fn read_file(files: &Files, path: &Path) -> Result<Vec<parse::Entry>> {
    parse::entries(path, &text::read(files, path, MAX_BYTES)?)
}

/// The one transform in a file, unless it is not finite.
pub(crate) fn read_matrix(files: &Files, path: &Path) -> Result<Option<DAffine3>> {
    match &read_file(files, path)?[..] {
        [entry] => Ok(entry.pose),
        entries => {
            let cause = format!("holds {} poses", entries.len());
            Err(Error::file(path, cause, "each file in a folder of poses must hold one 4×4 matrix"))
        }
    }
}

fn read_folder(system: &Files, path: &Path) -> Result<Vec<parse::Entry>> {
    let folder = Listing::of(system, path)?;
    let mut files = folder.files(|name| name.ends_with("pose.txt"));
    if files.is_empty() {
        files = folder.files(|name| name.ends_with(".txt"));
    }
    let entry = |(time, file): (f64, std::path::PathBuf)| {
        Ok(parse::Entry { time: Some(time), pose: read_matrix(system, &file)? })
    };
    listing::timed(files).into_iter().map(entry).collect()
}
