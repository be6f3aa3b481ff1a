//! Fusing one view: fit planes to its pixels, compare it with the model, allocate its blocks, and average it in.

use glam::{DAffine3, DMat3, DMat4, DVec3, Mat4, Vec3};
use wgpu::TextureFormat::Rg32Uint;

use super::atlas::Span;
use super::block_map::{BlockMap, Room};
use super::frustum::{Frustum, GridView};
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Image, Posted, Readback, Uniform, shader_struct};
use crate::options::{VolumeOptions, Weighting};
use crate::surface::Intake;

/// Even a view at its exact pose is up to this far from the model of a fine object, by the grid's fault.
/// A tracked pose is never exact.
const GRID_SPREAD_VOXELS: f32 = 0.35;
/// Up to this size, an image has a plane for each pixel.
const MAX_SMALL_PIXELS: usize = 120_000;
/// The share of views that look for empty blocks, after which the table is made again.
const COLLECTING_SHARE: f64 = 1.0 / 16.0;
/// As `volume/compare` has them.
const COMPARED_PAIRS: [u32; 2] = [64, 48];

shader_struct! {
    struct Fusion in "volume/fusion" {
        color_from_camera: Mat4,
        color_size: [f32; 2],
        window_low: [u32; 2],
        window_end: [u32; 2],
        phase: [u32; 2],
        color_eye: Vec3,
        max_weight: f32,
        dither: f32,
        least_spread: f32,
        has_color: u32,
        revision: u32,
    }
}

shader_struct! {
    struct Statistics in "volume/fusion" {
        farthest: f32,
        patch_bits: u32,
        mismatch: f32,
        noise: [f32; 16],
        products: [[u32; 32]; 2],
    }
}

/// Where and how a view goes in.
pub(super) struct Placement {
    /// All that the view may change.
    pub frustum: Frustum,
    pub color_from_depth: DAffine3,
    pub is_tracked: bool,
    /// The volume's `view_count` and `revision` with this view in it.
    pub number: u32,
    pub revision: u32,
}

impl Placement {
    /// Multiples of the golden ratio spread evenly over 0 to 1, also for each camera of a rig.
    fn jitter(&self) -> f64 {
        (f64::from(self.number) * 0.618_033_988_75).fract()
    }
}

/// A view's images, and the kernels that fuse them.
pub(super) struct Fuser {
    gpu: Gpu,
    options: VolumeOptions,
    pub images: Intake,
    view: Uniform<GridView>,
    fusion: Uniform<Fusion>,
    planes: Image,
    statistics: wgpu::Buffer,
    pub readback: Readback,
    kernels: Option<Kernels>,
}

struct Kernels {
    /// What they were bound for: the atlas, whether the colour camera is offset, and whether there are weights.
    key: (u64, bool, bool),
    noise: BoundKernel,
    fit_planes: BoundKernel,
    compare: BoundKernel,
    mismatch: BoundKernel,
    request: BoundKernel,
    collect: BoundKernel,
    select: BoundKernel,
    cull: BoundKernel,
    fuse: BoundKernel,
}

impl Fuser {
    /// For copies of images like these.
    pub fn new(map: &BlockMap, like: &Intake, options: &VolumeOptions) -> Result<Self> {
        let (gpu, camera) = (&map.pool.gpu, like.sensor.depth);
        let patch = if camera.pixel_count() > MAX_SMALL_PIXELS { 2 } else { 1 };
        Ok(Self {
            gpu: gpu.clone(),
            options: *options,
            images: Intake::new(gpu, like.sensor, like.has_weights),
            view: Uniform::new(gpu),
            fusion: Uniform::new(gpu),
            planes: Image::new(gpu, "planes", camera.size().map(|side| side.div_ceil(patch)), Rg32Uint),
            statistics: gpu.buffer("view statistics", size_of::<Statistics>() as u64),
            readback: Readback::new(gpu, size_of::<Span>() as u64)?,
            kernels: None,
        })
    }

    pub fn suits(&self, images: &Intake) -> bool {
        self.images.suits(&images.sensor, images.has_weights)
    }

