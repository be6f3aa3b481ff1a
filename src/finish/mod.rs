//! From a scan's mesh to an asset: light, closed, textured and upright.

mod holes;
mod membrane;
mod simplify;
mod texture;
mod upright;

pub(crate) use self::texture::{bake, draw};
use crate::asset::Asset;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::io::mesh::flaw_of;
use crate::keyframes::Photographs;
use crate::mesh::Mesh;

/// The least that encloses a volume.
const MIN_TRIANGLES: usize = 4;
/// The share of the progress that comes before the texture.
const GEOMETRY_SHARE: f64 = 0.15;

/// What [`finish`] does. Start from `FinishOptions::default()`, which changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FinishOptions {
    /// Simplifies to at most this many, keeping edges and borders.
    pub triangles: Option<usize>,
    /// Closes the surface, so that every edge has two triangles.
    pub fill_holes: bool,
    /// Bakes the photographs into a texture of at most 4,096 texels a side.
    pub texture: bool,
}

impl FinishOptions {
    pub(crate) fn validate(&self) -> Result<()> {
        match self.triangles {
            Some(count) if count < MIN_TRIANGLES => Err(Error::input(
                format!("the mesh is to have {count} triangles, and the lower limit is {MIN_TRIANGLES}"),
                "give more `triangles`",
            )),
            _ => Ok(()),
        }
    }
}

/// Finishes a mesh. `photographs` may be empty unless it is to be textured. `progress` hears the share
/// that is done.
///
/// ```no_run
/// use depthfuse::{FinishOptions, Gpu, Snapshot, Volume};
///
/// let (gpu, snapshot) = (Gpu::new()?, Snapshot::read("desk.snapshot")?);
/// let photographs = snapshot.photographs();
/// let mesh = Volume::resume(&gpu, &snapshot.volume_options(), snapshot)?.mesh(0.0)?;
/// let mut options = FinishOptions::default();
/// (options.triangles, options.texture) = (Some(50_000), true);
/// depthfuse::finish(&gpu, mesh, &photographs, &options, |_| {})?.write("desk.glb")?;
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub fn finish(
    gpu: &Gpu,
    mesh: Mesh,
    photographs: &Photographs,
    options: &FinishOptions,
    mut progress: impl FnMut(f64),
) -> Result<Asset> {
    options.validate()?;
    if let Some(flaw) = flaw_of(&mesh).or(mesh.triangles.is_empty().then(|| "it has no triangles".into())) {
        return Err(Error::input(
            format!("the mesh cannot be finished, as {flaw}"),
            "give one that a volume made",
        ));
    }
    if options.texture && photographs.is_empty() {
        let remedy = "scan a recording with colour, and `save` it with this release; or leave out `texture`";
        return Err(Error::input("there are no photographs to texture from", remedy));
    }
    progress(0.0);
    let glb_from_world = upright::glb_from_world(&mesh, photographs);
    let (shaped, invented_area) = shape(&mesh, options)?;
    progress(GEOMETRY_SHARE);
    let mut onwards = |share: f64| progress(GEOMETRY_SHARE + (1.0 - GEOMETRY_SHARE) * share);
    let texture = options.texture.then(|| gpu.block_on(bake(gpu, &shaped, &mesh, photographs, &mut onwards)));
    onwards(1.0);
    Ok(Asset { mesh: shaped, texture: texture.transpose()?, glb_from_world, invented_area })
}

/// The mesh closed and simplified, and the area that closing added.
fn shape(mesh: &Mesh, options: &FinishOptions) -> Result<(Mesh, f64)> {
    let mut whole = mesh.clone();
    let invented_area = if options.fill_holes { holes::close(&mut whole) } else { 0.0 };
    let Some(limit) = options.triangles.filter(|&limit| limit < whole.triangles.len()) else {
        return Ok((whole, invented_area));
    };
    // Simplifying may pinch a closed surface, and mending that adds a few triangles.
    let (mut target, mut light) = (limit, whole);
    while light.triangles.len() > limit {
        simplify::simplify(&mut light, target);
        if options.fill_holes {
            holes::close(&mut light);
        }
        target = target.saturating_sub(light.triangles.len().saturating_sub(limit).min(target / 4) + 2);
    }
    if light.triangles.is_empty() {
        return Err(Error::input(
            format!("nothing is left of the surface in {limit} triangles"),
            "give more `triangles`",
        ));
    }
    light.compute_normals();
    Ok((light, invented_area))
}
