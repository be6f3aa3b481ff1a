//! `depthfuse align`: places many scans in one frame.

use std::path::{Path, PathBuf};

use crate::Cloud;
use crate::io::file_system::disk;
use crate::io::outputs::{Outputs, stale};
use crate::io::{cloud, write_atomically};
use crate::registration::{self, Alignment};
use anyhow::ensure;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::register::{matrix_text, rows};
use crate::cli::terminal;
use crate::settings::{AdapterSettings, RegistrationSettings};

const TITLE: &str = "# world_from_scan";

/// Align many scans of one place, and join them.
#[derive(clap::Args)]
pub struct Arguments {
    /// Clouds or meshes, in any format that `register` reads
    #[arg(num_args = 2.., required = true)]
    scans: Vec<PathBuf>,
    /// Where to write each scan's transform, joined.ply and report.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    solver: RegistrationSettings,
    #[command(flatten)]
    adapter: AdapterSettings,
}

pub fn run(Arguments { scans: paths, out, solver, adapter }: Arguments) -> anyhow::Result<()> {
    let read = |path| cloud::read(path).inspect(|file| file.warnings.iter().for_each(terminal::warn));
    let scans = paths.iter().map(|path| Ok(read(path)?.cloud)).collect::<crate::Result<Vec<_>>>()?;
    let mut outputs = Outputs::in_folder(&out, |name| ["joined.ply", "report.json"].contains(&name))?;
    for (index, path) in paths.iter().enumerate() {
        outputs.claim(&out.join(transform_name(index, path)), "a scan's transform")?;
    }
    paths.iter().try_for_each(|path| outputs.protect(path, "one of the scans"))?;
    let bar = ProgressBar::new(100);
    let alignment = registration::align(&super::open_gpu(&adapter)?, &scans, &solver.options(), |share| {
        bar.set_position((100.0 * share) as u64)
    });
    bar.finish_and_clear();
    let alignment = alignment?;

    let (mut joined, mut placed, mut written) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (mut scan, transform)) in scans.into_iter().zip(&alignment.world_from_scan).enumerate() {
        let Some(transform) = *transform else {
            terminal::warn(format!(
                "{} was not placed: it overlaps none of the placed scans enough",
                paths[index].display()
            ));
            continue;
        };
        let name = transform_name(index, &paths[index]);
        write_atomically(out.join(&name), |file| writeln!(file, "{TITLE}\n{}", matrix_text(transform)))?;
        scan.transform(transform);
        joined.push(scan);
        placed.push(("placed", format!("{} ({name})", paths[index].display())));
        written.push(out.join(name));
    }
    for [first, second] in &alignment.contradicted {
        let [first, second] = [first, second].map(|&index| paths[index].display());
        terminal::warn(format!(
            "{second} seemed to fit {first}, but the other pairs contradict that; look at the result"
        ));
    }
    write_atomically(out.join("report.json"), |file| writeln!(file, "{:#}", report(&paths, &alignment)))?;
    let unwritten = Some(out.join("joined.ply")).filter(|path| joined.is_empty() && path.exists());
    stale(transforms_in(&out).iter().filter(|path| !written.contains(path)).chain(&unwritten))
        .iter()
        .for_each(terminal::warn);
    ensure!(!joined.is_empty(), "no two scans could be aligned; `register` says why for a pair");
    cloud::write(out.join("joined.ply"), &join(&joined))?;
    terminal::rows(
        placed.into_iter().chain([("written", format!("{}: joined.ply, report.json", out.display()))]),
    );
    Ok(())
}

/// Earlier runs named theirs after other scans, so they are told by their first line.
fn transforms_in(folder: &Path) -> Vec<PathBuf> {
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files = Vec::from_iter(
        files.filter(|path| path.is_file() && disk().start_of(path).starts_with(TITLE.as_bytes())),
    );
    files.sort();
    files
}

/// Numbered, as scans in different folders may have one name.
fn transform_name(index: usize, path: &Path) -> String {
    format!("{}-{}.txt", index + 1, path.file_stem().unwrap_or_default().to_string_lossy())
}

/// With the attributes that all of them have.
fn join(scans: &[Cloud]) -> Cloud {
    fn common<T: Copy>(scans: &[Cloud], of: fn(&Cloud) -> &[T]) -> Vec<T> {
        let is_common = scans.iter().all(|scan| !of(scan).is_empty());
        scans.iter().filter(|_| is_common).flat_map(of).copied().collect()
    }
    let mut joined = Cloud::new(common(scans, |scan| &scan.points));
    (joined.normals, joined.colors) =
        (common(scans, |scan| &scan.normals), common(scans, |scan| &scan.colors));
    joined.intensities = common(scans, |scan| &scan.intensities);
    joined
}

fn report(paths: &[PathBuf], alignment: &Alignment) -> Value {
    let scans = paths.iter().zip(&alignment.world_from_scan).map(|(path, transform)| {
        json!({ "path": path.display().to_string(), "placed": transform.is_some(), "world_from_scan": transform.map(rows) })
    });
    let pairs = alignment.pairs.iter().map(|([target, source], result)| {
        json!({ "target": target, "source": source, "overlap": result.overlap, "agreement": result.agreement, "rmse": result.rmse })
    });
    json!({ "scans": Value::from_iter(scans), "pairs": Value::from_iter(pairs), "contradicted": alignment.contradicted })
}
