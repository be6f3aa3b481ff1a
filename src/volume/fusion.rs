//! Fusing a view: rate its pixels, allocate its blocks, compare it with them, and average it in.

use glam::{DAffine3, DMat4, Mat4, Vec3};
use wgpu::TextureFormat::Rg32Uint;

use super::Volume;
use super::atlas::AtlasKernel;
use super::frustum::{Frustum, GridView};
use super::pool::MAX_REQUESTS;
use super::store::{Room, Store};
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Image, Pinhole, Readback, Uniform, shader_struct};
use crate::options::{Preset, VolumeOptions, Weighting};
use crate::solve::Twist;
use crate::surface::Intake;

/// Even a view at its exact pose is up to this far from the model of a fine object, by the grid's fault.
/// A tracked pose is never exact.
const GRID_SPREAD_VOXELS: f32 = 0.35;
/// A larger image is rated in patches of 2×2 pixels.
const MAX_RATED_PIXELS: usize = 120_000;
/// A view hardly differs from the last within these.
const STEADY_VOXELS: f64 = 8.0;
const STEADY_RADIANS: f64 = 0.06;
/// As `volume/rating` has it.
const OCTAVES: u64 = 16;
/// As `volume/bins` and `volume/compare` have them.
const BINS: u64 = 64;
const COMPARED_PAIRS: [u32; 3] = [64, 48, 1];

shader_struct! {
    struct Fusion in "volume/weighing" {
        color_from_grid: Mat4,
        color_camera: Pinhole,
        max_weight: f32,
        has_color: u32,
        dither: f32,
        blocks_at_once: u32,
        least_spread: f32,
        views_per_rest: f32,
        _padding: [u32; 2],
    }
}

/// Where and how a view goes in.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub world_from_camera: DAffine3,
    pub color_from_depth: DAffine3,
    pub is_tracked: bool,
    /// Without it, no block rests.
    pub views_per_rest: Option<f32>,
}

impl Placement {
    /// Blocks rest only in a stream of views that hardly differ, where their turn soon comes.
    pub fn after(self, earlier: Option<DAffine3>, preset: Preset, voxel_size: f64) -> Self {
        let step = earlier.map(|earlier| Twist::from_transform(earlier.inverse() * self.world_from_camera));
        let is_steady = step.is_some_and(|step| {
            step.displacement_at(STEADY_VOXELS / STEADY_RADIANS * voxel_size) < STEADY_VOXELS * voxel_size
        });
        Self { views_per_rest: preset.views_per_rest().filter(|_| is_steady), ..self }
    }
}

/// Fuses whatever its [`Intake`] holds.
pub(crate) struct Fuser {
    gpu: Gpu,
    pub images: Intake,
    view: Uniform<GridView>,
    fusion: Uniform<Fusion>,
    color_eye: Uniform<Vec3>,
    ratings: Image,
    /// In turn the farthest depth, the number of requested blocks, and that of selected ones.
    counter: wgpu::Buffer,
    requested: wgpu::Buffer,
    readback: Readback,
    lanes_per_block: u32,
    noise: wgpu::Buffer,
    products: wgpu::Buffer,
    mismatch: wgpu::Buffer,
    patch: u32,
    estimate_noise: BoundKernel,
    /// For a colour camera in the depth camera's place, and for one beside it.
    rate: [Option<BoundKernel>; 2],
    request: AtlasKernel,
    allot: AtlasKernel,
    rest: AtlasKernel,
    compare: AtlasKernel,
    estimate_mismatch: BoundKernel,
    select: AtlasKernel,
    /// Without the caller's weights, and with them.
    fuse: [AtlasKernel; 2],
}

impl Fuser {
    pub fn new(gpu: &Gpu, images: Intake, options: &VolumeOptions) -> Result<Self> {
        let patch = if images.sensor.depth.pixel_count() > MAX_RATED_PIXELS { 2 } else { 1 };
        Self::with_patch(gpu, images, options, patch)
    }

    /// For a camera in metres. It rates patches of 4×4 pixels if a voxel a metre away covers that many.
    pub fn coarsen(&mut self, options: &VolumeOptions) -> Result<()> {
        if self.patch == 2 && options.voxel_size * self.images.sensor.depth.fx.abs() >= 4.0 {
            *self = Self::with_patch(&self.gpu, self.images.clone(), options, 4)?;
        }
        Ok(())
    }

