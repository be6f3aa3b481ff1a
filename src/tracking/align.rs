//! Gauss-Newton from coarse to fine, and from other starts when the first does not convince.

use glam::{DAffine3, DVec3};

use super::TrackingMode;
use super::objective::{DepthFit, Linearization, Nuisance, Objective};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solve::{NormalEquations, Twist};
use crate::surface::{Measurement, Surface};
use crate::trajectory::orthonormalized;

/// An ordinary frame starts at about 80×60, where the gate spans nine degrees.
const STARTING_PIXELS: usize = 6000;
const ALL_AXES: [bool; 6] = [true; 6];
const ROTATION_ONLY: [bool; 6] = [true, true, true, false, false, false];
/// Other starts turn the camera by this many radians.
const RETRY_TURN: f64 = 0.2;

/// How long Gauss-Newton goes on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// A level is done when a step moves the scene by less than this many of its pixels.
    pub tolerance_pixels: f64,
    /// The most iterations on the finest level; each coarser one may take twice as many.
    pub finest_iterations: u32,
}

/// What the frames so far have shown about the colour stream.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ColorTrust {
    /// The running mean of how well live and predicted luma correlate.
    pub correlation: f64,
    /// The running mean of the squared distance, in pixels, between colour's pose and depth's.
    pub squared_discord: f64,
}

/// Where to look for a pose, as `reference_from_live`.
pub(crate) struct Search<'a> {
    pub first: DAffine3,
    /// Tried, with turns of `first`, if that does not convince.
    pub others: &'a [DAffine3],
}

/// An estimate, and the evidence from its last iteration.
#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    pub reference_from_live: DAffine3,
    pub fit: DepthFit,
    pub correlation: Option<f64>,
    pub equations: NormalEquations,
    pub free_directions: Vec<Twist>,
    pub color_weight: f64,
    pub iterations: u32,
    /// How far the last step moved the scene, in pixels of its level.
    pub last_step_pixels: f64,
    nuisance: Nuisance,
    /// What depth alone leaves free, as the coarse levels saw it.
    free_of_depth: Vec<Twist>,
    discord_pixels: Option<f64>,
}

impl Alignment {
    fn starting_at(reference_from_live: DAffine3) -> Self {
        Self {
            reference_from_live,
            fit: DepthFit::default(),
            correlation: None,
            equations: NormalEquations::default(),
            free_directions: Vec::new(),
            color_weight: 0.0,
            iterations: 0,
            last_step_pixels: 0.0,
            nuisance: Nuisance::UNKNOWN,
            free_of_depth: Vec::new(),
            discord_pixels: None,
        }
    }

    pub(super) fn depth_pins_down(&self) -> bool {
        self.free_of_depth.is_empty()
    }

    /// Ranks estimates of one level.
    fn score(&self) -> f64 {
        self.fit.agreeing * self.fit.inlier_share() * (1.0 + self.correlation.unwrap_or(0.0))
    }
}

impl ColorTrust {
    pub fn learn_from(&mut self, alignment: &Alignment) {
        if let Some(correlation) = alignment.correlation {
            self.correlation += 0.2 * (correlation - self.correlation);
        }
        if let Some(discord) = alignment.discord_pixels {
            self.squared_discord += 0.1 * (discord * discord - self.squared_discord);
        }
    }
}

