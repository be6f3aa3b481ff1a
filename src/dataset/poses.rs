//! A known pose for each frame.

use std::path::{Path, PathBuf};

use glam::DAffine3;

use super::depth_map::DepthMap;
use super::diagnosis::{Diagnosis, Explanation, Finding, diagnose};
use super::options::DatasetOptions;
use super::review;
use crate::io::poses::PoseFile;
use crate::solve::view_change;
use crate::{Error, Recording, Result, TimedPose, Trajectory, Warning};

pub(super) struct KnownPoses {
    /// For every frame of the recording.
    pub world_from_camera: Vec<Option<DAffine3>>,
    /// The poses read, as they are explained.
    pub trajectory: Trajectory,
    pub source: String,
    pub is_recordings_own: bool,
    pub are_rough: bool,
    pub warnings: Vec<Warning>,
    path: PathBuf,
    stated: Explanation,
    /// The places of the selected frames that have a pose, with the pose as written. Of a rig, only the first camera's.
    written: Vec<(usize, DAffine3)>,
    order_is_open: bool,
}

impl KnownPoses {
    pub fn new(
        path: &Path,
        file: &PoseFile,
        options: &DatasetOptions,
        recording: &Recording,
        selection: &[usize],
    ) -> Result<Self> {
        let stated = explanation(path, file, options)?;
        let rewrite = |trajectory: &Trajectory, rewrite: &dyn Fn(DAffine3) -> DAffine3| -> Trajectory {
            let pose =
                |pose: &TimedPose| TimedPose { world_from_camera: rewrite(pose.world_from_camera), ..*pose };
            trajectory.poses().iter().map(pose).collect()
        };
        let as_written = rewrite(&recording.match_poses(file), &|pose| file.convention.written(pose));
        let trajectory = rewrite(&as_written, &|pose| stated.world_from_camera(pose));
        let (times, name): (Vec<f64>, _) = (recording.times().collect(), path.display());
        let written = at_times(&as_written, &times);
        let posed: Vec<_> = selection.iter().filter_map(|&place| Some((place, written[place]?))).collect();
        if let Some((_, example)) = file.names.first().filter(|_| posed.is_empty() && !file.has_times) {
            let cause = format!("names images such as {example}, and no frame is called so");
            return Err(Error::file(path, cause, "name each depth image like its photograph"));
        }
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

        let mut warnings = file.doubts(path, stated.pose_scale);
        let (count, frames) = (
            poses.len() + file.skipped,
            (0..times.len()).filter(|&place| recording.rig_from_camera(place).is_none()).count(),
        );
        if !file.has_times
            && file.names.is_empty()
            && count != frames
            && count != frames + recording.info().missing.len()
        {
            let message =
                format!("{name}: has {count} poses without times for {frames} frames; check that they match");
            warnings.push(Warning::new("pose_count_differs", message));
        }
        let canonical = |path| recording.files.canonical(path).ok();
        let part = file.part.as_ref().map(|part| format!(", {part}")).unwrap_or_default();
        let mounted = |(place, pose): (usize, Option<DAffine3>)| {
            recording.rig_from_camera(place).map_or(pose, |rig_from_camera| Some(pose? * rig_from_camera))
        };
        Ok(Self {
            world_from_camera: at_times(&trajectory, &times).into_iter().enumerate().map(mounted).collect(),
            trajectory,
            source: format!("{name}{part}, {}", stated.convention),
            is_recordings_own: recording
                .info()
                .poses_path
                .as_deref()
                .is_some_and(|own| canonical(own) == canonical(path)),
            are_rough: options.refine_poses,
            warnings,
            path: path.into(),
            stated,
            written: posed
                .into_iter()
                .filter(|(place, _)| recording.rig_from_camera(*place).is_none())
                .collect(),
            order_is_open: file.has_bare_quaternions,
        })
    }

    /// Whether any two selected frames look in directions a degree or more apart.
    pub fn turns(&self) -> bool {
        let direction = |&(_, pose): &(usize, DAffine3)| self.stated.world_from_camera(pose).z_axis;
        self.written
            .iter()
            .any(|other| direction(other).angle_between(direction(&self.written[0])) > 1_f64.to_radians())
    }

