//! Camera poses over time.

use glam::{DAffine3, DVec3};

use crate::pose::rotation_of;

/// Where the camera was at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedPose {
    /// Seconds, or a frame number.
    pub time: f64,
    /// The pose.
    pub world_from_camera: DAffine3,
}

/// Poses in order of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trajectory {
    poses: Vec<TimedPose>,
}

impl Trajectory {
    /// The poses, earliest first.
    pub fn poses(&self) -> &[TimedPose] {
        &self.poses
    }

    /// Adds a pose, after any others of the same time.
    pub fn insert(&mut self, time: f64, world_from_camera: DAffine3) {
        let index = self.poses.partition_point(|pose| pose.time <= time);
        self.poses.insert(index, TimedPose { time, world_from_camera });
    }

    /// The pose closest in time, if it is less than `tolerance` away.
    pub fn nearest(&self, time: f64, tolerance: f64) -> Option<&TimedPose> {
        let next = self.poses.partition_point(|pose| pose.time < time);
        let around = &self.poses[next.saturating_sub(1)..self.poses.len().min(next + 1)];
        let gap = |pose: &TimedPose| (pose.time - time).abs();
        around.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|pose| gap(pose) < tolerance)
    }

    /// The pose that was added last with this very time. A resumed scan may have an earlier one with it too.
    #[cfg(feature = "formats")]
    pub(crate) fn last_at(&self, time: f64) -> Option<&TimedPose> {
        let next = self.poses.partition_point(|pose| pose.time <= time);
        self.poses[..next].last().filter(|pose| pose.time == time)
    }

    /// Which way is up, if the camera was held as people do: it pans and tilts, but its rows stay level.
    /// `fy` is its focal length, which is negative if its y axis points up.
    pub(crate) fn up(&self, fy: f64) -> Option<DVec3> {
        let axes = || self.poses.iter().map(|pose| pose.world_from_camera.matrix3);
        let mut up = axes().map(|axes| -fy * axes.y_axis).sum::<DVec3>().try_normalize()?;
        // Each round takes out some of what leans along the rows.
        for _ in 0..20 {
            let lean: DVec3 = axes().map(|axes| axes.x_axis * axes.x_axis.dot(up)).sum();
            up = (up - lean / self.poses.len() as f64).try_normalize()?;
        }
        Some(up)
    }

    /// The pose at `time`, interpolated between two that are at most `max_gap` apart.
    pub fn interpolate(&self, time: f64, max_gap: f64) -> Option<DAffine3> {
        let next = self.poses.partition_point(|pose| pose.time < time);
        let after = self.poses.get(next)?;
        if after.time == time {
            return Some(after.world_from_camera);
        }
        let before = self.poses.get(next.checked_sub(1)?)?;
        let gap = after.time - before.time;
        let (a, b) = (before.world_from_camera, after.world_from_camera);
        let share = (time - before.time) / gap;
        (gap <= max_gap).then(|| {
            DAffine3::from_rotation_translation(
                rotation_of(a).slerp(rotation_of(b), share),
                a.translation.lerp(b.translation, share),
            )
        })
    }
}

impl FromIterator<TimedPose> for Trajectory {
    fn from_iter<I: IntoIterator<Item = TimedPose>>(poses: I) -> Self {
        let mut poses: Vec<_> = poses.into_iter().collect();
        poses.sort_by(|a, b| a.time.total_cmp(&b.time));
        Self { poses }
    }
}
