//! The tracking objective on the GPU: one submission and one small readback linearise it about several poses.

use glam::{DAffine3, DMat4, Mat4};

use super::linearization::{Linearization, ResidualModel, SUMS_PER_TERM};
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Pinhole, Readback, Uniform, shader_struct};
use crate::solve::NormalEquations;
use crate::surface::{Measurement, Surface};

/// The most poses in one readback.
pub(super) const MAX_POSES: usize = 5;
/// Pairs may be this many pixels' worth apart, so the gate narrows from level to level.
const GATE_PIXELS: f64 = 10.0;
/// The Geman-McClure weight falls to a quarter at this many spreads.
const CUTOFF_SPREADS: f64 = 2.5;
/// In a glossy scene, a gradient of luma that is fainter than this per pixel is mostly a highlight's, which moves with
/// the camera. In a matte one it is paint.
const EDGE_GRADIENT: f64 = 8.0 / 255.0;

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
        edge_gradient: f32,
        _padding: u32,
    }
}

/// Where to linearise.
#[derive(Clone, Copy, Default)]
pub(super) struct About {
    pub reference_from_live: DAffine3,
    /// Without it, the photometric term is left at zero.
    pub color_from_live: Option<DAffine3>,
    pub residuals: ResidualModel,
    /// Whether faint gradients of luma may count less. On a lone plane they may be all that holds the pose.
    pub prefers_edges: bool,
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
    /// Where several estimates wait their turn, and where their totals gather.
    queued: wgpu::Buffer,
    gathered: wgpu::Buffer,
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
        let shared: &Bindings = &[
            ("estimate", &estimate),
            ("partials", &partials),
            ("totals", &totals),
            ("depth_noise", &live.surface.noise),
        ];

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
            readback: Readback::new(gpu, MAX_POSES as u64 * totals.size())?,
            queued: gpu.buffer("queued estimates", size_of::<[Estimate; MAX_POSES]>() as u64),
            gathered: gpu.buffer("gathered sums", MAX_POSES as u64 * totals.size()),
            estimate,
            totals,
            levels,
            rows_per_invocation,
        })
    }

    /// About at most [`MAX_POSES`]. `slack_pixels` widens the robust weight of depth.
    pub async fn linearize(
        &self,
        commands: &mut Commands,
        level: usize,
        poses: &[About],
        slack_pixels: f64,
    ) -> Result<Vec<Linearization>> {
        let level = &self.levels[level];
        let all = self.sum(commands, level, &level.point_to_plane, poses, slack_pixels).await?;
        let pixels = level.camera.pixel_count() as f64 / f64::from(level.row_step);
        Ok(all.iter().map(|sums| Linearization::from_sums(sums, pixels)).collect())
    }

    /// The part of the geometric information that the normals of both surfaces agree on.
    pub async fn confirmed_geometry(
        &self,
        commands: &mut Commands,
        level: usize,
        about: About,
        slack_pixels: f64,
    ) -> Result<NormalEquations> {
        let (level, about) = (&self.levels[level], About { color_from_live: None, ..about });
        let sums = self.sum(commands, level, &level.confirmed, &[about], slack_pixels).await?[0];
        Ok(NormalEquations::from_sums(&sums).times(about.residuals.depth_scale.powi(-2)))
    }

    async fn sum(
        &self,
        commands: &mut Commands,
        level: &LevelKernels,
        geometric: &BoundKernel,
        poses: &[About],
        slack_pixels: f64,
    ) -> Result<Vec<[f64; 2 * SUMS_PER_TERM]>> {
        let with_color = poses.iter().all(|about| about.color_from_live.is_some());
        let photometric = level.photometric.as_ref().filter(|_| with_color);
        let count = SUMS_PER_TERM * (1 + usize::from(photometric.is_some()));
        let dispatch = |commands: &mut Commands| {
            commands.dispatch(geometric, self.grid(level));
            photometric.inspect(|(_, kernel)| commands.dispatch(kernel, self.grid(level)));
            commands.dispatch(&self.reduce, [1, count as u32 / 4, 1]);
        };
        let estimates = Vec::from_iter(poses.iter().map(|about| self.estimate(level, about, slack_pixels)));
        // A copy ends the compute pass, so a single pose does without.
        let source = if let [only] = estimates[..] {
            self.estimate.set(&self.gpu, only);
            dispatch(commands);
            &self.totals
        } else {
            self.gpu.write(&self.queued, &estimates);
            for index in 0..poses.len() as u64 {
                self.estimate.set_from(commands, &self.queued, index);
                dispatch(commands);
                let bytes = 4 * count as u64;
                commands.encoder().copy_buffer_to_buffer(
                    &self.totals,
                    0,
                    &self.gathered,
                    index * bytes,
                    bytes,
                );
            }
            &self.gathered
        };
        let totals: Vec<f32> = self.readback.read(commands.take(), source, poses.len() * count).await?;
        let padded = |own: &[f32]| std::array::from_fn(|index| own.get(index).map_or(0.0, |&sum| sum.into()));
        Ok(totals.chunks(count).map(padded).collect())
    }

    fn grid(&self, level: &LevelKernels) -> [u32; 3] {
        [level.camera.width, level.camera.height.div_ceil(self.rows_per_invocation), 1]
    }

    fn estimate(&self, level: &LevelKernels, about: &About, slack_pixels: f64) -> Estimate {
        let About { reference_from_live, color_from_live, residuals, prefers_edges } = *about;
        let (camera, [columns, rows, _]) = (level.camera, self.grid(level));
        let live_from_reference = reference_from_live.inverse();
        let gloss = if prefers_edges { residuals.gloss() } else { 0.0 };
        let matrix = |transform: DAffine3| DMat4::from(transform).as_mat4();
        Estimate {
            reference_from_live: matrix(reference_from_live),
            live_from_reference: matrix(live_from_reference),
            color_from_reference: matrix(color_from_live.unwrap_or_default() * live_from_reference),
            camera: camera.into(),
            color_camera: level.photometric.as_ref().map_or(camera, |(camera, _)| *camera).into(),
            gate_per_depth: (GATE_PIXELS / camera.fx.abs()) as f32,
            model_error: self.model_error as f32,
            depth_cutoff: (residuals.depth_scale * CUTOFF_SPREADS) as f32,
            luma_cutoff: (residuals.luma_scale * CUTOFF_SPREADS) as f32,
            gain: residuals.gain as f32,
            bias: residuals.bias as f32,
            columns,
            invocations: columns * rows,
            slack_per_depth: (slack_pixels / camera.fx.abs()) as f32,
            row_step: level.row_step,
            _padding: 0,
            edge_gradient: (gloss * EDGE_GRADIENT) as f32,
        }
    }
}