    pub(super) fn with_patch(gpu: &Gpu, images: Intake, options: &VolumeOptions, patch: u32) -> Result<Self> {
        let camera = images.sensor.depth;
        let lanes_per_block = if gpu.is_software() { 8 } else { 64 };
        let (patches, carves) = (("PATCH", patch.into()), ("CARVES", options.carving.into()));
        let constant_weight = ("CONSTANT_WEIGHT", (options.weighting == Weighting::Constant).into());
        let fuse = |weighted| {
            let constants =
                [patches, carves, constant_weight, ("LANES", lanes_per_block.into()), ("WEIGHTED", weighted)];
            AtlasKernel::new("volume/fuse", &constants)
        };
        let (view, noise) = (Uniform::new(gpu), gpu.buffer("noise", 4 * OCTAVES));
        let (products, mismatch) = (gpu.buffer("mismatch samples", 4 * BINS), gpu.buffer("mismatch", 4));
        let resources: &Bindings = &[
            ("view", &view),
            ("depth", &images.depth),
            ("noise", &noise),
            ("products", &products),
            ("mismatch", &mismatch),
        ];
        Ok(Self {
            gpu: gpu.clone(),
            estimate_noise: gpu.kernel("volume/noise", &[patches])?.bind(gpu, resources)?,
            fusion: Uniform::new(gpu),
            color_eye: Uniform::new(gpu),
            ratings: Image::new(gpu, "ratings", camera.size().map(|side| side.div_ceil(patch)), Rg32Uint),
            counter: gpu.buffer("block counter", 4),
            requested: gpu.buffer("requested blocks", 4 * 4 * u64::from(MAX_REQUESTS)),
            readback: Readback::new(gpu, 4)?,
            rate: [None, None],
            request: AtlasKernel::new("volume/request", &[patches, ("TILE", tile_side(patch).into())]),
            allot: AtlasKernel::new("volume/allot", &[]),
            rest: AtlasKernel::new("volume/rest", &[patches, constant_weight]),
            compare: AtlasKernel::new("volume/compare", &[patches]),
            estimate_mismatch: gpu.kernel("volume/mismatch", &[])?.bind(gpu, resources)?,
            select: AtlasKernel::new("volume/select", &[patches, carves]),
            fuse: [0.0, 1.0].map(fuse),
            images,
            view,
            noise,
            products,
            mismatch,
            patch,
            lanes_per_block,
        })
    }

    /// `commands` may yet fill the images, and must not touch the volume.
    pub async fn fuse(
        &mut self,
        mut commands: Commands,
        volume: &mut Volume,
        placement: Placement,
    ) -> Result<()> {
        if self.images.has_color {
            volume.add_color().await?;
        }
        let has_room = volume.makes_room_ahead(&self.images).await?;
        (volume.revision, volume.last_sensor) = (volume.revision + 1, self.images.sensor);
        if !has_room {
            return self.fuse_with_waits(commands, volume, &placement).await;
        }
        self.aim(&self.frustum(volume, &placement, None), volume.revision);
        self.rate(&mut commands, volume.options.voxel_size)?;
        self.request(&mut commands, &volume.store)?;
        let pool = &mut volume.store.pool;
        let resources: &Bindings = &[
            ("view", &self.view),
            ("span", &pool.span),
            ("requests", &pool.requests),
            ("request_count", &self.counter),
        ];
        commands.dispatch(self.allot.on(&self.gpu, &pool.atlas, resources)?, [1; 3]);
        pool.admit_allotted(&mut commands)?;
        self.compare(&mut commands, volume)?;
        self.average(&mut commands, volume, &self.frustum(volume, &placement, None), &placement)?;
        volume.send(commands, &self.images, (placement, self.patch))
    }

