//! `depthfuse demo`.

use std::path::PathBuf;

use crate::dataset::Dataset;
use crate::job::Job;
use crate::synthetic::Demo;
use glam::DVec3;

use crate::cli::{scan, terminal};
use crate::settings::{AdapterSettings, EngineSettings, FinishSettings, MeshSettings};

/// Scan a synthetic room, and compare the result with the known truth
#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write mesh.ply, trajectory.txt, preview.png and report.json
    #[arg(long, value_name = "DIR", default_value = "depthfuse-demo")]
    out: PathBuf,
    #[command(flatten)]
    engine: EngineSettings,
    #[command(flatten)]
    adapter: AdapterSettings,
    #[command(flatten, next_help_heading = "Mesh")]
    pub mesh: MeshSettings,
    #[command(flatten)]
    finish: FinishSettings,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let mut job = Job::new(&arguments.out);
    job.options = arguments.engine.options(job.options)?;
    job.mesh = arguments.mesh.options()?;
    (job.finish, job.writes_obj) = (arguments.finish.options(), arguments.finish.asks_for_obj());
    scan::run(job, Dataset::demo().into(), &arguments.adapter)?;

    // The model's world is the first camera's frame.
    let demo = Demo::new();
    let room_from_model = demo.truth().poses()[0].world_from_camera;
    let distance = |vertex: &DVec3| demo.scene().distance(room_from_model.transform_point3(*vertex)).abs();
    let vertices = crate::io::cloud::read(arguments.out.join("mesh.ply"))?.cloud.points;
    let mut distances: Vec<f64> = vertices.iter().step_by(16).map(distance).collect();
    distances.sort_by(f64::total_cmp);
    let [median, most] = [50, 95].map(|percent| 1e3 * distances[distances.len() * percent / 100]);
    terminal::rows([(
        "surface",
        format!("{median:.1} mm from the true one (median); 95% within {most:.1} mm"),
    )]);
    Ok(())
}
