//! Saving a reconstruction, and carrying on from one. `docs/snapshots.md` has the format.

mod body;
mod container;

use std::path::Path;

use super::{Options, Reconstruction};
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::tracking::{Keyframes, Motion, RunningStats};
use crate::trajectory::Trajectory;
use crate::volume::Block;

/// Everything of a reconstruction but its voxels.
struct State {
    sensor: Sensor,
    options: Options,
    colored: bool,
    revision: u32,
    dropped_blocks: u64,
    motion: Motion,
    experience: RunningStats,
    trajectory: Trajectory,
    keyframes: Keyframes,
}

/// A saved reconstruction in host memory: volume, trajectory and tracker.
pub struct Snapshot {
    state: State,
    blocks: Vec<Block>,
}

impl Snapshot {
    /// Reads what [`Reconstruction::save`] wrote. A cut, damaged or newer file is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        container::read(path.as_ref(), body::read)
    }

    /// The sensor that it was made with.
    pub fn sensor(&self) -> Sensor {
        self.state.sensor
    }

    /// The options that it was made with, but for the memory budget and timing.
    pub fn options(&self) -> Options {
        self.state.options
    }
}

impl Reconstruction {
    /// Writes a snapshot, whole or not at all: until it is complete, any earlier file stays.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let state = State {
            sensor: self.sensor(),
            options: self.options,
            colored: self.volume.is_colored(),
            revision: self.volume.revision,
            dropped_blocks: self.volume.dropped_blocks,
            motion: self.tracker.motion,
            experience: self.tracker.solver.stats,
            trajectory: self.trajectory.clone(),
            keyframes: self.tracker.keyframes.clone(),
        };
        let path = path.as_ref();
        let failed = |source| Error::writing(path, source);
        let usage = self.volume.usage();
        container::write(path, |out| {
            body::write_state(out, &state, usage.gpu_blocks + usage.host_blocks).map_err(failed)?;
            self.gpu.block_on(self.volume.visit_blocks(|block| body::write_block(out, block).map_err(failed)))
        })
    }

    /// Carries on from a snapshot with its own sensor and options, as if nothing had come between.
    pub fn load(gpu: &Gpu, path: impl AsRef<Path>) -> Result<Self> {
        let snapshot = Snapshot::read(path)?;
        Self::resume(gpu, snapshot.sensor(), &snapshot.options(), snapshot)
    }

    /// Carries on from a snapshot with another sensor or other options. The voxel size must stay.
    pub fn resume(gpu: &Gpu, sensor: Sensor, options: &Options, snapshot: Snapshot) -> Result<Self> {
        let Snapshot { state, blocks } = snapshot;
        if options.voxel_size != state.options.voxel_size {
            let cause = format!(
                "the snapshot has {} m voxels, not {} m",
                state.options.voxel_size, options.voxel_size
            );
            return Err(Error::input(cause, "keep its voxel size, or start anew"));
        }
        let mut resumed = Self::create(gpu, sensor, options, state.colored || sensor.color.is_some())?;
        blocks.into_iter().for_each(|block| resumed.volume.restore_block(block));
        resumed.volume.revision = state.revision;
        resumed.volume.dropped_blocks = state.dropped_blocks;
        resumed.tracker.motion = state.motion;
        resumed.tracker.solver.stats = state.experience;
        resumed.tracker.keyframes = state.keyframes;
        resumed.trajectory = state.trajectory;
        Ok(resumed)
    }
}
