//! Gauss-Newton from coarse to fine, and from other starts when the first does not convince.

use glam::{DAffine3, DVec3};

use super::experience::Experience;
use super::objective::{DepthFit, Linearization, Nuisance, Objective};
use super::{ColorDelay, TrackingMode};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solve::{NormalEquations, Twist};
use crate::surface::{Measurement, Surface};
use crate::trajectory::orthonormalized;

/// An ordinary frame starts at about 80×60, where the gate spans nine degrees.
const STARTING_PIXELS: usize = 6000;
/// A first step of more pixels than this shows that the start was far off.
const LONG_STEP_PIXELS: f64 = 1.5;
/// Other starts turn the camera by this many radians.
const RETRY_TURN: f64 = 0.2;
const ALL_AXES: [bool; 6] = [true; 6];
const ROTATION_ONLY: [bool; 6] = [true, true, true, false, false, false];
/// Under this share of the firmest direction's information, a direction is free.
const FREE_BELOW: f64 = 3e-5;
/// Under this share, its information may be no more than noise in the normals.
const SUSPECT_BELOW: f64 = 5e-3;
/// It is real if the normals of both surfaces agree on this share of it.
const CONFIRMED_ABOVE: f64 = 0.3;
/// Over this share of the firmest's information in every direction, depth can tell the
/// colour's delay from the motion.
const FIRM_ABOVE: f64 = 1e-3;
/// Colour of less weight is too doubtful to say when it was taken.
const TRUSTED_COLOR: f64 = 0.1;
/// The largest ratio of two steps that [`hastened`] extrapolates, which adds two thirds to a step.
const MAX_STEP_RATIO: f64 = 0.4;

/// How long Gauss-Newton goes on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// A level is done when a step moves the scene by less than this many of its pixels.
    pub tolerance_pixels: f64,
    /// The most iterations on a fine level. The rough ones may take three times as many.
    pub fine_iterations: u32,
    /// A level with more pixels gives only every other row.
    pub max_pixels: usize,
}

/// An estimate, and the evidence from its last iteration.
#[derive(Clone, Debug, Default)]
pub(crate) struct Alignment {
    pub reference_from_live: DAffine3,
    pub color_delay: ColorDelay,
    pub iterations: u32,
    pub(super) terms: Linearization,
    pub(super) equations: NormalEquations,
    pub(super) color_weight: f64,
    /// What depth leaves free, and what colour leaves free of that.
    pub(super) free_of_depth: Vec<Twist>,
    pub(super) free_directions: Vec<Twist>,
    /// Whether depth holds every direction, as the rough levels see it.
    depth_is_firm: bool,
    /// How far the last step, and the longest, moved the scene, in pixels of their level.
    pub(super) last_step_pixels: f64,
    longest_step_pixels: f64,
}

impl Alignment {
    fn starting_at(reference_from_live: DAffine3, color_delay: ColorDelay) -> Self {
        Self { reference_from_live, color_delay, ..Self::default() }
    }

    pub fn fit(&self) -> &DepthFit {
        &self.terms.fit
    }

    pub(super) fn started_far_off(&self) -> bool {
        self.longest_step_pixels > LONG_STEP_PIXELS
    }

    fn score(&self) -> f64 {
        let fit = self.fit();
        fit.agreeing * fit.inlier_share().powi(2) * (1.0 + self.terms.correlation.unwrap_or(0.0))
    }

    /// Whether this is clearly the better of two estimates of one level. Without the margin, noise
    /// would choose along the free directions.
    pub fn beats(&self, other: &Self) -> bool {
        self.score() > 1.05 * other.score()
    }

    /// The better of the two, with the iterations of both.
    fn or_better(self, other: Self) -> Self {
        let iterations = self.iterations + other.iterations;
        Self { iterations, ..if other.beats(&self) { other } else { self } }
    }
}

pub(crate) struct Aligner {
    objective: Objective,
    mode: TrackingMode,
    color_is_approximate: bool,
    effort: Effort,
    /// Pixels per radian, finest level first.
    focal_lengths: Vec<f64>,
    starting_level: usize,
    pub experience: Experience,
}

