//! `depthfuse demo`.

use std::path::PathBuf;
use std::sync::mpsc;

use depthfuse::Reconstruction;
use depthfuse::synthetic::Demo;

use crate::adapter::AdapterFlag;
use crate::engine_flags::EngineFlags;
use crate::mesh::MeshFlags;
use crate::scan::{self, Scan};
use crate::terminal;

/// Scan a synthetic room, and compare the result with the known truth
#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write mesh.ply, trajectory.txt, preview.png and report.json
    #[arg(long, value_name = "DIR", default_value = "depthfuse-demo")]
    out: PathBuf,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    adapter: AdapterFlag,
    #[command(flatten, next_help_heading = "Mesh")]
    mesh: MeshFlags,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let options = arguments.engine.apply_to(Default::default())?;
    scan::prepare_folder(&arguments.out)?;
    let gpu = arguments.adapter.open()?;
    let demo = Demo::new();
    let (sensor, truth) = (demo.sensor(), demo.truth());
    terminal::row(
        "demo",
        format!(
            "{} frames of a synthetic room, {}×{}, with a Kinect's noise",
            demo.len(),
            sensor.depth.width,
            sensor.depth.height
        ),
    );

    let mut scan =
        Scan::new(&gpu, Reconstruction::new(&gpu, sensor, &options)?, "the synthetic room".into())?;
    let played = std::thread::scope(|scope| {
        let (sender, frames) = mpsc::sync_channel(2);
        let demo = &demo;
        scope.spawn(move || (0..demo.len()).try_for_each(|index| sender.send(demo.frame(index)).ok()));
        scan.play(frames.into_iter(), demo.len(), None)
    });
    let mesh = scan.write_outputs(&arguments.out, &arguments.mesh, Some(&truth), 0);
    let mesh = played.and(mesh)?;

    // The model's world is the first camera's frame.
    let room_from_model = truth.poses()[0].world_from_camera;
    let distance = |position: &depthfuse::glam::Vec3| {
        demo.scene().distance(room_from_model.transform_point3(position.as_dvec3())).abs()
    };
    let mut distances: Vec<f64> = mesh.positions.iter().step_by(16).map(distance).collect();
    distances.sort_by(f64::total_cmp);
    let [median, most] = [50, 95].map(|percent| 1e3 * distances[distances.len() * percent / 100]);
    terminal::row("surface", format!("{median:.1} mm from the true one (median); 95% within {most:.1} mm"));
    Ok(())
}
