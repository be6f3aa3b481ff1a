//! A cloud at one voxel size, on the GPU.

use bytemuck::Pod;
use glam::Vec4;

use super::samples::Samples;
use super::tree::{Node, Tree};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image, Uniform, shader_struct};

/// The most points after thinning: what a tree of ten levels holds.
const MAX_POINTS: usize = 1 << 23;
/// The most searches in one submission, which a desktop system would end if it took too long.
pub const SEARCHES_AT_ONCE: u32 = 1 << 19;
/// Row lengths, as `list.wgsl` and `tree.wgsl` have them.
const POINTS_PER_ROW: usize = 2048;
const NODES_PER_ROW: usize = 256;

/// What the points sample, and so what their axes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Axes are normals.
    Planes,
    /// Axes are directions.
    Lines,
}

shader_struct! {
    struct Estimation in "registration/axes" {
        first: u32,
        count: u32,
        leaf_level: u32,
        lines: u32,
        has_given_axes: u32,
    }
}

pub struct Level {
    /// Positions and weights, in the order of the tree's leaves.
    pub points: Image,
    /// What `axes.wgsl` writes, if a shape was asked for.
    pub axes: Option<Image>,
    pub nodes: Image,
    pub leaf_level: u32,
    pub count: u32,
    pub voxel: f64,
    /// The finest detail that the points show: the voxel size, or their spacing if that is more.
    pub resolution: f64,
}

impl Level {
    pub fn new(gpu: &Gpu, samples: &Samples, voxel: f64, shape: Option<Shape>) -> Result<Self> {
        let count = samples.points.len();
        if count > MAX_POINTS {
            let cause = format!("{count} points remain after thinning, and the limit is {MAX_POINTS}");
            return Err(Error::input(cause, "use a larger voxel size"));
        }
        let Tree { nodes, leaf_level, order, spacing } = Tree::new(&samples.points);
        let points = order.iter().map(|&index| samples.points[index as usize]).collect();
        let mut level = Self {
            points: upload::<Vec4>(gpu, "points", points, POINTS_PER_ROW),
            axes: None,
            nodes: upload::<Node>(gpu, "tree", nodes, NODES_PER_ROW),
            leaf_level,
            count: count as u32,
            voxel,
            resolution: voxel.max(spacing).max(1e-6),
        };
        if let Some(shape) = shape {
            let given = (!samples.normals.is_empty()).then(|| {
                let normals = order.iter().map(|&index| samples.normals[index as usize].extend(0.0));
                upload(gpu, "given normals", normals.collect(), POINTS_PER_ROW)
            });
            level.axes = Some(level.estimate_axes(gpu, shape, given.as_ref())?);
        }
        Ok(level)
    }

    fn estimate_axes(&self, gpu: &Gpu, shape: Shape, given: Option<&Image>) -> Result<Image> {
        let list = &self.points.texture;
        let axes = Image::new(gpu, "axes", [list.width(), list.height()], list.format());
        let estimation = Uniform::new(gpu);
        let kernel = gpu.kernel("registration/axes", &[])?.bind(
            gpu,
            &[
                ("estimation", &estimation),
                ("nodes", &self.nodes),
                ("points", &self.points),
                ("given_axes", given.unwrap_or(&self.points)),
                ("axes", &axes),
            ],
        )?;
        let (lines, has_given_axes) = ((shape == Shape::Lines).into(), given.is_some().into());
        let Self { count, leaf_level, .. } = *self;
        for first in (0..count).step_by(SEARCHES_AT_ONCE as usize) {
            estimation.set(gpu, Estimation { first, count, leaf_level, lines, has_given_axes });
            let mut commands = gpu.commands();
            commands.dispatch(&kernel, [SEARCHES_AT_ONCE.min(count - first), 1, 1]);
            commands.submit();
        }
        Ok(axes)
    }
}

fn upload<T: Pod>(gpu: &Gpu, label: &str, mut items: Vec<T>, per_row: usize) -> Image {
    // Never a power of two, for which lavapipe would compile every kernel a second time.
    let rows = items.len().div_ceil(per_row).max(3) | 1;
    items.resize(rows * per_row, T::zeroed());
    let width = per_row * size_of::<T>() / size_of::<Vec4>();
    let image = Image::new(gpu, label, [width as u32, rows as u32], wgpu::TextureFormat::Rgba32Float);
    image.write(gpu, &items);
    image
}
