//! `depthfuse reconstruct`.

use std::path::PathBuf;
use std::time::Duration;

use depthfuse::Snapshot;
use depthfuse::dataset::Input;
use depthfuse::job::Job;

use crate::flags::{AdapterFlag, EngineFlags, InputFlags, MeshFlags};
use crate::scan;

/// Turn a recording into a trajectory and a coloured mesh
#[derive(clap::Args)]
pub struct Arguments {
    /// A dataset folder, a phone's export, a folder of depth images or lidar scans, a bag, or a zip of any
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
    /// Also write a floor plan for ROS's map server: FILE.pgm and FILE.yaml
    #[arg(long, value_name = "FILE")]
    occupancy_map: Option<PathBuf>,
    /// The band that it shows, in metres above the sensor's path [default: from the floor to the sensor]
    #[arg(long, value_name = "LOW,HIGH", value_parser = band, allow_hyphen_values = true, requires = "occupancy_map")]
    occupancy_heights: Option<[f64; 2]>,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    adapter: AdapterFlag,
    #[command(flatten, next_help_heading = "Recording")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Mesh")]
    mesh: MeshFlags,
}

fn band(text: &str) -> Result<[f64; 2], &'static str> {
    let ends = text
        .split_once(',')
        .and_then(|(low, high)| Some([low.trim().parse().ok()?, high.trim().parse().ok()?]));
    ends.ok_or("give two numbers, such as -0.3,0.5")
}

impl Arguments {
    /// Opens the recording, and settles what to make of it.
    pub fn prepare(self) -> depthfuse::Result<(Job, Input, AdapterFlag)> {
        let mut job = Job::new(self.out);
        job.resume = self.resume.map(Snapshot::read).transpose()?;
        let mut options = self.input.options();
        options.recording.earlier_sensor = job.resume.as_ref().map(Snapshot::sensor);
        let input = Input::open(self.recording, &options)?;
        job.options =
            self.engine.apply_to(job.resume.as_ref().map_or(input.default_options(), Snapshot::options))?;
        (job.occupancy_map, job.occupancy_heights) = (self.occupancy_map, self.occupancy_heights);
        self.mesh.apply_to(&mut job);
        job.loop_closure = self.loop_closure;
        (job.save, job.save_every) = (self.save, Duration::from_secs(self.save_every));
        Ok((job, input, self.adapter))
    }
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let (job, input, adapter) = arguments.prepare()?;
    scan::run(job, input, &adapter)
}