    /// Binds the kernels, unless they still suit the atlas and the images.
    pub fn bind(&mut self, map: &BlockMap) -> Result<()> {
        let Self { options, images, .. } = self;
        let is_offset = images.sensor.color_from_depth.translation.length() > 0.2 * options.voxel_size;
        let key = (map.pool.atlas.id, is_offset, images.takes_weights);
        if self.kernels.as_ref().is_some_and(|kernels| kernels.key == key) {
            return Ok(());
        }
        let resources: &Bindings = &[
            ("view", &self.view),
            ("fusion", &self.fusion),
            ("statistics", &self.statistics),
            ("planes", &self.planes),
            ("depth", &images.depth),
            ("color", &images.color),
            ("weights", &images.weights),
        ];
        let on_view = |name, constants| self.gpu.kernel(name, constants)?.bind(&self.gpu, resources);
        let on_blocks = |name, constants| map.pool.atlas.bind(name, constants, resources);
        let is_large = [("IS_LARGE", (images.sensor.depth.pixel_count() > MAX_SMALL_PIXELS).into())];
        let (is_offset, carves) = ([("OFFSET", is_offset.into())], [("CARVES", options.carving.into())]);
        let constant_weight = ("CONSTANT_WEIGHT", (options.weighting == Weighting::Constant).into());
        let weighing = [carves[0], constant_weight, ("WEIGHTED", images.takes_weights.into())];
        self.kernels = Some(Kernels {
            key,
            noise: on_view("volume/noise", &is_large)?,
            fit_planes: on_view("volume/fit_planes", &is_offset)?,
            mismatch: on_view("volume/mismatch", &[])?,
            compare: on_blocks("volume/compare", &[])?,
            request: on_blocks("volume/request", &[])?,
            collect: on_blocks("volume/collect", &[])?,
            select: on_blocks("volume/select", &carves)?,
            cull: on_blocks("volume/cull", &[])?,
            fuse: on_blocks("volume/fuse", &weighing)?,
        });
        Ok(())
    }

    /// Fuses the images, and returns the part of the frustum that has depth as far as that is known.
    ///
    /// If it `waits`, it moves blocks as needed, and splits the view until each part fits on the GPU. If not,
    /// all is one submission, whose receipt is returned.
    pub async fn fuse(
        &mut self,
        mut commands: Commands,
        map: &mut BlockMap,
        view: &Placement,
        waits: bool,
    ) -> Result<(Frustum, Option<Posted>)> {
        let mut whole = view.frustum.clone();
        self.fusion.set(&self.gpu, self.settings(view));
        self.view.set(&self.gpu, whole.for_kernels());
        self.fit_planes(&mut commands, map)?;
        if waits && (self.options.free_space || map.has_host_blocks_in(&whole)) {
            // Host blocks that lie behind all that the view shows can stay where they are.
            let farthest: Vec<f32> = self.readback.read(commands.take(), &self.statistics, 1).await?;
            whole = whole.up_to(self.options.depth_range()[1].min(farthest[0].into()));
        }
        // All of the view is compared before any is averaged.
        let (mut to_compare, mut to_average) = (vec![whole.clone()], Vec::new());
        while let Some(part) = self.next_part(&mut commands, map, &mut to_compare, waits).await? {
            self.compare(&mut commands, map)?;
            to_average.push(part);
        }
        while let Some(part) = self.next_part(&mut commands, map, &mut to_average, waits).await? {
            self.average(&mut commands, map, view)?;
            let receipt =
                self.readback.post(&mut commands, &map.pool.atlas.span, size_of::<Span>() as u64)?;
            commands.clear(&map.pool.atlas.requested);
            let mut receipt = receipt.submitted(commands.take());
            if !waits {
                return Ok((whole, Some(receipt)));
            }
            if !map.pool.take_receipt(self.readback.collect(&mut receipt, false).await?[0]) {
                match map.make_room_for_requests(&part).await? {
                    Room::Enough => to_average.push(part),
                    Room::TooLittleFor(blocks) => to_average.extend(part.split(blocks)),
                }
            }
        }
        Ok((whole, None))
    }

