//! Puts a scan that was tracked from rough poses where those poses agree that it is.

use glam::{DAffine3, DVec3};

use crate::{TimedPose, Trajectory, fit_rigid};

/// A fit to n poses of noise alone gains 1/n of their squared error. This many times that is no chance.
const SIGNIFICANT_GAIN: f64 = 3.5;

/// Tracking starts at the first rough pose, and so inherits its error. Returns the trajectory moved
/// to fit all of them, unless it does already. `reach` is the depth at which turns are measured.
pub(super) fn fitted_to(rough: &Trajectory, tracked: &Trajectory, reach: f64) -> Option<Trajectory> {
    let marks = |pose: DAffine3| {
        [DVec3::X, DVec3::Y, DVec3::Z, DVec3::ZERO].map(|axis| pose.transform_point3(reach * axis))
    };
    let partners = |pose: &TimedPose| {
        Some(
            marks(pose.world_from_camera)
                .into_iter()
                .zip(marks(rough.nearest(pose.time, 1e-9)?.world_from_camera)),
        )
    };
    let (ours, theirs): (Vec<_>, Vec<_>) = tracked.poses().iter().filter_map(partners).flatten().unzip();
    let rough_from_tracked = fit_rigid(&ours, &theirs, None).ok()?;
    let error = |motion: DAffine3| -> f64 {
        ours.iter()
            .zip(&theirs)
            .map(|(&ours, &theirs)| motion.transform_point3(ours).distance_squared(theirs))
            .sum()
    };
    let (before, after) = (error(DAffine3::IDENTITY), error(rough_from_tracked));
    let moved = |pose: &TimedPose| TimedPose {
        world_from_camera: rough_from_tracked * pose.world_from_camera,
        ..*pose
    };
    let is_significant = (before - after) * (tracked.poses().len() - 1) as f64 > SIGNIFICANT_GAIN * after;
    is_significant.then(|| tracked.poses().iter().map(moved).collect())
}
