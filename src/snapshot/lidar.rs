//! What a lidar's odometry remembers from sweep to sweep, and its section of format 2.

use std::collections::VecDeque;
use std::io;

use glam::{DAffine3, Vec3, Vec4};

use super::numbers::{Input, Output, ensure};
use crate::solve::Twist;

#[derive(Clone, Default)]
pub(crate) struct LidarState {
    pub last: Option<LastSweep>,
    /// In the lidar's frame; unknown before the second sweep.
    pub velocity: Option<Twist>,
    /// Sets every length, so that a corridor is tracked more finely than a street.
    pub reach: f64,
    /// The mean square of how far predictions were off.
    pub variance: f64,
    pub lost_in_a_row: u32,
    pub map: Option<LocalMap>,
}

/// The last sweep that was not lost.
#[derive(Clone, Copy)]
pub(crate) struct LastSweep {
    pub middle_time: f64,
    /// At its middle.
    pub pose: DAffine3,
    /// `world_from_prior`, if it had one.
    pub prior_offset: Option<DAffine3>,
}

/// What sweeps are aligned with.
#[derive(Clone)]
pub(crate) struct LocalMap {
    /// Each with its pose, the latest last.
    pub members: VecDeque<(DAffine3, Vec<Vec4>)>,
    /// How many of them are not in `points` yet.
    pub new: usize,
    pub world_from_map: DAffine3,
    /// One to a cell of this size.
    pub points: Vec<Vec4>,
    pub cell: f64,
}

impl LidarState {
    pub(super) fn write(&self, out: &mut Output) {
        fn cloud<'a>(out: &'a mut Output, points: &[Vec4]) -> &'a mut Output {
            out.list(points, |out, point| {
                out.bytes(point.truncate().to_array().map(f32::to_le_bytes).as_flattened())
            })
        }
        out.optional(self.last, |out, last| {
            out.floats([last.middle_time]).pose(last.pose).optional(last.prior_offset, Output::pose)
        });
        out.optional(self.velocity, Output::twist).floats([self.reach, self.variance]);
        out.bytes(&self.lost_in_a_row.to_le_bytes()).optional(self.map.as_ref(), |out, map| {
            out.list(&Vec::from_iter(&map.members), |out, (pose, points)| cloud(out.pose(*pose), points));
            cloud(out.index(map.new).pose(map.world_from_map).floats([map.cell]), &map.points)
        });
    }

    pub(super) fn read(input: &mut Input) -> io::Result<Self> {
        let cloud = |input: &mut Input| {
            input.list(|input| {
                let point = Vec3::from_array([input.u32()?, input.u32()?, input.u32()?].map(f32::from_bits));
                ensure(point.is_finite(), "a number is not finite").map(|()| point.extend(0.0))
            })
        };
        let last = input.optional(|input| {
            Ok(LastSweep {
                middle_time: input.f64()?,
                pose: input.pose()?,
                prior_offset: input.optional(Input::pose)?,
            })
        })?;
        let (velocity, [reach, variance], lost_in_a_row) =
            (input.optional(Input::twist)?, input.floats()?, input.u32()?);
        let map = input.optional(|input| {
            let members = input.list(|input| Ok((input.pose()?, cloud(input)?)))?.into();
            let (new, world_from_map, cell, points) =
                (input.index()?, input.pose()?, input.f64()?, cloud(input)?);
            ensure(reach.min(cell) > 0.0 && !points.is_empty(), "a lidar's local map is empty")?;
            Ok(LocalMap { members, new, world_from_map, points, cell })
        })?;
        Ok(Self { last, velocity, reach, variance, lost_in_a_row, map })
    }
}
