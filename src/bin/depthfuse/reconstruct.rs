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
    /// Whether to correct drift on coming back to a place, and to go on after a loss [default: on]
    #[arg(long, value_name = "on|off", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    loop_closure: Option<bool>,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    adapter: AdapterFlag,
    #[command(flatten, next_help_heading = "Recording")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Mesh")]
    mesh: MeshFlags,
}

impl Arguments {
    /// Opens the recording, and settles what to make of it.
    pub fn prepare(self) -> depthfuse::Result<(Job, Dataset, AdapterFlag)> {
        let mut job = Job::new(self.out);
        job.resume = self.resume.map(Snapshot::read).transpose()?;
        let mut input = self.input.options();
        input.recording.earlier_sensor = job.resume.as_ref().map(Snapshot::sensor);
        let dataset = Dataset::open(self.recording, &input)?;
        let defaults = if dataset.has_poses() { Options::for_known_poses() } else { Options::default() };
        job.options = self.engine.apply_to(job.resume.as_ref().map_or(defaults, Snapshot::options))?;
        self.mesh.apply_to(&mut job);
        job.loop_closure = self.loop_closure;
        (job.save, job.save_every) = (self.save, Duration::from_secs(self.save_every));
        Ok((job, dataset, self.adapter))
    }
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let (job, dataset, adapter) = arguments.prepare()?;
    scan::run(job, dataset, &adapter)
}
