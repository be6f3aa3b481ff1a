//! `depthfuse inspect` on a recording.

use std::path::Path;

use depthfuse::Options;
use depthfuse::dataset::{Dataset, Input};
use serde_json::{Value, json};

use crate::flags::InputFlags;
use crate::{terminal, wording};

/// Few depth sensors reach farther, so beyond this the scale is in doubt.
const PLAUSIBLE_DEPTH_M: f64 = 10.0;

pub fn run(path: &Path, flags: InputFlags, json: bool) -> anyhow::Result<()> {
    let options = flags.options();
    let mut dataset = match Dataset::inspect(path, &options) {
        Ok(dataset) => dataset,
        Err(_) => return describe_sweeps(&Input::open(path, &options)?, json),
    };
    let mut options = Options::for_known_poses();
    if !dataset.has_poses() {
        options.max_depth = PLAUSIBLE_DEPTH_M;
    }
    let problem = dataset.check_depth(&options).err().map(|problem| problem.to_string());
    let warnings: Vec<_> = problem.into_iter().chain(dataset.warnings()).collect();
    if json {
        let mut report: Value = serde_json::from_str(&dataset.to_json())?;
        report["warnings"] = warnings.iter().map(|warning| wording::with_flags(warning)).collect();
        terminal::answer(format!("{report:#}"))?;
    } else {
        terminal::rows(dataset.description());
    }
    warnings.iter().for_each(terminal::warn);
    Ok(())
}

fn describe_sweeps(input: &Input, json: bool) -> anyhow::Result<()> {
    if json {
        let warnings: Vec<_> = input.warnings().iter().map(|warning| wording::with_flags(warning)).collect();
        let Options { voxel_size, max_depth, .. } = input.default_options();
        let report = json!({ "format": "lidar", "frames": input.len(), "voxel_size_m": voxel_size, "max_depth_m": max_depth, "warnings": warnings });
        terminal::answer(format!("{report:#}"))?;
    } else {
        terminal::rows(input.description());
    }
    input.warnings().iter().for_each(terminal::warn);
    Ok(())
}
