//! `depthfuse inspect` on a recording.

use std::path::Path;

use serde_json::{Value, json};

use crate::input::{Input, InputFlags};
use crate::terminal;

/// Few depth sensors reach farther, so beyond this the scale is in doubt.
const PLAUSIBLE_DEPTH_M: f64 = 10.0;

#[derive(clap::Args)]
#[group(id = "recording")]
pub struct Arguments {
    #[command(flatten)]
    input: InputFlags,
}

/// Whether `path` is a folder or a bag, as opposed to a point cloud.
pub fn applies_to(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    path.is_dir()
        || [".bag", ".bag.active", ".mcap", ".db3"].iter().any(|extension| name.ends_with(extension))
}

pub fn run(path: &Path, arguments: &Arguments, json: bool) -> anyhow::Result<()> {
    let input = Input::examine(path, &arguments.input, PLAUSIBLE_DEPTH_M)?;
    let warnings = [input.problems.clone(), input.warnings()].concat();
    if json {
        terminal::answer(format!("{:#}", report(&input, &warnings)))?;
    } else {
        input.description().iter().for_each(terminal::say);
    }
    warnings.iter().for_each(terminal::warn);
    Ok(())
}

fn report(input: &Input, warnings: &[String]) -> Value {
    let (info, sensor, poses) = (input.recording.info(), input.sensor(), input.poses());
    let color = sensor.color.map(|camera| {
        let rows = depthfuse::glam::DMat4::from(sensor.color_from_depth).transpose().to_cols_array_2d();
        json!({
            "width": camera.width,
            "height": camera.height,
            "intrinsics": camera.intrinsics(),
            "color_from_depth": rows,
        })
    });
    json!({
        "format": info.format,
        "frames": input.len(),
        "skipped": input.skipped(),
        "width": sensor.depth.width,
        "height": sensor.depth.height,
        "intrinsics": sensor.depth.intrinsics(),
        "depth_scale": sensor.depth_scale,
        "median_depth_m": input.median_depth.map(|(median, _)| median),
        "valid_pixels": input.median_depth.map(|(_, readings)| readings),
        "color": color,
        "poses": poses.as_ref().map_or(0, |(trajectory, _)| trajectory.poses().len()),
        "sources": {
            "frames": info.frames_source,
            "intrinsics": info.intrinsics_source,
            "depth_scale": info.depth_scale_source,
            "color": info.color_source,
            "poses": poses.map(|(_, source)| source),
        },
        "warnings": warnings,
    })
}
