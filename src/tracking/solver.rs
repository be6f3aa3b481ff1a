//! Gauss-Newton from coarse to fine, from one start or from several in step.

use glam::DAffine3;

use super::alignment::Alignment;
use super::degeneracy::{ALL_AXES, CONSTRAINED_ABOVE, FREE_BELOW};
use super::linearization::{DepthFit, Linearization};
use super::objective::{About, Objective};
use super::running_stats::RunningStats;
use crate::error::Result;
use crate::gpu::{Commands, Gpu};
use crate::options::{Options, Preset, TrackingMode};
use crate::solve::Twist;
use crate::surface::{Measurement, Surface};

/// The finest of the coarse levels has about 80×60 pixels, where the gate spans nine degrees.
const COARSE_PIXELS: usize = 6000;
/// A level with more pixels gives only every other row.
const MAX_PIXELS: usize = 40_000;
const ROTATION_ONLY: [bool; 6] = [true, true, true, false, false, false];
/// Colour of less weight is too doubtful to say when it was taken.
const MIN_COLOR_WEIGHT_FOR_DELAY: f64 = 0.1;
/// One and a half pixels at 80×60.
pub(super) const NEARLY_RIGHT_RADIANS: f64 = 0.023;
/// Two steps point the same way above this cosine.
const PARALLEL_STEPS: f64 = 0.85;
/// The largest ratio of two steps that is extrapolated, which adds two thirds to a step.
const MAX_STEP_RATIO: f64 = 0.4;

/// How long Gauss-Newton goes on.
#[derive(Clone, Copy, Debug)]
struct Effort {
    /// A level is done when a step moves the scene by less than this many of its pixels.
    tolerance_pixels: f64,
    /// The most iterations on a fine level. The coarse ones may take three times as many.
    fine_iterations: u32,
}

/// The live frame, and what is usual for its sensor.
pub(super) type Live<'a> = (&'a Measurement, &'a RunningStats);

pub(crate) struct Solver {
    objective: Objective,
    mode: TrackingMode,
    effort: Effort,
    /// Pixels per radian, finest level first.
    focal_lengths: Vec<f64>,
    coarse_level: usize,
}

impl Solver {
    /// Aligns whatever `live` holds at the time with whatever `reference` does.
    pub fn new(gpu: &Gpu, live: &Measurement, reference: &Surface, options: &Options) -> Result<Self> {
        let (mode, model_error) = (options.effective_tracking(), options.voxel_size);
        let effort = match options.preset {
            Preset::Quality => Effort { tolerance_pixels: 0.05, fine_iterations: 8 },
            _ => Effort { tolerance_pixels: 0.15, fine_iterations: 5 },
        };
        let with_color = mode != TrackingMode::Depth;
        Ok(Self {
            objective: Objective::new(gpu, live, reference, with_color, model_error, MAX_PIXELS)?,
            mode,
            effort,
            focal_lengths: reference.levels.iter().map(|level| level.camera.fx.abs()).collect(),
            coarse_level: reference.level_within(COARSE_PIXELS),
        })
    }

    pub fn uses_color(&self, live: &Measurement) -> bool {
        live.has_color && self.mode != TrackingMode::Depth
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
        let (level, pose, residuals) =
            (self.coarse_level, alignment.reference_from_live, alignment.terms.residuals);
        let confirmed =
            self.objective.confirmed_geometry(commands, level, pose, residuals, self.slack_pixels(level));
        alignment.hold_free_directions(expected, confirmed).await?;
        for level in (0..self.coarse_level).rev() {
            self.iterate(commands, live, std::slice::from_mut(alignment), level, ALL_AXES).await?;
        }
        Ok(())
    }

