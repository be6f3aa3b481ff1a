//! How far tracking may be trusted over a distance, which is in metres plus radians along the graph.

use glam::DAffine3;
use nalgebra::{Matrix6, Vector6};

use crate::pose::rotation_angle;
use crate::solve::Edge;
use crate::tracking::PairFit;

/// A keyframe serves until the view has changed by this angle, about a seventh of its width.
pub(super) const SPACING: f64 = 0.15;

/// The most that a camera can be out of place, in metres: five times what a bent consumer sensor drifts.
pub(super) fn max_drift(distance: f64) -> f64 {
    0.1 + 0.05 * distance
}

/// The standard deviation of one alignment, as an angle of view. It is set by how a sensor bends its
/// images, not by their noise.
pub(super) const SPREAD: f64 = 0.0028;
/// Along a direction that a view leaves free, the camera may slide this many metres, or radians, from one
/// keyframe to the next.
const SLIDE: f64 = 0.15;
/// Whatever the views hold, there is a random walk of this many metres and radians over a metre or a radian.
const WALK: [f64; 2] = [0.003, 0.002];
/// Even a short step counts as this long.
const LEAST_STEP: f64 = 0.05;

/// An alignment's information in the graph's unit. Its shape stays, and its mean translation gets [`SPREAD`].
fn calibrated(information: &Matrix6<f64>, reach: f64) -> Matrix6<f64> {
    let own = information.fixed_view::<3, 3>(3, 3).trace() / 3.0;
    if own > 0.0 { information / own / (SPREAD * reach).powi(2) } else { Matrix6::zeros() }
}

/// The covariance that tracking adds over a change of view. Most drift arises where little holds the camera.
pub(super) fn of_step(information: &Matrix6<f64>, reach: f64, view_change: f64) -> Matrix6<f64> {
    let held = calibrated(information, reach) + Matrix6::identity() / SLIDE.powi(2);
    held.try_inverse().unwrap_or_default() * (view_change / SPACING)
}

/// The motion that the tracker found between two keyframes, with the covariance of its steps.
pub(super) fn odometry(ends: [usize; 2], [first, second]: [DAffine3; 2], steps: Matrix6<f64>) -> Edge {
    let first_from_second = first.inverse() * second;
    let length = first_from_second.translation.length() + rotation_angle(first_from_second) + LEAST_STEP;
    let walk = Vector6::from_fn(|axis, _| WALK[usize::from(axis < 3)].powi(2) * length);
    Edge {
        ends,
        first_from_second,
        information: (steps + Matrix6::from_diagonal(&walk)).try_inverse().unwrap_or_default(),
    }
}

/// Both keyframes are bent, and each brings the same bend to its other pairs, so a pair counts a quarter.
pub(super) fn measured(ends: [usize; 2], fit: &PairFit, reach: f64) -> Edge {
    let information = calibrated(&fit.information, reach) * fit.shared / 4.0;
    Edge { ends, first_from_second: fit.reference_from_live, information }
}
