//! Pose files: TUM, tables with named columns, `.log`, rows of 12 or 16 numbers, folders with a
//! matrix for each frame, COLMAP, nerfstudio and ARKitScenes.

pub(crate) mod colmap;
mod convention;
pub(crate) mod entry;
pub(crate) mod named_columns;
pub(crate) mod nerfstudio;
mod parse;

use std::path::Path;

use glam::DAffine3;

pub use self::convention::PoseConvention;
use self::entry::Entry;
use super::file_system::{Files, disk};
use super::listing::{self, Listing};
use super::{json, rows, series, text, write_atomically};
use crate::error::{Error, Result};
use crate::pose::rotation_of;
use crate::trajectory::{TimedPose, Trajectory};
use crate::warning::{SettingValue, Warning};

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

/// The same into a stream.
pub fn write_tum_to(out: &mut dyn std::io::Write, trajectory: &Trajectory) -> std::io::Result<()> {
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
    /// The finite poses. Where the format has other axes or the other direction, that is undone.
    pub trajectory: Trajectory,
    /// Whether the times are stated. If not, they count the poses from 0.
    pub has_times: bool,
    /// How many poses were left out because they are not finite.
    pub skipped: usize,
    /// Which part of the file they are, if it holds more.
    pub(crate) part: Option<String>,
    /// The one that was undone.
    pub(crate) convention: PoseConvention,
    /// The image that each pose belongs to, with the pose's time.
    pub(crate) names: Vec<(f64, String)>,
    /// Whether it has quaternions, and nothing says in which order.
    pub(crate) has_bare_quaternions: bool,
    /// That of its positions, if it states one other than metres. It is not applied.
    pub(crate) unit: Option<named_columns::Unit>,
    /// What is amiss with it, which matters if the poses are used.
    pub(crate) warnings: Vec<Warning>,
}