    /// All that are not done yet share each readback.
    async fn iterate(
        &self,
        commands: &mut Commands,
        (live, stats): Live<'_>,
        alignments: &mut [Alignment],
        level: usize,
        movable: [bool; 6],
    ) -> Result<()> {
        let max_iterations = self.effort.fine_iterations * if level >= self.coarse_level { 3 } else { 1 };
        let about =
            |&Alignment { reference_from_live, color_delay, terms, constrained, .. }: &Alignment| About {
                reference_from_live,
                color_from_live: self
                    .uses_color(live)
                    .then(|| live.sensor.color_from_depth * color_delay.later_from_live(reference_from_live)),
                residuals: terms.residuals,
                prefers_edges: constrained > 3,
            };
        // Each with its last step.
        let mut moving = Vec::from_iter(alignments.iter_mut().map(|alignment| (alignment, None)));
        for _ in 0..max_iterations {
            let poses = Vec::from_iter(moving.iter().map(|(alignment, _)| about(alignment)));
            let mut terms = self
                .objective
                .linearize(commands, level, &poses, self.slack_pixels(level))
                .await?
                .into_iter();
            moving.retain_mut(|(alignment, previous)| {
                alignment.terms = terms.next().unwrap_or_default();
                alignment.color_weight =
                    alignment.terms.correlation.map_or(0.0, |correlation| match self.mode {
                        TrackingMode::Auto => {
                            stats.color_weight(correlation, live.sensor.color_is_approximate)
                        }
                        _ => 1.0,
                    });
                let step = self.solve(alignment, level, movable, previous);
                alignment.take(step);
                !self.is_done(alignment, step, level)
            });
            if moving.is_empty() {
                break;
            }
        }
        Ok(())
    }

    fn is_done(&self, alignment: &Alignment, step: Twist, level: usize) -> bool {
        // A finer level will correct what a coarser one leaves. From a start that was nearly right, a short step is
        // the last there. From afar, it may be a slow stretch.
        let on_coarser = if alignment.travelled < NEARLY_RIGHT_RADIANS { 4.0 } else { 1.5 };
        let tolerances = if level > 0 { on_coarser } else { 1.0 };
        alignment.radians_of(step) * self.focal_lengths[level] < tolerances * self.effort.tolerance_pixels
    }

    /// On the coarse levels, what is a pixel out of place is not yet an outlier. Otherwise one large
    /// wall that fits would silence all that could say where along it the camera is.
    fn slack_pixels(&self, level: usize) -> f64 {
        if level >= self.coarse_level.max(1) { 1.0 } else { 0.0 }
    }

    /// The next step. `previous` is the one before, for [`extrapolate_step`].
    fn solve(
        &self,
        alignment: &mut Alignment,
        level: usize,
        movable: [bool; 6],
        previous: &mut Option<Twist>,
    ) -> Twist {
        if level >= self.coarse_level {
            alignment.constrained = 6 - alignment.weak_directions(CONSTRAINED_ABOVE).len();
        }
        let Alignment { reference_from_live: pose, color_weight, terms, .. } = *alignment;
        let (Linearization { geometry, photometry, .. }, length) = (terms, terms.fit.mean_depth);

        // The colour's delay shows only against a pose that depth constrains by itself.
        let delay_shows = alignment.constrained == 6
            && alignment.free_of_depth.is_empty()
            && color_weight > MIN_COLOR_WEIGHT_FOR_DELAY;
        let eliminate =
            || alignment.color_delay.eliminate(&photometry, pose, length, self.focal_lengths[level]);
        let eliminated = delay_shows.then(eliminate).flatten();
        let photometry = eliminated.as_ref().map_or(&photometry, |eliminated| &eliminated.photometry);
        let joint = geometry.without(&alignment.free_of_depth, length).plus(photometry, color_weight);
        alignment.equations = joint.without(&alignment.free_directions, length);
        let step = alignment.equations.solve(movable, length, 0.1 * FREE_BELOW).step;
        let step = extrapolate_step(step.without(&alignment.free_directions, length), previous, length);
        match eliminated {
            Some(eliminated) => alignment.color_delay.follow(&eliminated, step),
            None => alignment.color_delay.take_as_stated(),
        }
        step
    }
}

/// Reweighting, and a live image sharper than the model, make steps fall short by a steady ratio.
/// Where two steps in a row point the same way, this adds the rest of their geometric series.
fn extrapolate_step(step: Twist, previous: &mut Option<Twist>, length: f64) -> Twist {
    let Some(before) = previous.replace(step) else { return step };
    let [along, now, then] = [(step, before), (step, step), (before, before)].map(|(a, b)| a.dot(b, length));
    if along <= PARALLEL_STEPS * (now * then).sqrt() {
        return step;
    }
    *previous = None;
    step.scaled(1.0 / (1.0 - (along / then).min(MAX_STEP_RATIO)))
}
