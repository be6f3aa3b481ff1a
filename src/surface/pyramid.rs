//! A surface at several resolutions. A measured frame fills one, and so does a raycast.

use glam::{IVec3, Vec4};
use wgpu::TextureFormat::R32Uint;

use super::DepthNoise;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Commands, Gpu, Image, ImagePass, Pinhole, Uniform};

/// The pyramid ends at about 40×30, where a pixel spans some two degrees.
const COARSEST_PIXELS: usize = 2000;

/// `shaders/common/samples.wgsl` has the encoding of both images.
pub(crate) struct Level {
    pub camera: Camera,
    pub samples: Image,
    pub normals: Image,
}

/// The depth, 0 if there is none, and the luma of a word of [`Level::samples`].
pub(crate) fn unpack_sample(word: u32) -> (f32, Option<f32>) {
    (f32::from_bits(word & !511), (word & 511).checked_sub(1).map(|code| code as f32 / 510.0))
}

/// The inverse of [`unpack_sample`], but for rounding.
pub(crate) fn pack_sample(depth: f32, luma: Option<f32>) -> u32 {
    depth.to_bits() & !511 | luma.map_or(0, |luma| (luma * 510.0 + 1.5) as u32)
}

impl Level {
    /// (normal, depth) for each pixel.
    pub async fn read(&self, gpu: &Gpu) -> Result<Vec<Vec4>> {
        let samples: Vec<u32> = gpu.commands().read_texture(&self.samples.texture).await?;
        let normals: Vec<i32> = gpu.commands().read_texture(&self.normals.texture).await?;
        let unpack = |word: i32| (IVec3::new(word << 22, word << 12, word << 2) >> 22_i32).as_vec3() / 511.0;
        Ok(normals
            .into_iter()
            .zip(samples)
            .map(|(normal, sample)| unpack(normal).extend(unpack_sample(sample).0))
            .collect())
    }
}

pub(crate) struct Surface {
    /// Finest first, each half the size of the one before.
    pub levels: Vec<Level>,
    /// What tells its edges from noise.
    pub noise: Uniform<DepthNoise>,
    passes: Vec<ImagePass>,
}

impl Surface {
    pub fn new(gpu: &Gpu, finest: Camera, noise: &Uniform<DepthNoise>) -> Result<Self> {
        let mut levels: Vec<Level> = Vec::new();
        let mut passes = Vec::new();
        for camera in finest.halvings(COARSEST_PIXELS) {
            let samples = Image::new(gpu, "surface samples", camera.size(), R32Uint);
            let normals = Image::new(gpu, "surface normals", camera.size(), R32Uint);
            if let Some(finer) = levels.last() {
                passes.push(filter(gpu, ("surface/halve", &[]), (camera, noise), &finer.samples, &samples)?);
            }
            passes.push(filter(gpu, ("surface/normals", &[]), (camera, noise), &samples, &normals)?);
            levels.push(Level { camera, samples, normals });
        }
        Ok(Self { levels, noise: noise.clone(), passes })
    }

    pub fn finest(&self) -> &Level {
        &self.levels[0]
    }

    pub fn coarsest(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// The finest level with at most so many pixels, or else the coarsest.
    pub fn level_within(&self, pixels: usize) -> usize {
        self.levels
            .iter()
            .position(|level| level.camera.pixel_count() <= pixels)
            .unwrap_or(self.levels.len() - 1)
    }

    /// Derives everything else from the finest level's samples.
    pub fn complete(&self, commands: &mut Commands) {
        self.passes.iter().for_each(|pass| pass.run(commands));
    }
}

/// A kernel that makes one image of `camera`'s size from another.
pub(super) fn filter(
    gpu: &Gpu,
    (name, constants): (&'static str, &[(&str, f64)]),
    (camera, noise): (Camera, &Uniform<DepthNoise>),
    source: &Image,
    destination: &Image,
) -> Result<ImagePass> {
    let pinhole = Uniform::of(gpu, Pinhole::from(camera));
    ImagePass::new(
        gpu,
        name,
        constants,
        camera,
        &[("camera", &pinhole), ("depth_noise", noise), ("source", source), ("destination", destination)],
    )
}