impl PoseFile {
    /// Reads a file of poses, or a folder with one matrix a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_in(&disk(), path.as_ref())
    }

    pub(crate) fn read_in(files: &Files, path: &Path) -> Result<Self> {
        let name = listing::name(path);
        let of = |entries, convention| Self::of(path, entries, convention);
        if files.is_folder(path) {
            let model =
                ["images.bin", "images.txt", "0/images.bin", "0/images.txt"].map(|name| path.join(name));
            return match model.iter().find(|file| files.is_file(file)) {
                Some(images) => Self::read_in(files, images),
                None => Self::of_folder(files, path),
            };
        }
        let of_colmap = || {
            let entries = colmap::images(files, path)?.into_iter().map(|(_, entry)| entry);
            of(entries.collect(), PoseConvention::WorldToCamera)
        };
        if name.ends_with(".bin") {
            return of_colmap();
        }
        let text = text::read(files, path, MAX_BYTES)?;
        if text.trim_start().starts_with('{') {
            let entries = nerfstudio::entries(path, &json::parse(path, &text)?)?;
            of(entries.into_iter().collect::<Result<_>>()?, PoseConvention::Opengl)
        } else if colmap::is_model(&text) {
            of_colmap()
        } else if let Some((entries, unit)) = named_columns::entries(path, &text)? {
            Ok(Self { unit, ..of(entries, PoseConvention::CameraToWorld)? })
        } else {
            let first =
                || rows::rows(&text).find(|row| row.fields.iter().all(|field| rows::number(field).is_some()));
            let is_arkit = name.ends_with(".traj") && first().is_some_and(|row| row.fields.len() == 7);
            let parse::Parsed { entries, has_bare_quaternions, warnings } =
                parse::entries(path, &text, is_arkit)?;
            let convention =
                if is_arkit { PoseConvention::WorldToCamera } else { PoseConvention::CameraToWorld };
            Ok(Self { has_bare_quaternions, warnings, ..of(entries, convention)? })
        }
    }

    /// A file that cannot be used costs only its own pose.
    fn of_folder(system: &Files, path: &Path) -> Result<Self> {
        let folder = Listing::of(system, path)?;
        let mut files = folder.files(|name| name.ends_with("pose.txt"));
        if files.is_empty() {
            files = folder.files(|name| name.ends_with(".txt"));
        }
        let mut errors = Vec::new();
        let entry = |(time, file): (f64, std::path::PathBuf)| {
            let pose = read_matrix(system, &file).map_err(|error| errors.push(error)).ok().flatten();
            Entry { time: Some(time), name: None, pose }
        };
        let poses = Self::of(path, series::timed(files).into_iter().map(entry).collect(), Default::default());
        let count = errors.len();
        match (poses, errors.into_iter().next()) {
            (Ok(poses), Some(first)) => {
                let message = format!(
                    "files of poses that cannot be used are skipped: {count}, the first being {first}"
                );
                Ok(Self { warnings: vec![Warning::new("poses_unusable", message)], ..poses })
            }
            (poses, first) => first.map_or(poses, Err),
        }
    }

    pub(crate) fn of(path: &Path, entries: Vec<Entry>, convention: PoseConvention) -> Result<Self> {
        let timed =
            || entries.iter().enumerate().map(|(place, entry)| (entry.time.unwrap_or(place as f64), entry));
        let posed = |(time, entry): (f64, &Entry)| {
            Some(TimedPose { time, world_from_camera: convention.world_from_camera(entry.pose?) })
        };
        let trajectory: Trajectory = timed().filter_map(posed).collect();
        if trajectory.poses().is_empty() {
            let cause = if entries.is_empty() { "holds no poses" } else { "holds no finite pose" };
            return Err(Error::file(path, cause, parse::FORMATS));
        }
        Ok(Self {
            has_times: entries[0].time.is_some(),
            skipped: entries.len() - trajectory.poses().len(),
            names: timed().filter_map(|(time, entry)| Some((time, entry.name.clone()?))).collect(),
            has_bare_quaternions: false,
            warnings: Vec::new(),
            unit: None,
            part: None,
            trajectory,
            convention,
        })
    }

    /// What to tell whoever uses these poses, which were read from `path` and are multiplied by `pose_scale`.
    pub(crate) fn doubts(&self, path: &Path, pose_scale: f64) -> Vec<Warning> {
        let (mut doubts, name, poses) = (self.warnings.clone(), path.display(), self.trajectory.poses());
        if self.skipped > 0 {
            let message = format!("{name}: poses that are not finite are skipped: {}", self.skipped);
            doubts.push(Warning::new("poses_not_finite", message));
        }
        if let Some((unit, metres)) = self.unit.filter(|_| pose_scale == 1.0) {
            let message = format!(
                "{name}: states positions in {unit}, which are taken for metres; convert them, or reconstruct with `pose_scale = {metres}`"
            );
            doubts.push(
                Warning::new("poses_misread", message)
                    .mended_by([("pose_scale", SettingValue::Number(metres))]),
            );
        }
        let repeats =
            poses.windows(2).filter(|pair| pair[0].time == pair[1].time && pair[0] != pair[1]).count();
        if 3 * repeats > poses.len() {
            let message = format!(
                "{name}: {repeats} of {} poses repeat another's time; give each its time with all digits, in one column",
                poses.len()
            );
            doubts.push(Warning::new("times_doubtful", message));
        }
        doubts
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

/// `camera_from_lidar`, if a file is KITTI's calibration: the line `Tr:`.
pub(crate) fn read_kitti_calibration(files: &Files, path: &Path) -> Result<Option<DAffine3>> {
    let text = text::read(files, path, MAX_BYTES)?;
    let Some(row) = rows::rows(&text)
        .find(|row| ["tr:", "tr_velo_to_cam:"].contains(&row.fields[0].to_lowercase().as_str()))
    else {
        return Ok(None);
    };
    let values: Vec<_> = row.fields[1..].iter().map_while(|field| rows::number(field)).collect();
    entry::transform(&values)
        .map_err(|cause| Error::file(path, format!("line {} {cause}", row.line), entry::RIGID))
}

/// The one transform in a file, unless it is not finite.
pub(crate) fn read_matrix(files: &Files, path: &Path) -> Result<Option<DAffine3>> {
    match &parse::entries(path, &text::read(files, path, MAX_BYTES)?, false)?.entries[..] {
        [entry] => Ok(entry.pose),
        entries => {
            let cause = format!("holds {} poses", entries.len());
            Err(Error::file(path, cause, "each file in a folder of poses must hold one 4×4 matrix"))
        }
    }
}
