//! `depthfuse mesh`.

use std::path::PathBuf;

use depthfuse::{Snapshot, io, job};

use crate::flags::{AdapterFlag, BudgetFlag, MeshFlags};
use crate::terminal;

/// Mesh a snapshot
#[derive(clap::Args)]
pub struct Arguments {
    /// A file that `reconstruct --save` wrote
    snapshot: PathBuf,
    /// The mesh to write: .ply, .glb, .obj or .stl
    #[arg(long, value_name = "MESH")]
    out: PathBuf,
    #[command(flatten)]
    mesh: MeshFlags,
    #[command(flatten)]
    budget: BudgetFlag,
    #[command(flatten)]
    adapter: AdapterFlag,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let Arguments { snapshot, out, mesh, budget, adapter } = arguments;
    io::mesh::check_ending(&out)?;
    let snapshot = Snapshot::read(snapshot)?;
    let size = job::mesh_snapshot(&adapter.open()?, snapshot, &out, &mesh.options(), budget.memory_budget)?;
    terminal::say(format!("{}: {} vertices, {} triangles", out.display(), size.vertices, size.triangles));
    Ok(())
}
