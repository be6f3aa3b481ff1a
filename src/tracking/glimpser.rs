//! The GPU's part in telling what moves: it reads a frame's glimpse, and takes things out of the frame.

use wgpu::TextureFormat::{R32Float, Rg32Float};

use super::glimpse::Glimpse;
use super::movers::Things;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Posted, Readback};
use crate::surface::{Intake, Surface};

/// Things that move are looked for at about 80×60.
const GLIMPSE_PIXELS: usize = 6000;

pub(crate) struct Glimpser {
    gpu: Gpu,
    camera: Camera,
    farthest: f32,
    depths: Image,
    sample: ImagePass,
    readback: Readback,
    moving_ranges: Image,
    hide: ImagePass,
}

impl Glimpser {
    /// `surface` is what is measured from `images`, whose range ends at `farthest`.
    pub fn new(gpu: &Gpu, images: &Intake, surface: &Surface, farthest: f64) -> Result<Self> {
        let level = &surface.levels[surface.level_within(GLIMPSE_PIXELS)];
        let (whole, camera) = (images.sensor.depth, level.camera);
        let depths = Image::new(gpu, "glimpse", camera.size(), R32Float);
        let moving_ranges = Image::new(gpu, "moving depths", camera.size(), Rg32Float);
        let halvings = [("HALVINGS", (whole.fx / camera.fx).log2().round())];
        let resources: &Bindings = &[
            ("depth", &images.depth),
            ("samples", &level.samples),
            ("destination", &depths),
            ("ranges", &moving_ranges),
        ];
        Ok(Self {
            gpu: gpu.clone(),
            camera,
            farthest: farthest as f32,
            sample: ImagePass::new(gpu, "surface/glimpse", &halvings, camera, resources)?,
            hide: ImagePass::new(gpu, "surface/hide", &halvings, whole, resources)?,
            readback: Readback::for_texture(gpu, &depths.texture)?,
            depths,
            moving_ranges,
        })
    }

    pub fn post(&self, commands: &mut Commands) -> Result<Posted> {
        self.sample.run(commands);
        self.readback.post_texture(commands, &self.depths.texture)
    }

    pub async fn collect(&self, commands: &mut Commands, posted: Posted) -> Result<Glimpse> {
        commands.flush();
        let mut depths: Vec<f32> = self.readback.collect_texture(posted, &self.depths.texture, false).await?;
        depths.iter_mut().filter(|depth| **depth < 0.0).for_each(|depth| *depth = -self.farthest);
        Ok(Glimpse { camera: self.camera, depths })
    }

    pub fn hide(&self, commands: &mut Commands, things: &Things) {
        self.moving_ranges.write(&self.gpu, &things.moving_ranges());
        self.hide.run(commands);
    }
}
