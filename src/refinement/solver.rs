//! Gauss-Newton over all views at once.

use std::ops::ControlFlow;

use nalgebra::DVector;

use super::estimate::{Estimate, PER_VIEW};
use super::problem::Problem;
use super::tiles::{BATCH, Histogram, PairKernel, Residuals, TILES, TileSums};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solve::{Linearize, Step, minimize};
use crate::statistics::median;

const MAX_ITERATIONS: u32 = 20;
/// The loop ends when a step gains less χ² than this for each pair, and the step before was no progress either.
const MIN_GAIN: f64 = 0.02;
/// Progress leaves at most this share of the disagreement.
const PROGRESS: f64 = 0.95;
/// Averaging and interpolation leave about this share of the depth between exact views.
const LEAST_DISAGREEMENT: f64 = 2e-4;

pub(crate) struct Refined {
    pub estimate: Estimate,
    /// Before and after: the median distance of a view's surface from its partners', as a share of the depth and
    /// averaged over the views. It is taken at pixels that the solver does not sample.
    pub disagreement: [f64; 2],
}

impl Refined {
    #[cfg(any(test, feature = "formats"))]
    pub fn helps(&self) -> bool {
        is_progress(self.disagreement[0], self.disagreement[1])
    }
}

fn is_progress(before: f64, after: f64) -> bool {
    after.max(LEAST_DISAGREEMENT) < PROGRESS * before
}

impl Problem<'_> {
    /// `None` if no views overlap, or if `progress`, which hears of the share that is done, breaks.
    pub async fn solve(
        self,
        gpu: &Gpu,
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Option<Refined>> {
        if self.pairs.is_empty() {
            return Ok(None);
        }
        let (mut solver, mut estimates) =
            (Solver::new(gpu, self, progress)?, [Estimate::new(self.views, self.poses)]);
        let Some(before) = solver.compare(&estimates[0], true, &mut |_, _| {}).await? else {
            return Ok(None);
        };
        minimize(&mut solver, &mut estimates, MAX_ITERATIONS).await?;
        let [mut estimate] = estimates;
        self.restore_frame(&mut estimate);
        let Some(mut after) = solver.compare(&estimate, true, &mut |_, _| {}).await? else { return Ok(None) };
        // Where the views say nothing of the camera, as before a flat wall, noise alone has moved it.
        if self.unknowns.camera {
            let plain = Estimate { camera: Default::default(), ..estimate.clone() };
            let Some(without) = solver.compare(&plain, true, &mut |_, _| {}).await? else { return Ok(None) };
            if !is_progress(without, after) {
                (estimate, after) = (plain, without);
            }
        }
        Ok(Some(Refined { estimate, disagreement: [before, after] }))
    }
}

type TakeTiles<'a> = dyn FnMut([usize; 2], &[TileSums]) + 'a;

pub(super) struct Solver<'a> {
    problem: Problem<'a>,
    kernel: PairKernel,
    /// Each both ways round, the live view first, with what the last pass showed of it.
    pairs: Vec<([usize; 2], Residuals)>,
    /// That of the last pass.
    disagreement: f64,
    passes: u32,
    progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
    is_stopped: bool,
}

impl<'a> Solver<'a> {
    pub fn new(
        gpu: &Gpu,
        problem: Problem<'a>,
        progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Self> {
        let pairs =
            problem.pairs.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).map(|ends| (ends, Residuals::UNKNOWN));
        let kernel = PairKernel::new(gpu, problem.views)?;
        Ok(Self {
            problem,
            kernel,
            pairs: pairs.collect(),
            disagreement: 1.0,
            passes: 0,
            progress,
            is_stopped: false,
        })
    }

