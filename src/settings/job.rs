//! The settings of a whole job, from a recording to its outputs.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::engine::ScanSettings;
use super::given::path;
use super::input::InputSettings;
use super::mesh::{FinishSettings, MeshSettings};
use super::text::Numbers;
use crate::dataset::{DatasetOptions, Input, PoseSource};
use crate::io::file_system::disk;
use crate::io::recording::Intrinsics;
use crate::job::Job;
use crate::{Error, Gpu, Result, Snapshot};

/// Those that need no disk, so that a browser has them too.
#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct JobSettings {
    #[cfg_attr(feature = "cli", command(flatten))]
    pub scan: ScanSettings,
    #[cfg_attr(feature = "cli", command(flatten, next_help_heading = "Recording"))]
    pub input: InputSettings,
    #[cfg_attr(feature = "cli", command(flatten, next_help_heading = "Mesh"))]
    pub mesh: MeshSettings,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct ReconstructSettings {
    /// Write a snapshot at the end, to resume from or to mesh again
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    #[serde(deserialize_with = "path")]
    save: Option<PathBuf>,
    /// Also write it this often during the scan, so that a crash costs little [default: 180]
    #[cfg_attr(feature = "cli", arg(long, value_name = "SECONDS"))]
    save_every: Option<u64>,
    /// Carry on from a snapshot, with its settings unless others are given
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    #[serde(deserialize_with = "path")]
    resume: Option<PathBuf>,
    /// Track in the map of a snapshot without changing it, and write only the poses
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    #[serde(deserialize_with = "path")]
    localize: Option<PathBuf>,
    /// Also write a floor plan for ROS's map server: FILE.pgm and FILE.yaml
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    #[serde(deserialize_with = "path")]
    occupancy_map: Option<PathBuf>,
    /// The band that it shows, in metres above the sensor's path [default: from the floor to the sensor]
    #[cfg_attr(feature = "cli", arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true))]
    occupancy_heights: Option<Numbers<2>>,
    #[cfg_attr(feature = "cli", command(flatten))]
    pub gpu: AdapterSettings,
    #[cfg_attr(feature = "cli", command(flatten))]
    pub job: JobSettings,
    #[cfg_attr(feature = "cli", command(flatten))]
    pub finish: FinishSettings,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct AdapterSettings {
    /// The GPU to use: an index from `depthfuse doctor`, or a part of its name or backend
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub adapter: Option<String>,
}

impl JobSettings {
    /// Opens the input with `open`, and settles what to make of it. `job` may bring a snapshot to resume.
    pub fn prepare(
        self,
        mut job: Job,
        open: impl FnOnce(&DatasetOptions) -> Result<Input>,
    ) -> Result<(Job, Input)> {
        job.mesh = self.mesh.options()?;
        job.loop_closure = self.scan.loop_closure;
        let mut options = self.input.options()?;
        let snapshot = job.resume.as_ref().or(job.localize.as_ref());
        let earlier_options = snapshot.map(Snapshot::options);
        options.recording.earlier_sensor = snapshot.map(Snapshot::sensor);
        if let Some(Intrinsics::File(path)) = &options.recording.intrinsics {
            job.sources.push((path.clone(), "the camera file"));
        }
        // Fusing again at an earlier run's poses writes them anew.
        if let PoseSource::File(path) = &options.poses
            && !(path.ends_with("trajectory.txt") && disk().is_file(&path.with_file_name("report.json")))
        {
            job.sources.push((path.clone(), "the file of poses"));
        }
        let input = open(&options)?;
        job.options = self.scan.engine.options(earlier_options.unwrap_or(input.default_options()))?;
        Ok((job, input))
    }
}

impl ReconstructSettings {
    /// Refuses what is wrong whatever the recording is.
    pub fn check(&self) -> Result<()> {
        if self.save_every.is_some() && self.save.is_none() {
            return Err(Error::input("no snapshot is written", "give `save` too, or leave out `save_every`"));
        }
        if self.occupancy_heights.is_some() && self.occupancy_map.is_none() {
            let remedy = "give `occupancy_map` too, or leave out `occupancy_heights`";
            return Err(Error::input("no floor plan is written", remedy));
        }
        self.job.mesh.options().and(self.job.input.check())
    }

    /// As [`JobSettings::prepare`], for a job that writes into `out`.
    pub fn prepare(
        self,
        out: &Path,
        open: impl FnOnce(&DatasetOptions) -> Result<Input>,
    ) -> Result<(Job, Input)> {
        self.check()?;
        if out.as_os_str().is_empty() {
            return Err(Error::input(
                "the output folder has no name",
                "give one, such as \".\" for the working folder",
            ));
        }
        let defaults = Job::new(out);
        // A scan may be saved over the snapshot that it carries on.
        let canonical = |path: &Option<PathBuf>| disk().canonical(path.as_ref()?).ok();
        let resumed = self.resume.clone().filter(|_| canonical(&self.resume) != canonical(&self.save));
        let job = Job {
            sources: Vec::from_iter(
                resumed.or(self.localize.clone()).map(|path| (path, "the snapshot that is read")),
            ),
            localize: self.localize.map(Snapshot::read).transpose()?,
            resume: self.resume.map(Snapshot::read).transpose()?,
            save: self.save,
            save_every: self.save_every.map_or(defaults.save_every, Duration::from_secs),
            occupancy_map: self.occupancy_map,
            occupancy_heights: self.occupancy_heights.map(|Numbers(band)| band),
            finish: self.finish.options(),
            writes_obj: self.finish.asks_for_obj(),
            ..defaults
        };
        self.job.prepare(job, open)
    }
}

impl AdapterSettings {
    pub fn open(&self) -> Result<Gpu> {
        Gpu::open_chosen(self.adapter.as_deref())
    }
}
