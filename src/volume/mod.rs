//! The sparse truncated signed distance field: blocks of voxels wherever depth has landed.

mod atlas;
mod block;
mod block_map;
mod changes;
mod contents;
mod export;
mod free_space;
mod frustum;
mod fuser;
mod host_blocks;
mod inactive;
mod integrator;
mod meshing;
mod output;
mod points;
mod pool;
mod query;
mod raycast;
mod renderer;

pub(crate) use block::{BLOCK_SIDE, BLOCK_VOXELS, Block, BlockRecord, Voxel, spatial_order};
pub(crate) use contents::{Contents, Header};
pub use export::Voxels;
pub(crate) use free_space::FreeSpace;
use glam::{DAffine3, DVec3, IVec3};
pub use meshing::{GpuMesh, MeshBuffers};
pub use query::SignedDistance;
pub(crate) use raycast::Prediction;
pub use renderer::RenderStyle;

use self::atlas::{Atlas, Layout};
use self::block::{MAX_BLOCK, voxels_of};
use self::block_map::BlockMap;
use self::changes::Changes;
use self::frustum::Frustum;
use self::fuser::Placement;
use self::integrator::Tsdf;
use self::meshing::MeshCache;
use self::renderer::Renderer;
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::has_textures;
use crate::gpu::{Commands, Gpu};
use crate::options::VolumeOptions;
use crate::pose::{check_rigid, orthonormalized};
use crate::surface::Intake;
use crate::view::View;

/// Views of this many sizes may take turns without their textures being made again.
const REMEMBERED_SIZES: usize = 4;

/// How large the model is, and where it is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct VolumeUsage {
    /// Blocks of 8×8×8 voxels on the GPU.
    pub gpu_blocks: u64,
    /// Blocks in host memory, which return to the GPU when they are needed.
    pub host_blocks: u64,
    /// GPU memory reserved for blocks, which is what the memory budget limits.
    pub gpu_bytes: u64,
    /// Blocks that were left out for lack of room. Only a snapshot of format 1 can bring any.
    pub dropped_blocks: u64,
    /// Whether the GPU ran out of memory before the budget did. Blocks then move to host memory,
    /// which costs time and loses nothing.
    pub gpu_is_full: bool,
}

/// A surface fused from views whose poses are known, in any unit.
///
/// ```
/// use depthfuse::glam::DAffine3;
/// use depthfuse::{Camera, Depth, Gpu, Sensor, View, Volume, VolumeOptions};
///
/// let mut volume = Volume::new(&Gpu::new()?, &VolumeOptions::new(4.0))?;
/// let sensor = Sensor::new(Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]), 1.0);
/// let millimetres = Depth::F32(vec![321.0; 160 * 120].into());
/// volume.fuse(&View::new(sensor, millimetres, DAffine3::IDENTITY))?;
/// assert!((volume.mesh(0.0)?.positions[0].z - 321.0).abs() < 0.01);
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub struct Volume {
    pub(crate) gpu: Gpu,
    options: VolumeOptions,
    origin: DVec3,
    tsdf: Tsdf,
    pub(crate) free: FreeSpace,
    /// The box whose blocks views change.
    region: [DVec3; 2],
    /// How many views and sweeps went in. It varies the pixels that a view samples, and how its colours round.
    pub(crate) view_count: u32,
    /// The time of the last change, on a clock that each change advances. A block keeps that of its own.
    pub(crate) revision: u32,
    dropped_blocks: u64,
    pub(crate) last_sensor: Sensor,
    /// Where the images of posed views arrive, the latest size first.
    intakes: Vec<Intake>,
    renderer: Renderer,
    mesh_cache: Option<MeshCache>,
    /// What [`Self::changed_blocks`] has told of.
    listed: Changes,
}

impl Volume {
    /// An empty volume. It takes on colour with the first view that has some.
    pub fn new(gpu: &Gpu, options: &VolumeOptions) -> Result<Self> {
        gpu.block_on(async { Self::create(gpu, options, false) })
    }

    pub(crate) fn create(gpu: &Gpu, options: &VolumeOptions, colored: bool) -> Result<Self> {
        options.validate()?;
        let layout = Layout { colored, truncation_voxels: options.truncation };
        Ok(Self {
            gpu: gpu.clone(),
            options: *options,
            origin: DVec3::ZERO,
            tsdf: Tsdf::new(BlockMap::new(gpu, layout, options.memory_budget)?, *options),
            free: FreeSpace::default(),
            region: [DVec3::NEG_INFINITY, DVec3::INFINITY],
            view_count: 0,
            revision: 0,
            dropped_blocks: 0,
            last_sensor: Sensor::new(Camera::new(1, 1, [1.0, 1.0, 0.0, 0.0]), 1.0),
            intakes: Vec::new(),
            renderer: Renderer::new(gpu),
            mesh_cache: None,
            listed: Changes::default(),
        })
    }

