//! `depthfuse inspect` on a recording.

use std::path::Path;

use depthfuse::dataset::Dataset;
use serde_json::Value;

use crate::flags::InputFlags;
use crate::{terminal, wording};

/// Few depth sensors reach farther, so beyond this the scale is in doubt.
const PLAUSIBLE_DEPTH_M: f64 = 10.0;

/// Whether `path` is a folder or a bag, as opposed to a point cloud.
pub fn is_recording(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    path.is_dir()
        || [".bag", ".bag.active", ".mcap", ".db3"].iter().any(|extension| name.ends_with(extension))
}

pub fn run(path: &Path, flags: InputFlags, json: bool) -> anyhow::Result<()> {
    let mut options = flags.options();
    options.max_depth = Some(PLAUSIBLE_DEPTH_M);
    let dataset = Dataset::inspect(path, &options)?;
    if json {
        let mut report: Value = serde_json::from_str(&dataset.to_json())?;
        report["warnings"] = dataset.warnings().iter().map(|warning| wording::with_flags(warning)).collect();
        terminal::answer(format!("{report:#}"))?;
    } else {
        terminal::rows(dataset.description());
    }
    dataset.warnings().iter().for_each(terminal::warn);
    Ok(())
}
