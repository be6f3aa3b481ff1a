//! A report in words.

use super::{ClosedSurface, LostStretch, RefinementReport, Report, TextureReport};
use crate::evaluation::TrajectoryError;
use crate::{Loop, Verdict};

/// The summary names this many lost stretches; the report has all.
const NAMED_STRETCHES: usize = 8;

impl Report {
    /// Rows of a label and a text. They are for people, and their wording may change.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let (frames, weak, lost) = (self.frames.len(), self.count(Verdict::Weak), self.count(Verdict::Lost));
        let skipped = if self.skipped > 0 { format!(", {} skipped", self.skipped) } else { String::new() };
        let stopped = if self.interrupted { ", stopped by Ctrl-C" } else { "" };
        let mut rows =
            Vec::from_iter(self.snapshot.as_ref().map(|path| ("snapshot", path.display().to_string())));
        rows.push((
            "tracked",
            format!("{} of {frames} frames ({weak} weak), {lost} lost{skipped}{stopped}", self.tracked()),
        ));
        let stretches = self.lost_stretches();
        for LostStretch { first, frames, from_time, to_time, reason } in
            stretches.iter().take(NAMED_STRETCHES)
        {
            let last = first + frames - 1;
            rows.push((
                "lost",
                format!("frames {first} to {last} (times {from_time} to {to_time}): {reason}"),
            ));
        }
        if stretches.len() > NAMED_STRETCHES {
            rows.push((
                "lost",
                format!("{} more stretches; see report.json", stretches.len() - NAMED_STRETCHES),
            ));
        }
        rows.extend(loops_in_words(&self.loops).map(|text| ("loops", text)));
        rows.extend(self.refinement.iter().flat_map(RefinementReport::in_words));
        let (frame_ms, mesh_s) = (self.per_frame_ms(self.engine_time), self.mesh_time.as_secs_f64());
        if self.mesh_time.is_zero() {
            rows.push(("time", format!("{frame_ms:.1} ms a frame")));
        } else {
            rows.push(("time", format!("{frame_ms:.1} ms a frame; {mesh_s:.2} s to mesh")));
            rows.push((
                "mesh",
                format!("{} vertices, {} triangles", self.mesh.vertices, self.mesh.triangles),
            ));
        }
        if let Some(ClosedSurface { area, invented_area, volume }) = self.closed_surface {
            rows.push((
                "closed",
                format!("{invented_area:.4} of {area:.4} m² were invented; it encloses {volume:.5} m³"),
            ));
        }
        if let Some(TextureReport { width, height, frame_times, .. }) = &self.texture {
            rows.push(("texture", format!("{width}×{height}, from {} frames", frame_times.len())));
        }
        rows.extend(self.floor_plan.clone().map(|text| ("floor plan", text)));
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

    pub(in crate::job) fn caption(&self) -> String {
        let error =
            self.trajectory_error.as_ref().map(|error| format!(", ATE {:.2} cm", 100.0 * error.ate.rmse));
        let (frames, triangles) = (self.frames.len(), self.mesh.triangles);
        format!(
            "{} of {frames} frames tracked, {triangles} triangles{}",
            self.tracked(),
            error.unwrap_or_default()
        )
    }
}

fn loops_in_words(loops: &[Loop]) -> Option<String> {
    let largest = loops.iter().map(|closed| closed.correction.translation.length()).reduce(f64::max)?;
    Some(format!("{} closed; the largest correction is {:.1} cm", loops.len(), 100.0 * largest))
}