    /// Takes one of `parts`, after splitting it until the GPU holds all its blocks, and aims the kernels at it.
    async fn next_part(
        &self,
        commands: &mut Commands,
        map: &mut BlockMap,
        parts: &mut Vec<Frustum>,
        waits: bool,
    ) -> Result<Option<Frustum>> {
        if !waits {
            return Ok(parts.pop());
        }
        commands.flush();
        while let Some(part) = parts.pop() {
            if let Room::TooLittleFor(blocks) = map.bring_all_into_view(&part).await? {
                parts.extend(part.split(blocks));
            } else {
                self.view.set(&self.gpu, part.for_kernels());
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn settings(&self, view: &Placement) -> Fusion {
        let (Intake { sensor, window, has_color, .. }, voxel_size) = (&self.images, self.options.voxel_size);
        let color = sensor.color.unwrap_or(sensor.depth);
        let lens = [[color.fx, 0.0, 0.0], [0.0, color.fy, 0.0], [color.cx + 0.5, color.cy + 0.5, 1.0]];
        let in_voxels =
            DAffine3 { translation: view.color_from_depth.translation / voxel_size, ..view.color_from_depth };
        Fusion {
            color_from_camera: DMat4::from(DAffine3::from_mat3(DMat3::from_cols_array_2d(&lens)) * in_voxels)
                .as_mat4(),
            color_size: color.size().map(|side| side as f32),
            window_low: window.low.into(),
            window_end: window.end.into(),
            phase: [view.number.wrapping_mul(3), view.number.wrapping_mul(5).wrapping_add(view.number / 8)],
            color_eye: (sensor.color_from_depth.inverse().transform_point3(DVec3::ZERO) / voxel_size)
                .as_vec3(),
            max_weight: self.options.weight_cap(),
            dither: (0.01 + 0.98 * view.jitter()) as f32,
            least_spread: if view.is_tracked { 0.0 } else { GRID_SPREAD_VOXELS },
            has_color: (*has_color).into(),
            revision: view.revision,
        }
    }

    fn kernels(&mut self, map: &BlockMap) -> Result<&Kernels> {
        self.bind(map).map(|()| self.kernels.as_ref().expect("they were just bound"))
    }

    fn fit_planes(&mut self, commands: &mut Commands, map: &BlockMap) -> Result<()> {
        let [columns, rows] = self.images.window.size().map(|side| side.div_ceil(2));
        let invocations = if self.gpu.is_software() { [8, rows / 2, 1] } else { [columns, rows, 1] };
        let kernels = self.kernels(map)?;
        commands.dispatch(&kernels.noise, [1; 3]);
        commands.dispatch(&kernels.fit_planes, invocations.map(|count| count.max(1)));
        Ok(())
    }

    fn compare(&mut self, commands: &mut Commands, map: &BlockMap) -> Result<()> {
        let (window, size) = (self.images.window.size(), self.images.sensor.depth.size());
        let pairs =
            |axis: usize| (window[axis] * COMPARED_PAIRS[axis] / size[axis] + 2).min(COMPARED_PAIRS[axis]);
        commands.dispatch(&self.kernels(map)?.compare, [pairs(0), pairs(1), 1]);
        Ok(())
    }

    fn average(&mut self, commands: &mut Commands, map: &BlockMap, view: &Placement) -> Result<()> {
        let (pool, slots) = (&map.pool, map.pool.atlas.capacity);
        // Of the smallest tiles, an invocation takes one or four. More would make its loops too long.
        let per_invocation = if self.gpu.is_software() { 16 } else { 8 };
        let [columns, rows] = self.images.window.size().map(|side| side.div_ceil(per_invocation));
        // A software driver splits a dispatch evenly among its threads, so all of it must have work. The lower
        // bound keeps each invocation's loops short.
        let halves = slots.div_ceil(256).max(if self.gpu.is_software() { 256 } else { 16384 });
        let collects = self.options.carving && view.jitter() < COLLECTING_SHARE;
        let kernels = self.kernels(map)?;
        commands.dispatch(&kernels.mismatch, [1; 3]);
        commands.dispatch(&kernels.request, [columns, rows, 1]);
        pool.allocate_requested(commands);
        if collects {
            commands.dispatch(&kernels.collect, [slots, 1, 1]);
            pool.index_again(commands);
        }
        commands.dispatch(&kernels.select, [slots, 1, 1]);
        commands.dispatch(&kernels.cull, [halves, 1, 1]);
        commands.dispatch(&kernels.fuse, [8 * halves, 1, 1]);
        Ok(())
    }
}
