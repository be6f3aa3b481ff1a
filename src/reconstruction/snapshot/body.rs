//! What a snapshot of format version 1 holds, field by field, little-endian.

use std::collections::HashSet;
use std::io::{self, Read, Write};

use glam::{DAffine3, DVec3, IVec3};

use super::{Snapshot, State};
use crate::camera::{Camera, Sensor};
use crate::pose::is_rigid;
use crate::reconstruction::{Options, Preset};
use crate::solve::Twist;
use crate::tracking::{
    ColorCheck, Keyframe, Keyframes, LastPose, Motion, RunningStats, THUMBNAIL_CELLS, Thumbnail, TrackingMode,
};
use crate::trajectory::TimedPose;
use crate::volume::{BLOCK_VOXELS, Block, BlockRecord, MAX_BLOCK, Weighting};

/// A value's place in the format. Lists are read item by item, so a false count allocates nothing.
trait Field: Sized {
    fn put(&self, out: &mut dyn Write) -> io::Result<()>;
    fn get(input: &mut dyn Read) -> io::Result<Self>;
}

fn ensure(holds: bool, otherwise: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::Error::other(otherwise)) }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Field for $type {
            fn put(&self, out: &mut dyn Write) -> io::Result<()> {
                out.write_all(&self.to_le_bytes())
            }

            fn get(input: &mut dyn Read) -> io::Result<Self> {
                let mut bytes = [0; size_of::<Self>()];
                input.read_exact(&mut bytes)?;
                let value = Self::from_le_bytes(bytes);
                ensure((value as f64).is_finite(), "a number is not finite").map(|()| value)
            }
        }
    )*};
}
numbers!(u8, i32, u32, u64, f64);

/// One byte: the value's position in the list.
macro_rules! choices {
    ($($type:ty: $values:expr;)*) => {$(
        impl Field for $type {
            fn put(&self, out: &mut dyn Write) -> io::Result<()> {
                ($values.iter().take_while(|value| *value != self).count() as u8).put(out)
            }

            fn get(input: &mut dyn Read) -> io::Result<Self> {
                let value = $values.get(usize::from(u8::get(input)?)).copied();
                value.ok_or_else(|| io::Error::other("a setting has no meaning"))
            }
        }
    )*};
}
choices! {
    bool: [false, true];
    Preset: [Preset::Fast, Preset::Balanced, Preset::Quality];
    TrackingMode: [TrackingMode::Auto, TrackingMode::Depth, TrackingMode::Rgbd];
    Weighting: [Weighting::AngleAndDistance, Weighting::Constant];
}

/// The fields in this order; any others come from the expression after `..`.
macro_rules! records {
    ($($type:ident { $($field:ident),* $(; ..$rest:expr)? })*) => {$(
        impl Field for $type {
            fn put(&self, out: &mut dyn Write) -> io::Result<()> {
                $(self.$field.put(out)?;)*
                Ok(())
            }

            fn get(input: &mut dyn Read) -> io::Result<Self> {
                Ok(Self { $($field: Field::get(input)?,)* $(..$rest)? })
            }
        }
    )*};
}
records! {
    State { sensor, options, colored, revision, dropped_blocks, motion, experience, trajectory, keyframes }
    Sensor { depth, depth_scale, color, color_from_depth, color_is_approximate }
    Camera { width, height, fx, fy, cx, cy }
    Options { voxel_size, max_depth, preset, tracking, weighting; ..Options::default() }
    Motion { last, step, interval, lost_frames }
    LastPose { time, world_from_camera, prior }
    Twist { rotation, translation }
    RunningStats { inlier_share, correlation, color_delay, color_check }
    ColorCheck { contrasts }
    TimedPose { time, world_from_camera }
    Keyframes { spacing, all }
    Keyframe { world_from_camera, thumbnail }
    BlockRecord { block, revision }
    DVec3 { x, y, z }
    IVec3 { x, y, z }
}

impl<T: Field> Field for Option<T> {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        self.is_some().put(out)?;
        self.iter().try_for_each(|value| value.put(out))
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        bool::get(input)?.then(|| T::get(input)).transpose()
    }
}

impl<T: Field> Field for Vec<T> {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        (self.len() as u64).put(out)?;
        self.iter().try_for_each(|value| value.put(out))
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        (0..u64::get(input)?).map(|_| T::get(input)).collect()
    }
}

impl<const N: usize> Field for [f64; N] {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        self.iter().try_for_each(|value| value.put(out))
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        let mut values = [0.0; N];
        values.iter_mut().try_for_each(|value| f64::get(input).map(|read| *value = read))?;
        Ok(values)
    }
}

impl Field for DAffine3 {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        self.to_cols_array().put(out)
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        let pose = Self::from_cols_array(&Field::get(input)?);
        ensure(is_rigid(pose), "a pose is not rigid").map(|()| pose)
    }
}

impl Field for crate::trajectory::Trajectory {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        self.poses().to_vec().put(out)
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        Vec::get(input).map(Self::from_iter)
    }
}

impl Field for Thumbnail {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.0.as_flattened())
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        let mut cells = [[0; 2]; THUMBNAIL_CELLS];
        input.read_exact(cells.as_flattened_mut()).map(|()| Self(cells.into()))
    }
}

/// Each of a voxel's eight bytes is stored as a plane of its own, which compresses better.
impl Field for Block {
    fn put(&self, out: &mut dyn Write) -> io::Result<()> {
        self.record.put(out)?;
        let planes: [[u8; BLOCK_VOXELS]; 8] = std::array::from_fn(|byte| {
            std::array::from_fn(|i| self.voxels[i][byte / 4].to_le_bytes()[byte % 4])
        });
        out.write_all(planes.as_flattened())
    }

    fn get(input: &mut dyn Read) -> io::Result<Self> {
        let record = BlockRecord::get(input)?;
        let in_reach = record.block.to_array().iter().all(|value| (-MAX_BLOCK..=MAX_BLOCK).contains(value));
        ensure(in_reach, "a block is out of reach")?;
        let mut planes = [[0; BLOCK_VOXELS]; 8];
        input.read_exact(planes.as_flattened_mut())?;
        let voxel = |i: usize| {
            [0, 4].map(|first| u32::from_le_bytes(std::array::from_fn(|byte| planes[first + byte][i])))
        };
        Ok(Self { record, voxels: (0..BLOCK_VOXELS).map(voxel).collect() })
    }
}

/// `block_count` calls of [`write_block`] must follow.
pub(super) fn write_state(out: &mut dyn Write, state: &State, block_count: u64) -> io::Result<()> {
    state.put(out)?;
    block_count.put(out)
}

pub(super) fn write_block(out: &mut dyn Write, block: &Block) -> io::Result<()> {
    block.put(out)
}

pub(super) fn read(input: &mut dyn Read) -> io::Result<Snapshot> {
    let state = State::get(input)?;
    state.sensor.validate().and(state.options.validate()).map_err(io::Error::other)?;
    ensure(state.keyframes.spacing > 0.0, "its keyframes have no spacing")?;
    let blocks: Vec<Block> = Vec::get(input)?;
    let distinct: HashSet<_> = blocks.iter().map(|block| block.record.block).collect();
    ensure(distinct.len() == blocks.len(), "a block is there twice")?;
    ensure(input.read(&mut [0])? == 0, "it goes on after its last block")?;
    Ok(Snapshot { state, blocks })
}
