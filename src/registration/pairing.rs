//! One round on the GPU: pair the points, weigh the pairs, sum them.

use glam::{DAffine3, Vec3, Vec4};

use super::Loss;
use super::level::{Level, SEARCHES_AT_ONCE, Shape};
use super::sums::{PairSums, Sums};
use crate::error::Result;
use crate::gpu::{Bindings, BoundKernel, Commands, Gpu, Readback, Uniform, shader_struct};

const HISTOGRAM_BYTES: u64 = 2 * 256 * 4;
/// About this many pairs are enough for a quantile.
const TALLIED_PAIRS: u32 = 4096;
/// And about this many for a pose that is nearly right.
const SAMPLES: u32 = 2000;

/// What a pair's residual is. The values are those of `pair.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    /// The whole offset.
    Point = 0,
    /// Its part across the target's plane or line.
    Shape = 1,
    /// Its Mahalanobis length under both clouds' planes or lines.
    BothShapes = 2,
    /// As `Shape`, but a pair counts only as far as the source shows that shape too.
    ShownByBoth = 3,
    /// And only as far as the two are parallel.
    Parallel = 4,
}

/// Which pairs count, and how much.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// Every so manyth source point takes part.
    pub stride: u32,
    pub gate: f64,
    pub metric: Metric,
    pub loss: Loss,
    pub trim: f64,
    /// The least and the most that the loss's estimated scale may be.
    pub scale: [f64; 2],
    /// At this distance from the source's middle a pair counts half; infinite for none.
    pub half_weight_at: f64,
}

shader_struct! {
    struct Round in "registration/pair" {
        rotation: [Vec4; 3],
        translation: Vec3,
        gate: f32,
        first_sample: u32,
        samples: u32,
        stride: u32,
        leaf_level: u32,
        metric: u32,
        lines: u32,
        loss: u32,
        kept_share: f32,
        min_scale: f32,
        max_scale: f32,
        tally_stride: u32,
        summers: u32,
        arm_penalty: f32,
        _padding: [u32; 3],
    }
}

/// A source and a target level, bound to the kernels.
pub struct Pairing<'a> {
    gpu: &'a Gpu,
    pub source: &'a Level,
    pub target: &'a Level,
    shape: Shape,
    round: Uniform<Round>,
    /// For each source point, the index of its target point or `u32::MAX`.
    partners: wgpu::Buffer,
    histograms: wgpu::Buffer,
    partial_sums: wgpu::Buffer,
    readback: Readback,
    nearest: BoundKernel,
    quantiles: BoundKernel,
    sums: BoundKernel,
    /// The same for the distance across the target's plane alone, with a third of the work.
    plane_sums: BoundKernel,
}

impl<'a> Pairing<'a> {
    pub fn new(gpu: &'a Gpu, source: &'a Level, target: &'a Level, shape: Shape) -> Result<Self> {
        let round = Uniform::new(gpu);
        let partners = gpu.buffer("partners", 4 * u64::from(source.count));
        let histograms = gpu.buffer("histograms", HISTOGRAM_BYTES);
        let sum_bytes = u64::from(summers(gpu, source.count)) * size_of::<PairSums>() as u64;
        let partial_sums = gpu.buffer("partial sums", sum_bytes);
        let resources: &Bindings = &[
            ("this_round", &round),
            ("nodes", &target.nodes),
            ("source_points", &source.points),
            ("source_axes", source.axes(shape)),
            ("target_points", &target.points),
            ("target_axes", target.axes(shape)),
            ("partners", &partners),
            ("histograms", &histograms),
            ("quantiles", &gpu.buffer("quantiles", 8)),
            ("partial_sums", &partial_sums),
        ];
        let bind = |name| gpu.kernel(name, &[])?.bind(gpu, resources);
        Ok(Self {
            nearest: bind("registration/nearest")?,
            quantiles: bind("registration/quantiles")?,
            sums: bind("registration/sums")?,
            plane_sums: gpu.kernel("registration/sums", &[("ONE_ROW", 1.0)])?.bind(gpu, resources)?,
            readback: Readback::new(gpu, sum_bytes)?,
            gpu,
            source,
            target,
            shape,
            round,
            partners,
            histograms,
            partial_sums,
        })
    }

