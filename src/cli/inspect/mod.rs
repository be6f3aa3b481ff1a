//! `depthfuse inspect`: what a point cloud holds. Recordings are handed on.

mod recording;

use std::path::PathBuf;

use crate::Recording;
use crate::io::cloud::{self, CloudFile, Format};
use glam::DVec3;
use serde_json::json;

use crate::cli::terminal;
use crate::settings::InputSettings;

/// Show what a recording or a point cloud holds, as it will be read.
#[derive(clap::Args)]
pub struct Arguments {
    /// A recording (folder, bag or zip), or a cloud (PLY, PCD, CSV, XYZ, PTS, TXT, VTK, LAS, LAZ, .bin)
    path: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub recording: InputSettings,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    if Recording::may_be_at(&arguments.path) {
        return recording::run(&arguments.path, arguments.recording, arguments.json);
    }
    let file = cloud::read(&arguments.path)?;
    file.warnings.iter().for_each(terminal::warn);
    let summary = Summary::of(&file);
    let text = if arguments.json { summary.to_json() } else { summary.to_text() };
    terminal::answer(text)
}

struct Summary {
    format: Format,
    points: usize,
    dropped: usize,
    planar: bool,
    centroid: DVec3,
    min: DVec3,
    max: DVec3,
    attributes: Vec<&'static str>,
    warnings: Vec<String>,
}

impl Summary {
    fn of(CloudFile { cloud, dropped, format, warnings, .. }: &CloudFile) -> Self {
        let points = || cloud.points.iter().copied();
        let min = points().fold(DVec3::INFINITY, DVec3::min);
        let max = points().fold(DVec3::NEG_INFINITY, DVec3::max);
        // Summed about the middle, so that millions of survey coordinates keep their last digits.
        let middle = min / 2.0 + max / 2.0;
        let share = 1.0 / cloud.points.len() as f64;
        let centroid = middle + points().map(|point| (point - middle) * share).sum::<DVec3>();
        let counts = [
            ("normals", cloud.normals.len()),
            ("colors", cloud.colors.len()),
            ("intensities", cloud.intensities.len()),
            ("weights", cloud.weights.len()),
        ];
        Self {
            format: *format,
            warnings: warnings.clone(),
            points: cloud.points.len(),
            dropped: *dropped,
            planar: cloud.planar,
            centroid,
            min,
            max,
            attributes: counts.into_iter().filter(|&(_, count)| count > 0).map(|(name, _)| name).collect(),
        }
    }

    fn to_json(&self) -> String {
        let mut json = json!({
            "format": self.format.to_string(),
            "points": self.points,
            "dropped": self.dropped,
            "planar": self.planar,
            "centroid": self.centroid.to_array(),
            "bounds": { "min": self.min.to_array(), "max": self.max.to_array() },
            "attributes": self.attributes,
        });
        if !self.warnings.is_empty() {
            json["warnings"] = self.warnings.clone().into();
        }
        format!("{json:#}")
    }

    fn to_text(&self) -> String {
        let vector = |vector: DVec3| format!("{:.4} {:.4} {:.4}", vector.x, vector.y, vector.z);
        let attributes = if self.attributes.is_empty() { "none".into() } else { self.attributes.join(", ") };
        let rows = [
            ("format", self.format.to_string()),
            ("points", format!("{}{}", self.points, if self.planar { " (a 2D scan)" } else { "" })),
            ("dropped", format!("{} (not finite)", self.dropped)),
            ("centroid", vector(self.centroid)),
            ("min", vector(self.min)),
            ("max", vector(self.max)),
            ("size", vector(self.max - self.min)),
            ("attributes", attributes),
        ];
        rows.map(|(name, value)| format!("{name:<12}{value}")).join("\n")
    }
}
