//! Where the camera is expected next.

use glam::DAffine3;

use crate::pose::orthonormalized;
use crate::solve::Twist;

/// A motion goes on for this many of the intervals that it was seen over, and then says nothing.
const MAX_INTERVALS: f64 = 3.5;

/// The last frame that had a pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LastPose {
    pub time: f64,
    pub world_from_camera: DAffine3,
    /// The caller's prior for that frame.
    pub prior: Option<DAffine3>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Motion {
    pub last: Option<LastPose>,
    /// The motion that led to `last`, in the camera's frame, and how long it took; 0 if unknown.
    pub step: Twist,
    pub interval: f64,
    /// Frames lost since `last`.
    pub lost_frames: u32,
}

impl Motion {
    pub fn last_pose(&self) -> DAffine3 {
        self.last.map_or(DAffine3::IDENTITY, |last| last.world_from_camera)
    }

    /// Odometry drifts from the model's world, so of two priors only the change is used.
    pub fn expected_pose(&self, time: f64, prior: Option<DAffine3>) -> DAffine3 {
        orthonormalized(match (self.last, prior) {
            (Some(LastPose { world_from_camera, prior: Some(earlier), .. }), Some(prior)) => {
                world_from_camera * earlier.inverse() * prior
            }
            (_, Some(prior)) => prior,
            (Some(last), None) => last.world_from_camera * self.over((time - last.time).max(0.0)),
            (None, None) => DAffine3::IDENTITY,
        })
    }

    /// `now_from_later` at constant velocity; `duration` may be negative.
    pub fn over(&self, duration: f64) -> DAffine3 {
        let intervals = duration / self.interval;
        if intervals.abs() <= MAX_INTERVALS {
            self.step.scaled(intervals).to_transform()
        } else {
            DAffine3::IDENTITY
        }
    }

    /// `continuous` is false after a jump, which says nothing about velocity.
    pub fn advance(&mut self, pose: LastPose, continuous: bool) {
        let before = self.last.filter(|last| continuous && pose.time > last.time);
        let step = before
            .map(|last| Twist::from_transform(last.world_from_camera.inverse() * pose.world_from_camera));
        *self = Self {
            last: Some(pose),
            step: step.unwrap_or_default(),
            interval: before.map_or(0.0, |last| pose.time - last.time),
            lost_frames: 0,
        };
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    fn along_x(x: f64) -> DAffine3 {
        DAffine3::from_translation(DVec3::X * x)
    }

    fn moving(prior: Option<DAffine3>) -> Motion {
        let mut motion = Motion::default();
        motion.advance(LastPose { time: 10.0, world_from_camera: along_x(1.0), prior: None }, true);
        motion.advance(LastPose { time: 10.5, world_from_camera: along_x(1.1), prior }, true);
        motion
    }

    #[test]
    fn a_dropped_frame_doubles_the_step_and_a_long_gap_or_a_step_back_stops_it() {
        for (time, x) in [(11.0, 1.2), (11.5, 1.3), (20.0, 1.1), (3.0, 1.1)] {
            assert!(moving(None).expected_pose(time, None).abs_diff_eq(along_x(x), 1e-12), "at {time}");
        }
    }

    #[test]
    fn only_the_change_between_two_priors_counts() {
        let expected = moving(Some(along_x(7.0))).expected_pose(11.0, Some(along_x(7.25)));
        assert!(expected.abs_diff_eq(along_x(1.35), 1e-12));
    }
}
