//! What `register` prints.

use crate::io::cloud::CloudFile;
use crate::pose;
use crate::registration::{Deviation, Dof, Registration, Stop};
use glam::DAffine3;
use serde_json::json;

pub struct Findings<'a> {
    pub result: &'a Registration,
    /// The source and the target.
    pub files: [&'a CloudFile; 2],
    pub deviation: Option<Deviation>,
    pub align_ms: f64,
}

pub fn rows(transform: DAffine3) -> [[f64; 4]; 4] {
    // Adding zero turns −0 into 0.
    pose::rows(transform).map(|row| row.map(|value| value + 0.0))
}

/// As `--init` reads it.
pub fn matrix_text(transform: DAffine3) -> String {
    rows(transform).map(|row| row.map(|value| format!("{value:19.15}")).join(" ")).join("\n")
}

impl Findings<'_> {
    pub fn to_json(&self) -> String {
        let Self { result, files: [source, target], align_ms, .. } = *self;
        let counts = |file: &CloudFile| json!({ "points": file.cloud.points.len(), "dropped": file.dropped });
        let free_directions = (result.free_directions.iter()).map(
        |free| json!({ "rotation": free.rotation.to_array(), "translation": free.translation.to_array() }),
    );
        let mut json = json!({
            "target_from_source": rows(result.target_from_source),
            "scale": result.scale,
            "converged": result.converged(),
            "stop": match result.stop {
                Stop::Converged => "converged",
                Stop::IterationLimit => "iteration_limit",
                Stop::NoOverlap => "no_overlap",
                Stop::Sliver => "sliver",
                Stop::Ambiguous => "ambiguous",
                _ => "mismatch",
            },
            "iterations": result.iterations,
            "overlap": result.overlap,
            "agreement": result.agreement,
            "rival": result.rival,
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
        if let Some(Deviation { ref cloud, mean, rms, median, p95, max, .. }) = self.deviation {
            json["deviation"] = json!({ "points": cloud.points.len(), "mean": mean, "rms": rms, "median": median, "p95": p95, "max": max });
        }
        format!("{json:#}")
    }

    /// The evidence is in comments, so that `--init` reads this too.
    pub fn to_text(&self) -> String {
        let Self { result, files: [source, target], align_ms, .. } = *self;
        let mut lines = vec!["# target_from_source".to_owned(), matrix_text(result.target_from_source)];
        lines.push(format!("# converged after {} iterations, in {align_ms:.0} ms", result.iterations));
        lines.push(format!("# {result}"));
        if let Some(Deviation { mean, rms, median, p95, max, .. }) = self.deviation {
            lines.push(format!("# deviation: mean {mean:.3e}, RMS {rms:.3e}, median {median:.3e}, 95% within {p95:.3e}, largest {max:.3e}"));
        }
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
}