    /// Averages a view into the volume. Depth of 0, NaN, infinity or a renderer's 1e10 is no surface.
    pub fn fuse(&mut self, view: &View) -> Result<()> {
        self.gpu.clone().block_on(self.add_view(view))
    }

    pub(crate) async fn add_view(&mut self, view: &View<'_>) -> Result<()> {
        let (sensor, takes_weights) = (view.sensor_in_use(), view.mask.is_some() || view.weights.is_some());
        sensor.validate().and(check_rigid(view.world_from_camera))?;
        let mut images = match self.intakes.iter().position(|images| images.suits(&sensor, takes_weights)) {
            Some(index) => self.intakes.remove(index),
            None => Intake::new(&self.gpu, sensor, takes_weights),
        };
        (images.sensor, images.only_fuses) = (sensor, true);
        // A texture that wgpu refuses must end the view here, or the last one would count twice.
        let take_images = |commands: &mut Commands| {
            images.take(commands, &view.depth, view.color.as_ref(), self.options.depth_range())?;
            images.crop(commands, self.options.crop, view.world_from_camera)?;
            if takes_weights {
                images.weigh(commands, view.mask.as_ref(), view.weights.as_ref())
            } else {
                Ok(())
            }
        };
        let mut commands = self.gpu.commands();
        self.gpu
            .guard_if(
                takes_weights || has_textures(&view.depth, view.color.as_ref()),
                &mut commands,
                take_images,
            )
            .await?;
        self.admit_camera(view.world_from_camera)?;
        let pose = orthonormalized(view.world_from_camera);
        self.integrate(commands, &images, pose, sensor.color_from_depth, false).await?;
        self.intakes.insert(0, images);
        self.intakes.truncate(REMEMBERED_SIZES);
        Ok(())
    }

    /// Compiles and allocates what views like these need, so that the first is no slower than the others.
    pub(crate) fn prepare_for(&mut self, images: &Intake) -> Result<()> {
        self.tsdf.get().prepare(images, self.options.free_space)
    }

    /// Averages in the images as they are at the end of `commands`.
    pub(crate) async fn integrate(
        &mut self,
        commands: Commands,
        images: &Intake,
        world_from_camera: DAffine3,
        color_from_depth: DAffine3,
        is_tracked: bool,
    ) -> Result<()> {
        if images.has_color {
            self.add_color().await?;
        }
        (self.view_count, self.revision, self.last_sensor) =
            (self.view_count + 1, self.revision + 1, images.sensor);
        let region = self.region.map(|corner| corner - self.origin);
        let frustum = self.frustum(images.sensor.depth, world_from_camera).within(region);
        let view = Placement {
            frustum,
            color_from_depth,
            is_tracked,
            number: self.view_count,
            revision: self.revision,
        };
        let with_depth = self.tsdf.get().fuse(commands, images, view).await?;
        if self.options.free_space { self.see_through(&images.depth, &with_depth).await } else { Ok(()) }
    }

    /// Waits until every view is in.
    #[cfg(feature = "formats")]
    pub(crate) async fn settle(&mut self) -> Result<()> {
        self.tsdf.settled().await.map(drop)
    }

    /// From now on, views change only the blocks between two corners, which are rounded to whole
    /// blocks of 8 voxels. Unlike with [`VolumeOptions::crop`], all of each view still counts. So
    /// volumes that share out space, and are then merged, give the surface that one would.
    pub fn confine(&mut self, min: DVec3, max: DVec3) {
        self.region = [min, max];
    }

    /// Counts a view that cannot see this volume's region, in place of fusing it. Which pixels
    /// allocate blocks goes by that count.
    pub fn skip(&mut self, world_from_camera: DAffine3) -> Result<()> {
        self.view_count += 1;
        self.admit_camera(world_from_camera)
    }

    /// Forgets everything, and keeps the GPU memory for what comes next.
    pub fn reset(&mut self) -> Result<()> {
        (self.view_count, self.revision, self.dropped_blocks, self.origin) = (0, 0, 0, DVec3::ZERO);
        self.gpu.clone().block_on(async { self.start_again() })
    }

