//! Finishing a job's mesh.

use std::path::Path;

use crate::gpu::at_once;
use crate::io::{self, prepare_file};
use crate::{
    Asset, FinishOptions, Gpu, Mesh, MeshOptions, MeshSize, Photographs, Result, Snapshot, Volume,
    VolumeOptions,
};

/// Meshes a snapshot as [`mesh_snapshot`](super::mesh_snapshot) does, and finishes the mesh, with a
/// texture from the snapshot's keyframes. `progress` hears the share that is done.
pub fn finish_snapshot(
    gpu: &Gpu,
    snapshot: Snapshot,
    path: impl AsRef<Path>,
    (mesh, finish): (&MeshOptions, &FinishOptions),
    memory_budget: Option<u64>,
    progress: impl FnMut(f64),
) -> Result<Asset> {
    let path = path.as_ref();
    if finish.texture { io::mesh::check_holds_texture(path) } else { io::mesh::check_ending(path) }?;
    finish.validate().and_then(|()| prepare_file(path))?;
    let (photographs, options) =
        (snapshot.photographs(), VolumeOptions { memory_budget, ..snapshot.volume_options() });
    let asset =
        finished(&mut Volume::resume(gpu, &options, snapshot)?, (mesh, finish), &photographs, progress)?;
    asset.write(path).map(|()| asset)
}

pub(super) fn finished(
    volume: &mut Volume,
    (options, finish): (&MeshOptions, &FinishOptions),
    photographs: &Photographs,
    progress: impl FnMut(f64),
) -> Result<Asset> {
    let mesh = surface(volume, options)?;
    crate::finish(&volume.gpu, mesh, photographs, finish, progress)
}

/// Weights count as in a job's options. No surface is an error.
pub(super) fn surface(volume: &mut Volume, options: &MeshOptions) -> Result<Mesh> {
    let options = volume.options().mesh_options(*options);
    let mesh = at_once(volume.mesh_with(&options))?;
    if mesh.triangles.is_empty() { Err(volume.why_no_surface()) } else { Ok(mesh) }
}

pub(super) fn size_of(asset: &Asset) -> MeshSize {
    MeshSize { vertices: asset.mesh.positions.len() as u64, triangles: asset.mesh.triangles.len() as u64 }
}
