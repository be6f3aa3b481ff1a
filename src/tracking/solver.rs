//! Gauss-Newton from coarse to fine, from one start or from several in step.

use glam::DAffine3;

use super::alignment::Alignment;
use super::degeneracy::{CONSTRAINED_ABOVE, FREE_BELOW};
use super::linearization::{DepthFit, Linearization};
use super::objective::{About, Objective};
use super::running_stats::RunningStats;
use crate::error::Result;
use crate::gpu::{Commands, Gpu};
use crate::options::{Options, Preset, TrackingMode};
use crate::solve::{ALL_AXES, Linearize, Motions, Twist, minimize};
use crate::surface::{Measurement, Surface};

/// The finest of the coarse levels has about 80×60 pixels, where the gate spans nine degrees.
pub(super) const COARSE_PIXELS: usize = 6000;
/// A level with more pixels gives only every other row.
const MAX_PIXELS: usize = 40_000;
const ROTATION_ONLY: [bool; 6] = [true, true, true, false, false, false];
/// Colour of less weight is too doubtful to say when it was taken.
const MIN_COLOR_WEIGHT_FOR_DELAY: f64 = 0.1;
/// On a fine level, colour's weight may rise to this many times its least, which lets the spreads settle there.
const MAX_REGAIN: f64 = 1.25;
/// One and a half pixels at 80×60.
pub(super) const NEARLY_RIGHT_RADIANS: f64 = 0.023;
/// Steps shrink slowly along a weak direction, so a run of over so many radians goes on to a step of so many pixels.
const FROM_AFAR: (f64, f64) = (0.07, 0.025);

/// The live frame, and what is usual for its sensor.
pub(crate) type Live<'a> = (&'a Measurement, &'a RunningStats);

pub(crate) struct Solver {
    objective: Objective,
    mode: TrackingMode,
    /// A level is done when a step moves the scene by less than this many of its pixels.
    tolerance_pixels: f64,
    /// Pixels per radian, finest level first.
    focal_lengths: Vec<f64>,
    coarse_level: usize,
}

impl Solver {
    /// Aligns whatever `live` holds at the time with whatever `reference` does.
    pub fn new(gpu: &Gpu, live: &Measurement, reference: &Surface, options: &Options) -> Result<Self> {
        let (mode, model_error) = (options.effective_tracking(), options.voxel_size);
        let tolerance_pixels = if options.preset == Preset::Quality { 0.05 } else { 0.15 };
        let with_color = mode != TrackingMode::Depth;
        Ok(Self {
            objective: Objective::new(gpu, live, reference, with_color, model_error, MAX_PIXELS)?,
            mode,
            tolerance_pixels,
            focal_lengths: reference.levels.iter().map(|level| level.camera.fx.abs()).collect(),
            coarse_level: reference.level_within(COARSE_PIXELS),
        })
    }

    pub fn uses_color(&self, (live, stats): Live) -> bool {
        live.has_color && self.mode != TrackingMode::Depth && !stats.doubts_color(self.mode, &live.sensor)
    }

    /// Whether the live frame has enough depth to track, whatever the reference holds.
    pub async fn has_depth(&self, commands: &mut Commands) -> Result<bool> {
        let DepthFit { measured, pixels, .. } =
            self.objective.linearize(commands, 0, &[About::default()], 0.0).await?[0].fit;
        Ok(measured >= super::judge::THRESHOLDS.min_measured_share * pixels)
    }

    /// A `wide` run has the widest basin: it starts on the coarsest level, and with rotation alone,
    /// since a turn moves every pixel and a step mostly the near ones.
    pub(super) async fn run_coarse(
        &self,
        commands: &mut Commands,
        live: Live<'_>,
        alignments: &mut [Alignment],
        wide: bool,
    ) -> Result<()> {
        let first = if wide { self.focal_lengths.len() - 1 } else { self.coarse_level };
        if wide {
            alignments.iter_mut().for_each(|alignment| alignment.travelled += NEARLY_RIGHT_RADIANS);
            self.iterate(commands, live, alignments, first, ROTATION_ONLY).await?;
        }
        for level in (self.coarse_level..=first).rev() {
            self.iterate(commands, live, alignments, level, ALL_AXES).await?;
        }
        Ok(())
    }

    /// Noise in normals and gradients passes for information, the more so the finer the level. So the
    /// coarse level decides what is free, and there the pose stays as `expected`.
    pub(super) async fn refine(
        &self,
        commands: &mut Commands,
        live: Live<'_>,
        alignment: &mut Alignment,
        expected: DAffine3,
    ) -> Result<()> {
        let (level, about) = (self.coarse_level, self.about(live, alignment));
        let confirmed = self.objective.confirmed_geometry(commands, level, about, self.slack_pixels(level));
        alignment
            .hold_free_directions(expected, live.1.color_emphasis(about.residuals.gloss()), confirmed)
            .await?;
        for level in (0..self.coarse_level).rev() {
            self.iterate(commands, live, std::slice::from_mut(alignment), level, ALL_AXES).await?;
        }
        Ok(())
    }

