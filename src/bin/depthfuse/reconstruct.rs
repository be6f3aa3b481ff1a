//! `depthfuse reconstruct`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use depthfuse::{Reconstruction, Snapshot};

use crate::adapter::AdapterFlag;
use crate::engine_flags::EngineFlags;
use crate::input::{Input, InputFlags};
use crate::mesh::MeshFlags;
use crate::scan::{self, Scan};
use crate::terminal;

/// Turn a recording into a trajectory and a coloured mesh
#[derive(clap::Args)]
pub struct Arguments {
    /// A dataset folder, a folder of depth images, or a bag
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
    let snapshot = arguments.resume.as_ref().map(Snapshot::read).transpose()?;
    let options = arguments.engine.apply_to(snapshot.as_ref().map(Snapshot::options).unwrap_or_default())?;
    let mut input = Input::open(&arguments.recording, &arguments.input, options.max_depth)?;
    scan::prepare_folder(&arguments.out)?;
    if let Some(path) = &arguments.save {
        scan::prepare_file(path)?;
    }
    input.description().iter().for_each(terminal::say);

    let gpu = arguments.adapter.open()?;
    let reconstruction = match snapshot.zip(arguments.resume) {
        Some((snapshot, path)) => Reconstruction::resume(&gpu, input.sensor(), &options, snapshot)
            .with_context(|| path.display().to_string())?,
        None => Reconstruction::new(&gpu, input.sensor(), &options)?,
    };
    let mut scan = Scan::new(&gpu, reconstruction, arguments.recording.display().to_string())?;
    let count = input.len();
    let outcome = scan.play(
        &mut input,
        count,
        arguments.save.as_deref().zip(Some(Duration::from_secs(arguments.save_every))),
    );
    input.warnings().iter().for_each(terminal::warn);

    // An error on the way must not cost the frames before it, nor one output the others.
    let saved = arguments.save.as_ref().map(|path| scan.save_snapshot(path)).transpose();
    if let (Ok(Some(true)), Some(path)) = (&saved, &arguments.save) {
        terminal::row("snapshot", path.display());
    }
    let written = scan.write_outputs(&arguments.out, &arguments.mesh, input.ground_truth(), input.skipped());
    outcome.and(saved.map_err(Into::into)).and(written).map(drop)
}
