//! A sweep's usable points, and their correction for the lidar's motion.

use glam::{DAffine3, Vec3, Vec4};

use crate::error::{Error, Result};
use crate::frame::PoseHint;
use crate::pose::check_rigid;
use crate::solve::Twist;
use crate::sweep::Sweep;

const MAX_POINTS: usize = 20_000_000;

/// Poses are tracked for the middle of a sweep, where an error in its speed shifts it least.
#[derive(Clone)]
pub(super) struct Returns {
    pub time: f64,
    /// How much later than `time` the middle is.
    pub to_middle: f64,
    /// With the time from the middle in w.
    pub points: Vec<Vec4>,
    pub pose: PoseHint,
}

impl Returns {
    pub fn of(sweep: &Sweep, [near, far]: [f64; 2]) -> Result<Self> {
        let Sweep { time, points, delays, pose } = sweep;
        let are_finite = time.is_finite() && delays.iter().all(|delay| delay.is_finite());
        if !are_finite || ![0, points.len()].contains(&delays.len()) || points.len() > MAX_POINTS {
            let cause =
                format!("the sweep at time {time} has {} points and {} delays", points.len(), delays.len());
            return Err(Error::input(
                cause,
                format!("give at most {MAX_POINTS} points, finite times, and a delay for each or none"),
            ));
        }
        if let PoseHint::Known(pose) | PoseHint::Prior(pose) = pose {
            check_rigid(*pose)?;
        }
        let [first, last] =
            [f32::min, f32::max].map(|pick| delays.iter().copied().reduce(pick).unwrap_or(0.0));
        let (middle, ranges) = (first.midpoint(last), near.powi(2) as f32..=far.powi(2) as f32);
        let timed = |(index, point): (usize, &Vec3)| {
            point.extend(delays.get(index).map_or(0.0, |delay| delay - middle))
        };
        let usable = points.iter().enumerate().filter(|(_, point)| ranges.contains(&point.length_squared()));
        Ok(Self { time: *time, to_middle: middle.into(), points: usable.map(timed).collect(), pose: *pose })
    }

    pub fn is_skewed(&self) -> bool {
        self.points.iter().any(|point| point.w != 0.0)
    }

    /// `stamp_from_middle`.
    pub fn half_way(&self, velocity: Twist) -> DAffine3 {
        velocity.scaled(self.to_middle).along_screw()
    }
}

/// The points as seen from the middle of their sweep, by the screw's series to its third term.
pub(super) fn deskewed(points: &[Vec4], velocity: Twist) -> Vec<Vec4> {
    let [turn, speed] = [velocity.rotation, velocity.translation].map(|part| part.as_vec3());
    let straighten = |point: &Vec4| {
        let (position, time) = (point.truncate(), point.w);
        let first = (turn.cross(position) + speed) * time;
        let second = turn.cross(first) * (time / 2.0);
        (position + first + second + turn.cross(second) * (time / 3.0)).extend(0.0)
    };
    points.iter().map(straighten).collect()
}

pub(crate) fn moved(points: &[Vec4], after_from_before: DAffine3) -> impl Iterator<Item = Vec4> {
    let motion = after_from_before.as_affine3a();
    points.iter().map(move |point| motion.transform_point3(point.truncate()).extend(0.0))
}
