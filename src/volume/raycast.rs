//! Casting a camera's rays into the volume.

use glam::DAffine3;
use wgpu::TextureFormat::{Rgba8Unorm, Rgba32Float};

use super::Volume;
use super::atlas::AtlasKernel;
use super::view::{Frustum, View};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, Uniform};
use crate::surface::Surface;

const TILE_SIDE: u32 = 8;
/// A picture shows the model to this many voxels away, which is across all that it can hold.
const PICTURE_DEPTH_VOXELS: f64 = 250_000.0;

/// What casting rays for one image size needs, whatever is made of the hits.
struct Rays {
    gpu: Gpu,
    view: Uniform<View>,
    tiles: wgpu::Buffer,
    survey: AtlasKernel,
    cast: AtlasKernel,
}

impl Rays {
    fn new(gpu: &Gpu, camera: Camera, kernel: &'static str, colored: bool) -> Result<Self> {
        let [columns, rows] = camera.size().map(|side| u64::from(side.div_ceil(TILE_SIDE)));
        Ok(Self {
            gpu: gpu.clone(),
            view: Uniform::new(gpu),
            tiles: gpu.buffer("depth range tiles", 8 * columns * rows),
            survey: gpu.kernel("volume/survey", &[])?.into(),
            cast: gpu.image_kernel(kernel, &[("COLORED", colored.into())])?.into(),
        })
    }

    fn cast(&mut self, volume: &mut Volume, frustum: &Frustum, outputs: &Bindings) -> Result<Commands> {
        volume.store.bring_into_view(frustum)?;
        let pool = &volume.store.pool;
        self.view.set(&self.gpu, frustum.for_kernels(pool.resident, volume.revision));
        let own: &Bindings = &[("view", &self.view), ("tiles", &self.tiles)];
        let mut commands = self.gpu.commands();
        commands.clear(&self.tiles);
        commands.dispatch(self.survey.on(&self.gpu, &pool.atlas, own)?, [pool.resident, 1, 1]);
        commands
            .dispatch_image(self.cast.on(&self.gpu, &pool.atlas, &[own, outputs].concat())?, &frustum.camera);
        Ok(commands)
    }
}

/// The surface that the model predicts for a pose, which frames are tracked against.
pub(crate) struct Prediction {
    pub surface: Surface,
    rays: Rays,
}

impl Prediction {
    pub fn new(gpu: &Gpu, camera: Camera, with_luma: bool) -> Result<Self> {
        Ok(Self {
            surface: Surface::new(gpu, camera)?,
            rays: Rays::new(gpu, camera, "volume/predict", with_luma)?,
        })
    }

    pub fn update(&mut self, volume: &mut Volume, world_from_camera: DAffine3) -> Result<()> {
        let finest = self.surface.finest();
        let frustum = volume.sensor_frustum(finest.camera, world_from_camera);
        let mut commands = self.rays.cast(volume, &frustum, &[("samples", &finest.samples)])?;
        self.surface.complete(&mut commands);
        commands.submit();
        Ok(())
    }
}

/// A raycast to look at: the model's own normals, and its colours.
pub(crate) struct Picture {
    /// (normal, depth).
    pub map: Image,
    pub color: Image,
    rays: Rays,
}

impl Picture {
    /// For cameras of this one's image size.
    pub fn new(gpu: &Gpu, volume: &Volume, camera: Camera) -> Result<Self> {
        Ok(Self {
            map: Image::new(gpu, "picture map", camera.size(), Rgba32Float),
            color: Image::new(gpu, "picture colour", camera.size(), Rgba8Unorm),
            rays: Rays::new(gpu, camera, "volume/raycast", volume.is_colored())?,
        })
    }

    /// Records the raycast; the caller adds what it makes of it, and submits.
    pub fn take(
        &mut self,
        volume: &mut Volume,
        camera: Camera,
        world_from_camera: DAffine3,
    ) -> Result<Commands> {
        let far = PICTURE_DEPTH_VOXELS * volume.voxel_size;
        let frustum = Frustum::new(camera, world_from_camera, far, volume.voxel_size);
        self.rays.cast(volume, &frustum, &[("map", &self.map), ("color", &self.color)])
    }
}
