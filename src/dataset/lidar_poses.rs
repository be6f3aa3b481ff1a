//! Known poses for a lidar's scans, and a check that they are the lidar's.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DMat3, DVec3, IVec3};
use rustc_hash::FxHashSet;

use super::poses::{at_times, explanation};
use super::{DatasetOptions, PoseSource};
use crate::io::poses::PoseConvention;
use crate::io::poses::{PoseFile, read_kitti_calibration};
use crate::io::recording::scans::Scans;
use crate::{Error, PoseHint, Result, TimedPose, Trajectory};
use crate::{SettingValue, Warning};

/// A lidar with x ahead and z up, in a camera that looks the same way.
const CAMERA_FROM_LIDAR: DAffine3 =
    DAffine3 { matrix3: DMat3::from_cols(DVec3::Z, DVec3::NEG_X, DVec3::NEG_Y), translation: DVec3::ZERO };
/// Another reading is clearly better if this many times as much of two scans overlaps.
const CLEARLY: f64 = 1.5;

pub(super) struct LidarPoses {
    /// For every scan of the recording.
    world_from_lidar: Vec<Option<DAffine3>>,
    trajectory: Trajectory,
    source: String,
    /// What sweeps are told, unless the poses are only for comparison.
    role: Option<fn(DAffine3) -> PoseHint>,
    is_truth: bool,
}

impl LidarPoses {
    /// Those to use, or else the recording's own. Doubts are added to the warnings of `scans`.
    pub fn find(
        path: &Path,
        scans: &mut Scans,
        options: &DatasetOptions,
        places: &[usize],
        reach: f64,
    ) -> Result<Option<Self>> {
        let is_used =
            options.is_about_poses() || matches!(options.poses, PoseSource::File(_) | PoseSource::Recording);
        let (file_path, file) = match (&options.poses, scans.own_poses.take()) {
            (PoseSource::None, _) if is_used => {
                return Err(Error::input(
                    "a setting is about poses, and none are used",
                    "give `poses` a file",
                ));
            }
            (PoseSource::File(file), _) => (file.clone(), PoseFile::read_in(&scans.files, file)),
            (_, Some(own)) => own,
            (_, None) if is_used => {
                return Err(Error::file(
                    path,
                    "has no poses of its own",
                    "give `poses` a file, or leave it out to track",
                ));
            }
            (_, None) => return Ok(None),
        };
        match file.and_then(|file| Self::read(&file_path, &file, scans, options, (places, reach))) {
            Ok((mut poses, doubts)) if is_used => {
                scans.warnings.extend(doubts);
                poses.role = Some(if options.refine_poses { PoseHint::Prior } else { PoseHint::Known });
                poses.is_truth &= !matches!(options.poses, PoseSource::File(_));
                Ok(Some(poses))
            }
            Err(error) if is_used => Err(error),
            own => Ok(own.ok().map(|(poses, _)| poses)),
        }
    }

    fn read(
        path: &Path,
        file: &PoseFile,
        scans: &Scans,
        options: &DatasetOptions,
        (places, reach): (&[usize], f64),
    ) -> Result<(Self, Vec<Warning>)> {
        let (stated, times) =
            (explanation(path, file, options)?, Vec::from_iter(scans.all.iter().map(|scan| scan.time)));
        let as_stated =
            |pose: Option<DAffine3>| Some(stated.world_from_camera(file.convention.written(pose?)));
        let written: Vec<_> = at_times(&file.for_frames(&times), &times).into_iter().map(as_stated).collect();
        let posed: Vec<_> = places.iter().filter_map(|&place| Some((place, written[place]?))).collect();
        if posed.is_empty() {
            return Err(Error::file(
                path,
                "no scan has a pose",
                "give poses with the scans' times, or one pose for each scan without times",
            ));
        }
        let in_lidar = |camera_from_lidar: DAffine3| {
            move |pose: DAffine3| camera_from_lidar.inverse() * pose * camera_from_lidar
        };
        let (calibration, pairs) = (calibration(path, scans)?, Pairs::among(&posed, scans, reach));
        let mut camera_from_lidar = calibration.as_ref().map_or(DAffine3::IDENTITY, |found| found.1);
        let (overlap, mut doubt) = (pairs.overlap(in_lidar(camera_from_lidar)), None);
        let (name, is_better) = (path.display(), |other: f64| other > CLEARLY * overlap);
        if calibration.is_some() && is_better(pairs.overlap(|pose| pose)) {
            camera_from_lidar = DAffine3::IDENTITY;
            let message = format!("{name}: the poses fit as the lidar's own, so calib.txt is not applied");
            doubt = Some(Warning::new("calibration_not_applied", message));
        } else if !options.has_last_word() && is_better(pairs.overlap(in_lidar(CAMERA_FROM_LIDAR))) {
            camera_from_lidar = CAMERA_FROM_LIDAR;
            let message = format!(
                "{name}: the poses are a camera's, which is assumed to be in the lidar's place and to look along its x; for a sharp \
                 map, put KITTI's calib.txt beside them"
            );
            doubt = Some(Warning::new("calibration_assumed", message));
        } else if is_better(pairs.overlap(|pose| pose.inverse())) {
            let message = format!(
                "{name}: the scans fit clearly better if the poses are inverted; check `pose_convention`"
            );
            let inverse = match stated.convention {
                PoseConvention::CameraToWorld => Some(PoseConvention::WorldToCamera),
                PoseConvention::WorldToCamera => Some(PoseConvention::CameraToWorld),
                _ => None,
            };
            let setting = inverse.map(|inverse| ("pose_convention", SettingValue::Text(inverse.to_string())));
            doubt = Some(Warning::new("poses_misread", message).mended_by(setting));
        } else if overlap < 0.25 {
            let message = format!(
                "{name}: at these poses, {:.0}% of nearby scans overlap; check that they are the lidar's",
                100.0 * overlap
            );
            doubt = Some(Warning::new("poses_do_not_fit", message));
        }
        let world_from_lidar: Vec<_> =
            written.into_iter().map(|pose| pose.map(in_lidar(camera_from_lidar))).collect();
        let timed = |(&time, pose): (&f64, &Option<_>)| Some(TimedPose { time, world_from_camera: (*pose)? });
        let parts = [
            Some(name.to_string()),
            file.part.clone(),
            calibration.map(|found| found.0.display().to_string()),
        ];
        let poses = Self {
            trajectory: times.iter().zip(&world_from_lidar).filter_map(timed).collect(),
            source: Vec::from_iter(parts.into_iter().flatten()).join(", "),
            world_from_lidar,
            role: None,
            is_truth: doubt.is_none(),
        };
        Ok((poses, file.doubts(path, stated.pose_scale).into_iter().chain(doubt).collect()))
    }

