//! `depthfuse register`: aligns one point cloud with another.

mod findings;
mod init;

use std::path::PathBuf;

use crate::io::cloud;
use crate::io::outputs::{Outputs, stale};
use crate::registration::{self, Target};
use anyhow::{Context, ensure};
use glam::DAffine3;
use web_time::Instant;

use self::findings::Findings;
pub use self::findings::{matrix_text, rows};
use crate::cli::terminal;
use crate::settings::{AdapterSettings, RegistrationSettings};

/// Find the transform that aligns one point cloud or mesh with another.
#[derive(clap::Args)]
pub struct Arguments {
    /// The cloud to move (PLY, PCD, CSV, XYZ, PTS, TXT, VTK, LAS, LAZ, E57, .bin), or a mesh (PLY, STL, OBJ, GLB)
    source: PathBuf,
    /// The cloud that stays
    target: PathBuf,
    #[command(flatten)]
    solver: RegistrationSettings,
    /// A first guess: a 4×4 matrix as text, or what --json printed
    #[arg(long, value_name = "FILE")]
    init: Option<PathBuf>,
    /// Write the aligned source (PLY, PCD, XYZ or CSV)
    #[arg(long, value_name = "ALIGNED")]
    out: Option<PathBuf>,
    /// Write the aligned source coloured by its distance from the target, and print the distances' statistics
    #[arg(long, value_name = "FILE")]
    deviation: Option<PathBuf>,
    /// Draw both clouds before and after
    #[arg(long, value_name = "PNG")]
    preview: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    adapter: AdapterSettings,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    arguments.out.iter().chain(&arguments.deviation).try_for_each(cloud::check_ending)?;
    if let Some(path) = &arguments.preview {
        let is_png = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{}: the preview is a PNG picture; end its name with .png", path.display());
    }
    let initial = arguments.init.as_deref().map_or(Ok(DAffine3::IDENTITY), init::read)?;
    let (source, target) = (cloud::read(&arguments.source)?, cloud::read(&arguments.target)?);
    source.warnings.iter().chain(&target.warnings).for_each(terminal::warn);
    let mut outputs = Outputs::new();
    for (path, what) in [(&arguments.deviation, "the deviation"), (&arguments.preview, "the preview")] {
        path.iter().try_for_each(|path| outputs.claim(path, what))?;
    }
    // The source may be aligned in place.
    outputs.protect(&arguments.source, "the source")?;
    arguments.out.iter().try_for_each(|path| outputs.claim(path, "the aligned source"))?;
    outputs.protect(&arguments.target, "the target")?;
    arguments.init.iter().try_for_each(|path| outputs.protect(path, "the first guess"))?;
    let gpu = super::open_gpu(&arguments.adapter)?;
    registration::warm_up(&gpu)?;

    let pair = || format!("cannot register {} to {}", arguments.source.display(), arguments.target.display());
    let start = Instant::now();
    let result = Target::new(&gpu, &target.cloud, &arguments.solver.options())
        .and_then(|target| target.register(&source.cloud, initial))
        .with_context(pair)?;
    let align_ms = start.elapsed().as_secs_f64() * 1e3;

    if let Some(path) = &arguments.preview {
        crate::job::preview_registration(path, &source.cloud, &target.cloud, initial, &result)?;
    }
    let mut deviation = None;
    if let Some(path) = arguments.deviation.as_deref().filter(|_| result.converged()) {
        let found = registration::deviation(&source.cloud, &target.cloud, result.target_from_source)?;
        cloud::write(path, &deviation.insert(found).cloud)?;
    }
    let findings = Findings { result: &result, files: [&source, &target], deviation, align_ms };
    let report = if arguments.json { findings.to_json() } else { findings.to_text() };
    if let Some(path) = arguments.out.as_deref().filter(|_| result.converged()) {
        let mut moved = source.cloud;
        moved.transform(result.target_from_source);
        cloud::write(path, &moved)?;
    }
    if !result.converged() {
        stale(
            arguments
                .out
                .iter()
                .chain(&arguments.deviation)
                .filter(|path| path.exists() && **path != arguments.source),
        )
        .iter()
        .for_each(terminal::warn);
    }
    if arguments.json || result.converged() {
        terminal::answer(report)?;
    }
    ensure!(result.converged(), "{}: {}; {}", pair(), result.stop, result.stop.remedy());
    Ok(())
}
