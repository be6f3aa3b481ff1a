//! All views on the GPU, and the sums of each tile of a pair.

use glam::{DAffine3, DMat4, DVec2, Mat4, Vec4};
use nalgebra::{Matrix4, SMatrix, SVector};

use super::image::SmallView;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{BoundKernel, Gpu, Image, Pinhole, Readback, shader_struct};

pub(super) const TILES: usize = 48;
/// Pairs in one submission.
pub(super) const BATCH: usize = 256;
const PAGE_SIDE: u32 = 1024;
const PAGE: usize = (PAGE_SIDE * PAGE_SIDE) as usize;
/// The upper limit of the histogram's first bin. Each further one is twice the last.
const FIRST_BIN: f64 = 1.0 / 8192.0;

shader_struct! {
    pub(super) struct ViewPair in "refinement/pair" {
        reference_from_live: Mat4,
        live: Pinhole,
        reference: Pinhole,
        live_start: u32,
        reference_start: u32,
        median_distance: f32,
        exposure: f32,
        mean_luma_error: f32,
        is_held_out: u32,
        _padding: [u32; 2],
    }
}

shader_struct! {
    pub(super) struct TileSums in "refinement/pair" {
        first: Mat4,
        mixed: Mat4,
        second: Mat4,
        gradient: [f32; 8],
        places: [Vec4; 2],
        counts: [f32; 12],
        brightness: Vec4,
    }
}

impl TileSums {
    /// Σ w C Cᵀ and Σ w C r.
    pub fn equations(&self) -> (SMatrix<f64, 8, 8>, SVector<f64, 8>) {
        let blocks = [self.first, self.mixed.transpose(), self.mixed, self.second];
        let mut information = SMatrix::<f64, 8, 8>::zeros();
        for ((row, column), block) in [(0, 0), (4, 0), (0, 4), (4, 4)].into_iter().zip(blocks) {
            information
                .fixed_view_mut::<4, 4>(row, column)
                .copy_from(&Matrix4::from(block.as_dmat4().to_cols_array_2d()));
        }
        (information, self.gradient.map(f64::from).into())
    }

    /// The mean pixel and depth in the live view and in the reference, unless nothing is paired.
    pub fn places(&self) -> Option<[(DVec2, f32); 2]> {
        let means = self.places.map(|sum| sum / sum.w);
        means
            .iter()
            .all(|mean| mean.is_finite())
            .then(|| means.map(|mean| (mean.as_dvec4().truncate().truncate(), mean.z)))
    }
}

/// What a pass shows of a pair's residuals, by which the next one weighs them.
#[derive(Clone, Copy)]
pub(super) struct Residuals {
    /// As a share of the depth.
    pub median_distance: f64,
    /// How much brighter the reference is, and how far pixels are from that.
    exposure: f32,
    mean_luma_error: f32,
}

impl Residuals {
    pub const UNKNOWN: Self = Self { median_distance: 0.07, exposure: 0.0, mean_luma_error: 0.1 };

    pub fn of(tiles: &[TileSums]) -> Self {
        let (mut histogram, sums) =
            (Histogram::default(), tiles.iter().map(|tile| tile.brightness).sum::<Vec4>());
        histogram.add(tiles);
        let means = sums / sums.z.max(1e-9);
        Self {
            median_distance: histogram.median().unwrap_or(0.0),
            exposure: means.x,
            mean_luma_error: means.y,
        }
    }
}

/// How many distances are under each bin's limit, as shares of their depths.
#[derive(Clone, Copy, Default)]
pub(super) struct Histogram([f64; 12]);

impl Histogram {
    pub fn add(&mut self, tiles: &[TileSums]) {
        for tile in tiles {
            self.0.iter_mut().zip(tile.counts).for_each(|(total, count)| *total += f64::from(count));
        }
    }

    /// Interpolated within its bin. `None` if there are no distances.
    pub fn median(&self) -> Option<f64> {
        let half = Some(self.0[11] / 2.0).filter(|&half| half > 0.0)?;
        let bin = self.0.iter().position(|&count| count >= half)?;
        let below = bin.checked_sub(1).map_or(0.0, |before| self.0[before]);
        Some(FIRST_BIN * (bin as f64 - 1.0 + (half - below) / (self.0[bin] - below)).exp2())
    }
}

