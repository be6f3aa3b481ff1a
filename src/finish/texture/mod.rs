//! Baking photographs into a texture: align them, unwrap the mesh, and blend them texel by texel.

mod atlas;
mod blending;
mod charts;
mod drawing;
mod exposure;
mod nudging;
mod raster;
mod shots;
mod texels;
mod unseen;

use self::atlas::Atlas;
use self::blending::Blender;
use self::drawing::Drawer;
pub(crate) use self::drawing::draw;
use self::shots::Shots;
use self::texels::Texels;
use self::unseen::Unseen;
use crate::asset::Texture;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::keyframes::Photographs;
use crate::mesh::Mesh;

/// A texel's side, in pixels of the nearest photograph of a typical point. Interpolating twice blurs.
const TEXEL_PIXELS: f32 = 0.8;
/// The shares of the work that are done after reading the photographs, and after aligning them.
const STAGES: [f64; 2] = [0.2, 0.4];

/// `detailed` is the mesh before it was simplified, whose colours are the voxels'.
pub(crate) async fn bake(
    gpu: &Gpu,
    mesh: &Mesh,
    detailed: &Mesh,
    photographs: &Photographs,
    progress: &mut dyn FnMut(f64),
) -> Result<Texture> {
    let mut shots = Shots::take(detailed, photographs, &mut |share| progress(STAGES[0] * share))?;
    exposure::even_out(&mut shots);
    nudging::align(&mut shots);
    progress(STAGES[1]);

    let atlas = Atlas::new(mesh, TEXEL_PIXELS * shots.pixel_size)?;
    let [width, height] = atlas.size.to_array();
    let mut texture = Texture { width, height, texels: Vec::new(), coordinates: atlas.coordinates() };
    let (drawer, mut unseen) = (Drawer::new(gpu, mesh, &texture)?, Unseen::new(detailed));
    let mut colors = vec![None; atlas.size.element_product() as usize];
    let mut texels = Texels::new(mesh, &atlas);
    while let Some(batch) = texels.next_batch() {
        let mut blender = Blender::new(gpu, &drawer, &batch, atlas.texel_size);
        for (done, (shot, photograph)) in shots.all.iter().zip(&photographs.all).enumerate() {
            blender.add(shot, photograph).await?;
            let share =
                batch.shares[0] + (batch.shares[1] - batch.shares[0]) * done as f64 / shots.all.len() as f64;
            progress(STAGES[1] + (1.0 - STAGES[1]) * share);
        }
        for ((place, texel), blended) in batch.places.iter().zip(&batch.texels).zip(blender.colors().await?) {
            let of_vertices = || texels.vertex_color(*place);
            colors[*place as usize] =
                Some(blended.or_else(|| unseen.color_at(texel.position)).unwrap_or_else(of_vertices));
        }
    }
    texture.texels = unseen::padded(colors, width as usize);
    Ok(texture)
}
