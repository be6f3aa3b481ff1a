//! `depthfuse register`: aligns one point cloud with another.

mod init;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, bail, ensure};
use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DMat4};
use depthfuse::io::cloud::{self, CloudFile};
use depthfuse::registration::{self, Dof, Registration, Stop, Target};
use serde_json::json;

use crate::flags::{AdapterFlag, RegistrationFlags};
use crate::terminal;

/// Find the rigid transform that aligns one point cloud with another.
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// The cloud to move (PLY, PCD, CSV, XYZ, PTS, TXT, VTK, LAS, LAZ, .bin)
    source: PathBuf,
    /// The cloud that stays
    target: PathBuf,
    #[command(flatten)]
    solver: RegistrationFlags,
    /// A first guess: a 4×4 matrix as text, or what --json printed
    #[arg(long, value_name = "FILE")]
    init: Option<PathBuf>,
    /// Write the aligned source (PLY, PCD, XYZ or CSV)
    #[arg(long, value_name = "ALIGNED")]
    out: Option<PathBuf>,
    /// Draw both clouds before and after
    #[arg(long, value_name = "PNG")]
    preview: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    adapter: AdapterFlag,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    arguments.out.as_deref().map(cloud::check_ending).transpose()?;
    if let Some(path) = &arguments.preview {
        let is_png = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png"));
        ensure!(is_png, "{}: the preview is a PNG picture; end its name with .png", path.display());
    }
    let initial = arguments.init.as_deref().map_or(Ok(DAffine3::IDENTITY), init::read)?;
    let (source, target) = (cloud::read(&arguments.source)?, cloud::read(&arguments.target)?);
    source.warnings.iter().chain(&target.warnings).for_each(terminal::warn);
    let gpu = arguments.adapter.open()?;
    registration::warm_up(&gpu)?;

    let pair = || format!("cannot register {} to {}", arguments.source.display(), arguments.target.display());
    let start = Instant::now();
    let result = Target::new(&gpu, &target.cloud, &arguments.solver.options())
        .and_then(|target| target.register(&source.cloud, initial))
        .with_context(pair)?;
    let align_ms = start.elapsed().as_secs_f64() * 1e3;

    if let Some(path) = &arguments.preview {
        depthfuse::job::preview_registration(path, &source.cloud, &target.cloud, initial, &result)?;
    }
    let files = [&source, &target];
    let report =
        if arguments.json { to_json(&result, files, align_ms) } else { to_text(&result, files, align_ms) };
    if let Some(path) = arguments.out.as_deref().filter(|_| result.converged()) {
        write_moved(path, source.cloud, result.target_from_source)?;
    }
    if arguments.json || result.converged() {
        terminal::answer(report)?;
    }
    let remedy = match result.stop {
        Stop::Converged => return Ok(()),
        Stop::IterationLimit => "raise --max-iterations, or try another --method",
        _ => "check that they show the same thing in the same unit, and give a rough transform with --init",
    };
    bail!("{}: {}; {remedy}", pair(), result.stop)
}

fn write_moved(path: &Path, mut source: Cloud, target_from_source: DAffine3) -> depthfuse::Result<()> {
    let rotation = target_from_source.matrix3.as_mat3();
    source.points.iter_mut().for_each(|point| *point = target_from_source.transform_point3(*point));
    source.normals.iter_mut().for_each(|normal| *normal = rotation * *normal);
    source.planar &= source.points.iter().all(|point| point.z == 0.0);
    cloud::write(path, &source)
}

fn rows(transform: DAffine3) -> [[f64; 4]; 4] {
    // Adding zero turns −0 into 0.
    DMat4::from(transform).transpose().to_cols_array_2d().map(|row| row.map(|value| value + 0.0))
}

fn to_json(result: &Registration, [source, target]: [&CloudFile; 2], align_ms: f64) -> String {
    let counts = |file: &CloudFile| json!({ "points": file.cloud.points.len(), "dropped": file.dropped });
    let free_directions = (result.free_directions.iter()).map(
        |free| json!({ "rotation": free.rotation.to_array(), "translation": free.translation.to_array() }),
    );
    let json = json!({
        "target_from_source": rows(result.target_from_source),
        "converged": result.converged(),
        "stop": match result.stop {
            Stop::Converged => "converged",
            Stop::IterationLimit => "iteration_limit",
            Stop::NoOverlap => "no_overlap",
            _ => "mismatch",
        },
        "iterations": result.iterations,
        "overlap": result.overlap,
        "agreement": result.agreement,
        "rmse": result.rmse,
        "information": result.information,
        "free_directions": free_directions.collect::<Vec<_>>(),
        "pivot": result.pivot.to_array(),
        "dof": match result.dof {
            Dof::Three => 3,
            Dof::Four => 4,
            _ => 6,
        },
        "voxel_size": result.voxel_size,
        "max_distance": result.max_distance,
        "source": counts(source),
        "target": counts(target),
        "align_ms": align_ms,
    });
    format!("{json:#}")
}

/// The evidence is in comments, so that `--init` reads this too.
fn to_text(result: &Registration, [source, target]: [&CloudFile; 2], align_ms: f64) -> String {
    let mut lines = vec!["# target_from_source".to_owned()];
    lines.extend(
        rows(result.target_from_source).map(|row| row.map(|value| format!("{value:19.15}")).join(" ")),
    );
    lines.push(format!("# converged after {} iterations, in {align_ms:.0} ms", result.iterations));
    lines.push(format!("# {result}"));
    for (role, file) in [("source", source), ("target", target)] {
        if file.dropped > 0 {
            lines.push(format!("# {} points of the {role} were dropped, being not finite", file.dropped));
        }
    }
    for free in &result.free_directions {
        let (rotation, translation) = (free.rotation, free.translation);
        lines.push(format!(
            "# free, so kept as it began: rotation {rotation:.3}, translation {translation:.3}"
        ));
    }
    lines.join("\n")
}