    /// Gives each pair's tiles to `take`. Returns the disagreement, unless there is none or the work was stopped.
    pub async fn compare(
        &mut self,
        estimate: &Estimate,
        are_held_out: bool,
        take: &mut TakeTiles<'_>,
    ) -> Result<Option<f64>> {
        let (Problem { views, unknowns, .. }, Estimate { poses, camera, .. }) = (self.problem, estimate);
        if self.passes == 0 || unknowns.depth || unknowns.camera {
            self.kernel
                .upload(views, |view, depths| _ = estimate.correct(view, views[view].camera, depths))
                .await?;
        }
        let (mut of_views, batches) =
            (vec![Histogram::default(); views.len()], self.pairs.len().div_ceil(BATCH));
        for (number, batch) in self.pairs.chunks_mut(BATCH).enumerate() {
            let done =
                (f64::from(self.passes) + number as f64 / batches as f64) / f64::from(MAX_ITERATIONS + 3);
            self.is_stopped = self.is_stopped || (self.progress)(done).is_break();
            if self.is_stopped {
                return Ok(None);
            }
            let pair = |&(ends, residuals): &([usize; 2], Residuals)| {
                let cameras = ends.map(|end| (end, camera.camera(views[end].camera)));
                self.kernel.pair(cameras, poses[ends[1]].inverse() * poses[ends[0]], residuals, are_held_out)
            };
            let sums = self.kernel.sums(&Vec::from_iter(batch.iter().map(pair))).await?;
            for ((ends, residuals), tiles) in batch.iter_mut().zip(sums.chunks(TILES)) {
                *residuals = Residuals::of(tiles);
                ends.iter().for_each(|&end| of_views[end].add(tiles));
                take(*ends, tiles);
            }
        }
        let medians = Vec::from_iter(of_views.iter().filter_map(Histogram::median));
        let Some(usual) = median(medians.iter().copied()) else { return Ok(None) };
        // A pair that is still far apart keeps a wide basin and has little say. One that agrees because the camera
        // stood still has no more than the others.
        for (_, Residuals { median_distance, .. }) in &mut self.pairs {
            *median_distance = median_distance.max(usual).max(LEAST_DISAGREEMENT);
        }
        (self.passes, self.disagreement) =
            (self.passes + 1, medians.iter().sum::<f64>() / medians.len() as f64);
        Ok(Some(self.disagreement))
    }
}

pub(super) struct JointStep {
    pub change: DVector<f64>,
    /// The Hessian's diagonal, which makes the unknowns comparable.
    metric: DVector<f64>,
    /// The χ² that it gains for each pair. That tells little while the weights, which lag a pass, still tighten.
    gain: Option<f64>,
}

impl Step for JointStep {
    fn dot(&self, a: &Self, b: &Self) -> f64 {
        a.change.component_mul(&self.metric).dot(&b.change)
    }

    fn scaled(&self, factor: f64) -> Self {
        Self { change: &self.change * factor, metric: self.metric.clone(), gain: self.gain }
    }
}

impl Linearize for Solver<'_> {
    type Estimate = Estimate;
    type Step = JointStep;

    async fn steps(&mut self, estimates: &mut [&mut Estimate]) -> Result<Vec<Option<JointStep>>> {
        let (problem, estimate, before) = (self.problem, &*estimates[0], self.disagreement);
        let (mut system, only_poses) =
            (problem.priors(estimate), !problem.unknowns.depth && !problem.unknowns.camera);
        let mut add = |ends, tiles: &[TileSums]| {
            let (hessian, gradient) = estimate.pair_equations(problem.views, ends, tiles, only_poses);
            system.add(&problem.nodes(ends), &hessian, &gradient);
        };
        let step = self.compare(estimate, false, &mut add).await?.map(|now| {
            problem.hold_means(estimate, &mut system);
            let (change, gain) = system.solve();
            let gain = (!is_progress(before, now)).then(|| gain / self.pairs.len() as f64);
            JointStep { change, metric: system.diagonal(), gain }
        });
        Ok(vec![step])
    }

    fn take(&self, estimate: &mut Estimate, step: &JointStep, gain: f64) -> bool {
        let scaled = &step.change * gain;
        let mut rest = scaled.as_slice();
        for view in 0..self.problem.views.len() {
            let (mut own, free) = ([0.0; PER_VIEW], self.problem.free(view));
            own[free.clone()].copy_from_slice(rest.split_off(..free.len()).unwrap_or_default());
            estimate.move_view(view, &own);
        }
        estimate.move_camera(rest);
        step.gain.is_some_and(|whole| gain * whole < MIN_GAIN)
    }
}
