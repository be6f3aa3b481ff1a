//! The tracking objective on the GPU: one submission and one small readback per linearisation.

use glam::{DAffine3, DMat4, Mat4};

use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Gpu, Pinhole, Readback, Uniform, shader_struct};
use crate::solve::NormalEquations;
use crate::surface::{Measurement, Surface};

const SUMS_PER_TERM: usize = 36;
/// Pairs may be this many pixels' worth apart, so the gate narrows from level to level.
const GATE_PIXELS: f64 = 10.0;
/// Colour counts this many times what its residuals' spread alone would give it. Depth errors are
/// shared by neighbouring pixels far more than those of colour, so depth overstates what it knows.
pub(super) const COLOR_EMPHASIS: f64 = 7.0;
/// Noise in the live gradients adds to Σ w C Cᵀ and not to the cost's curvature, which is about this
/// share of it. This changes the length of steps, not where they end.
pub(super) const COLOR_CURVATURE: f64 = 0.75;
/// The Geman-McClure weight falls to a quarter at this many spreads.
const CUTOFF_SPREADS: f64 = 2.5;
/// Under that weight, Gaussian residuals have a variance of this many times mean(w r²).
const VARIANCE_PER_COST: f64 = 1.8;
/// The floors keep a perfect image from outweighing the other term without bound.
const MIN_DEPTH_SPREAD: f64 = 0.1;
const MIN_LUMA_SPREAD: f64 = 0.005;

shader_struct! {
    struct Estimate in "tracking/alignment" {
        reference_from_live: Mat4,
        live_from_reference: Mat4,
        color_from_reference: Mat4,
        camera: Pinhole,
        color_camera: Pinhole,
        gate_per_depth: f32,
        model_error: f32,
        depth_cutoff: f32,
        luma_cutoff: f32,
        gain: f32,
        bias: f32,
        columns: u32,
        invocations: u32,
        slack_per_depth: f32,
        row_step: u32,
        far_depth: f32,
        _padding: u32,
    }
}

/// What is estimated beside the pose, each time from the linearisation before.
#[derive(Clone, Copy, Debug)]
pub(super) struct ResidualModel {
    /// The spread of depth residuals, in sigmas of the noise model.
    pub depth_scale: f64,
    /// The spread of luma residuals.
    pub luma_scale: f64,
    /// Live luma is `gain` times the reference's plus `bias`.
    pub gain: f64,
    pub bias: f64,
    /// What is nearer counts less. It stays as it is given.
    pub far_depth: f64,
}

impl Default for ResidualModel {
    /// Wide enough to let in all that the gates do.
    fn default() -> Self {
        Self { depth_scale: 10.0, luma_scale: 0.15, gain: 1.0, bias: 0.0, far_depth: 0.0 }
    }
}

/// How the live depth fits the reference, in pixels of one level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DepthFit {
    pub pixels: f64,
    /// With a depth and a normal.
    pub measured: f64,
    /// Of those, the ones that land on the reference surface.
    pub overlapping: f64,
    /// Of those, the ones that lie on the reference within the noise.
    pub agreeing: f64,
    /// Of the others, the ones that lie behind it by more than a rolling shutter explains.
    pub behind: f64,
    /// Over the agreeing, in metres.
    pub rmse: f64,
    pub mean_depth: f64,
}

impl DepthFit {
    pub fn overlap(&self) -> f64 {
        self.overlapping / self.measured.max(1.0)
    }

    pub fn inlier_share(&self) -> f64 {
        self.agreeing / self.overlapping.max(1.0)
    }
}

/// The objective about one estimate. Each term is divided by the variance of its residuals.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Linearization {
    pub geometry: NormalEquations,
    pub photometry: NormalEquations,
    pub fit: DepthFit,
    /// Between the two images' luma, if both have texture.
    pub correlation: Option<f64>,
    pub residuals: ResidualModel,
}

struct LevelKernels {
    camera: Camera,
    row_step: u32,
    point_to_plane: BoundKernel,
    confirmed: BoundKernel,
    photometric: Option<(Camera, BoundKernel)>,
}

pub(super) struct Objective {
    gpu: Gpu,
    model_error: f64,
    estimate: Uniform<Estimate>,
    totals: wgpu::Buffer,
    readback: Readback,
    reduce: BoundKernel,
    levels: Vec<LevelKernels>,
    rows_per_invocation: u32,
}

