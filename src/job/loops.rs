//! Loops and pieces in the report.

use serde_json::{Value, json};

use crate::{Loop, MeshSize};

/// A piece that never joined the scan, and is written beside it.
#[derive(Debug)]
pub(super) struct PieceApart {
    pub frames: usize,
    pub times: [f64; 2],
    pub mesh: MeshSize,
}

impl PieceApart {
    /// Of its trajectory and its mesh. The scan itself is the first piece.
    pub fn file_names(index: usize) -> [String; 2] {
        ["trajectory.txt", "mesh.ply"].map(|name| format!("piece-{}-{name}", index + 2))
    }

    pub fn json((index, piece): (usize, &Self)) -> Value {
        let [trajectory, mesh] = Self::file_names(index);
        json!({
            "frames": piece.frames,
            "from_time": piece.times[0],
            "to_time": piece.times[1],
            "triangles": piece.mesh.triangles,
            "trajectory": trajectory,
            "mesh": (piece.mesh.triangles > 0).then_some(mesh),
        })
    }
}

/// `frames` are positions among the frames played; one of a resumed scan has none.
pub(super) fn loop_json(closed: &Loop, frames: [Option<usize>; 2]) -> Value {
    json!({
        "frames": frames,
        "times": closed.times,
        "correction_m": closed.correction.translation.length(),
        "correction_deg": closed.correction.rotation.length().to_degrees(),
    })
}

pub(super) fn summary(loops: &[Loop]) -> Option<String> {
    let largest = loops.iter().map(|closed| closed.correction.translation.length()).reduce(f64::max)?;
    Some(format!("{} closed; the largest correction is {:.1} cm", loops.len(), 100.0 * largest))
}
