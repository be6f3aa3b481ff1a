//! A known pose for each frame.

use std::path::Path;

use crate::io::file_system::Files;
use crate::io::poses::PoseFile;
use crate::{Error, Recording, Result, TimedPose, Trajectory};
use glam::DAffine3;

use super::convention::{Overlap, PoseConvention};

pub(super) struct KnownPoses {
    /// For every frame of the recording.
    pub world_from_camera: Vec<Option<DAffine3>>,
    /// The poses read, in the convention chosen.
    pub trajectory: Trajectory,
    pub source: String,
    pub is_recordings_own: bool,
    pub warnings: Vec<String>,
    /// Why fusing at these poses would give nonsense.
    pub problem: Option<Error>,
}

impl KnownPoses {
    pub fn read(
        files: &Files,
        path: &Path,
        chosen: Option<PoseConvention>,
        recording: &Recording,
        selection: &[usize],
    ) -> Result<Self> {
        let own = recording.info().poses_path.as_deref();
        let (file, name) = (PoseFile::read_in(files, path)?, path.display());
        let as_written = recording.match_poses(&file);
        let convention = chosen.unwrap_or_default();
        let convert = |pose: &TimedPose| TimedPose {
            world_from_camera: convention.world_from_camera(pose.world_from_camera),
            ..*pose
        };
        let trajectory: Trajectory = as_written.poses().iter().map(convert).collect();

        let times: Vec<f64> = recording.times().collect();
        let written = at_times(&as_written, &times);
        let posed: Vec<_> = selection.iter().filter_map(|&place| Some((place, written[place]?))).collect();
        let poses = file.trajectory.poses();
        if posed.is_empty() {
            let cause = format!(
                "no frame has a pose: the poses' times run from {} to {}, and the frames' from {} to {}",
                poses[0].time,
                poses[poses.len() - 1].time,
                times[selection[0]],
                times[selection[selection.len() - 1]],
            );
            return Err(Error::file(
                path,
                cause,
                "give poses with the frames' times, or one pose for each frame without times",
            ));
        }

        let mut warnings = Vec::new();
        if file.skipped > 0 {
            warnings.push(format!("{name}: poses that are not finite are skipped: {}", file.skipped));
        }
        let (count, frames) = (poses.len() + file.skipped, times.len());
        if !file.has_times && count != frames && count != frames + recording.info().missing.len() {
            warnings.push(format!(
                "{name}: has {count} poses without times for {frames} frames; check that they match"
            ));
        }
        let mut problem = None;
        let overlap = Overlap::sample(recording, &posed);
        let percent = 100.0 * overlap.share(convention).unwrap_or(1.0);
        let misfit = format!("as {convention} poses, only {percent:.0}% of nearby depth frames overlap");
        if let Some((better, share)) = overlap.better_than(convention) {
            let cause = format!("{misfit}, but {:.0}% as {better}", 100.0 * share);
            let error = Error::file(path, cause, format!("give `pose_convention = {better}`"));
            // Whoever names a convention has the last word.
            match chosen {
                Some(_) => warnings.push(error.to_string()),
                None => problem = Some(error),
            }
        } else if percent < 20.0 {
            warnings.push(format!(
                "{name}: {misfit}, and no other convention fits; check that they are in metres and belong to these frames, \
                 and check `intrinsics` and `depth_scale`"
            ));
        }
        Ok(Self {
            world_from_camera: at_times(&trajectory, &times),
            trajectory,
            source: format!("{name}, {convention}"),
            is_recordings_own: own.is_some_and(|own| files.canonical(own).ok() == files.canonical(path).ok()),
            warnings,
            problem,
        })
    }
}

/// Interpolates between neighbouring poses, but not across a dropout.
fn at_times(trajectory: &Trajectory, times: &[f64]) -> Vec<Option<DAffine3>> {
    const ROUNDING_S: f64 = 1e-3;
    const SHORT_GAP_S: f64 = 0.25;
    let mut gaps: Vec<f64> = trajectory.poses().windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    gaps.sort_by(f64::total_cmp);
    let max_gap =
        gaps.get(gaps.len().saturating_sub(1) / 2).map_or(0.0, |usual| SHORT_GAP_S.max(1.5 * usual));
    let pose = |&time: &f64| {
        let nearest = || trajectory.nearest(time, ROUNDING_S).map(|pose| pose.world_from_camera);
        trajectory.interpolate(time, max_gap).or_else(nearest)
    };
    times.iter().map(pose).collect()
}
