//! A volume, and the scan that made it, in a file. `docs/snapshots.md` has the formats.

pub(crate) mod container;
mod format_1;
mod format_2;
mod numbers;
mod pieces;
mod sensor;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use self::container::Writer;
pub(crate) use self::pieces::Pieces;
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::io::replace_file;
use crate::keyframes::Photographs;
use crate::options::{Options, Preset, TrackingMode, VolumeOptions};
use crate::tracking::TrackerState;
use crate::trajectory::Trajectory;
use crate::volume::{Contents, Volume, spatial_order};

/// What a snapshot holds beside the volume.
pub(crate) struct Scan {
    pub sensor: Sensor,
    pub preset: Preset,
    pub tracking: TrackingMode,
    pub trajectory: Trajectory,
    pub tracker: Option<TrackerState>,
    pub pieces: Pieces,
}

impl Scan {
    pub fn of_sensor(sensor: Sensor) -> Self {
        let (preset, tracking, trajectory, pieces) = Default::default();
        Self { sensor, preset, tracking, trajectory, tracker: None, pieces }
    }
}

/// A saved [`Volume`] or [`Reconstruction`](crate::Reconstruction) in host memory. Either opens as both.
pub struct Snapshot {
    pub(crate) volume: Contents,
    pub(crate) scan: Scan,
}

impl Snapshot {
    /// Reads what any release has saved. A cut, damaged or newer file is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|source| Error::reading(path, source))?;
        container::read(BufReader::new(file), path, |version, body| {
            let snapshot = if version == 1 { format_1::read(body) } else { format_2::read(body) }?;
            snapshot.validate().map(|()| snapshot).map_err(std::io::Error::other)
        })
    }

    fn validate(&self) -> Result<()> {
        self.scan.sensor.validate().and(self.volume.header.options.validate())?;
        let distinct: rustc_hash::FxHashSet<_> =
            self.volume.blocks.iter().map(|block| block.record.block).collect();
        let has_spacing = self.scan.tracker.as_ref().is_none_or(|tracker| tracker.places.spacing > 0.0);
        if distinct.len() < self.volume.blocks.len() || !has_spacing {
            return Err(Error::input(
                "a block is there twice, or places have no spacing",
                "it cannot be used",
            ));
        }
        Ok(())
    }

    /// Writes it in the newest format, whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut blocks: Vec<_> = self.volume.blocks.iter().collect();
        blocks.sort_unstable_by_key(|block| spatial_order(&block.record.block));
        replace_file(path.as_ref(), |sink| {
            let mut writer = Writer::begin(sink)?;
            writer
                .put(|out| format_2::write_start(out, &self.volume.header, &self.volume.free, &self.scan))?;
            blocks.iter().try_for_each(|block| writer.put(|out| format_2::write_block(out, block)))?;
            writer.finish()
        })
    }

    /// Adds another snapshot of the same world and voxel size, as [`Volume::merge`] does, but with no
    /// GPU. The trajectories are joined; the sensor and the settings stay this one's.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.volume.merge(other.volume)?;
        self.scan.trajectory =
            [&self.scan, &other.scan].iter().flat_map(|scan| scan.trajectory.poses()).copied().collect();
        self.scan.tracker = None;
        self.scan.pieces.merge(other.scan.pieces);
        Ok(())
    }

    /// The sensor that it was made with; for a [`Volume`], that of the last view.
    pub fn sensor(&self) -> Sensor {
        self.scan.sensor
    }

    /// Its keyframes' photographs, if a [`Slam`](crate::Slam) or a job saved it.
    pub fn photographs(&self) -> Photographs {
        let keyframes = self.scan.pieces.maps.iter().take(1).flat_map(|map| &map.keyframes);
        Photographs::of_scan(keyframes, &self.scan.trajectory, &self.scan.sensor)
    }

    /// The options that it was made with, but for the memory budget and timing.
    pub fn options(&self) -> Options {
        Options::of_volume(&self.volume.header.options, self.scan.preset, self.scan.tracking)
    }

    /// The same for its volume.
    pub fn volume_options(&self) -> VolumeOptions {
        self.volume.header.options
    }
}

impl Volume {
    /// Writes a snapshot, whole or not at all: until it is complete, any earlier file stays.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), self, &Scan::of_sensor(self.last_sensor))
    }

    /// The volume of a snapshot, with its own options.
    pub fn load(gpu: &Gpu, path: impl AsRef<Path>) -> Result<Self> {
        let snapshot = Snapshot::read(path)?;
        Self::resume(gpu, &snapshot.volume_options(), snapshot)
    }

    /// The volume of a snapshot, with other options. The voxel size must stay.
    pub fn resume(gpu: &Gpu, options: &VolumeOptions, snapshot: Snapshot) -> Result<Self> {
        let mut volume = gpu.block_on(async { Self::restore(gpu, options, false, snapshot.volume) })?;
        volume.last_sensor = snapshot.scan.sensor;
        Ok(volume)
    }
}

pub(crate) fn save(path: &Path, volume: &Volume, scan: &Scan) -> Result<()> {
    replace_file(path, |sink| {
        let mut writer = Writer::begin(sink)?;
        writer.put(|out| format_2::write_start(out, &volume.header(), &volume.free, scan))?;
        volume.visit_blocks(|block| writer.put(|out| format_2::write_block(out, block)))?;
        writer.finish()
    })
}
