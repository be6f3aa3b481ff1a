//! What a job came to: `report.json`, and a summary for people.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use super::finishing::Finished;
use super::loops::{self, PieceApart, loop_json};
use crate::evaluation::TrajectoryError;
use crate::{
    Error, Gpu, Loop, MeshSize, Options, Reason, Result, StageTimes, Tracking, Verdict, VolumeUsage,
};

/// The summary names this many lost stretches; the report has all.
const NAMED_STRETCHES: usize = 8;

/// What a running job tells its caller.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A frame is done.
    Frame(&'a Tracking),
    /// Something is amiss, and the job goes on.
    Warning(&'a str),
    /// This share of simplifying, closing and texturing is done.
    Finishing(f64),
}

/// What is kept of a frame's [`Tracking`].
#[derive(Debug)]
pub(super) struct Outcome {
    pub time: f64,
    pub reason: Reason,
    pub fused: bool,
    overlap: f64,
    inlier_share: f64,
    rmse: f64,
    iterations: u32,
    free_directions: usize,
    color_weight: f64,
}

impl Outcome {
    pub fn new(time: f64, tracking: &Tracking) -> Self {
        let Tracking { reason, overlap, inlier_share, rmse, iterations, color_weight, .. } = *tracking;
        let (fused, free_directions) = (tracking.trusted_pose().is_some(), tracking.free_directions.len());
        Self { time, reason, fused, overlap, inlier_share, rmse, iterations, free_directions, color_weight }
    }
}

/// What a [`Job`](super::Job) came to.
#[derive(Debug, Default)]
#[must_use = "the job may have ended with an error"]
pub struct Report {
    adapter: String,
    software_driver: bool,
    pub(super) options: Options,
    pub(super) outcomes: Vec<Outcome>,
    pub(super) skipped: usize,
    warnings: Vec<String>,
    wording: Option<fn(&str) -> String>,
    pub(super) interrupted: bool,
    pub(super) engine_time: Duration,
    pub(super) refinement_time: Duration,
    pub(super) loops: Vec<Loop>,
    pub(super) pieces: Vec<PieceApart>,
    pub(super) stages: StageTimes,
    pub(super) volume: VolumeUsage,
    pub(super) trajectory_error: Option<TrajectoryError>,
    pub(super) mesh: MeshSize,
    pub(super) finished: Finished,
    pub(super) mesh_time: Duration,
    pub(super) snapshot: Option<PathBuf>,
    folder: PathBuf,
    written: Vec<String>,
    /// The first, which is the cause of any others.
    pub(super) error: Option<Error>,
}

impl Report {
    pub(super) fn new(gpu: &Gpu, options: Options, wording: fn(&str) -> String) -> Self {
        Self {
            options,
            wording: Some(wording),
            adapter: Gpu::describe(&gpu.device().adapter_info()),
            software_driver: gpu.is_software(),
            ..Self::default()
        }
    }

    pub(super) fn why_nothing_was_tracked(&self, name: &Path) -> Option<Error> {
        let Some(first) = self.outcomes.first() else {
            return Some(Error::file(name, "no frame could be used", "see the warnings"));
        };
        let cause = format!("every frame was lost, the first for this reason: {}", first.reason);
        let remedy = "check `max_depth`, `depth_scale`, `intrinsics` and any `crop`, and that a resumed scan shows the same place";
        (self.tracked() == 0 && !self.interrupted).then(|| Error::file(name, cause, remedy))
    }

    /// Notes those warnings that are new, and tells of them.
    pub(super) fn warn<T>(
        &mut self,
        warnings: impl IntoIterator<Item = String>,
        observe: &mut impl FnMut(Progress) -> T,
    ) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                observe(Progress::Warning(&warning));
                self.warnings.push(warning);
            }
        }
    }

    /// Warnings of frames in other pieces, and if most frames were lost, but not all.
    pub(super) fn doubts(&self, has_unused_poses: bool) -> Vec<String> {
        let (tracked, frames) = (self.tracked(), self.outcomes.len());
        let apart = self.outcomes.iter().filter(|outcome| outcome.reason == Reason::OtherPiece).count();
        let apart = (apart > 0).then(|| {
            format!(
                "after a loss, {apart} frames were tracked in pieces that never joined the scan; to join them, \
                 resume with a recording that passes through both, facing the same way"
            )
        });
        let remedy = match has_unused_poses {
            true => "give `poses = dataset` to use the recording's own",
            false => "tracking needs frames that overlap, and the right `intrinsics` and `depth_scale`",
        };
        let few = (1..frames.div_ceil(2))
            .contains(&tracked)
            .then(|| format!("only {tracked} of {frames} frames were tracked; {remedy}"));
        apart.into_iter().chain(few).collect()
    }

    /// The value, or else the error is noted.
    pub(super) fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| _ = self.error.get_or_insert(error)).ok()
    }

    pub(super) fn write(
        &mut self,
        folder: &Path,
        name: &str,
        write: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) {
        let written = write(self, &folder.join(name));
        if self.keep(written).is_some() {
            self.folder = folder.into();
            self.written.push(name.into());
        }
    }

    /// The error that ended the job early, or kept an output from being written.
    pub fn into_result(self) -> Result<()> {
        self.error.map_or(Ok(()), Err)
    }

    /// The same, without ending the report.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// The text of `report.json`.
    pub fn to_json(&self) -> String {
        let Self { stages, volume, .. } = self;
        let mut report = json!({
            "adapter": self.adapter,
            "software_driver": self.software_driver,
            "voxel_size_m": self.options.voxel_size,
            "max_depth_m": self.options.volume().depth_range()[1],
            "frames": self.outcomes.len(),
            "tracked": self.tracked(),
            "weak": self.count(Verdict::Weak),
            "lost": self.count(Verdict::Lost),
            "skipped": self.skipped,
            "interrupted": self.interrupted,
            "ms_per_frame": self.per_frame_ms(self.engine_time),
            "stage_ms_per_frame": {
                "measure": self.per_frame_ms(stages.measure),
                "predict": self.per_frame_ms(stages.predict),
                "track": self.per_frame_ms(stages.track),
                "fuse": self.per_frame_ms(stages.fuse),
            },
            "refinement_ms": 1e3 * self.refinement_time.as_secs_f64(),
            "mesh_ms": 1e3 * self.mesh_time.as_secs_f64(),
            "vertices": self.mesh.vertices,
            "triangles": self.mesh.triangles,
            "volume": {
                "gpu_blocks": volume.gpu_blocks,
                "host_blocks": volume.host_blocks,
                "gpu_bytes": volume.gpu_bytes,
                "dropped_blocks": volume.dropped_blocks,
                "gpu_is_full": volume.gpu_is_full,
            },
        });
        if let Some(error) = &self.trajectory_error {
            report["ate_rmse_m"] = error.ate.rmse.into();
        }
        self.finished.fields.iter().for_each(|(name, value)| report[name] = value.clone());
        let worded = self.wording.unwrap_or(str::to_owned);
        if let Some(error) = &self.error {
            report["error"] = worded(&error.to_string()).into();
        }
        report["warnings"] = self.warnings.iter().map(|warning| worded(warning)).collect();
        let position = |time| self.outcomes.iter().position(|outcome| outcome.time == time);
        report["loops"] =
            self.loops.iter().map(|closed| loop_json(closed, closed.times.map(position))).collect();
        report["pieces"] = self.pieces.iter().enumerate().map(PieceApart::json).collect();
        report["lost_stretches"] = self.lost_stretches().into_iter().map(stretch_json).collect();
        report["verdicts"] = self.outcomes.iter().map(verdict_json).collect();
        format!("{report:#}")
    }

    /// Rows of a label and a text. They are for people, and their wording may change.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let (frames, weak, lost) =
            (self.outcomes.len(), self.count(Verdict::Weak), self.count(Verdict::Lost));
        let skipped = if self.skipped > 0 { format!(", {} skipped", self.skipped) } else { String::new() };
        let stopped = if self.interrupted { ", stopped by Ctrl-C" } else { "" };
        let mut rows =
            Vec::from_iter(self.snapshot.as_ref().map(|path| ("snapshot", path.display().to_string())));
        rows.push((
            "tracked",
            format!("{} of {frames} frames ({weak} weak), {lost} lost{skipped}{stopped}", self.tracked()),
        ));
        let stretches = self.lost_stretches();
        for (first, run) in stretches.iter().take(NAMED_STRETCHES) {
            let (last, from, to) = (first + run.len() - 1, run[0].time, run[run.len() - 1].time);
            rows.push((
                "lost",
                format!("frames {first} to {last} (times {from} to {to}): {}", run[0].reason),
            ));
        }
        if stretches.len() > NAMED_STRETCHES {
            rows.push((
                "lost",
                format!("{} more stretches; see report.json", stretches.len() - NAMED_STRETCHES),
            ));
        }
        rows.extend(loops::summary(&self.loops).map(|text| ("loops", text)));
        let (frame_ms, mesh_s) = (self.per_frame_ms(self.engine_time), self.mesh_time.as_secs_f64());
        rows.push(("time", format!("{frame_ms:.1} ms a frame; {mesh_s:.2} s to mesh")));
        rows.push(("mesh", format!("{} vertices, {} triangles", self.mesh.vertices, self.mesh.triangles)));
        rows.extend(self.finished.rows.iter().cloned());
        if let Some(TrajectoryError { ate, pairs, .. }) = &self.trajectory_error {
            rows.push((
                "ATE",
                format!("{:.2} cm RMSE over {pairs} poses with ground truth", 100.0 * ate.rmse),
            ));
        }
        if !self.written.is_empty() {
            rows.push(("written", format!("{}: {}", self.folder.display(), self.written.join(", "))));
        }
        rows
    }

    pub(super) fn caption(&self) -> String {
        let error =
            self.trajectory_error.as_ref().map(|error| format!(", ATE {:.2} cm", 100.0 * error.ate.rmse));
        let (frames, triangles) = (self.outcomes.len(), self.mesh.triangles);
        format!(
            "{} of {frames} frames tracked, {triangles} triangles{}",
            self.tracked(),
            error.unwrap_or_default()
        )
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.reason.verdict() == verdict).count()
    }

    pub(super) fn tracked(&self) -> usize {
        self.outcomes.len() - self.count(Verdict::Lost)
    }

    fn per_frame_ms(&self, total: Duration) -> f64 {
        1e3 * total.as_secs_f64() / self.outcomes.len().max(1) as f64
    }

    /// Each run of lost frames, with the position of its first among the frames played.
    fn lost_stretches(&self) -> Vec<(usize, &[Outcome])> {
        let is_lost = |outcome: &Outcome| outcome.reason.verdict() == Verdict::Lost;
        let runs = self.outcomes.chunk_by(|a, b| is_lost(a) == is_lost(b));
        let numbered = runs.scan(0, |next, run| Some((std::mem::replace(next, *next + run.len()), run)));
        numbered.filter(|(_, run)| is_lost(&run[0])).collect()
    }
}

fn stretch_json((first, run): (usize, &[Outcome])) -> Value {
    json!({
        "first": first,
        "frames": run.len(),
        "from_time": run[0].time,
        "to_time": run[run.len() - 1].time,
        "reason": run[0].reason.to_string(),
    })
}

fn verdict_json(outcome: &Outcome) -> Value {
    let rounded = |value: f64| (value * 1e5).round() / 1e5;
    json!({
        "time": outcome.time,
        "verdict": outcome.reason.verdict().to_string(),
        "reason": outcome.reason.to_string(),
        "fused": outcome.fused,
        "overlap": rounded(outcome.overlap),
        "inlier_share": rounded(outcome.inlier_share),
        "rmse_m": rounded(outcome.rmse),
        "iterations": outcome.iterations,
        "free_directions": outcome.free_directions,
        "color_weight": rounded(outcome.color_weight),
    })
}