    /// Whether a third of the steps are long, and pass by a much nearer view. The scene is at a `depth`.
    pub fn are_in_no_order(&self, depth: f64) -> bool {
        let posed = self.posed();
        let is_jump = |pair: &&[review::Tracked]| {
            let change_to = |other: &review::Tracked| view_change(pair[0].1, other.1, depth);
            let is_nearer = |other: &review::Tracked| {
                other.0 != pair[0].0 && 1.5 * change_to(other) < change_to(&pair[1])
            };
            change_to(&pair[1]) > review::APART && posed.iter().any(is_nearer)
        };
        3 * posed.windows(2).filter(is_jump).count() >= posed.len()
    }

    fn posed(&self) -> Vec<review::Tracked> {
        self.written.iter().map(|&(place, pose)| (place, self.stated.world_from_camera(pose))).collect()
    }

    /// Tries the poses on the depth. Returns whether they fit, or why fusing would give nonsense.
    pub fn check(
        &mut self,
        recording: &Recording,
        background: Option<f32>,
        options: &DatasetOptions,
    ) -> Result<bool> {
        let depth_at = |place| DepthMap::of(recording, place, background);
        let Some(Diagnosis { agreement, finding }) =
            diagnose(&self.written, depth_at, self.stated, self.order_is_open)
        else {
            return Ok(false);
        };
        let misfit = format!(
            "as {} poses, {:.0}% of nearby depth frames overlap",
            self.stated.convention,
            100.0 * agreement
        );
        // Views of different scales fit no poses well, and then some other scale of the poses fits by chance.
        let may_be_scales = match finding {
            Finding::Better { explanation, is_certain, .. } => {
                !is_certain
                    && self.stated == Explanation { pose_scale: self.stated.pose_scale, ..explanation }
            }
            Finding::NothingFits => true,
            Finding::Fits => false,
        };
        if may_be_scales {
            let wandering =
                (!options.refine_depth).then(|| review::wandering_scale(&self.posed(), depth_at)).flatten();
            if options.refine_depth || wandering.is_some() {
                self.warnings.extend(wandering);
                return Ok(false);
            }
        }
        match finding {
            Finding::Fits => return Ok(true),
            Finding::NothingFits if self.are_rough => {}
            Finding::NothingFits => {
                let message = format!(
                    "{}: {misfit}, and no other convention or scale fits; check that the poses belong to these frames, \
                 and check `intrinsics`; rough poses need `refine_poses`",
                    self.path.display()
                );
                self.warnings.push(Warning::new("poses_do_not_fit", message));
            }
            Finding::Better { explanation, agreement, is_certain } => {
                let cause = format!(
                    "{misfit}, but read otherwise they fit clearly better, with {:.0}%",
                    100.0 * agreement
                );
                let error =
                    Error::file(&self.path, cause, explanation.remedy(&self.stated, recording.sensor()));
                let error = error.mended_by(explanation.settings(&self.stated, recording.sensor()));
                if is_certain && !options.has_last_word() {
                    return Err(error);
                }
                self.warnings.push(error.to_warning("poses_misread"));
            }
        }
        Ok(false)
    }
}

/// How the options and the file's format say that it is to be read.
pub(super) fn explanation(path: &Path, file: &PoseFile, options: &DatasetOptions) -> Result<Explanation> {
    let pose_scale = options.pose_scale.unwrap_or(1.0);
    if !(1e-12..=1e12).contains(&pose_scale) {
        return Err(Error::input(
            format!("the scale of the poses is {pose_scale}"),
            "give a `pose_scale` from 1e-12 to 1e12",
        ));
    }
    if options.quaternion_w_first && !file.has_bare_quaternions {
        return Err(Error::file(
            path,
            "has no quaternions, or states their order",
            "leave out `quaternion_order`",
        ));
    }
    Ok(Explanation {
        convention: options.pose_convention.unwrap_or(file.convention),
        w_first: options.quaternion_w_first,
        pose_scale,
        mirror: [1.0; 2],
        ray_distance: options.recording.ray_distance,
    })
}

/// Interpolates between neighbouring poses, but not across a dropout.
pub(super) fn at_times(trajectory: &Trajectory, times: &[f64]) -> Vec<Option<DAffine3>> {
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
