//! `depthfuse mesh`.

use std::path::PathBuf;

use crate::io::outputs::Outputs;
use crate::{FinishOptions, Snapshot, io, job};
use indicatif::ProgressBar;

use crate::cli::{scan, terminal};
use crate::settings::{AdapterSettings, BudgetSettings, FinishSettings, MeshSettings};

/// Mesh a snapshot
#[derive(clap::Args)]
pub struct Arguments {
    /// A file that `reconstruct --save` wrote
    snapshot: PathBuf,
    /// The mesh to write: .ply, .glb, .obj or .stl
    #[arg(long, value_name = "MESH")]
    out: PathBuf,
    #[command(flatten)]
    pub mesh: MeshSettings,
    #[command(flatten)]
    finish: FinishSettings,
    #[command(flatten)]
    budget: BudgetSettings,
    #[command(flatten)]
    adapter: AdapterSettings,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let Arguments { snapshot, out, mesh, finish, budget, adapter } = arguments;
    io::mesh::check_ending(&out)?;
    let ends_in = |ending| out.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    anyhow::ensure!(
        !finish.asks_for_obj() || ends_in("obj"),
        "{}: is no OBJ; end it in .obj, or give --texture alone",
        out.display()
    );
    let (source, snapshot, mut outputs) = (&snapshot, Snapshot::read(&snapshot)?, Outputs::new());
    outputs.claim(&out, "the mesh").and_then(|()| outputs.protect(source, "the snapshot"))?;
    snapshot.doubt_about_pieces().iter().for_each(|warning| terminal::warn(warning.message()));
    let (gpu, options, finish) = (super::open_gpu(&adapter)?, mesh.options()?, finish.options());
    let say_size = |vertices, triangles| {
        terminal::say(format!("{}: {vertices} vertices, {triangles} triangles", out.display()))
    };
    if finish == FinishOptions::default() {
        let size = job::mesh_snapshot(&gpu, snapshot, &out, &options, budget.bytes())?;
        say_size(size.vertices, size.triangles);
        return Ok(());
    }
    let bar = ProgressBar::new(0);
    let progress = |share| scan::show_finishing(&bar, share);
    let asset = job::finish_snapshot(&gpu, snapshot, &out, (&options, &finish), budget.bytes(), progress);
    bar.finish_and_clear();
    let asset = asset?;
    say_size(asset.mesh.positions.len() as u64, asset.mesh.triangles.len() as u64);
    if finish.texture && ends_in("obj") {
        terminal::say(format!("its texture is in {}", io::mesh::companions(&out).join(" and ")));
    }
    if finish.fill_holes {
        let (area, volume) = (asset.invented_area, asset.mesh.enclosed_volume());
        terminal::say(format!("{area:.4} m² were invented; it encloses {volume:.5} m³"));
    }
    if ends_in("glb") {
        terminal::say(format!("# glb_from_world\n{}", super::register::matrix_text(asset.glb_from_world)));
    }
    Ok(())
}
