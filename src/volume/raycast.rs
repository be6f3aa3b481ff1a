//! Casting a camera's rays into the volume.

use glam::DAffine3;
use wgpu::TextureFormat::{R32Float, Rgba8Unorm, Rgba32Float};

use super::Volume;
use super::block_map::BlockMap;
use super::frustum::{Frustum, GridView};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{BoundKernel, Commands, Gpu, Image, Resource, Uniform};
use crate::surface::{DepthNoise, Surface};

const TILE_SIDE: u32 = 8;
const COARSE_SPACING: u32 = 4;

/// A kernel, its constants, and the size of the image that it runs over.
type Cast = (&'static str, Vec<(&'static str, f64)>, [u32; 2]);
/// What casts read and write beside the volume, by its name in them.
type Own = Vec<(&'static str, Box<dyn Resource>)>;

/// What casting rays for one image size needs, whatever is made of the hits.
struct Raycaster {
    gpu: Gpu,
    view: Uniform<GridView>,
    tiles: wgpu::Buffer,
    own: Own,
    casts: Vec<Cast>,
    /// For the atlas with this id: `volume/ray_bounds`, and then the casts.
    bound: (Option<u64>, Vec<BoundKernel>),
}

impl Raycaster {
    fn new(gpu: &Gpu, camera: Camera, own: Own, casts: Vec<Cast>) -> Self {
        let [columns, rows] = camera.size().map(|side| u64::from(side.div_ceil(TILE_SIDE)));
        let tiles = gpu.buffer("depth range tiles", 8 * columns * rows);
        Self { gpu: gpu.clone(), view: Uniform::new(gpu), tiles, own, casts, bound: (None, Vec::new()) }
    }

    fn bind(&mut self, map: &BlockMap) -> Result<()> {
        let atlas = &map.pool.atlas;
        if self.bound.0 != Some(atlas.id) {
            let own = Vec::from_iter(self.own.iter().map(|(name, resource)| (*name, &**resource)));
            let resources = &[&own[..], &[("view", &self.view), ("tiles", &self.tiles)]].concat();
            // Rays of a workgroup wait for the slowest. A software driver runs 8 or 16 at once, and a GPU up to 64.
            let shape = [
                self.gpu.rows_constant(),
                ("WORKGROUP_ROWS", if self.gpu.is_software() { 2.0 } else { 8.0 }),
            ];
            let casts = self
                .casts
                .iter()
                .map(|(name, own, _)| atlas.bind(name, &[&own[..], &shape].concat(), resources));
            let all = [atlas.bind("volume/ray_bounds", &[], resources)].into_iter().chain(casts);
            self.bound = (Some(atlas.id), all.collect::<Result<_>>()?);
        }
        Ok(())
    }

    /// `commands` must hold no earlier raycast, whose settings and blocks this may change.
    async fn cast(&mut self, commands: &mut Commands, map: &mut BlockMap, frustum: &Frustum) -> Result<()> {
        map.bring_into_view(frustum).await?;
        self.bind(map)?;
        self.view.set(&self.gpu, frustum.for_kernels());
        // A write, unlike a clear, does not end the pass.
        self.gpu.write(&self.tiles, &vec![0_u8; self.tiles.size() as usize]);
        commands.dispatch(&self.bound.1[0], [map.pool.atlas.capacity, 1, 1]);
        for (kernel, (.., size)) in self.bound.1[1..].iter().zip(&self.casts) {
            commands.dispatch_image(kernel, *size);
        }
        Ok(())
    }
}

/// The surface that the model predicts for a pose, which frames are tracked against.
pub(crate) struct Prediction {
    pub surface: Surface,
    rays: Raycaster,
}

impl Prediction {
    /// For the frames in `live`. A `polished` prediction takes two Newton steps onto the surface instead of one.
    pub fn new(gpu: &Gpu, live: &Surface, with_luma: bool, polished: bool) -> Result<Self> {
        let camera = live.finest().camera;
        let posts = camera.size().map(|side| side.div_ceil(COARSE_SPACING) + 1);
        let constants = vec![("WITH_LUMA", with_luma.into()), ("POLISHED", polished.into())];
        let casts =
            vec![("volume/coarse_raycast", Vec::new(), posts), ("volume/predict", constants, camera.size())];
        // The frames' noise changes while a raycast serves, and a restored one must get the same coarser levels.
        let surface = Surface::new(gpu, camera, &Uniform::of(gpu, DepthNoise::UNKNOWN))?;
        let own: Own = vec![
            ("coarse_depth", Box::new(Image::new(gpu, "coarse depth", posts, R32Float))),
            ("samples", Box::new(surface.finest().samples.clone())),
            ("depth_noise", Box::new(live.noise.clone())),
        ];
        Ok(Self { surface, rays: Raycaster::new(gpu, camera, own, casts) })
    }

    pub async fn update(
        &mut self,
        commands: &mut Commands,
        volume: &mut Volume,
        world_from_camera: DAffine3,
    ) -> Result<()> {
        let frustum = volume.frustum(self.surface.finest().camera, world_from_camera);
        self.rays.cast(commands, volume.tsdf.settled().await?, &frustum).await?;
        self.surface.complete(commands);
        Ok(())
    }

    /// Keeps what it shows. If the volume has grown, the kernels are bound now, and not in some later frame.
    pub fn keep(&mut self, volume: &Volume) -> Result<()> {
        self.rays.bind(&volume.tsdf.lock().map)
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
    rays: Raycaster,
}

impl Picture {
    /// For cameras of this one's image size.
    pub fn new(gpu: &Gpu, camera: Camera) -> Self {
        let map = Image::new(gpu, "picture map", camera.size(), Rgba32Float);
        let color = Image::new(gpu, "picture colour", camera.size(), Rgba8Unorm);
        let own: Own = vec![("map", Box::new(map.clone())), ("color", Box::new(color.clone()))];
        let casts = vec![("volume/raycast", Vec::new(), camera.size())];
        Self { map, color, rays: Raycaster::new(gpu, camera, own, casts) }
    }

    /// Records the raycast; the caller adds what it makes of it, and submits.
    pub async fn take(&mut self, map: &mut BlockMap, frustum: &Frustum) -> Result<Commands> {
        let mut commands = self.rays.gpu.commands();
        self.rays.cast(&mut commands, map, frustum).await.map(|()| commands)
    }
}
