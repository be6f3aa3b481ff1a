//! `depthfuse reconstruct`.

use std::path::PathBuf;
use std::time::Duration;

use depthfuse::dataset::Dataset;
use depthfuse::job::Job;
use depthfuse::{Options, Snapshot};

use crate::flags::{AdapterFlag, EngineFlags, InputFlags, MeshFlags};
use crate::scan;

/// Turn a recording into a trajectory and a coloured mesh
#[derive(clap::Args)]
pub struct Arguments {
    /// A dataset folder, a phone's export, a folder of depth images, a bag, or a zip of any
    recording: PathBuf,
    /// Where to write mesh.ply, trajectory.txt, preview.png and report.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write a snapshot at the end, to resume from or to mesh again
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Also write it this often during the scan, so that a crash costs little
    #[arg(long, value_name = "SECONDS", default_value_t = 180, requires = "save")]
    save_every: u64,
    /// Carry on from a snapshot, with its settings unless flags say otherwise
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    adapter: AdapterFlag,
    #[command(flatten, next_help_heading = "Recording")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Mesh")]
    mesh: MeshFlags,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let mut job = Job::new(arguments.out);
    job.resume = arguments.resume.map(Snapshot::read).transpose()?;
    let mut input = arguments.input.options();
    input.recording.earlier_sensor = job.resume.as_ref().map(Snapshot::sensor);
    let dataset = Dataset::open(arguments.recording, &input)?;
    let defaults = if dataset.has_poses() { Options::for_known_poses() } else { Options::default() };
    job.options = arguments.engine.apply_to(job.resume.as_ref().map_or(defaults, Snapshot::options))?;
    job.mesh = arguments.mesh.options();
    (job.save, job.save_every) = (arguments.save, Duration::from_secs(arguments.save_every));
    scan::run(job, dataset, &arguments.adapter)
}