    /// Forgets all outside the box from `min` to `max`, in world coordinates.
    pub fn crop(&mut self, min: DVec3, max: DVec3) -> Result<()> {
        if !min.cmple(max).all() {
            return Err(Error::input(
                format!("the box from {min} to {max} is empty"),
                "give its lowest corner first",
            ));
        }
        let [low, high] = [min, max].map(|corner| (corner - self.origin) / self.options.voxel_size);
        self.gpu.clone().block_on(self.keep_voxels(low.ceil().as_ivec3(), high.floor().as_ivec3()))
    }

    /// The blocks that the box cuts are edited on the host.
    pub(crate) async fn keep_voxels(&mut self, low: IVec3, high: IVec3) -> Result<()> {
        let map = self.tsdf.settled().await?;
        let inside = |voxel: IVec3| voxel.cmpge(low).all() && voxel.cmple(high).all();
        let whole = |block| inside(block * BLOCK_SIDE) && inside(block * BLOCK_SIDE + (BLOCK_SIDE - 1));
        (self.mesh_cache, self.revision) = (None, self.revision + 1);
        self.free.retain(inside);
        map.page_out_where(|record| !whole(record.block)).await?;
        let cut: Vec<_> =
            map.host.blocks().map(|block| block.record.block).filter(|&block| !whole(block)).collect();
        for coordinates in cut {
            let Some(mut block) = map.host.take(coordinates) else { continue };
            let outside =
                block.voxels.iter_mut().zip(voxels_of(coordinates)).filter(|(_, voxel)| !inside(*voxel));
            outside.for_each(|(words, _)| *words = [0; 2]);
            block.record.revision = self.revision;
            if block.voxels.iter().any(|&[tsdf, _]| tsdf != 0) {
                map.host.put(block);
            }
        }
        Ok(())
    }

    /// The settings.
    pub fn options(&self) -> &VolumeOptions {
        &self.options
    }

    /// Where voxel (0, 0, 0) is in the world. It is zero unless the first camera was over 110,000
    /// voxels or so from there, as in survey coordinates.
    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    /// How large the model is, and where it is kept. It waits for the views that the GPU is still fusing,
    /// except in a browser, where it may not count their blocks yet.
    pub fn usage(&self) -> VolumeUsage {
        if cfg!(not(target_family = "wasm")) {
            // A failure shows again in the next call that can return it.
            _ = self.tsdf.read(async |_| Ok(()));
        }
        let map = &self.tsdf.lock().map;
        VolumeUsage {
            gpu_blocks: (map.pool.resident - map.pool.receipt.collected).into(),
            host_blocks: map.host.len() as u64,
            gpu_bytes: u64::from(map.pool.atlas.capacity) * Atlas::bytes_per_block(map.is_colored()),
            dropped_blocks: self.dropped_blocks,
            gpu_is_full: map.ran_out_of_memory,
        }
    }

    #[cfg(feature = "formats")]
    pub(crate) fn gpu_is_full(&self) -> bool {
        self.tsdf.lock().map.ran_out_of_memory
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tsdf.lock().map.is_empty()
    }

    fn is_colored(&self) -> bool {
        self.tsdf.lock().map.is_colored()
    }

    async fn add_color(&mut self) -> Result<()> {
        if !self.is_colored() {
            self.mesh_cache = None;
            self.tsdf.settled().await?.add_color().await?;
        }
        Ok(())
    }

    fn frustum(&self, camera: Camera, world_from_camera: DAffine3) -> Frustum {
        Frustum::new(camera, DAffine3::from_translation(-self.origin) * world_from_camera, &self.options)
    }

    /// Refuses a pose from which a camera could see past the last block. An empty volume moves there.
    pub(crate) fn admit_camera(&mut self, world_from_camera: DAffine3) -> Result<()> {
        let (position, block_size) =
            (world_from_camera.translation, f64::from(BLOCK_SIDE) * self.options.voxel_size);
        let reach = f64::from(MAX_BLOCK) * block_size - 2.0 * self.options.max_depth.min(1024.0 * block_size);
        if (position - self.origin).abs().max_element() <= reach {
            return Ok(());
        }
        if self.is_empty() {
            self.origin = (position / block_size).round() * block_size;
            return Ok(());
        }
        let cause = format!(
            "the camera is at {position:.1}, and the limit for these voxels is {reach:.0} from {:.1}",
            self.origin
        );
        Err(Error::input(cause, "use a larger `voxel_size`, or a volume for each region"))
    }
}

impl std::fmt::Debug for Volume {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Volume").field("options", &self.options).finish_non_exhaustive()
    }
}