    async fn iterate(
        &self,
        commands: &mut Commands,
        live: Live<'_>,
        alignments: &mut [Alignment],
        level: usize,
        movable: [bool; 6],
    ) -> Result<()> {
        let max_iterations = if level >= self.coarse_level { 20 } else { 10 };
        minimize(&mut OnLevel { solver: self, commands, live, level, movable }, alignments, max_iterations)
            .await
    }

    fn about(&self, live: Live, alignment: &Alignment) -> About {
        let Alignment { reference_from_live, color_delay, terms, constrained, .. } = *alignment;
        let color_from_live =
            live.0.sensor.color_from_depth * color_delay.later_from_live(reference_from_live);
        About {
            reference_from_live,
            color_from_live: self.uses_color(live).then_some(color_from_live),
            residuals: terms.residuals,
            prefers_edges: constrained > 3,
        }
    }

    /// On the coarse levels, what is a pixel out of place is not yet an outlier. Otherwise one large
    /// wall that fits would silence all that could say where along it the camera is.
    fn slack_pixels(&self, level: usize) -> f64 {
        if level >= self.coarse_level.max(1) { 1.0 } else { 0.0 }
    }
}

/// The objective on one level of the pyramid.
struct OnLevel<'a> {
    solver: &'a Solver,
    commands: &'a mut Commands,
    live: Live<'a>,
    level: usize,
    movable: [bool; 6],
}

impl Linearize for OnLevel<'_> {
    type Estimate = Alignment;
    type Step = (Twist, Motions);

    async fn steps(&mut self, alignments: &mut [&mut Alignment]) -> Result<Vec<Option<(Twist, Motions)>>> {
        let Self { solver, live, level, .. } = *self;
        let poses = Vec::from_iter(alignments.iter().map(|alignment| solver.about(live, alignment)));
        let all =
            solver.objective.linearize(self.commands, level, &poses, solver.slack_pixels(level)).await?;
        let solve = |(alignment, terms): (&mut &mut Alignment, _)| {
            alignment.terms = terms;
            Some((self.solve(alignment), alignment.motions()))
        };
        Ok(alignments.iter_mut().zip(all).map(solve).collect())
    }

    fn take(&self, alignment: &mut Alignment, &(step, _): &Self::Step, gain: f64) -> bool {
        let step = step.scaled(gain);
        alignment.take(step);
        // A finer level will correct what a coarser one leaves. From a start that was nearly right, a short step is
        // the last. From afar, it may be a slow stretch.
        let on_coarser = if alignment.travelled < NEARLY_RIGHT_RADIANS { 4.0 } else { 1.5 };
        let tolerance =
            if alignment.travelled < FROM_AFAR.0 { self.solver.tolerance_pixels } else { FROM_AFAR.1 };
        let pixels = alignment.radians_of(step) * self.solver.focal_lengths[self.level];
        pixels < tolerance * if self.level > 0 { on_coarser } else { 1.0 }
    }
}

impl OnLevel<'_> {
    fn solve(&self, alignment: &mut Alignment) -> Twist {
        let Self { solver, live: (live, stats), level, movable, .. } = *self;
        let (Linearization { geometry, photometry, correlation, fit, residuals, .. }, motions) =
            (alignment.terms, alignment.motions());
        if level >= solver.coarse_level {
            alignment.constrained = 6 - geometry.solve(&motions, CONSTRAINED_ABOVE).free_directions.len();
        }
        alignment.color_weight = correlation.map_or(0.0, |correlation| match solver.mode {
            TrackingMode::Auto => stats.color_weight(correlation, live.sensor.color_is_approximate),
            _ => 1.0,
        });
        // The colour's delay shows only against a pose that depth constrains by itself.
        let delay_shows = alignment.constrained == 6
            && alignment.free_of_depth.is_empty()
            && alignment.color_weight > MIN_COLOR_WEIGHT_FOR_DELAY;
        let (pose, delay) = (alignment.reference_from_live, &mut alignment.color_delay);
        let photometry = if delay_shows {
            delay.eliminate(&photometry, pose, fit.mean_depth, solver.focal_lengths[0])
        } else {
            delay.take_as_stated();
            photometry
        };
        // A step towards colour's minimum narrows colour's residuals and widens depth's. If that kept raising
        // colour's weight, the pose would creep on, and end wherever rounding stopped it.
        let ratio = (residuals.depth_scale / residuals.luma_scale).powi(2);
        let least = alignment
            .least_variance_ratio
            .filter(|(on, _)| *on == level)
            .map_or(ratio, |(_, least)| least.min(ratio));
        alignment.least_variance_ratio = (level < solver.coarse_level).then_some((level, least));
        let weight = stats.color_emphasis(residuals.gloss())
            * alignment.color_weight
            * (MAX_REGAIN * least / ratio).min(1.0);
        let joint = geometry.without(&alignment.free_of_depth, &motions).plus(&photometry, weight);
        alignment.equations = joint.without(&alignment.free_directions, &motions);
        let step = alignment.equations.solve(&Motions { movable, ..motions }, 0.1 * FREE_BELOW.always).step;
        motions.without(step, &alignment.free_directions)
    }
}