impl Objective {
    /// `model_error` is how far, in metres, the reference may be from the true surface. Of a level
    /// with more than `max_pixels`, every other row is used.
    pub fn new(
        gpu: &Gpu,
        live: &Measurement,
        reference: &Surface,
        with_color: bool,
        model_error: f64,
        max_pixels: usize,
    ) -> Result<Self> {
        let (rows_per_invocation, lanes) = if gpu.is_software() { (60, 8.0) } else { (8, 64.0) };
        let rows = [("ROWS", rows_per_invocation.into())];
        let finest = reference.finest().camera;
        let invocations = u64::from(finest.width * finest.height.div_ceil(rows_per_invocation));
        let term_bytes = 4 * SUMS_PER_TERM as u64;
        let estimate = Uniform::new(gpu);
        let partials = gpu.buffer("partial sums", 2 * term_bytes * invocations);
        let totals = gpu.buffer("sums", 2 * term_bytes);
        let shared: &Bindings = &[("estimate", &estimate), ("partials", &partials), ("totals", &totals)];

        // Detail that the model cannot hold only adds noise and shortens the steps. So no luma is
        // used whose pixels, a metre away, are less than half the model's error.
        let too_sharp = live.lumas.iter().filter(|luma| luma.camera.fx.abs() * model_error > 2.0).count();
        let sharpest = too_sharp.min(live.lumas.len().saturating_sub(1));
        let mut levels = Vec::new();
        for (index, (live_level, reference)) in live.surface.levels.iter().zip(&reference.levels).enumerate()
        {
            let surfaces: &Bindings = &[
                ("live_samples", &live_level.samples),
                ("live_normals", &live_level.normals),
                ("reference_samples", &reference.samples),
                ("reference_normals", &reference.normals),
            ];
            let resources = [shared, surfaces].concat();
            let geometric = |confirmed: bool| {
                gpu.kernel("tracking/point_to_plane", &[rows[0], ("CONFIRMED", confirmed.into())])?
                    .bind(gpu, &resources)
            };
            let (point_to_plane, confirmed) = (geometric(false)?, geometric(true)?);
            let mut photometric = None;
            if let Some(luma) = live.lumas.get(index.max(sharpest)).filter(|_| with_color) {
                let resources = [&resources[..], &[("live_luma", &luma.image)]].concat();
                photometric =
                    Some((luma.camera, gpu.kernel("tracking/photometric", &rows)?.bind(gpu, &resources)?));
            }
            let row_step = if reference.camera.pixel_count() > max_pixels { 2 } else { 1 };
            levels.push(LevelKernels {
                camera: reference.camera,
                row_step,
                point_to_plane,
                confirmed,
                photometric,
            });
        }
        Ok(Self {
            gpu: gpu.clone(),
            model_error,
            reduce: gpu.kernel("tracking/reduce", &[("LANES", lanes)])?.bind(gpu, shared)?,
            readback: Readback::new(gpu, totals.size())?,
            estimate,
            totals,
            levels,
            rows_per_invocation,
        })
    }

    /// Without `color_from_live`, the photometric term is left at zero. `slack_pixels` widens the
    /// robust weight of depth.
    pub async fn linearize(
        &self,
        level: usize,
        reference_from_live: DAffine3,
        color_from_live: Option<DAffine3>,
        residuals: ResidualModel,
        slack_pixels: f64,
    ) -> Result<Linearization> {
        let level = &self.levels[level];
        let sums = self
            .sum(level, &level.point_to_plane, reference_from_live, color_from_live, residuals, slack_pixels)
            .await?;
        let pixels = level.camera.pixel_count() as f64 / f64::from(level.row_step);
        Ok(Linearization::from_sums(&sums, pixels, residuals.far_depth))
    }

    /// The part of the geometric information that the normals of both surfaces agree on.
    pub async fn confirmed_geometry(
        &self,
        level: usize,
        reference_from_live: DAffine3,
        residuals: ResidualModel,
        slack_pixels: f64,
    ) -> Result<NormalEquations> {
        let level = &self.levels[level];
        let sums =
            self.sum(level, &level.confirmed, reference_from_live, None, residuals, slack_pixels).await?;
        Ok(NormalEquations::from_sums(&sums).times(residuals.depth_scale.powi(-2)))
    }

