//! One live frame on the GPU, in every form that tracking reads.

use glam::{DAffine3, DMat4, Mat4};
use wgpu::TextureFormat::{R32Float, R32Uint};

use super::intake::Intake;
use super::pyramid::{Surface, filter};
use crate::camera::{Camera, Sensor};
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Pinhole, Uniform, shader_struct};

shader_struct! {
    struct LumaLookup in "surface/attach_luma" {
        color_from_depth: Mat4,
        depth_camera: Pinhole,
        color_camera: Pinhole,
    }
}

/// The colour image's brightness at about the resolution of one level of the surface.
#[derive(Clone)]
pub(crate) struct Luma {
    pub camera: Camera,
    pub image: Image,
}

pub(crate) struct Measurement {
    gpu: Gpu,
    pub sensor: Sensor,
    /// Filtered depth, and normals.
    pub surface: Surface,
    /// One for each level of the surface, or none if the sensor has no colour.
    pub lumas: Vec<Luma>,
    /// Whether the present frame came with colour.
    pub has_color: bool,
    filter_depth: Vec<ImagePass>,
    shrink_luma: Vec<ImagePass>,
    attach_luma: Vec<(Uniform<LumaLookup>, ImagePass)>,
}

impl Measurement {
    /// The surface starts at the first halving of the depth image that has at most `max_pixels`.
    pub fn new(gpu: &Gpu, images: &Intake, max_pixels: usize) -> Result<Self> {
        let sensor = images.sensor;
        let cameras = sensor.depth.halvings(max_pixels);
        let surface = Surface::new(gpu, cameras[cameras.len() - 1], &images.noise)?;
        let finest = surface.finest();

        let (lumas, shrink_luma) = match sensor.color {
            Some(camera) => luma_pyramid(gpu, camera, &images.color, &surface)?,
            None => Default::default(),
        };
        Ok(Self {
            gpu: gpu.clone(),
            sensor,
            has_color: false,
            filter_depth: depth_filters(gpu, &cameras, images, &finest.samples)?,
            attach_luma: luma_lookups(gpu, &surface, &lumas)?,
            surface,
            lumas,
            shrink_luma,
        })
    }

    /// Measures what `images`, the same as at the start, hold now.
    pub fn update(&mut self, commands: &mut Commands, images: &Intake) {
        self.has_color = images.has_color;
        self.filter_depth.iter().for_each(|pass| pass.run(commands));
        self.surface.complete(commands);
    }

    /// Fills `lumas`, which only tracking by colour and places need.
    pub fn shrink_luma(&self, commands: &mut Commands) {
        if self.has_color {
            self.shrink_luma.iter().for_each(|pass| pass.run(commands));
        }
    }

    /// Gives the samples of one level their luma, after [`Self::shrink_luma`].
    pub fn attach_luma(&self, commands: &mut Commands, level: usize, color_from_depth: DAffine3) {
        if self.has_color {
            let (lookup, pass) = &self.attach_luma[level];
            let color_from_depth = DMat4::from(color_from_depth).as_mat4();
            let [depth_camera, color_camera] =
                [self.surface.levels[level].camera, self.lumas[level].camera].map(Pinhole::from);
            lookup.set(&self.gpu, LumaLookup { color_from_depth, depth_camera, color_camera });
            pass.run(commands);
        }
    }
}

/// Halves the depth through `cameras` into `samples`, the first two times at once. That averages enough noise away for
/// normals. The bilateral filter rounds creases, so it only stands in for each halving that is missing.
fn depth_filters(gpu: &Gpu, cameras: &[Camera], images: &Intake, samples: &Image) -> Result<Vec<ImagePass>> {
    let halvings = cameras.len() - 1;
    let first = halvings.clamp(1, 2);
    let step = [("STEP", f64::from(1 << first))];
    let halving = |index| (("surface/halve", if index == first { &step[..] } else { &[] }), cameras[index]);
    let smoothing = (halvings..2).map(|_| (("surface/bilateral", &[][..]), cameras[halvings]));
    let steps = Vec::from_iter((first..=halvings).map(halving).chain(smoothing));
    let (mut source, mut passes) = (images.depth.clone(), Vec::new());
    for (index, &(kernel, camera)) in steps.iter().enumerate() {
        let destination = if index + 1 == steps.len() {
            samples.clone()
        } else {
            Image::new(gpu, "partly filtered depth", camera.size(), R32Uint)
        };
        passes.push(filter(gpu, kernel, (camera, &images.noise), &source, &destination)?);
        source = destination;
    }
    Ok(passes)
}

/// For each level of `surface`, the halving of the colour image whose pixels are nearest in size.
fn luma_pyramid(
    gpu: &Gpu,
    camera: Camera,
    color: &Image,
    surface: &Surface,
) -> Result<(Vec<Luma>, Vec<ImagePass>)> {
    let cameras = camera.halvings(0);
    let halvings_for =
        |depth: Camera| ((camera.fx / depth.fx).abs().log2().round() as usize).min(cameras.len() - 1);
    let first = halvings_for(surface.finest().camera).min(2);
    let mut chain: Vec<Luma> = Vec::new();
    let mut passes = Vec::new();
    for (halvings, &camera) in
        cameras.iter().enumerate().take(halvings_for(surface.coarsest().camera) + 1).skip(first)
    {
        let image = Image::new(gpu, "luma", camera.size(), R32Float);
        let source = chain.last().map_or(color, |finer| &finer.image);
        let constants = [
            ("FROM_COLOR", chain.is_empty().into()),
            ("STEP", if chain.is_empty() { f64::from(1 << halvings) } else { 2.0 }),
        ];
        let resources: &Bindings = &[("source", source), ("destination", &image)];
        passes.push(ImagePass::new(gpu, "surface/shrink_luma", &constants, camera, resources)?);
        chain.push(Luma { camera, image });
    }
    Ok((
        surface.levels.iter().map(|level| chain[halvings_for(level.camera) - first].clone()).collect(),
        passes,
    ))
}

fn luma_lookups(
    gpu: &Gpu,
    surface: &Surface,
    lumas: &[Luma],
) -> Result<Vec<(Uniform<LumaLookup>, ImagePass)>> {
    (surface.levels.iter().zip(lumas))
        .map(|(level, luma)| {
            let lookup = Uniform::new(gpu);
            let resources: &Bindings =
                &[("lookup", &lookup), ("luma", &luma.image), ("samples", &level.samples)];
            let pass = ImagePass::new(gpu, "surface/attach_luma", &[], level.camera, resources)?;
            Ok((lookup, pass))
        })
        .collect()
}
