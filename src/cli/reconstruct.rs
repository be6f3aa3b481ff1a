//! `depthfuse reconstruct`.

use std::path::PathBuf;

use super::scan;
use crate::dataset::Input;
use crate::settings::ReconstructSettings;

/// Turn a recording into a trajectory and a coloured mesh
#[derive(clap::Args)]
pub struct Arguments {
    /// A dataset folder, a phone's export, a folder of depth images or lidar scans, a bag, or a zip of any
    recording: PathBuf,
    /// Where to write mesh.ply, trajectory.txt, preview.png and report.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    pub settings: ReconstructSettings,
}

pub fn run(Arguments { recording, out, settings }: Arguments) -> anyhow::Result<()> {
    let gpu = settings.gpu.clone();
    let (job, input) = settings.prepare(&out, |options| Input::open(recording, options))?;
    scan::run(job, input, &gpu)
}