    async fn sum(
        &self,
        level: &LevelKernels,
        geometric: &BoundKernel,
        reference_from_live: DAffine3,
        color_from_live: Option<DAffine3>,
        residuals: ResidualModel,
        slack_pixels: f64,
    ) -> Result<[f64; 2 * SUMS_PER_TERM]> {
        let camera = &level.camera;
        let photometric = level.photometric.as_ref().filter(|_| color_from_live.is_some());
        let grid = [camera.width, camera.height.div_ceil(self.rows_per_invocation), 1];
        let live_from_reference = reference_from_live.inverse();
        let matrix = |transform: DAffine3| DMat4::from(transform).as_mat4();
        let estimate = Estimate {
            reference_from_live: matrix(reference_from_live),
            live_from_reference: matrix(live_from_reference),
            color_from_reference: matrix(color_from_live.unwrap_or_default() * live_from_reference),
            camera: (*camera).into(),
            color_camera: photometric.map_or(*camera, |(camera, _)| *camera).into(),
            gate_per_depth: (GATE_PIXELS / camera.fx.abs()) as f32,
            model_error: self.model_error as f32,
            depth_cutoff: (residuals.depth_scale * CUTOFF_SPREADS) as f32,
            luma_cutoff: (residuals.luma_scale * CUTOFF_SPREADS) as f32,
            gain: residuals.gain as f32,
            bias: residuals.bias as f32,
            columns: grid[0],
            invocations: grid[0] * grid[1],
            slack_per_depth: (slack_pixels / camera.fx.abs()) as f32,
            row_step: level.row_step,
            far_depth: residuals.far_depth as f32,
            _padding: 0,
        };
        self.estimate.set(&self.gpu, estimate);

        let mut commands = self.gpu.commands();
        commands.dispatch(geometric, grid);
        photometric.inspect(|(_, kernel)| commands.dispatch(kernel, grid));
        let count = SUMS_PER_TERM * (1 + usize::from(photometric.is_some()));
        commands.dispatch(&self.reduce, [1, count as u32 / 4, 1]);
        let mut sums = [0.0; 2 * SUMS_PER_TERM];
        for (sum, total) in
            sums.iter_mut().zip(self.readback.read::<f32>(commands, &self.totals, count).await?)
        {
            *sum = total.into();
        }
        Ok(sums)
    }
}

impl Linearization {
    fn from_sums(sums: &[f64; 2 * SUMS_PER_TERM], pixels: f64, far_depth: f64) -> Self {
        let extras =
            |term: usize| std::array::from_fn(|i| sums[term * SUMS_PER_TERM + NormalEquations::SUMS + i]);
        let [measured, overlapping, paired, agreeing, squared_error, depths, behind, _] = extras(0);
        let [rows, compared, a, b, aa, bb, ab, weighted_rows] = extras(1);
        let fit = DepthFit {
            pixels,
            measured,
            overlapping,
            agreeing,
            behind,
            rmse: (squared_error / agreeing.max(1.0)).sqrt(),
            mean_depth: if measured > 0.0 { depths / measured } else { 1.0 },
        };

        // Exposure is what maps the reference's mean and spread to the live image's. The variance
        // of faint noise on both sides keeps the gain at 1 where there is no texture.
        let [mean_a, mean_b, aa, bb, ab] = [a, b, aa, bb, ab].map(|sum| sum / compared.max(1.0));
        let (variance_a, variance_b) = ((aa - mean_a * mean_a).max(0.0), (bb - mean_b * mean_b).max(0.0));
        let faint = 0.02_f64.powi(2);
        let gain = ((variance_b + faint) / (variance_a + faint)).sqrt();
        let textured = variance_a.min(variance_b) > faint && rows > 0.01 * fit.pixels;

        let (geometry, depth_scale) = normalized(&sums[..SUMS_PER_TERM], paired, MIN_DEPTH_SPREAD);
        let (photometry, luma_scale) = normalized(&sums[SUMS_PER_TERM..], weighted_rows, MIN_LUMA_SPREAD);
        Self {
            geometry,
            photometry: NormalEquations {
                information: photometry.information * COLOR_CURVATURE,
                ..photometry
            }
            .times(COLOR_EMPHASIS),
            fit,
            correlation: textured.then(|| (ab - mean_a * mean_b) / (variance_a * variance_b).sqrt()),
            residuals: ResidualModel {
                depth_scale,
                luma_scale,
                gain,
                bias: mean_b + 0.5 - gain * (mean_a + 0.5),
                far_depth,
            },
        }
    }
}

/// A term over the variance of its residuals, and their spread. The weights came from the last
/// spread, so this is one step towards a fixed point.
fn normalized(sums: &[f64], rows: f64, min_scale: f64) -> (NormalEquations, f64) {
    let equations = NormalEquations::from_sums(sums);
    let scale = (VARIANCE_PER_COST * equations.cost / rows.max(1.0)).sqrt().max(min_scale);
    (equations.times(scale.powi(-2)), scale)
}
