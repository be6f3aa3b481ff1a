//! Casting a camera's rays into the volume.

use glam::DAffine3;
use wgpu::TextureFormat::{R32Float, Rgba8Unorm, Rgba32Float};

use super::Volume;
use super::atlas::AtlasKernel;
use super::frustum::{Frustum, GridView};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, Commands, Gpu, Image, Uniform};
use crate::surface::Surface;

const TILE_SIDE: u32 = 8;
const SCOUT_SPACING: u32 = 4;
/// A picture shows the model to this many voxels away, which is across all that it can hold.
const PICTURE_DEPTH_VOXELS: f64 = 250_000.0;

/// Rays of a workgroup wait for the slowest. A software driver runs 8 or 16 at once, and a GPU up to 64.
fn ray_kernel(gpu: &Gpu, name: &'static str, constants: &[(&'static str, f64)]) -> AtlasKernel {
    let rows = if gpu.is_software() { 2.0 } else { 8.0 };
    AtlasKernel::new(name, &[constants, &[gpu.rows_constant(), ("WORKGROUP_ROWS", rows)]].concat())
}

/// What casting rays for one image size needs, whatever is made of the hits.
struct Rays {
    gpu: Gpu,
    view: Uniform<GridView>,
    tiles: wgpu::Buffer,
    survey: AtlasKernel,
    /// Kernels that run in turn, each over an image of this size.
    casts: Vec<(AtlasKernel, [u32; 2])>,
}

impl Rays {
    fn new(gpu: &Gpu, camera: Camera, casts: Vec<(AtlasKernel, [u32; 2])>) -> Self {
        let [columns, rows] = camera.size().map(|side| u64::from(side.div_ceil(TILE_SIDE)));
        let tiles = gpu.buffer("depth range tiles", 8 * columns * rows);
        let survey = AtlasKernel::new("volume/survey", &[]);
        Self { gpu: gpu.clone(), view: Uniform::new(gpu), tiles, survey, casts }
    }

    /// `commands` must hold no earlier raycast, whose settings and blocks this may change.
    async fn cast(
        &mut self,
        commands: &mut Commands,
        volume: &mut Volume,
        frustum: &Frustum,
        images: &Bindings<'_>,
    ) -> Result<()> {
        volume.settle().await?;
        volume.store.bring_into_view(frustum).await?;
        let pool = &volume.store.pool;
        self.view.set(&self.gpu, frustum.for_kernels(pool.resident, volume.revision));
        let resources = [images, &[("view", &self.view), ("tiles", &self.tiles)]].concat();
        // A write, unlike a clear, does not end the pass.
        self.gpu.write(&self.tiles, &vec![0_u8; self.tiles.size() as usize]);
        commands.dispatch(self.survey.on(&self.gpu, &pool.atlas, &resources)?, [pool.resident, 1, 1]);
        for (kernel, size) in &mut self.casts {
            commands.dispatch_image(kernel.on(&self.gpu, &pool.atlas, &resources)?, *size);
        }
        Ok(())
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
        let constants = [("WITH_LUMA", with_luma.into()), ("POLISHED", polished.into())];
        let casts = vec![
            (ray_kernel(gpu, "volume/scout", &[]), posts),
            (ray_kernel(gpu, "volume/predict", &constants), camera.size()),
        ];
        Ok(Self {
            surface: Surface::new(gpu, camera)?,
            scouted: Image::new(gpu, "scouted depth", posts, R32Float),
            rays: Rays::new(gpu, camera, casts),
        })
    }

    pub async fn update(
        &mut self,
        commands: &mut Commands,
        volume: &mut Volume,
        world_from_camera: DAffine3,
    ) -> Result<()> {
        let finest = self.surface.finest();
        let frustum = volume.frustum(finest.camera, world_from_camera, volume.options.depth_range()[1]);
        let images: &Bindings = &[("scouted", &self.scouted), ("samples", &finest.samples)];
        self.rays.cast(commands, volume, &frustum, images).await?;
        self.surface.complete(commands);
        Ok(())
    }

    /// Keeps what it shows. If the volume has grown, the kernels are bound now, and not in some later frame.
    pub fn keep(&mut self, volume: &Volume) -> Result<()> {
        let Rays { gpu, view, tiles, survey, casts } = &mut self.rays;
        let resources: &Bindings = &[
            ("scouted", &self.scouted),
            ("samples", &self.surface.finest().samples),
            ("view", view),
            ("tiles", tiles),
        ];
        let mut kernels = casts.iter_mut().map(|(kernel, _)| kernel).chain([survey]);
        kernels.try_for_each(|kernel| kernel.on(gpu, &volume.store.pool.atlas, resources).map(drop))
    }

    /// Shows what a snapshot's prediction did, if that is of this size.
    pub fn restore(&mut self, commands: &mut Commands, samples: &[u32]) -> bool {
        let (gpu, finest) = (&self.rays.gpu, self.surface.finest());
        let fits = samples.len() == finest.camera.pixel_count();
        if fits {
            finest.samples.write(gpu, samples);
            self.surface.complete(commands);
        }
        fits
    }
}

/// A raycast to look at: the model's own normals, and its colours.
pub(super) struct Picture {
    /// (normal, depth).
    pub map: Image,
    pub color: Image,
    rays: Rays,
}

impl Picture {
    /// For cameras of this one's image size.
    pub fn new(gpu: &Gpu, camera: Camera) -> Self {
        let kernel = ray_kernel(gpu, "volume/raycast", &[]);
        Self {
            map: Image::new(gpu, "picture map", camera.size(), Rgba32Float),
            color: Image::new(gpu, "picture colour", camera.size(), Rgba8Unorm),
            rays: Rays::new(gpu, camera, vec![(kernel, camera.size())]),
        }
    }

    /// Records the raycast; the caller adds what it makes of it, and submits.
    pub async fn take(
        &mut self,
        volume: &mut Volume,
        camera: Camera,
        world_from_camera: DAffine3,
    ) -> Result<Commands> {
        let frustum =
            volume.frustum(camera, world_from_camera, PICTURE_DEPTH_VOXELS * volume.options.voxel_size);
        let mut commands = volume.gpu.commands();
        self.rays
            .cast(&mut commands, volume, &frustum, &[("map", &self.map), ("color", &self.color)])
            .await?;
        Ok(commands)
    }
}
