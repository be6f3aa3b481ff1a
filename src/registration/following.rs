//! Aligning one scan after another with a map, from guesses that are nearly right.

use glam::{DAffine3, Vec4};

use super::fit::Fit;
use super::icp::{Held, Stage};
use super::level::{Level, Shape};
use super::pairing::{Metric, Pairing, Rule, sample_stride};
use super::samples::Samples;
use super::{Dof, Loss};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solve::Twist;

/// The last gate, in cells.
const GATE: f64 = 2.0;
/// About this many of a scan's points fix its pose.
const SAMPLES: u32 = 6000;
/// A direction is free if parallel surfaces give it less than this share of the strongest's information. Noise
/// gives the length of a tunnel up to 0.005, and a motorway has 0.03.
const FREE_BELOW: f64 = 8e-3;

/// A map on the GPU.
pub(crate) struct Reference {
    gpu: Gpu,
    level: Level,
}

/// A pose with its evidence. Twists are in the map's axes, and turn about the scan's origin.
pub(crate) struct Followed {
    pub map_from_scan: DAffine3,
    pub iterations: u32,
    pub overlap: f64,
    pub rmse: f64,
    pub information: [[f64; 6]; 6],
    pub free_directions: Vec<Twist>,
    pub fit: Fit,
}

impl Reference {
    /// `points` are one to a `cell`; their w is ignored.
    pub fn new(gpu: &Gpu, points: &[Vec4], cell: f64) -> Result<Self> {
        let mut level = level_of(gpu, points, cell)?;
        level.estimate_axes(gpu, Shape::Planes, 1)?;
        Ok(Self { gpu: gpu.clone(), level })
    }

    /// Moves a scan from `start`, where its points are up to `doubt` off.
    pub async fn pull(&self, scan: &[Vec4], start: DAffine3, doubt: f64) -> Result<(DAffine3, u32)> {
        let source = level_of(&self.gpu, scan, self.level.voxel)?;
        let pairing = Pairing::new(&self.gpu, &source, &self.level, Shape::Planes)?;
        let (mut pose, mut iterations, narrowest) = (start, 0, GATE * self.level.voxel);
        let doublings = (doubt / narrowest).log2().ceil().clamp(0.0, 4.0) as i32;
        for gate in (0..=doublings).rev().map(|doubling| narrowest * 2_f64.powi(doubling)) {
            let last = last_stage(&pairing);
            let rule = Rule { stride: pairing.sample_stride(), gate, scale: [gate / 8.0, gate], ..last.rule };
            let outcome = Stage { rule, tolerance: gate / 100.0, ..last }.run(pose, None).await?;
            (pose, iterations) = (outcome.target_from_source, iterations + outcome.iterations);
        }
        Ok((pose, iterations))
    }

    /// Refines and judges a pose. Along the directions that the scene leaves free, it is the `prior`.
    pub async fn settle(
        &self,
        scan: &[Vec4],
        start: DAffine3,
        prior: DAffine3,
        reach: f64,
    ) -> Result<Followed> {
        let mut source = level_of(&self.gpu, scan, self.level.voxel)?;
        let stride = sample_stride(&source, &self.level);
        source.estimate_axes(&self.gpu, Shape::Planes, stride)?;
        let pairing = Pairing::new(&self.gpu, &source, &self.level, Shape::Planes)?;
        let stage = last_stage(&pairing);
        let mut outcome = stage.run(start, None).await?;
        let (pose, mut iterations) = (outcome.target_from_source, outcome.iterations);

        let gate = stage.rule.gate;
        // Far away, points are so sparse that a normal may span two walls, and face along a tunnel.
        let parallel = Rule {
            stride,
            metric: Metric::Parallel,
            scale: [gate / 8.0; 2],
            half_weight_at: 0.7 * reach,
            ..stage.rule
        };
        let geometry = pairing.measure(pose, &parallel).await?;
        let directions = geometry.solve(Dof::Six, FREE_BELOW).free_directions;
        let held = Held { expected: prior, directions, motions: geometry.motions(Dof::Six) };
        if !held.directions.is_empty() {
            outcome = stage.run(pose, Some(&held)).await?;
            iterations += outcome.iterations;
        }
        let map_from_scan = outcome.target_from_source;
        let sums = pairing.measure(map_from_scan, &Rule { stride, ..stage.rule }).await?;
        Ok(Followed {
            map_from_scan,
            iterations,
            overlap: sums.overlap(),
            rmse: sums.rmse(),
            information: sums.equations.information_rows(),
            free_directions: held.directions,
            fit: Fit::of(&pairing, map_from_scan, gate, reach, Dof::Six).await?,
        })
    }
}

fn level_of(gpu: &Gpu, points: &[Vec4], cell: f64) -> Result<Level> {
    let points = points.iter().map(|point| point.with_w(1.0)).collect();
    Level::new(gpu, &Samples { points, normals: Vec::new() }, cell)
}

fn last_stage<'a>(pairing: &'a Pairing<'a>) -> Stage<'a> {
    let cell = pairing.target.voxel;
    let stride = (pairing.source.count / SAMPLES) | 1;
    let rule = Rule {
        stride,
        gate: GATE * cell,
        metric: Metric::Shape,
        loss: Loss::Cauchy,
        trim: 0.0,
        scale: [cell / 50.0, cell],
        half_weight_at: f64::INFINITY,
    };
    Stage { pairing, rule, dof: Dof::Six, scales: false, tolerance: cell / 500.0, max_iterations: 20 }
}
