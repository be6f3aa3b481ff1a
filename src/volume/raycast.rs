//! Casting a camera's rays into the volume.

use glam::DAffine3;
use wgpu::TextureFormat::{R32Float, Rgba8Unorm, Rgba32Float};

use super::Volume;
use super::atlas::AtlasKernel;
use super::view::{Frustum, View};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, Kernel, Uniform};
use crate::surface::Surface;

const TILE_SIDE: u32 = 8;
const SCOUT_SPACING: u32 = 4;
/// A picture shows the model to this many voxels away, which is across all that it can hold.
const PICTURE_DEPTH_VOXELS: f64 = 250_000.0;

/// Rays of a workgroup wait for the slowest. A software driver runs 8 or 16 at once, and a GPU up to 64.
fn ray_kernel(gpu: &Gpu, name: &'static str, constants: &[(&str, f64)]) -> Result<Kernel> {
    let rows = if gpu.is_software() { 2.0 } else { 8.0 };
    gpu.image_kernel(name, &[constants, &[("WORKGROUP_ROWS", rows)]].concat())
}

/// What casting rays for one image size needs, whatever is made of the hits.
struct Rays {
    gpu: Gpu,
    view: Uniform<View>,
    tiles: wgpu::Buffer,
    survey: AtlasKernel,
    /// Kernels that run in turn, each over an image of this size.
    casts: Vec<(AtlasKernel, [u32; 2])>,
}

impl Rays {
    fn new(gpu: &Gpu, camera: Camera, casts: Vec<(AtlasKernel, [u32; 2])>) -> Result<Self> {
        let [columns, rows] = camera.size().map(|side| u64::from(side.div_ceil(TILE_SIDE)));
        let tiles = gpu.buffer("depth range tiles", 8 * columns * rows);
        let survey = gpu.kernel("volume/survey", &[])?.into();
        Ok(Self { gpu: gpu.clone(), view: Uniform::new(gpu), tiles, survey, casts })
    }

    async fn cast(
        &mut self,
        volume: &mut Volume,
        frustum: &Frustum,
        images: &Bindings<'_>,
    ) -> Result<Commands> {
        volume.store.bring_into_view(frustum).await?;
        let pool = &volume.store.pool;
        self.view.set(&self.gpu, frustum.for_kernels(pool.resident, volume.revision));
        let resources = [images, &[("view", &self.view), ("tiles", &self.tiles)]].concat();
        let mut commands = self.gpu.commands();
        commands.clear(&self.tiles);
        commands.dispatch(self.survey.on(&self.gpu, &pool.atlas, &resources)?, [pool.resident, 1, 1]);
        for (kernel, size) in &mut self.casts {
            commands.dispatch_image(kernel.on(&self.gpu, &pool.atlas, &resources)?, *size);
        }
        Ok(commands)
    }
}

/// The surface that the model predicts for a pose, which frames are tracked against.
pub(crate) struct Prediction {
    pub surface: Surface,
    scouted: Image,
    rays: Rays,
}

impl Prediction {
    /// A `polished` prediction takes two Newton steps onto the surface instead of one.
    pub fn new(gpu: &Gpu, camera: Camera, with_luma: bool, polished: bool) -> Result<Self> {
        let posts = camera.size().map(|side| side.div_ceil(SCOUT_SPACING) + 1);
        let constants = [("COLORED", with_luma.into()), ("POLISHED", polished.into())];
        let casts = vec![
            (ray_kernel(gpu, "volume/scout", &[])?.into(), posts),
            (ray_kernel(gpu, "volume/predict", &constants)?.into(), camera.size()),
        ];
        Ok(Self {
            surface: Surface::new(gpu, camera)?,
            scouted: Image::new(gpu, "scouted depth", posts, R32Float),
            rays: Rays::new(gpu, camera, casts)?,
        })
    }

    pub async fn update(&mut self, volume: &mut Volume, world_from_camera: DAffine3) -> Result<()> {
        let finest = self.surface.finest();
        let frustum = volume.sensor_frustum(finest.camera, world_from_camera);
        let images: &Bindings = &[("scouted", &self.scouted), ("samples", &finest.samples)];
        let mut commands = self.rays.cast(volume, &frustum, images).await?;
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
        let kernel = ray_kernel(gpu, "volume/raycast", &[volume.store.pool.atlas.color_constant()])?;
        Ok(Self {
            map: Image::new(gpu, "picture map", camera.size(), Rgba32Float),
            color: Image::new(gpu, "picture colour", camera.size(), Rgba8Unorm),
            rays: Rays::new(gpu, camera, vec![(kernel.into(), camera.size())])?,
        })
    }

    /// Records the raycast; the caller adds what it makes of it, and submits.
    pub async fn take(
        &mut self,
        volume: &mut Volume,
        camera: Camera,
        world_from_camera: DAffine3,
    ) -> Result<Commands> {
        let far = PICTURE_DEPTH_VOXELS * volume.voxel_size;
        let frustum = Frustum::new(camera, world_from_camera, far, volume.voxel_size);
        self.rays.cast(volume, &frustum, &[("map", &self.map), ("color", &self.color)]).await
    }
}
