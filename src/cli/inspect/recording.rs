//! `depthfuse inspect` on a recording.

use std::path::Path;

use crate::dataset::Input;
use crate::io::file_system::disk;
use crate::{Options, Warning};
use serde_json::{Value, json};

use crate::cli::terminal;
use crate::settings::{InputSettings, Spelling};

/// Few depth sensors reach farther, so beyond this the scale is in doubt.
const PLAUSIBLE_DEPTH_M: f64 = 10.0;

pub fn run(path: &Path, settings: InputSettings, json: bool) -> anyhow::Result<()> {
    let options = settings.options()?;
    let mut dataset = match Input::inspect_in(&disk(), path, &options)? {
        Input::Frames(dataset) => dataset,
        sweeps => return describe_sweeps(&sweeps, json),
    };
    let mut options =
        Options { voxel_size: dataset.default_options().voxel_size, ..Options::for_known_poses() };
    if !dataset.has_poses() {
        options.max_depth = PLAUSIBLE_DEPTH_M;
    }
    let problem = dataset.check_depth(&options).err().map(|problem| problem.to_warning("depth_out_of_range"));
    let warnings: Vec<_> = problem.into_iter().chain(dataset.warning_details()).collect();
    show(
        json.then(|| serde_json::from_str(&dataset.to_json())).transpose()?,
        dataset.description(),
        &warnings,
    )
}

fn describe_sweeps(input: &Input, json: bool) -> anyhow::Result<()> {
    let Options { voxel_size, max_depth, .. } = input.default_options();
    let report = json!({ "format": "lidar", "frames": input.len(), "voxel_size_m": voxel_size, "max_depth_m": max_depth });
    show(json.then_some(report), input.description(), &input.warning_details())
}

/// Prints the JSON if there is any, and else the rows.
fn show(json: Option<Value>, rows: Vec<(&'static str, String)>, warnings: &[Warning]) -> anyhow::Result<()> {
    if let Some(mut json) = json {
        let spelled =
            warnings.iter().map(|warning| warning.reworded(|message| Spelling::Flags.message(message)));
        let spelled = Vec::from_iter(spelled);
        json["warnings"] = spelled.iter().map(Warning::message).collect();
        json["warning_details"] = json!(spelled);
        terminal::answer(format!("{json:#}"))?;
    } else {
        terminal::rows(rows);
    }
    warnings.iter().for_each(terminal::warn);
    Ok(())
}
