//! Saving a reconstruction, and carrying on from one.

use std::path::Path;

use super::Reconstruction;
use crate::camera::Sensor;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::options::Options;
use crate::snapshot::{self, Scan, Snapshot};
use crate::tracking::{LastPose, TrackerState};
use crate::volume::Volume;

impl Reconstruction {
    /// Writes a snapshot, whole or not at all: until it is complete, any earlier file stays.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        snapshot::save(path.as_ref(), &[(&self.world.volume, self.to_scan()?)])
    }

    pub(crate) fn to_scan(&self) -> Result<Scan> {
        let Options { preset, tracking, .. } = self.options;
        let (trajectory, mut state) = (self.world.trajectory.clone(), self.world.state.clone());
        if let Some(tracker) = &self.tracker {
            state.shown = state.shown.or(self.gpu.block_on(tracker.read_shown())?);
        }
        Ok(Scan { preset, tracking, trajectory, tracker: Some(state), ..Scan::of_sensor(self.sensor()) })
    }

    /// Carries on from a snapshot with its own sensor and options, as if nothing had come between.
    pub fn load(gpu: &Gpu, path: impl AsRef<Path>) -> Result<Self> {
        let snapshot = Snapshot::read(path)?;
        Self::resume(gpu, snapshot.sensor(), &snapshot.options(), snapshot)
    }

    /// Carries on from a snapshot with another sensor or other options. The voxel size must stay.
    pub fn resume(gpu: &Gpu, sensor: Sensor, options: &Options, snapshot: Snapshot) -> Result<Self> {
        let Snapshot { volume, scan: Scan { trajectory, tracker, .. }, .. } = snapshot;
        let state = tracker.unwrap_or_else(|| {
            let mut state = TrackerState::default();
            let last = trajectory.poses().last();
            state.motion.last = last.map(|last| LastPose {
                time: last.time,
                world_from_camera: last.world_from_camera,
                prior: None,
            });
            state
        });
        gpu.block_on(async {
            let volume = Volume::restore(gpu, &options.volume(), sensor.color.is_some(), volume)?;
            let mut scan = Self::around(volume, sensor, options)?;
            (scan.world.state, scan.world.trajectory) = (state, trajectory);
            Ok(scan)
        })
    }
}
