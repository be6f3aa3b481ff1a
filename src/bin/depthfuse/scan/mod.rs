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
use crate::terminal;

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
    /// What ended the scan early.
    failure: Option<String>,
}

impl Scan {
    pub fn new(gpu: &Gpu, reconstruction: Reconstruction, name: String) -> anyhow::Result<Self> {
        interrupt::listen()?;
        terminal::row("adapter", adapter::describe(&gpu.device().adapter_info()));
        Ok(Self {
            gpu: gpu.clone(),
            reconstruction,
            name,
            outcomes: Vec::new(),
            engine_time: Duration::ZERO,
            failure: None,
        })
    }

    /// Pushes frames until they end, or until Ctrl-C. A snapshot is written at the given interval.
    pub fn play(
        &mut self,
        frames: impl Iterator<Item = Frame<'static>>,
        count: usize,
        autosave: Option<(&Path, Duration)>,
    ) -> anyhow::Result<()> {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {msg}, {eta} left")?;
        let progress =
            ProgressBar::new(count as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
        let (mut last_save, mut gpu_was_full) = (Instant::now(), false);
        for frame in frames {
            let start = Instant::now();
            let tracking = (self.reconstruction.push(&frame))
                .inspect_err(|error| self.failure = Some(error.to_string()))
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
            if !gpu_was_full && self.reconstruction.volume_usage().gpu_is_full {
                gpu_was_full = true;
                progress.suspend(|| terminal::warn("the GPU is out of memory, so parts of the model move to host memory; this is slower, and larger voxels avoid it"));
            }
            if let Some((path, _)) = autosave.filter(|(_, interval)| last_save.elapsed() >= *interval) {
                if let Err(error) = self.save_snapshot(path) {
                    progress.suspend(|| terminal::warn(error));
                }
                last_save = Instant::now();
            }
            if interrupt::requested() {
                break;
            }
        }
        ensure!(!self.outcomes.is_empty(), "{}: no frame could be used; see the warnings above", self.name);
        Ok(())
    }

    /// Returns whether there was anything to save: an empty model must not replace an earlier snapshot.
    pub fn save_snapshot(&self, path: &Path) -> depthfuse::Result<bool> {
        let has_poses = !self.reconstruction.trajectory().poses().is_empty();
        has_poses.then(|| self.reconstruction.save(path)).transpose().map(|_| has_poses)
    }

    /// Writes as many of the four outputs as it can, prints the summary, and returns the mesh.
    pub fn write_outputs(
        &mut self,
        folder: &Path,
        flags: &MeshFlags,
        truth: Option<&Trajectory>,
        skipped: usize,
    ) -> anyhow::Result<Mesh> {
        let trajectory = self.reconstruction.trajectory();
        let error = truth.and_then(|truth| depthfuse::evaluation::evaluate(truth, trajectory).ok());
        let trajectory = (!trajectory.poses().is_empty())
            .then(|| io::poses::write_tum(folder.join("trajectory.txt"), trajectory));
        let start = Instant::now();
        let mesh = flags.extract(&mut self.reconstruction).with_context(|| self.name.clone());
        let mesh_time = start.elapsed();
        let mesh = mesh.and_then(|mesh| Ok(io::mesh::write(folder.join("mesh.ply"), &mesh).map(|()| mesh)?));
        self.failure = self.failure.take().or(mesh.as_ref().err().map(|error| format!("{error:#}")));

        let no_mesh = Mesh::default();
        let interrupted = interrupt::requested();
        let report = Report {
            scan: self,
            mesh: mesh.as_ref().unwrap_or(&no_mesh),
            mesh_time,
            error,
            skipped,
            interrupted,
        };
        let reported =
            io::write_atomically(folder.join("report.json"), |file| writeln!(file, "{:#}", report.json()));
        report.print();
        let caption = report.caption();
        let preview = pictures::save_preview(self, &folder.join("preview.png"), truth, &caption);
        let outputs = [
            ("mesh.ply", mesh.is_ok()),
            ("trajectory.txt", matches!(trajectory, Some(Ok(())))),
            ("preview.png", preview.is_ok()),
            ("report.json", reported.is_ok()),
        ];
        let written: Vec<_> = outputs.iter().filter(|output| output.1).map(|output| output.0).collect();
        terminal::row("written", format!("{}: {}", folder.display(), written.join(", ")));
        let mesh = mesh?;
        trajectory.transpose().and(reported)?;
        preview.map(|()| mesh)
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
