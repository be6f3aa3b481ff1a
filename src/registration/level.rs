//! A cloud at one voxel size, on the GPU.

use wgpu::TextureFormat::Rgba32Float;

use super::samples::Samples;
use super::tree::Tree;
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Image, Uniform, shader_struct};

/// The most points after thinning: what a tree of ten levels holds.
const MAX_POINTS: usize = 1 << 23;
/// The most searches in one submission, which a desktop system would end if it took too long.
pub const SEARCHES_AT_ONCE: u32 = 1 << 19;
/// As `tree.wgsl` has it.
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
        first_sample: u32, samples: u32, stride: u32,
        leaf_level: u32,
        lines: u32,
        has_given_axes: u32,
    }
}

pub struct Level {
    /// Positions and weights, in the order of the tree's leaves.
    pub points: Image,
    /// What `axes.wgsl` has written, for each [`Shape`].
    axes: [Option<Image>; 2],
    /// The cloud's own normals, if it has any.
    given_axes: Option<Image>,
    pub nodes: Image,
    pub leaf_level: u32,
    pub count: u32,
    pub voxel: f64,
    /// The finest detail that the points show: the voxel size, or their spacing if that is more.
    pub resolution: f64,
}

impl Level {
    pub fn new(gpu: &Gpu, samples: &Samples, voxel: f64) -> Result<Self> {
        let count = samples.points.len();
        if count > MAX_POINTS {
            let cause = format!("{count} points remain after thinning, and the limit is {MAX_POINTS}");
            return Err(Error::input(cause, "use a larger voxel size"));
        }
        let Tree { nodes, leaf_level, order, spacing } = Tree::new(&samples.points);
        let in_order = || order.iter().map(|&index| index as usize);
        let points = Image::list(gpu, "points", in_order().map(|i| samples.points[i]).collect(), Rgba32Float);
        let given_axes = (!samples.normals.is_empty()).then(|| {
            let normals = in_order().map(|i| samples.normals[i].extend(0.0));
            Image::list(gpu, "given normals", normals.collect(), Rgba32Float)
        });
        Ok(Self {
            axes: [None, None],
            nodes: Image::in_rows(gpu, "tree", nodes, NODES_PER_ROW, Rgba32Float),
            points,
            given_axes,
            leaf_level,
            count: count as u32,
            voxel,
            resolution: voxel.max(spacing).max(1e-6),
        })
    }

    /// What to bind as the axes. Until they are estimated, no metric may look at them.
    pub fn axes(&self, shape: Shape) -> &Image {
        self.axes[shape as usize].as_ref().unwrap_or(&self.points)
    }

    /// Finds the axis of every `stride`th point.
    pub fn estimate_axes(&mut self, gpu: &Gpu, shape: Shape, stride: u32) -> Result<()> {
        let list = &self.points.texture;
        let axes = Image::new(gpu, "axes", [list.width(), list.height()], list.format());
        let uniform = Uniform::new(gpu);
        let kernel = gpu.kernel("registration/axes", &[])?.bind(
            gpu,
            &[
                ("estimation", &uniform),
                ("nodes", &self.nodes),
                ("points", &self.points),
                ("given_axes", self.given_axes.as_ref().unwrap_or(&self.points)),
                ("axes", &axes),
            ],
        )?;
        let samples = self.count.div_ceil(stride);
        for first_sample in (0..samples).step_by(SEARCHES_AT_ONCE as usize) {
            let estimation = Estimation {
                first_sample,
                samples,
                stride,
                leaf_level: self.leaf_level,
                lines: (shape == Shape::Lines).into(),
                has_given_axes: self.given_axes.is_some().into(),
            };
            uniform.set(gpu, estimation);
            let mut commands = gpu.commands();
            commands.dispatch(&kernel, [SEARCHES_AT_ONCE.min(samples - first_sample), 1, 1]);
            commands.submit();
        }
        self.axes[shape as usize] = Some(axes);
        Ok(())
    }
}
