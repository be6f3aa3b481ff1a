//! A volume, and the scan that made it, in a file. `docs/snapshots.md` has the formats.

pub(crate) mod container;
mod format_1;
mod format_2;
mod lidar;
mod numbers;
mod piece;
mod sensor;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use self::container::Writer;
pub(crate) use self::lidar::{LastSweep, LidarState, LocalMap};
pub(crate) use self::piece::{History, Progress, SavedPiece};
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
    pub lidar: Option<LidarState>,
    pub piece: SavedPiece,
}

impl Scan {
    pub fn of_sensor(sensor: Sensor) -> Self {
        let (preset, tracking, trajectory, piece) = Default::default();
        Self { sensor, preset, tracking, trajectory, tracker: None, lidar: None, piece }
    }
}

/// A saved [`Volume`] or [`Reconstruction`](crate::Reconstruction) in host memory. Either opens as both.
pub struct Snapshot {
    pub(crate) volume: Contents,
    pub(crate) scan: Scan,
    /// The pieces that never joined this one. They have no others.
    pub(crate) others: Vec<Self>,
}

impl Snapshot {
    /// Reads what any release has saved. A cut, damaged or newer file is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|source| Error::reading(path, source))?;
        container::read(BufReader::new(file), path, |version, body| {
            let snapshot = if version == 1 { format_1::read(body) } else { format_2::read(body) }?;
            snapshot.pieces().try_for_each(Self::validate).map_err(std::io::Error::other)?;
            Ok(snapshot)
        })
    }

    fn pieces(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.others)
    }

    /// How many pieces it holds beside the main one. Only a [`Slam`](crate::Slam) or a
    /// [`LidarSlam`](crate::LidarSlam) takes them over.
    pub fn other_pieces(&self) -> usize {
        self.others.len()
    }

    /// For what takes only the main piece.
    #[cfg(feature = "formats")]
    pub(crate) fn doubt_about_pieces(&self) -> Option<crate::Warning> {
        let message = format!(
            "the snapshot is in {} pieces, and only the main one is used; to join them, resume with a recording that \
             passes through both",
            self.others.len() + 1
        );
        (!self.others.is_empty()).then(|| crate::Warning::new("pieces_apart", message))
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
        replace_file(path.as_ref(), |sink| {
            let mut writer = Writer::begin(sink)?;
            for (index, Self { volume, scan, .. }) in self.pieces().enumerate() {
                let mut blocks: Vec<_> = volume.blocks.iter().collect();
                blocks.sort_unstable_by_key(|block| spatial_order(&block.record.block));
                writer
                    .put(|out| format_2::write_start(out, index == 0, &volume.header, &volume.free, scan))?;
                blocks.iter().try_for_each(|block| writer.put(|out| format_2::write_block(out, block)))?;
            }
            writer.finish()
        })
    }

    /// Adds another snapshot of the same world and voxel size, as [`Volume::merge`] does, but with no
    /// GPU. The trajectories are joined; the sensor and the settings stay this one's.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.volume.merge(other.volume)?;
        self.scan.trajectory =
            [&self.scan, &other.scan].iter().flat_map(|scan| scan.trajectory.poses()).copied().collect();
        let Scan { tracker, lidar, piece, .. } = &mut self.scan;
        (*tracker, *lidar, piece.has_base, piece.progress, piece.history) = (None, None, true, None, None);
        piece.graph.append(other.scan.piece.graph, glam::DAffine3::IDENTITY);
        self.others.extend(other.others);
        self.others.iter_mut().for_each(|other| other.scan.piece.history = None);
        Ok(())
    }

    /// The sensor that it was made with; for a [`Volume`], that of the last view.
    pub fn sensor(&self) -> Sensor {
        self.scan.sensor
    }

    /// Its keyframes' photographs, if a [`Slam`](crate::Slam) or a job saved it.
    pub fn photographs(&self) -> Photographs {
        let keyframes = self.scan.piece.graph.keyframes.iter();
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
        save(path.as_ref(), &[(self, Scan::of_sensor(self.last_sensor))])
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

/// The main piece comes first.
pub(crate) fn save(path: &Path, pieces: &[(&Volume, Scan)]) -> Result<()> {
    replace_file(path, |sink| {
        let mut writer = Writer::begin(sink)?;
        for (index, (volume, scan)) in pieces.iter().enumerate() {
            writer.put(|out| format_2::write_start(out, index == 0, &volume.header(), &volume.free, scan))?;
            volume.visit_blocks(|block| writer.put(|out| format_2::write_block(out, block)))?;
        }
        writer.finish()
    })
}