impl Aligner {
    /// Aligns whatever `live` holds at the time with whatever `reference` does.
    pub fn new(
        gpu: &Gpu,
        live: &Measurement,
        reference: &Surface,
        mode: TrackingMode,
        effort: Effort,
        model_error: f64,
    ) -> Result<Self> {
        let objective = Objective::new(
            gpu,
            live,
            reference,
            mode != TrackingMode::Depth,
            model_error,
            effort.max_pixels,
        )?;
        Ok(Self {
            objective,
            mode,
            color_is_approximate: live.sensor.color_is_approximate,
            effort,
            focal_lengths: reference.levels.iter().map(|level| level.camera.fx.abs()).collect(),
            starting_level: reference.level_within(STARTING_PIXELS),
            experience: Experience::default(),
        })
    }

    pub fn uses_color(&self, live: &Measurement) -> bool {
        live.has_color && self.mode != TrackingMode::Depth
    }

    /// Whether the live frame has enough depth to track, whatever the reference holds.
    pub fn has_depth(&self) -> Result<bool> {
        Ok(self.objective.linearize(0, DAffine3::IDENTITY, None, Nuisance::default(), 0.0)?.fit.has_depth())
    }

    /// `start` is a guess of `reference_from_live`, and is kept along the free directions.
    pub fn align(&self, live: &Measurement, start: DAffine3, delay: ColorDelay) -> Result<Alignment> {
        let mut rough = Alignment::starting_at(start, delay);
        self.descend(live, &mut rough, self.starting_level, ALL_AXES)?;
        if rough.started_far_off() {
            rough = rough.or_better(self.align_roughly(live, start, delay)?);
        }
        let first = self.refine(live, rough.clone(), start)?;
        if first.convinces(&self.experience) {
            return Ok(first);
        }

        let mut best = Alignment { iterations: 0, ..rough.clone() };
        for turn in [DVec3::ZERO, DVec3::Y, DVec3::NEG_Y, DVec3::X, DVec3::NEG_X] {
            let turned =
                start * Twist { rotation: turn * RETRY_TURN, translation: DVec3::ZERO }.to_transform();
            best = best.or_better(self.align_roughly(live, turned, delay)?);
        }
        if best.beats(&rough) {
            return Ok(first.or_better(self.refine(live, best, start)?));
        }
        Ok(Alignment { iterations: first.iterations + best.iterations, ..first })
    }

    /// The widest basin: rotation first, since a turn moves every pixel and a step mostly the near
    /// ones. Ends at the starting level.
    pub fn align_roughly(&self, live: &Measurement, start: DAffine3, delay: ColorDelay) -> Result<Alignment> {
        let mut alignment = Alignment::starting_at(start, delay);
        let coarsest = self.focal_lengths.len() - 1;
        self.descend(live, &mut alignment, coarsest, ROTATION_ONLY)?;
        for level in (self.starting_level..=coarsest).rev() {
            self.descend(live, &mut alignment, level, ALL_AXES)?;
        }
        Ok(alignment)
    }

    fn refine(&self, live: &Measurement, mut alignment: Alignment, start: DAffine3) -> Result<Alignment> {
        self.find_free_directions(&mut alignment, start)?;
        for level in (0..self.starting_level).rev() {
            self.descend(live, &mut alignment, level, ALL_AXES)?;
        }
        Ok(alignment)
    }

    /// Noise in normals and gradients passes for information, the more so the finer the level. So
    /// the starting level decides what is free, and a loose direction counts as held by depth only
    /// if the live normals bear out the reference's. The pose returns to `start` along the rest.
    fn find_free_directions(&self, alignment: &mut Alignment, start: DAffine3) -> Result<()> {
        let Linearization { geometry, fit, .. } = alignment.terms;
        let length = fit.mean_depth;
        let mut free = geometry.solve(ALL_AXES, length, SUSPECT_BELOW).free_directions;
        if free.is_empty() {
            return Ok(());
        }
        let surely_free = geometry.solve(ALL_AXES, length, FREE_BELOW).free_directions.len();
        let confirmed = self.objective.confirmed_geometry(
            self.starting_level,
            alignment.reference_from_live,
            alignment.terms.nuisance,
            self.slack_pixels(self.starting_level),
        )?;
        let is_noise = |direction: &Twist| {
            confirmed.information_along(*direction) < CONFIRMED_ABOVE * geometry.information_along(*direction)
        };
        let suspects = free.split_off(surely_free);
        free.extend(suspects.into_iter().filter(is_noise));

        let joint = geometry.without(&free, length).plus(&alignment.terms.photometry, alignment.color_weight);
        alignment.free_directions = joint.solve(ALL_AXES, length, FREE_BELOW).free_directions;
        alignment.free_of_depth = free;
        let correction = Twist::from_transform(alignment.reference_from_live * start.inverse());
        alignment.reference_from_live =
            correction.without(&alignment.free_directions, length).to_transform() * start;
        Ok(())
    }

