//! Fusing a measured frame: allocate its blocks, select those it changes, and average it in.

use glam::{DAffine3, DMat4, Mat4};

use super::atlas::AtlasKernel;
use super::pool::MAX_REQUESTS;
use super::store::{Room, Store};
use super::view::{Frustum, View};
use super::{Volume, Weighting};
use crate::error::Result;
use crate::gpu::{Bindings, Gpu, Pinhole, Readback, Uniform, shader_struct};
use crate::surface::Measurement;

shader_struct! {
    struct Fusion in "volume/fuse" {
        color_from_grid: Mat4,
        color_camera: Pinhole,
        confidence_level: u32,
        has_color: u32,
        dither: f32,
        blocks_at_once: u32,
    }
}

/// Fuses the frames of one [`Measurement`].
pub(crate) struct Fuser {
    gpu: Gpu,
    view: Uniform<View>,
    fusion: Uniform<Fusion>,
    /// First the number of requested blocks, then of selected ones.
    counter: wgpu::Buffer,
    requested: wgpu::Buffer,
    readback: Readback,
    pixel_stride: u32,
    lanes_per_block: u32,
    request: AtlasKernel,
    select: AtlasKernel,
    fuse: AtlasKernel,
}

impl Fuser {
    pub fn new(gpu: &Gpu, volume: &Volume, live: &Measurement, weighting: Weighting) -> Result<Self> {
        // Rays that allocate are less than half a block apart at the greatest depth.
        let camera = live.sensor.depth;
        let pixels_per_block =
            camera.fx.abs().min(camera.fy.abs()) * 8.0 * volume.voxel_size / volume.max_depth;
        let pixel_stride =
            ((pixels_per_block / 2.0) as u32).clamp(1, (camera.width.min(camera.height) / 60).max(1));
        let lanes_per_block = if gpu.is_software() { 8 } else { 64 };
        let fuse_constants = [
            volume.store.pool.atlas.color_constant(),
            ("LANES", lanes_per_block.into()),
            ("CONSTANT_WEIGHT", (weighting == Weighting::Constant).into()),
        ];
        Ok(Self {
            gpu: gpu.clone(),
            view: Uniform::new(gpu),
            fusion: Uniform::new(gpu),
            counter: gpu.buffer("block counter", 4),
            requested: gpu.buffer("requested blocks", 4 * 4 * u64::from(MAX_REQUESTS)),
            readback: Readback::new(gpu, 4)?,
            pixel_stride,
            lanes_per_block,
            request: gpu.kernel("volume/request", &[("STRIDE", pixel_stride.into())])?.into(),
            select: gpu.kernel("volume/select", &[])?.into(),
            fuse: gpu.kernel("volume/fuse", &fuse_constants)?.into(),
        })
    }

    pub async fn fuse(
        &mut self,
        volume: &mut Volume,
        live: &Measurement,
        world_from_camera: DAffine3,
        color_from_depth: DAffine3,
    ) -> Result<()> {
        let frustum = volume.sensor_frustum(live.sensor.depth, world_from_camera);
        volume.revision += 1;
        // A view that needs more blocks than the GPU holds is fused a region at a time.
        let mut parts = vec![frustum];
        while let Some(part) = parts.pop() {
            match self.allocate(&mut volume.store, live, &part, volume.revision).await? {
                Room::Enough => {
                    self.average(&volume.store, live, color_from_depth, &part, volume.revision)?
                }
                Room::TooLittleFor(blocks) => parts.extend(part.split(blocks)),
            }
        }
        Ok(())
    }

    /// Makes every block resident that the frame changes within `frustum`.
    async fn allocate(
        &mut self,
        store: &mut Store,
        live: &Measurement,
        frustum: &Frustum,
        revision: u32,
    ) -> Result<Room> {
        if let lack @ Room::TooLittleFor(_) = store.bring_all_into_view(frustum).await? {
            return Ok(lack);
        }
        let [columns, rows] = live.sensor.depth.size().map(|side| side.div_ceil(self.pixel_stride));
        loop {
            self.view.set(&self.gpu, frustum.for_kernels(store.pool.resident, revision));
            let resources: &Bindings = &[
                ("view", &self.view),
                ("depth", &live.images.depth),
                ("requests", &store.pool.requests),
                ("request_count", &self.counter),
                ("requested", &self.requested),
            ];
            let mut commands = self.gpu.commands();
            commands.clear(&self.counter);
            commands.clear(&self.requested);
            commands.dispatch(self.request.on(&self.gpu, &store.pool.atlas, resources)?, [columns, rows, 1]);
            let count = self.readback.read::<u32>(commands, &self.counter, 1).await?[0];
            match store.admit_requested(count.min(MAX_REQUESTS), frustum).await? {
                Room::Enough if count >= MAX_REQUESTS => {}
                room => return Ok(room),
            }
        }
    }

    fn average(
        &mut self,
        store: &Store,
        live: &Measurement,
        color_from_depth: DAffine3,
        frustum: &Frustum,
        revision: u32,
    ) -> Result<()> {
        let (atlas, resident) = (&store.pool.atlas, store.pool.resident);
        // A software driver splits a dispatch evenly among its threads, so all of it must have
        // work. The lower bound keeps each invocation's loops short.
        let suited = if self.gpu.is_software() { 128 } else { 8192 };
        let blocks_at_once = resident.div_ceil(512).next_multiple_of(8).max(suited);
        self.view.set(&self.gpu, frustum.for_kernels(resident, revision));
        let fusion = Fusion {
            color_from_grid: DMat4::from(color_from_depth * frustum.camera_from_grid).as_mat4(),
            color_camera: live.sensor.color.unwrap_or(live.sensor.depth).into(),
            confidence_level: live.halvings,
            has_color: live.has_color.into(),
            // Multiples of the golden ratio spread evenly over 0 to 1.
            dither: (0.01 + 0.98 * (f64::from(revision) * 0.618_033_988_75).fract()) as f32,
            blocks_at_once,
        };
        self.fusion.set(&self.gpu, fusion);
        let resources: &Bindings = &[
            ("view", &self.view),
            ("fusion", &self.fusion),
            ("depth", &live.images.depth),
            ("color", &live.images.color),
            ("confidence", &live.confidence),
            ("selected_count", &self.counter),
        ];
        let mut commands = self.gpu.commands();
        commands.clear(&self.counter);
        commands.dispatch(self.select.on(&self.gpu, atlas, resources)?, [resident, 1, 1]);
        commands.dispatch(
            self.fuse.on(&self.gpu, atlas, resources)?,
            [blocks_at_once * self.lanes_per_block, 1, 1],
        );
        commands.submit();
        Ok(())
    }
}
