//! Finishing a job's mesh, and what is reported of it.

use std::path::Path;

use serde_json::{Value, json};

use crate::io::{self, prepare_file};
use crate::{
    Asset, FinishOptions, Gpu, MeshOptions, MeshSize, Photographs, Result, Snapshot, Volume, VolumeOptions,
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
    let mut mesh = volume.mesh(options.min_weight * volume.options().weight_from_a_metre() as f32)?;
    mesh.remove_small_pieces(options.min_piece);
    if mesh.triangles.is_empty() {
        return Err(volume.why_no_surface());
    }
    crate::finish(&volume.gpu, mesh, photographs, finish, progress)
}

pub(super) fn size_of(asset: &Asset) -> MeshSize {
    MeshSize { vertices: asset.mesh.positions.len() as u64, triangles: asset.mesh.triangles.len() as u64 }
}

/// What a report keeps of an asset.
#[derive(Debug, Default)]
pub(super) struct Finished {
    pub fields: Vec<(&'static str, Value)>,
    pub rows: Vec<(&'static str, String)>,
}

impl Finished {
    /// `times` are those of the frames that the texture is from.
    pub fn of(asset: &Asset, options: &FinishOptions, times: &[f64]) -> Self {
        let mut finished = Self::default();
        if options.fill_holes {
            let (invented, area) = (asset.invented_area, asset.mesh.area_of(&asset.mesh.triangles));
            let volume = asset.mesh.enclosed_volume();
            finished.fields.extend(
                [("area_m2", area), ("invented_area_m2", invented), ("volume_m3", volume)]
                    .map(|(name, value)| (name, value.into())),
            );
            finished.rows.push((
                "closed",
                format!("{invented:.4} of {area:.4} m² were invented; it encloses {volume:.5} m³"),
            ));
        }
        if let Some(texture) = &asset.texture {
            let (width, height) = (texture.width, texture.height);
            finished
                .fields
                .push(("texture", json!({ "width": width, "height": height, "frame_times": times })));
            let rows = glam::DMat4::from(asset.glb_from_world).transpose().to_cols_array_2d();
            finished.fields.push(("glb_from_world", json!(rows)));
            finished.rows.push(("texture", format!("{width}×{height}, from {} frames", times.len())));
        }
        finished
    }
}
