//! The error of an estimated trajectory, in the measures of the TUM RGB-D benchmark (Sturm et al. 2012).

use glam::DAffine3;

use super::fit_rigid;
use crate::error::{Error, Result};
use crate::pose::rotation_angle;
use crate::trajectory::{TimedPose, Trajectory};

/// An estimated pose is paired with the nearest true one, if that is less than this many seconds away.
const PAIRING_TOLERANCE: f64 = 0.02;

/// How far an estimated trajectory is from the truth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrajectoryError {
    /// The number of estimated poses that have a true pose within 20 ms. Only they count.
    pub pairs: usize,
    /// The rigid motion, without scale, that brings the estimated positions closest to the true ones.
    pub truth_from_estimate: DAffine3,
    /// Absolute trajectory error: the distances that remain after that motion, in metres.
    pub ate: Statistics,
    /// Relative pose error: how wrong the motion from each pair to the next is, in metres.
    pub rpe_translation: Statistics,
    /// The same in radians.
    pub rpe_rotation: Statistics,
}

/// A summary of errors.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The root of the mean square.
    pub rmse: f64,
    /// The mean.
    pub mean: f64,
    /// The median.
    pub median: f64,
    /// The largest.
    pub max: f64,
}

impl Statistics {
    /// `errors` is not empty.
    fn of(errors: impl Iterator<Item = f64>) -> Self {
        let mut errors: Vec<f64> = errors.collect();
        errors.sort_by(f64::total_cmp);
        let count = errors.len();
        Self {
            rmse: (errors.iter().map(|error| error * error).sum::<f64>() / count as f64).sqrt(),
            mean: errors.iter().sum::<f64>() / count as f64,
            median: errors[(count - 1) / 2].midpoint(errors[count / 2]),
            max: errors[count - 1],
        }
    }
}

/// Compares an estimate with the truth. The two may have different worlds, but share a clock.
///
/// It is an error if fewer than two poses pair up, since one pose always aligns perfectly.
pub fn evaluate(truth: &Trajectory, estimate: &Trajectory) -> Result<TrajectoryError> {
    let partner = |pose: &TimedPose| {
        Some((truth.nearest(pose.time, PAIRING_TOLERANCE)?.world_from_camera, pose.world_from_camera))
    };
    let pairs: Vec<(DAffine3, DAffine3)> = estimate.poses().iter().filter_map(partner).collect();
    if pairs.len() < 2 {
        let (truth, estimate) = (extent(truth), extent(estimate));
        return Err(Error::input(
            format!(
                "fewer than two poses pair up within 20 ms: the truth has {truth}, the estimate {estimate}"
            ),
            "give two trajectories of one recording, on the same clock",
        ));
    }
    if !pairs.iter().all(|(truth, estimate)| truth.is_finite() && estimate.is_finite()) {
        return Err(Error::input("a pose is not finite", "leave out the poses that are unknown"));
    }

    let (true_positions, positions): (Vec<_>, Vec<_>) =
        pairs.iter().map(|(truth, estimate)| (truth.translation, estimate.translation)).unzip();
    let truth_from_estimate = fit_rigid(&positions, &true_positions, None)?;
    let aligned = positions.iter().map(|&position| truth_from_estimate.transform_point3(position));
    let step_errors = pairs.windows(2).map(|step| {
        let true_motion = step[0].0.inverse() * step[1].0;
        let motion = step[0].1.inverse() * step[1].1;
        true_motion.inverse() * motion
    });
    Ok(TrajectoryError {
        pairs: pairs.len(),
        truth_from_estimate,
        ate: Statistics::of(aligned.zip(true_positions).map(|(ours, theirs)| ours.distance(theirs))),
        rpe_translation: Statistics::of(step_errors.clone().map(|error| error.translation.length())),
        rpe_rotation: Statistics::of(step_errors.map(rotation_angle)),
    })
}

fn extent(trajectory: &Trajectory) -> String {
    match trajectory.poses() {
        [] => "no poses".into(),
        [only] => format!("one pose at time {:.3}", only.time),
        all @ [first, .., last] => {
            format!("{} poses from time {:.3} to {:.3}", all.len(), first.time, last.time)
        }
    }
}
