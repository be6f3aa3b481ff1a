//! Blending photographs into a batch of texels, on the GPU.

use glam::{DAffine3, DMat4, Mat4, Vec3};
use wgpu::TextureFormat::{R32Uint, Rgba8Unorm};

use super::drawing::{Canvas, Drawer};
use super::shots::{DEPTH_TOLERANCE, Shot};
use super::texels::{Batch, Tile};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Gpu, Image, Pinhole, Uniform, shader_struct};
use crate::keyframes::Photograph;

/// As `texture/blend` has it.
const TILES_PER_ROW: u32 = 1024;
/// What hides what is drawn at up to about this many pixels.
const MAX_DRAWN_PIXELS: usize = 1_000_000;

shader_struct! {
    struct Blend in "texture/blend" {
        color_from_mesh: Mat4,
        depth_from_mesh: Mat4,
        color_camera: Pinhole,
        depth_camera: Pinhole,
        drawn_camera: Pinhole,
        gain: Vec3,
        quality: f32,
        tile_count: u32,
        depth_tolerance: f32,
        _padding: [u32; 2],
    }
}

/// What the texels of a batch have gathered so far.
pub(super) struct Blender<'a> {
    drawer: &'a Drawer,
    gpu: Gpu,
    batch: &'a Batch,
    texel_size: f32,
    blend: Uniform<Blend>,
    tiles: wgpu::Buffer,
    texels: wgpu::Buffer,
    sums: wgpu::Buffer,
    /// For photographs of the last one's size.
    inputs: Option<Inputs>,
}

struct Inputs {
    sizes: [[u32; 2]; 2],
    photograph: Image,
    measured: Image,
    canvas: Canvas,
    kernel: BoundKernel,
}

impl<'a> Blender<'a> {
    pub fn new(gpu: &Gpu, drawer: &'a Drawer, batch: &'a Batch, texel_size: f32) -> Self {
        Self {
            gpu: gpu.clone(),
            blend: Uniform::new(gpu),
            tiles: gpu.buffer("tiles in view", 8 * batch.tiles.len() as u64),
            texels: gpu.buffer_of("texels", &batch.texels),
            sums: gpu.buffer("texel sums", 16 * batch.texels.len() as u64),
            inputs: None,
            drawer,
            batch,
            texel_size,
        }
    }

    pub async fn add(&mut self, shot: &Shot, photograph: &Photograph) -> Result<()> {
        let (depth_camera, camera) =
            (photograph.sensor.depth, photograph.sensor.color.unwrap_or(photograph.sensor.depth));
        let in_view = self.batch.tiles.iter().filter(|tile| may_show(&camera, shot.color_from_mesh, tile));
        let spans: Vec<_> = in_view.map(|tile| tile.span).collect();
        if spans.is_empty() {
            return Ok(());
        }
        let images = photograph.images()?;
        let rgba: Vec<_> =
            images.rgb.unwrap_or_default().as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255]).collect();
        let (drawn_camera, sizes) =
            (camera.halvings(MAX_DRAWN_PIXELS).pop().unwrap_or(camera), [camera.size(), depth_camera.size()]);
        let inputs = self.inputs.take().filter(|inputs| inputs.sizes == sizes);
        let inputs = inputs.map_or_else(|| self.inputs_for(sizes, drawn_camera), Ok)?;
        // Uploads hold on to memory until the GPU is done with them.
        self.gpu.finished().await?;
        inputs.photograph.write(&self.gpu, &rgba);
        inputs.measured.write(&self.gpu, &images.depths);
        self.gpu.write(&self.tiles, &spans);

        let depth_from_mesh =
            photograph.world_from_camera.inverse() * DAffine3::from_translation(self.drawer.origin);
        let blend = Blend {
            color_from_mesh: DMat4::from(shot.color_from_mesh).as_mat4(),
            depth_from_mesh: DMat4::from(depth_from_mesh).as_mat4(),
            color_camera: camera.into(),
            depth_camera: depth_camera.into(),
            drawn_camera: drawn_camera.into(),
            gain: shot.gain,
            quality: shot.sharpness * self.texel_size,
            tile_count: spans.len() as u32,
            depth_tolerance: DEPTH_TOLERANCE,
            _padding: [0; 2],
        };
        self.blend.set(&self.gpu, blend);
        let mut commands = self.gpu.commands();
        self.drawer.draw(&mut commands, &inputs.canvas, drawn_camera, shot.color_from_mesh);
        commands.dispatch(&inputs.kernel, [64 * TILES_PER_ROW, blend.tile_count.div_ceil(TILES_PER_ROW), 1]);
        commands.submit();
        self.inputs = Some(inputs);
        Ok(())
    }

    fn inputs_for(&self, sizes: [[u32; 2]; 2], drawn_camera: Camera) -> Result<Inputs> {
        let gpu = &self.gpu;
        let photograph = Image::new(gpu, "photograph", sizes[0], Rgba8Unorm);
        let (measured, canvas) =
            (Image::new(gpu, "its depth", sizes[1], R32Uint), Canvas::new(gpu, drawn_camera.size()));
        let resources: &Bindings = &[
            ("blend", &self.blend),
            ("tiles", &self.tiles),
            ("texels", &self.texels),
            ("sums", &self.sums),
            ("photograph", &photograph),
            ("measured", &measured),
            ("drawn", &canvas.image),
        ];
        let kernel = gpu.kernel("texture/blend", &[])?.bind(gpu, resources)?;
        Ok(Inputs { sizes, photograph, measured, canvas, kernel })
    }

    /// Each texel's colour, if a photograph showed it.
    pub async fn colors(self) -> Result<impl Iterator<Item = Option<[u8; 3]>> + use<>> {
        let sums: Vec<[f32; 4]> = self.gpu.commands().read(&self.sums, self.batch.texels.len()).await?;
        let mean = |[r, g, b, weight]: [f32; 4]| {
            (weight > 0.0).then(|| [r, g, b].map(|sum| (255.0 * sum / weight + 0.5) as u8))
        };
        Ok(sums.into_iter().map(mean))
    }
}

fn may_show(camera: &Camera, camera_from_mesh: DAffine3, tile: &Tile) -> bool {
    let (centre, radius) =
        (camera_from_mesh.transform_point3(tile.centre.as_dvec3()), f64::from(tile.radius));
    let (position, reach) =
        (camera.project(centre), 2.0 * radius * camera.fx.abs().max(camera.fy.abs()) / centre.z + 1.0);
    let is_inside = |at: f64, size: u32| (-reach..f64::from(size) + reach).contains(&at);
    centre.z > 0.0 && is_inside(position.x, camera.width) && is_inside(position.y, camera.height)
}
