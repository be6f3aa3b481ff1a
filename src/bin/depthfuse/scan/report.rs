//! What a scan came to: `report.json`, and the summary on the terminal.

use std::time::Duration;

use depthfuse::evaluation::TrajectoryError;
use depthfuse::{Mesh, Verdict};
use serde_json::{Value, json};

use super::{Outcome, Scan};
use crate::adapter;
use crate::terminal;

/// The summary names this many lost stretches; the report has all.
const NAMED_STRETCHES: usize = 8;

pub struct Report<'a> {
    pub scan: &'a Scan,
    pub mesh: &'a Mesh,
    pub mesh_time: Duration,
    pub error: Option<TrajectoryError>,
    pub skipped: usize,
    pub interrupted: bool,
}

impl Report<'_> {
    fn per_frame_ms(&self, total: Duration) -> f64 {
        1e3 * total.as_secs_f64() / self.scan.outcomes.len().max(1) as f64
    }

    fn tracked(&self) -> usize {
        self.scan.outcomes.len() - self.scan.count(Verdict::Lost)
    }

    /// Each run of lost frames, with the position of its first among the frames played.
    fn lost_stretches(&self) -> Vec<(usize, &[Outcome])> {
        let is_lost = |outcome: &Outcome| outcome.reason.verdict() == Verdict::Lost;
        let runs = self.scan.outcomes.chunk_by(|a, b| is_lost(a) == is_lost(b));
        let numbered = runs.scan(0, |next, run| Some((std::mem::replace(next, *next + run.len()), run)));
        numbered.filter(|(_, run)| is_lost(&run[0])).collect()
    }

    pub fn json(&self) -> Value {
        let Scan { gpu, reconstruction, outcomes, engine_time, .. } = self.scan;
        let (options, stages, volume) =
            (reconstruction.options(), reconstruction.stage_times(), reconstruction.volume_usage());
        let info = gpu.device().adapter_info();
        let stretch = |(first, run): (usize, &[Outcome])| json!({ "first": first, "frames": run.len(), "from_time": run[0].time, "to_time": run[run.len() - 1].time, "reason": run[0].reason.to_string() });
        let mut report = json!({
            "adapter": adapter::describe(&info),
            "software_driver": info.device_type == depthfuse::wgpu::DeviceType::Cpu,
            "voxel_size_m": options.voxel_size,
            "max_depth_m": options.max_depth,
            "frames": outcomes.len(),
            "tracked": self.tracked(),
            "weak": self.scan.count(Verdict::Weak),
            "lost": self.scan.count(Verdict::Lost),
            "skipped": self.skipped,
            "interrupted": self.interrupted,
            "ms_per_frame": self.per_frame_ms(*engine_time),
            "stage_ms_per_frame": {
                "measure": self.per_frame_ms(stages.measure),
                "predict": self.per_frame_ms(stages.predict),
                "track": self.per_frame_ms(stages.track),
                "fuse": self.per_frame_ms(stages.fuse),
            },
            "mesh_ms": 1e3 * self.mesh_time.as_secs_f64(),
            "vertices": self.mesh.positions.len(),
            "triangles": self.mesh.triangles.len(),
            "volume": {
                "gpu_blocks": volume.gpu_blocks,
                "host_blocks": volume.host_blocks,
                "gpu_bytes": volume.gpu_bytes,
                "dropped_blocks": volume.dropped_blocks,
                "gpu_is_full": volume.gpu_is_full,
            },
        });
        if let Some(error) = &self.error {
            report["ate_rmse_m"] = error.ate.rmse.into();
        }
        if let Some(failure) = &self.scan.failure {
            report["error"] = failure.as_str().into();
        }
        report["lost_stretches"] = self.lost_stretches().into_iter().map(stretch).collect();
        report["verdicts"] = outcomes.iter().map(verdict_json).collect();
        report
    }

    pub fn caption(&self) -> String {
        let error = self.error.as_ref().map(|error| format!(", ATE {:.2} cm", 100.0 * error.ate.rmse));
        let (frames, triangles) = (self.scan.outcomes.len(), self.mesh.triangles.len());
        format!(
            "{} of {frames} frames tracked, {triangles} triangles{}",
            self.tracked(),
            error.unwrap_or_default()
        )
    }

    pub fn print(&self) {
        let scan = self.scan;
        let (frames, weak, lost) =
            (scan.outcomes.len(), scan.count(Verdict::Weak), scan.count(Verdict::Lost));
        let skipped = if self.skipped > 0 { format!(", {} skipped", self.skipped) } else { String::new() };
        let stopped = if self.interrupted { ", stopped by Ctrl-C" } else { "" };
        terminal::row(
            "tracked",
            format!("{} of {frames} frames ({weak} weak), {lost} lost{skipped}{stopped}", self.tracked()),
        );
        let stretches = self.lost_stretches();
        for (first, run) in stretches.iter().take(NAMED_STRETCHES) {
            let (last, from, to) = (first + run.len() - 1, run[0].time, run[run.len() - 1].time);
            terminal::row(
                "lost",
                format!("frames {first} to {last} (times {from} to {to}): {}", run[0].reason),
            );
        }
        if stretches.len() > NAMED_STRETCHES {
            terminal::row(
                "lost",
                format!("{} more stretches; see report.json", stretches.len() - NAMED_STRETCHES),
            );
        }
        terminal::row(
            "time",
            format!(
                "{:.1} ms a frame; {:.2} s to mesh",
                self.per_frame_ms(scan.engine_time),
                self.mesh_time.as_secs_f64()
            ),
        );
        terminal::row(
            "mesh",
            format!("{} vertices, {} triangles", self.mesh.positions.len(), self.mesh.triangles.len()),
        );
        if let Some(error) = &self.error {
            terminal::row(
                "ATE",
                format!("{:.2} cm RMSE over {} poses with ground truth", 100.0 * error.ate.rmse, error.pairs),
            );
        }
    }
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