    fn descend(
        &self,
        live: &Measurement,
        alignment: &mut Alignment,
        level: usize,
        movable: [bool; 6],
    ) -> Result<()> {
        let mut previous = None;
        let max_iterations = self.effort.fine_iterations * if level >= self.starting_level { 3 } else { 1 };
        // A finer level will correct what a coarser one leaves.
        let tolerance_pixels = self.effort.tolerance_pixels * if level > 0 { 1.5 } else { 1.0 };
        for _ in 0..max_iterations {
            let Alignment { reference_from_live, color_delay, terms, .. } = *alignment;
            let color_from_live = (self.uses_color(live))
                .then(|| live.sensor.color_from_depth * color_delay.later_from_live(reference_from_live));
            alignment.terms = self.objective.linearize(
                level,
                reference_from_live,
                color_from_live,
                terms.nuisance,
                self.slack_pixels(level),
            )?;
            let length = alignment.fit().mean_depth;
            let step = self.solve(alignment, level, movable, &mut previous);
            alignment.reference_from_live = orthonormalized(step.to_transform() * reference_from_live);
            alignment.iterations += 1;
            alignment.last_step_pixels = step.displacement_at(length) / length * self.focal_lengths[level];
            alignment.longest_step_pixels = alignment.longest_step_pixels.max(alignment.last_step_pixels);
            if alignment.last_step_pixels < tolerance_pixels {
                break;
            }
        }
        Ok(())
    }

    /// On the rough levels, what is a pixel out of place is not yet an outlier. Otherwise one large
    /// wall that fits would silence all that could say where along it the camera is.
    fn slack_pixels(&self, level: usize) -> f64 {
        if level >= self.starting_level.max(1) { 1.0 } else { 0.0 }
    }

    /// The next step. `previous` is the one before, for [`hastened`].
    fn solve(
        &self,
        alignment: &mut Alignment,
        level: usize,
        movable: [bool; 6],
        previous: &mut Option<Twist>,
    ) -> Twist {
        let Linearization { geometry, photometry, fit, correlation, .. } = alignment.terms;
        let length = fit.mean_depth;
        alignment.color_weight = match (correlation, self.mode) {
            (None, _) => 0.0,
            (Some(correlation), TrackingMode::Auto) => {
                self.experience.trust_in_color(correlation, self.color_is_approximate)
            }
            (Some(_), _) => 1.0,
        };
        if level >= self.starting_level {
            alignment.depth_is_firm = geometry.solve(ALL_AXES, length, FIRM_ABOVE).free_directions.is_empty();
        }

        // The colour's delay shows only against a pose that depth holds by itself.
        let delay_shows = alignment.depth_is_firm
            && alignment.free_of_depth.is_empty()
            && alignment.color_weight > TRUSTED_COLOR;
        let eliminated = if delay_shows {
            alignment.color_delay.eliminate(
                &photometry,
                alignment.reference_from_live,
                length,
                self.focal_lengths[level],
            )
        } else {
            None
        };
        let photometry = eliminated.as_ref().map_or(&photometry, |eliminated| &eliminated.photometry);
        let joint =
            geometry.without(&alignment.free_of_depth, length).plus(photometry, alignment.color_weight);
        alignment.equations = joint.without(&alignment.free_directions, length);
        let step = alignment.equations.solve(movable, length, 0.1 * FREE_BELOW).step;
        let step = hastened(step.without(&alignment.free_directions, length), previous, length);
        match eliminated {
            Some(eliminated) => alignment.color_delay.follow(&eliminated, step),
            None => alignment.color_delay.take_as_stated(),
        }
        step
    }
}

/// Reweighting, and a live image sharper than the model, make steps fall short by a steady ratio.
/// Where two steps in a row point the same way, this adds the rest of their geometric series.
fn hastened(step: Twist, previous: &mut Option<Twist>, length: f64) -> Twist {
    let Some(before) = previous.replace(step) else { return step };
    let [along, now, then] = [(step, before), (step, step), (before, before)].map(|(a, b)| a.dot(b, length));
    if along <= 0.85 * (now * then).sqrt() {
        return step;
    }
    *previous = None;
    step.scaled(1.0 / (1.0 - (along / then).min(MAX_STEP_RATIO)))
}