pub(super) struct PairKernel {
    gpu: Gpu,
    texels: Image,
    /// Of each view among them.
    starts: Vec<u32>,
    pairs: wgpu::Buffer,
    tiles: wgpu::Buffer,
    kernel: BoundKernel,
    readback: Readback,
}

impl PairKernel {
    pub fn new(gpu: &Gpu, views: &[SmallView]) -> Result<Self> {
        let mut end = 0;
        let starts = Vec::from_iter(views.iter().map(|view| {
            end += view.depths.len();
            (end - view.depths.len()) as u32
        }));
        let size = [PAGE_SIDE, PAGE_SIDE, end.div_ceil(PAGE) as u32];
        let texels = Image::array(gpu, "refined views", size, wgpu::TextureFormat::Rg32Uint);
        let bytes = (BATCH * TILES * size_of::<TileSums>()) as u64;
        let pairs = gpu.buffer("pairs of views", (BATCH * size_of::<ViewPair>()) as u64);
        let tiles = gpu.buffer("sums of tiles", bytes);
        let kernel = gpu.kernel("refinement/pair", &[])?;
        let kernel = kernel.bind(gpu, &[("pairs", &pairs), ("texels", &texels), ("tiles", &tiles)])?;
        Ok(Self {
            gpu: gpu.clone(),
            texels,
            starts,
            pairs,
            tiles,
            kernel,
            readback: Readback::new(gpu, bytes)?,
        })
    }

    /// `correct` changes the depths of the view with an index.
    pub async fn upload(&self, views: &[SmallView], correct: impl Fn(usize, &mut [f32])) -> Result<()> {
        let mut texels = views.iter().enumerate().flat_map(|(index, view)| {
            let mut depths = view.depths.clone();
            correct(index, &mut depths);
            let texel = |((depth, &weight), &surface): ((f32, &u8), &[i8; 4])| {
                let weight = if depth.is_normal() { weight.into() } else { 0 };
                [(depth.to_bits().wrapping_add(128) & !255) | weight, bytemuck::cast(surface)]
            };
            depths.into_iter().zip(&view.weights).zip(&view.surface).map(texel)
        });
        for layer in 0..self.texels.texture.depth_or_array_layers() {
            let mut page: Vec<[u32; 2]> = texels.by_ref().take(PAGE).collect();
            page.resize(page.len().next_multiple_of(PAGE_SIDE as usize), [0; 2]);
            self.texels.write_rows(&self.gpu, layer, &page);
            // Or the driver would hold a second copy of every page.
            self.gpu.finished().await?;
        }
        Ok(())
    }

    /// The live view comes first. Pixels that `are_held_out` are none of the others.
    pub fn pair(
        &self,
        [(live, live_camera), (reference, reference_camera)]: [(usize, Camera); 2],
        reference_from_live: DAffine3,
        Residuals { median_distance, exposure, mean_luma_error }: Residuals,
        are_held_out: bool,
    ) -> ViewPair {
        ViewPair {
            reference_from_live: DMat4::from(reference_from_live).as_mat4(),
            live: live_camera.into(),
            reference: reference_camera.into(),
            live_start: self.starts[live],
            reference_start: self.starts[reference],
            median_distance: median_distance as f32,
            exposure,
            mean_luma_error,
            is_held_out: are_held_out.into(),
            _padding: [0; 2],
        }
    }

    /// The [`TILES`] of each of at most [`BATCH`] pairs.
    pub async fn sums(&self, pairs: &[ViewPair]) -> Result<Vec<TileSums>> {
        self.gpu.write(&self.pairs, pairs);
        let mut commands = self.gpu.commands();
        commands.dispatch(&self.kernel, [TILES as u32, pairs.len() as u32, 1]);
        self.readback.read(commands, &self.tiles, TILES * pairs.len()).await
    }
}
