//! `depthfuse mesh`, and the flags that say what goes into a mesh.

use std::path::PathBuf;

use anyhow::{bail, ensure};
use depthfuse::{Mesh, Reconstruction, Snapshot, io};

use crate::adapter::AdapterFlag;
use crate::engine_flags::BudgetFlag;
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

#[derive(clap::Args)]
pub struct MeshFlags {
    /// Leave out voxels of less weight; a frame adds 1 looking straight on from 1 m
    #[arg(long, value_name = "WEIGHT", default_value_t = 0.0, value_parser = weight)]
    min_weight: f32,
    /// Leave out floating pieces of fewer triangles
    #[arg(long, value_name = "TRIANGLES", default_value_t = 0)]
    min_piece: usize,
}

fn weight(text: &str) -> Result<f32, String> {
    text.parse().ok().filter(|weight| *weight >= 0.0).ok_or_else(|| "give a number, 0 or more".into())
}

impl MeshFlags {
    /// Never an empty mesh.
    pub fn extract(&self, reconstruction: &mut Reconstruction) -> anyhow::Result<Mesh> {
        let mut mesh = reconstruction.mesh(self.min_weight)?;
        if self.min_piece > 1 {
            mesh.remove_small_pieces(self.min_piece);
        }
        if mesh.triangles.is_empty() {
            let (usage, options) = (reconstruction.volume_usage(), *reconstruction.options());
            ensure!(
                usage.gpu_blocks + usage.host_blocks > 0,
                "no surface was found: no frame had depth within {} m; check --depth-scale and --max-depth",
                options.max_depth
            );
            ensure!(
                reconstruction.mesh(0.0)?.triangles.is_empty(),
                "no surface is left with --min-weight {} and --min-piece {}; lower them",
                self.min_weight,
                self.min_piece
            );
            bail!(
                "no surface was found: the depth is too sparse, or too small for {} m voxels; check --voxel-size and --intrinsics",
                options.voxel_size
            );
        }
        Ok(mesh)
    }
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    io::mesh::check_ending(&arguments.out)?;
    let snapshot = Snapshot::read(&arguments.snapshot)?;
    crate::scan::prepare_file(&arguments.out)?;
    let mut options = snapshot.options();
    options.memory_budget = arguments.budget.memory_budget;
    let mut reconstruction =
        Reconstruction::resume(&arguments.adapter.open()?, snapshot.sensor(), &options, snapshot)?;
    let mesh = arguments.mesh.extract(&mut reconstruction)?;
    io::mesh::write(&arguments.out, &mesh)?;
    terminal::say(format!(
        "{}: {} vertices, {} triangles",
        arguments.out.display(),
        mesh.positions.len(),
        mesh.triangles.len()
    ));
    Ok(())
}
