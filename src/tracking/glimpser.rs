//! The GPU's part in telling what moves: it reads a frame's glimpse, and takes things out of an image.

use wgpu::TextureFormat::Rg32Float;

use super::glimpse::Glimpse;
use super::movers::Moving;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Posted, Readback};
use crate::surface::{DepthNoise, Intake, Surface};

/// Space is empty for this share of the way to a thing that moves. The rest allows for noise.
const EMPTY_SHARE: f64 = 0.95;

pub(crate) struct Glimpser {
    gpu: Gpu,
    camera: Camera,
    depths: Image,
    sample: ImagePass,
    readback: Readback,
    moving_ranges: Image,
    hide_in_surface: ImagePass,
    hide_in_frame: ImagePass,
}

impl Glimpser {
    /// `surface` is what is measured from `images`.
    pub fn new(gpu: &Gpu, images: &Intake, surface: &Surface) -> Result<Self> {
        let level = &surface.levels[surface.level_within(super::solver::COARSE_PIXELS)];
        let camera = level.camera;
        let [depths, moving_ranges] =
            ["glimpse", "moving depths"].map(|name| Image::new(gpu, name, camera.size(), Rg32Float));
        let pass = |name, over: Camera, (finer, depth): (Camera, &Image), left: &[_]| {
            let resources: &Bindings = &[
                ("depth", depth),
                ("samples", &level.samples),
                ("destination", &depths),
                ("ranges", &moving_ranges),
            ];
            let halvings = [("HALVINGS", (finer.fx / camera.fx).log2().round())];
            ImagePass::new(gpu, name, &[&halvings, left].concat(), over, resources)
        };
        let (frame, finest) = ((images.sensor.depth, &images.depth), surface.finest());
        Ok(Self {
            gpu: gpu.clone(),
            camera,
            sample: pass("surface/glimpse", camera, frame, &[])?,
            hide_in_surface: pass(
                "surface/hide",
                finest.camera,
                (finest.camera, &finest.samples),
                &[("LEFT", 0.0)],
            )?,
            hide_in_frame: pass("surface/hide", frame.0, frame, &[("LEFT", -EMPTY_SHARE)])?,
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
        let texels: Vec<[f32; 2]> =
            self.readback.collect_texture(posted, &self.depths.texture, false).await?;
        let (depths, readings): (_, Vec<_>) = texels.into_iter().map(<(f32, f32)>::from).unzip();
        Ok(Glimpse { camera: self.camera, depths, noise: DepthNoise::of(&readings, &self.camera) })
    }

    pub async fn read(&self, commands: &mut Commands) -> Result<Glimpse> {
        let posted = self.post(commands)?;
        self.collect(commands, posted).await
    }

    /// From the surface that this was made for.
    pub fn hide_in_surface(&self, commands: &mut Commands, moving: &Moving, surface: &Surface) {
        self.moving_ranges.write(&self.gpu, &moving.ranges);
        self.hide_in_surface.run(commands);
        surface.complete(commands);
    }

    pub fn hide_in_frame(&self, commands: &mut Commands, moving: &Moving) {
        self.moving_ranges.write(&self.gpu, &moving.ranges);
        self.hide_in_frame.run(commands);
    }
}
