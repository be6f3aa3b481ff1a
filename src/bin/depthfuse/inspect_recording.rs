//! `depthfuse inspect` on a recording.

use std::path::Path;

#[derive(clap::Args)]
pub struct Arguments {}

/// Whether `path` is a folder or a bag, as opposed to a point cloud.
pub fn applies_to(path: &Path) -> bool {
    path.is_dir()
}

pub fn run(_path: &Path, _: &Arguments, _json: bool) -> anyhow::Result<()> {
    anyhow::bail!("not built yet")
}