    /// For any view, however little room the GPU has.
    pub(super) async fn fuse_with_waits(
        &mut self,
        mut commands: Commands,
        volume: &mut Volume,
        placement: &Placement,
    ) -> Result<()> {
        let mut whole = self.frustum(volume, placement, None);
        self.aim(&whole, volume.revision);
        self.rate(&mut commands, volume.options.voxel_size)?;
        if volume.store.host.is_empty() && !volume.options.free_space {
            commands.submit();
        } else {
            // Host blocks that lie behind all that the view shows can stay where they are.
            let farthest = self.readback.read::<f32>(commands, &self.counter, 1).await?[0];
            whole = self.frustum(volume, placement, Some(farthest.into()));
        }
        if volume.options.free_space {
            volume.see_through(&self.images.depth, &whole).await?;
        }
        // All of the view is compared before any is averaged. Mostly it is one part, allocated once.
        let mut parts = Vec::new();
        let mut to_compare = vec![whole];
        while let Some(part) = self.next_part(volume, &mut to_compare).await? {
            let mut commands = self.gpu.commands();
            self.compare(&mut commands, volume)?;
            commands.submit();
            parts.push(part);
        }
        let mut resident = parts.pop();
        while let Some(part) = resident {
            let mut commands = self.gpu.commands();
            self.aim(&part, volume.revision);
            self.average(&mut commands, volume, &part, placement)?;
            commands.submit();
            resident = self.next_part(volume, &mut parts).await?;
        }
        Ok(())
    }

    /// Allocates one of `parts`, after splitting it until the GPU holds all of its blocks.
    async fn next_part(&mut self, volume: &mut Volume, parts: &mut Vec<Frustum>) -> Result<Option<Frustum>> {
        while let Some(part) = parts.pop() {
            match self.allocate(&mut volume.store, &part, volume.revision).await? {
                Room::Enough => return Ok(Some(part)),
                Room::TooLittleFor(blocks) => parts.extend(part.split(blocks)),
            }
        }
        Ok(None)
    }

    /// What the view may change.
    fn frustum(&self, volume: &Volume, placement: &Placement, farthest: Option<f64>) -> Frustum {
        let farthest = farthest.unwrap_or(volume.options.depth_range()[1]);
        let whole = volume.frustum(self.images.sensor.depth, placement.world_from_camera, farthest);
        whole.within(volume.region.map(|corner| corner - volume.origin))
    }

    fn aim(&self, frustum: &Frustum, revision: u32) {
        let mut view = frustum.for_kernels(0, revision);
        view.corner = self.images.window.low.into();
        self.view.set(&self.gpu, view);
    }

    /// Adds the part that was allocated last to `products`.
    fn compare(&mut self, commands: &mut Commands, volume: &Volume) -> Result<()> {
        let resources: &Bindings =
            &[("view", &self.view), ("depth", &self.images.depth), ("products", &self.products)];
        commands.dispatch(self.compare.on(&self.gpu, &volume.store.pool.atlas, resources)?, COMPARED_PAIRS);
        Ok(())
    }

    /// Fills `ratings`, and leaves the farthest depth in `counter`.
    fn rate(&mut self, commands: &mut Commands, voxel_size: f64) -> Result<()> {
        let (gpu, color_eye) = (&self.gpu, self.images.sensor.color_from_depth.inverse().translation);
        let has_offset = color_eye.length() > 0.2 * voxel_size;
        self.color_eye.set(gpu, color_eye.as_vec3());
        let rate = match &mut self.rate[usize::from(has_offset)] {
            Some(rate) => rate,
            unbound => {
                let constants =
                    [gpu.rows_constant(), ("PATCH", self.patch.into()), ("OFFSET", has_offset.into())];
                let resources: &Bindings = &[
                    ("view", &self.view),
                    ("depth", &self.images.depth),
                    ("noise", &self.noise),
                    ("color_eye", &self.color_eye),
                    ("ratings", &self.ratings),
                    ("farthest", &self.counter),
                ];
                unbound.insert(gpu.kernel("volume/rate", &constants)?.bind(gpu, resources)?)
            }
        };
        commands.clear(&self.counter);
        commands.clear(&self.products);
        commands.dispatch(&self.estimate_noise, [1; 3]);
        commands.dispatch_image(rate, self.images.window.size().map(|side| side.div_ceil(self.patch)));
        Ok(())
    }