    /// `None` if the scan needs a pose and has none.
    pub fn hint(&self, place: usize) -> Option<PoseHint> {
        self.role.map_or(Some(PoseHint::None), |role| self.world_from_lidar[place].map(role))
    }

    pub fn ground_truth(&self) -> Option<&Trajectory> {
        self.is_truth.then_some(&self.trajectory)
    }

    pub fn description(&self) -> String {
        let role = match self.role.map(|role| role(DAffine3::IDENTITY)) {
            Some(PoseHint::Known(_)) => "in place of tracking",
            Some(_) => "to track from",
            None if self.is_truth => "for comparison",
            None => "not compared, as they are not the lidar's",
        };
        format!("{}, {role} ({})", self.trajectory.poses().len(), self.source)
    }
}

/// KITTI's poses are a camera's.
fn calibration(poses: &Path, scans: &Scans) -> Result<Option<(PathBuf, DAffine3)>> {
    let beside = Some(poses.with_file_name("calib.txt")).filter(|path| scans.files.is_file(path));
    let Some(path) = beside.or_else(|| scans.file_nearby("calib.txt")) else {
        return Ok(None);
    };
    Ok(read_kitti_calibration(&scans.files, &path)?.map(|camera_from_lidar| (path, camera_from_lidar)))
}

/// A few pairs of scans that lie some way apart, each with its pose and the cells that it has points in.
struct Pairs {
    scans: Vec<[(DAffine3, FxHashSet<IVec3>); 2]>,
    cell: f64,
}

impl Pairs {
    fn among(posed: &[(usize, DAffine3)], scans: &Scans, reach: f64) -> Self {
        let cell = reach / 40.0;
        let cells = |&(place, pose): &(usize, DAffine3)| {
            Some((
                pose,
                (scans.all[place].read)()
                    .ok()?
                    .cloud
                    .points
                    .iter()
                    .map(|&point| (point / cell).round().as_ivec3())
                    .collect(),
            ))
        };
        let pair = |first: usize| {
            let rest = &posed[first + 1..];
            let far = rest
                .iter()
                .find(|other| other.1.translation.distance(posed[first].1.translation) > reach / 8.0);
            Some([cells(&posed[first])?, cells(far.or(rest.last())?)?])
        };
        Self { scans: (0..posed.len()).step_by(posed.len().div_ceil(3)).filter_map(pair).collect(), cell }
    }

    /// 1 if there is nothing to go by.
    fn overlap(&self, reading: impl Fn(DAffine3) -> DAffine3) -> f64 {
        let (mut shared, mut all) = (1, 1);
        for [(first_pose, first), (second_pose, second)] in &self.scans {
            let motion = reading(*first_pose).inverse() * reading(*second_pose);
            let in_first = |cell: &IVec3| {
                (motion.transform_point3(cell.as_dvec3() * self.cell) / self.cell).round().as_ivec3()
            };
            shared += second.iter().filter(|cell| first.contains(&in_first(cell))).count();
            all += second.len();
        }
        shared as f64 / all as f64
    }
}
