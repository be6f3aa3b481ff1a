//! The preview's two pictures of the model: its shape, and its colours if it has any.

use glam::{DAffine3, UVec4};
use image::RgbaImage;

use crate::finish::draw;
use crate::{Camera, Gpu, Mesh, RenderStyle, Result, Texture, Volume};

type Renders = (RgbaImage, Option<RgbaImage>);

const CLAY: [f32; 3] = [225.0, 222.0, 215.0];

pub fn of_volume(
    volume: &mut Volume,
    has_color: bool,
    camera: Camera,
    world_from_camera: DAffine3,
) -> Result<Renders> {
    let picture = |bytes| RgbaImage::from_raw(camera.width, camera.height, bytes).unwrap_or_default();
    let shaded = volume.render_to_host(&camera, world_from_camera, RenderStyle::Shaded)?;
    let colored = has_color.then(|| volume.restyle(&camera, RenderStyle::Color)).transpose()?;
    Ok((picture(shaded), colored.map(picture)))
}

/// Each pixel is the mean of four, as texels may be finer.
pub fn of_textured(
    gpu: &Gpu,
    textured: (&Mesh, &Texture),
    camera: Camera,
    world_from_camera: DAffine3,
) -> Result<Renders> {
    let doubled = camera.resized(2 * camera.width, 2 * camera.height);
    let drawn = gpu.block_on(draw(gpu, textured, doubled, world_from_camera))?;
    let picture = |color: fn(([u8; 3], f32)) -> [u8; 3]| {
        RgbaImage::from_fn(camera.width, camera.height, |x, y| {
            let four =
                (0..4).filter_map(|k| drawn[((2 * y + k / 2) * doubled.width + 2 * x + k % 2) as usize]);
            let sum: UVec4 =
                four.map(color).map(|[r, g, b]| UVec4::new(r.into(), g.into(), b.into(), 1)).sum();
            (sum / sum.w.max(1)).with_w(255 * sum.w.min(1)).to_array().map(|channel| channel as u8).into()
        })
    };
    let clay = |(_, facing): (_, f32)| CLAY.map(|channel| (channel * (0.2 + 0.8 * facing)) as u8);
    Ok((picture(clay), Some(picture(|(texel, _)| texel))))
}
