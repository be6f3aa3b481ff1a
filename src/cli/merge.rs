//! `depthfuse merge`.

use std::path::PathBuf;

use crate::{Snapshot, io};
use anyhow::{Context, ensure};

use crate::cli::terminal;

/// Join snapshots that share a world and a voxel size
#[derive(clap::Args)]
pub struct Arguments {
    /// The snapshot whose settings the result keeps
    first: PathBuf,
    /// The snapshots to add to it
    #[arg(required = true)]
    others: Vec<PathBuf>,
    /// The snapshot to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub fn run(Arguments { first, others, out }: Arguments) -> anyhow::Result<()> {
    ensure!(
        io::mesh::check_ending(&out).is_err(),
        "{}: is named like a mesh, and merging gives a snapshot; give another ending, then run `depthfuse mesh` on it",
        out.display()
    );
    let mut merged = Snapshot::read(&first)?;
    for other in &others {
        let context = || format!("{} cannot be merged with {}", other.display(), first.display());
        merged.merge(Snapshot::read(other)?).with_context(context)?;
    }
    merged.write(&out)?;
    terminal::say(format!("{}: {} snapshots merged", out.display(), 1 + others.len()));
    Ok(())
}