    /// Lists the view's new blocks, and leaves their number in `counter`.
    fn request(&mut self, commands: &mut Commands, store: &Store) -> Result<()> {
        let [columns, rows] = self.images.window.size().map(|side| side.div_ceil(tile_side(self.patch)));
        let resources: &Bindings = &[
            ("view", &self.view),
            ("depth", &self.images.depth),
            ("ratings", &self.ratings),
            ("requests", &store.pool.requests),
            ("request_count", &self.counter),
            ("requested", &self.requested),
        ];
        commands.clear(&self.counter);
        commands.clear(&self.requested);
        commands.dispatch(self.request.on(&self.gpu, &store.pool.atlas, resources)?, [columns, rows, 1]);
        Ok(())
    }

    /// Makes every block resident that the view changes within `frustum`.
    async fn allocate(&mut self, store: &mut Store, frustum: &Frustum, revision: u32) -> Result<Room> {
        if let lack @ Room::TooLittleFor(_) = store.bring_all_into_view(frustum).await? {
            return Ok(lack);
        }
        loop {
            let mut commands = self.gpu.commands();
            self.aim(frustum, revision);
            self.request(&mut commands, store)?;
            let count = self.readback.read::<u32>(commands, &self.counter, 1).await?[0];
            match store.admit_requested(count.min(MAX_REQUESTS), frustum).await? {
                Room::Enough if count >= MAX_REQUESTS => {}
                room => return Ok(room),
            }
        }
    }

    fn average(
        &mut self,
        commands: &mut Commands,
        volume: &Volume,
        frustum: &Frustum,
        placement: &Placement,
    ) -> Result<()> {
        let Placement { color_from_depth, is_tracked, views_per_rest, .. } = *placement;
        let (pool, images) = (&volume.store.pool, &self.images);
        let (atlas, resident) =
            (&pool.atlas, if pool.is_ahead { pool.atlas.capacity } else { pool.resident });
        // Weights that the caller gave, or asked to be equal, are all counted.
        let views_per_rest =
            views_per_rest.filter(|_| !images.has_weights && volume.options.weighting != Weighting::Constant);
        // A software driver splits a dispatch evenly among its threads, so all of it must have
        // work. The lower bound keeps each invocation's loops short.
        let suited = if self.gpu.is_software() { 128 } else { 8192 };
        let blocks_at_once = resident.div_ceil(512).next_multiple_of(64).max(suited);
        let fusion = Fusion {
            color_from_grid: DMat4::from(color_from_depth * frustum.camera_from_grid).as_mat4(),
            color_camera: images.sensor.color.unwrap_or(images.sensor.depth).into(),
            max_weight: volume.options.weight_cap(),
            has_color: images.has_color.into(),
            // Multiples of the golden ratio spread evenly over 0 to 1.
            dither: (0.01 + 0.98 * (f64::from(volume.revision) * 0.618_033_988_75).fract()) as f32,
            blocks_at_once,
            least_spread: if is_tracked { 0.0 } else { GRID_SPREAD_VOXELS },
            views_per_rest: views_per_rest.unwrap_or_default(),
            _padding: [0; 2],
        };
        self.fusion.set(&self.gpu, fusion);
        let resources: &Bindings = &[
            ("view", &self.view),
            ("fusion", &self.fusion),
            ("depth", &images.depth),
            ("color", &images.color),
            ("weights", &images.weights),
            ("ratings", &self.ratings),
            ("mismatch", &self.mismatch),
            ("selected_count", &self.counter),
            ("span", &pool.span),
        ];
        commands.clear(&self.counter);
        commands.dispatch(&self.estimate_mismatch, [1; 3]);
        commands.dispatch(self.select.on(&self.gpu, atlas, resources)?, [resident, 1, 1]);
        commands.dispatch(
            self.rest.on(&self.gpu, atlas, resources)?,
            [views_per_rest.map_or(0, |_| blocks_at_once), 1, 1],
        );
        let fuse = self.fuse[usize::from(images.has_weights)].on(&self.gpu, atlas, resources)?;
        commands.dispatch(fuse, [blocks_at_once * self.lanes_per_block, 1, 1]);
        Ok(())
    }
}

/// The pixels across what one invocation of `volume/request` takes.
fn tile_side(patch: u32) -> u32 {
    (4 * patch).max(8)
}
