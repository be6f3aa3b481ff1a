//! A surface at several resolutions. A measured frame fills one, and so does a raycast.

use wgpu::TextureFormat::{Rg32Float, Rgba32Float};

use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Commands, Gpu, Image, ImagePass, Pinhole, Uniform};

/// The pyramid ends at about 40×30, where a pixel spans some two degrees.
const COARSEST_PIXELS: usize = 2000;

pub(crate) struct Level {
    pub camera: Camera,
    /// (depth, luma); a depth of 0 and a negative luma mean none.
    pub samples: Image,
    /// (normal, depth).
    pub map: Image,
}

pub(crate) struct Surface {
    /// Finest first, each half the size of the one before.
    pub levels: Vec<Level>,
    passes: Vec<ImagePass>,
}

impl Surface {
    pub fn new(gpu: &Gpu, finest: Camera) -> Result<Self> {
        let mut levels: Vec<Level> = Vec::new();
        let mut passes = Vec::new();
        for camera in finest.halvings(COARSEST_PIXELS) {
            let samples = Image::new(gpu, "surface samples", camera.size(), Rg32Float);
            let map = Image::new(gpu, "surface map", camera.size(), Rgba32Float);
            if let Some(finer) = levels.last() {
                passes.push(filter(gpu, "surface/halve", camera, &finer.samples, &samples)?);
            }
            passes.push(filter(gpu, "surface/normals", camera, &samples, &map)?);
            levels.push(Level { camera, samples, map });
        }
        Ok(Self { levels, passes })
    }

    pub fn finest(&self) -> &Level {
        &self.levels[0]
    }

    pub fn coarsest(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// Derives everything else from the finest level's samples.
    pub fn complete(&self, commands: &mut Commands) {
        self.passes.iter().for_each(|pass| pass.run(commands));
    }
}

/// A kernel that makes one image of `camera`'s size from another.
pub(super) fn filter(
    gpu: &Gpu,
    name: &'static str,
    camera: Camera,
    source: &Image,
    destination: &Image,
) -> Result<ImagePass> {
    let pinhole = Uniform::of(gpu, Pinhole::from(camera));
    ImagePass::new(
        gpu,
        name,
        &[],
        camera,
        &[("camera", &pinhole), ("source", source), ("destination", destination)],
    )
}