pub(crate) struct Aligner {
    objective: Objective,
    mode: TrackingMode,
    effort: Effort,
    /// Pixels per radian, finest level first.
    focal_lengths: Vec<f64>,
    starting_level: usize,
    pub color_trust: ColorTrust,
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
        let objective = Objective::new(gpu, live, reference, mode != TrackingMode::Depth, model_error)?;
        let focal_lengths: Vec<_> = objective.cameras().map(|camera| camera.fx.abs()).collect();
        let small = objective.cameras().position(|camera| camera.pixel_count() <= STARTING_PIXELS);
        let starting_level = small.unwrap_or(focal_lengths.len() - 1);
        Ok(Self {
            objective,
            mode,
            effort,
            focal_lengths,
            starting_level,
            color_trust: ColorTrust::default(),
        })
    }

    pub fn uses_color(&self, live: &Measurement) -> bool {
        live.has_color && self.mode != TrackingMode::Depth
    }

    /// Counts the live pixels, whatever the reference holds.
    pub fn survey(&self) -> Result<DepthFit> {
        Ok(self.objective.linearize(0, DAffine3::IDENTITY, None, Nuisance::UNKNOWN)?.fit)
    }

    pub fn align(&self, live: &Measurement, search: &Search) -> Result<Alignment> {
        let mut rough = Alignment::starting_at(search.first);
        self.descend(live, &mut rough, self.starting_level, ALL_AXES)?;
        let first = self.refine(live, rough.clone())?;
        if first.convinces(&self.color_trust) || !first.fit.has_depth() {
            return Ok(first);
        }

        let turns = [DVec3::Y, DVec3::NEG_Y, DVec3::X, DVec3::NEG_X]
            .map(|axis| search.first * DAffine3::from_axis_angle(axis, RETRY_TURN));
        // Another start must be clearly better, or noise would decide along the free directions.
        let (mut best, mut to_beat) = (None, 1.1 * rough.score());
        let mut iterations = first.iterations;
        for &start in [search.first].iter().chain(search.others).chain(&turns) {
            let other = self.align_roughly(live, start)?;
            iterations += other.iterations;
            if other.score() > to_beat {
                to_beat = other.score();
                best = Some(other);
            }
        }
        let Some(best) = best else { return Ok(Alignment { iterations, ..first }) };
        let second = self.refine(live, Alignment { iterations, ..best })?;
        Ok(if second.score() > first.score() {
            second
        } else {
            Alignment { iterations: second.iterations, ..first }
        })
    }

    /// The widest basin: rotation first, since a turn moves every pixel and a step mostly the near
    /// ones. Ends at the starting level.
    pub fn align_roughly(&self, live: &Measurement, start: DAffine3) -> Result<Alignment> {
        let mut alignment = Alignment::starting_at(start);
        let coarsest = self.focal_lengths.len() - 1;
        self.descend(live, &mut alignment, coarsest, ROTATION_ONLY)?;
        for level in (self.starting_level..=coarsest).rev() {
            self.descend(live, &mut alignment, level, ALL_AXES)?;
        }
        Ok(alignment)
    }

    fn refine(&self, live: &Measurement, mut alignment: Alignment) -> Result<Alignment> {
        for level in (0..self.starting_level).rev() {
            self.descend(live, &mut alignment, level, ALL_AXES)?;
        }
        Ok(alignment)
    }

    fn descend(
        &self,
        live: &Measurement,
        alignment: &mut Alignment,
        level: usize,
        movable: [bool; 6],
    ) -> Result<()> {
        let color_from_live = self.uses_color(live).then_some(live.color_from_depth);
        let depth = if level >= self.starting_level { 2 } else { level };
        for _ in 0..self.effort.finest_iterations << depth.min(2) {
            let terms = self.objective.linearize(
                level,
                alignment.reference_from_live,
                color_from_live,
                alignment.nuisance,
            )?;
            self.step(alignment, &terms, level, movable);
            if alignment.last_step_pixels < self.effort.tolerance_pixels {
                break;
            }
        }
        Ok(())
    }

    fn step(&self, alignment: &mut Alignment, terms: &Linearization, level: usize, movable: [bool; 6]) {
        let length = terms.fit.mean_depth;
        let pixels =
            |step: Twist, level: usize| step.displacement_at(length) / length * self.focal_lengths[level];
        // Noise in the normals passes for information, the more so the finer the level. So the
        // coarse levels say what depth leaves free, and depth gets no say along that.
        if level >= self.starting_level {
            alignment.free_of_depth =
                terms.geometry.solve(ALL_AXES, length, crate::tune("FREE", 3e-4)).free_directions;
        }
        let geometry = terms.geometry.without(&alignment.free_of_depth, length);

        let mut color_weight = crate::tune("CW", 4.0);
        if self.mode == TrackingMode::Auto {
            color_weight /= 1.0 + self.color_trust.squared_discord / crate::tune("DISC", 100.0).powi(2);
        }
        let equations = geometry.plus(&terms.photometry, color_weight);
        let solution = equations.solve(movable, length, crate::tune("FREEJ", 1e-6));
        let by_depth = geometry.solve(ALL_AXES, length, 1e-6).step.to_vector();
        let by_color = terms.photometry.solve(ALL_AXES, length, 1e-6).step.to_vector();
        let gap = by_color - by_depth;
        let info = terms.geometry.information;
        let discord = ((gap.transpose() * info * gap)[0] / (info[(3, 3)] + info[(4, 4)] + info[(5, 5)]))
            .sqrt()
            / length
            * 500.0;
        if crate::tune("DEBUG", 0.0) > 0.0 {
            let unit = nalgebra::Vector6::new(1.0 / length, 1.0 / length, 1.0 / length, 1.0, 1.0, 1.0);
            let eig = |m: nalgebra::Matrix6<f64>| {
                m.component_mul(&(unit * unit.transpose())).symmetric_eigenvalues()
            };
            let (g, p) = (eig(terms.geometry.information), eig(terms.photometry.information));
            eprintln!(
                "L{level} step {:.3} agree {:.2} overlap {:.2} ds {:.2} ls {:.3} corr {:.3} gmin {:.1e} pmin {:.1e} pmax {:.1e} discord {discord:.2}",
                pixels(solution.step, level),
                terms.fit.inlier_share(),
                terms.fit.overlap(),
                terms.nuisance.depth_scale,
                terms.nuisance.luma_scale,
                terms.correlation.unwrap_or(f64::NAN),
                g.min() / g.max(),
                p.min() / g.max(),
                p.max() / g.max()
            );
        }

        alignment.reference_from_live =
            orthonormalized(solution.step.to_transform() * alignment.reference_from_live);
        alignment.last_step_pixels = pixels(solution.step, level);
        alignment.iterations += 1;
        alignment.free_directions = solution.free_directions;
        alignment.discord_pixels = terms.correlation.map(|_| discord);
        alignment.color_weight = terms.correlation.map_or(0.0, |_| color_weight);
        (alignment.fit, alignment.correlation, alignment.nuisance) =
            (terms.fit, terms.correlation, terms.nuisance);
        alignment.equations = equations;
    }
}