    pub fn sample_stride(&self) -> u32 {
        sample_stride(self.source, self.target)
    }

    /// The finest detail that the target shows.
    pub fn resolution(&self) -> f64 {
        self.target.resolution
    }

    /// Finds new pairs and sums them.
    pub async fn measure(&self, target_from_source: DAffine3, rule: &Rule) -> Result<Sums> {
        let round = self.round(target_from_source, rule);
        let mut commands = self.gpu.commands();
        commands.clear(&self.histograms);
        for first_sample in (0..round.samples).step_by(SEARCHES_AT_ONCE as usize) {
            if first_sample > 0 {
                std::mem::replace(&mut commands, self.gpu.commands()).submit();
            }
            self.round.set(self.gpu, Round { first_sample, ..round });
            commands.dispatch(&self.nearest, [SEARCHES_AT_ONCE.min(round.samples - first_sample), 1, 1]);
        }
        commands.dispatch(&self.quantiles, [2, 1, 1]);
        self.sum(commands, &round).await
    }

    /// Sums the last pairs again, under a rule with the same stride and no wider a gate.
    pub async fn reweigh(&self, target_from_source: DAffine3, rule: &Rule) -> Result<Sums> {
        let round = self.round(target_from_source, rule);
        self.round.set(self.gpu, round);
        self.sum(self.gpu.commands(), &round).await
    }

    /// The last pairs, as indices in the levels' own order.
    pub async fn partners(&self) -> Result<Vec<u32>> {
        self.gpu.commands().read(&self.partners, self.source.count as usize).await
    }

    async fn sum(&self, mut commands: Commands, round: &Round) -> Result<Sums> {
        let is_plane = round.metric == Metric::Shape as u32 && self.shape == Shape::Planes;
        commands.dispatch(if is_plane { &self.plane_sums } else { &self.sums }, [round.summers, 1, 1]);
        let partial = self.readback.read(commands, &self.partial_sums, round.summers as usize).await?;
        Ok(Sums::total(&partial, round.samples))
    }

    fn round(&self, target_from_source: DAffine3, rule: &Rule) -> Round {
        let samples = self.source.count.div_ceil(rule.stride);
        Round {
            rotation: [0, 1, 2].map(|axis| target_from_source.matrix3.col(axis).as_vec3().extend(0.0)),
            translation: target_from_source.translation.as_vec3(),
            gate: rule.gate as f32,
            first_sample: 0,
            samples,
            stride: rule.stride,
            leaf_level: self.target.leaf_level,
            metric: rule.metric as u32,
            lines: (self.shape == Shape::Lines).into(),
            loss: match rule.loss {
                Loss::Squared => 0,
                Loss::Huber => 1,
                Loss::Cauchy => 2,
                Loss::Tukey => 3,
            },
            kept_share: (1.0 - rule.trim) as f32,
            min_scale: rule.scale[0] as f32,
            max_scale: rule.scale[1] as f32,
            tally_stride: (samples.min(self.target.count) / TALLIED_PAIRS).next_power_of_two(),
            summers: summers(self.gpu, samples),
            arm_penalty: rule.half_weight_at.powi(-2) as f32,
            _padding: [0; 3],
        }
    }
}

/// The stride of a sample that is enough to find and judge a pose, also on a smaller target.
pub fn sample_stride(source: &Level, target: &Level) -> u32 {
    // Odd, so as not to take the same corner of every leaf.
    (source.count.min(target.count) / SAMPLES).max(source.count / (16 * SAMPLES)) | 1
}

/// How many invocations share the summing. Even the largest cloud keeps their loops short.
fn summers(gpu: &Gpu, samples: u32) -> u32 {
    let (samples_each, most) = if gpu.is_software() { (128, 1024) } else { (16, 4096) };
    samples.div_ceil(samples_each).next_multiple_of(32).clamp(32, most)
}
