//! Playing frames through the engine and writing the results, for `reconstruct` and `demo`.

mod interrupt;
mod pictures;
mod report;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use depthfuse::{Frame, Gpu, Mesh, Reason, Reconstruction, Trajectory, Verdict, io};
use indicatif::{ProgressBar, ProgressStyle};

use self::report::Report;
use crate::adapter;
use crate::mesh::MeshFlags;

/// What is kept of a frame's `Tracking`.
struct Outcome {
    time: f64,
    reason: Reason,
    fused: bool,
    overlap: f64,
    inlier_share: f64,
    rmse: f64,
    iterations: u32,
    free_directions: usize,
    color_weight: f64,
}

pub struct Scan {
    gpu: Gpu,
    reconstruction: Reconstruction,
    /// What is being scanned, for messages.
    name: String,
    outcomes: Vec<Outcome>,
    engine_time: Duration,
}

impl Scan {
    pub fn new(gpu: &Gpu, reconstruction: Reconstruction, name: String) -> Self {
        println!("{:<14}{}", "adapter", adapter::describe(&gpu.device().adapter_info()));
        Self { gpu: gpu.clone(), reconstruction, name, outcomes: Vec::new(), engine_time: Duration::ZERO }
    }

    /// Pushes frames until they end, or until Ctrl-C.
    pub fn play(&mut self, frames: impl Iterator<Item = Frame<'static>>, count: usize) -> anyhow::Result<()> {
        interrupt::listen()?;
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {msg}, {eta} left")?;
        let progress =
            ProgressBar::new(count as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
        for frame in frames {
            let start = Instant::now();
            let tracking = (self.reconstruction.push(&frame))
                .with_context(|| format!("{}, frame {}", self.name, frame.time))?;
            self.engine_time += start.elapsed();
            self.outcomes.push(Outcome {
                time: frame.time,
                reason: tracking.reason,
                fused: tracking.trusted_pose().is_some(),
                overlap: tracking.overlap,
                inlier_share: tracking.inlier_share,
                rmse: tracking.rmse,
                iterations: tracking.iterations,
                free_directions: tracking.free_directions.len(),
                color_weight: tracking.color_weight,
            });
            progress.set_message(format!("tracking {}", tracking.verdict));
            progress.inc(1);
            if interrupt::requested() {
                break;
            }
        }
        ensure!(!self.outcomes.is_empty(), "{}: no frame could be used; see the warnings above", self.name);
        Ok(())
    }

    pub fn save_snapshot(&self, path: &Path) -> anyhow::Result<()> {
        // An empty model must not replace an earlier snapshot.
        if !self.reconstruction.trajectory().poses().is_empty() {
            self.reconstruction.save(path)?;
            println!("{:<14}{}", "snapshot", path.display());
        }
        Ok(())
    }

    /// Writes the four outputs, prints the summary, and returns the mesh.
    pub fn write_outputs(
        &mut self,
        folder: &Path,
        flags: &MeshFlags,
        truth: Option<&Trajectory>,
        skipped: usize,
    ) -> anyhow::Result<Mesh> {
        if !self.reconstruction.trajectory().poses().is_empty() {
            io::poses::write_tum(folder.join("trajectory.txt"), self.reconstruction.trajectory())?;
        }
        let start = Instant::now();
        let mesh = flags.extract(&mut self.reconstruction).with_context(|| self.name.clone())?;
        let mesh_time = start.elapsed();
        io::mesh::write(folder.join("mesh.ply"), &mesh)?;

        let error = truth
            .and_then(|truth| depthfuse::evaluation::evaluate(truth, self.reconstruction.trajectory()).ok());
        let report = Report {
            scan: self,
            mesh: &mesh,
            mesh_time,
            error,
            skipped,
            interrupted: interrupt::requested(),
        };
        io::write_atomically(folder.join("report.json"), |file| writeln!(file, "{:#}", report.json()))?;
        report.print();
        let caption = report.caption();
        pictures::save_preview(self, &folder.join("preview.png"), truth, &caption)?;
        println!("{:<14}{}: mesh.ply, trajectory.txt, preview.png, report.json", "written", folder.display());
        Ok(mesh)
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.reason.verdict() == verdict).count()
    }
}

/// Makes sure, before any work, that files can be written to `folder`.
pub fn prepare_folder(folder: &Path) -> anyhow::Result<()> {
    let probe = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    probe.map(drop).map_err(|error| {
        anyhow::anyhow!("{}: the output folder cannot be written: {error}; choose another", folder.display())
    })
}

/// The same for one file.
pub fn prepare_file(path: &Path) -> anyhow::Result<()> {
    ensure!(!path.is_dir(), "{}: is a folder; give a file's name", path.display());
    prepare_folder(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")))
}
