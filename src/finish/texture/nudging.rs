//! Moving each photograph's camera until it agrees with the mean of all (Zhou and Koltun 2014).

use glam::Vec3;

use super::shots::{LEVELS, Shot, Shots};
use crate::pose::orthonormalized;
use crate::solve::view_change;
use crate::solve::{Motions, NormalEquations, Twist};

const ROUNDS_PER_LEVEL: usize = 4;
/// Cauchy's weight halves at this difference of brightness, of 255. Highlights differ by more.
const OUTLIER: f32 = 16.0;
/// A photograph needs this many samples to say where it was taken.
const MIN_SIGHTINGS: usize = 100;
/// Directions with less than this share of the most information are left alone.
const FREE_BELOW: f64 = 1e-4;
/// No camera is moved by more than this angle of view.
const MAX_NUDGE: f64 = 0.05;
const SHARPNESS_RANGE: [f32; 2] = [0.5, 1.5];

pub(super) fn align(shots: &mut Shots) {
    let stated: Vec<_> = shots.all.iter().map(|shot| shot.color_from_mesh).collect();
    for level in (0..LEVELS).rev().flat_map(|level| [level; ROUNDS_PER_LEVEL]) {
        let means = shots
            .means(|shot, point, _| Some(Vec3::splat(brightness_gain(shot) * shot.grey(level).at(point)?.0)));
        for (shot, stated) in
            shots.all.iter_mut().zip(&stated).filter(|(shot, _)| shot.sightings.len() >= MIN_SIGHTINGS)
        {
            let (equations, reach) = linearize(shot, level, &shots.samples, &means);
            let step = equations.solve(&Motions::at_distance(reach), FREE_BELOW).step;
            let nudged = orthonormalized(step.to_transform() * shot.color_from_mesh);
            if view_change(stated.inverse(), nudged.inverse(), reach) < MAX_NUDGE {
                shot.color_from_mesh = nudged;
            }
        }
    }
    rate_sharpness(shots);
}

fn brightness_gain(shot: &Shot) -> f32 {
    shot.gain.dot(Vec3::new(0.299, 0.587, 0.114))
}

/// A twist moves a point q of the camera's frame, so the row is (q × d, d), with d the brightness's
/// gradient in space. Also returns the points' mean depth.
fn linearize(shot: &Shot, level: usize, samples: &[Vec3], means: &[Vec3]) -> (NormalEquations, f64) {
    let (grey, gain, mut equations, mut depths) =
        (shot.grey(level), brightness_gain(shot), NormalEquations::default(), 0.0);
    let focal = glam::DVec2::new(grey.camera.fx, grey.camera.fy).as_vec2();
    for (sample, point, _) in shot.points(samples) {
        depths += f64::from(point.z);
        let Some((brightness, gradient)) = grey.at(point) else { continue };
        let sideways = gain * gradient * focal / point.z;
        let direction = sideways.extend(-sideways.dot(point.truncate()) / point.z);
        let row = Twist { rotation: point.cross(direction).as_dvec3(), translation: direction.as_dvec3() };
        let residual = gain * brightness - means[sample].x;
        equations.add_row(row, residual.into(), (1.0 + (residual / OUTLIER).powi(2)).recip().into());
    }
    (equations, depths / shot.sightings.len() as f64)
}

/// Blur takes away fine gradients and leaves coarse ones. Their ratio is compared with that of the
/// other photographs at the same points, so it does not depend on what is shown.
fn rate_sharpness(shots: &mut Shots) {
    let slopes = |shot: &Shot, point: Vec3| {
        let [fine, coarse] = [0, LEVELS - 1]
            .map(|level| shot.grey(level).at(point).map(|(_, gradient)| gradient.length_squared()));
        Some(Vec3::new(fine?, coarse?, 0.0))
    };
    let means = shots.means(|shot, point, _| slopes(shot, point));
    for shot in &mut shots.all {
        let pairs = shot
            .points(&shots.samples)
            .filter_map(|(sample, point, _)| Some((slopes(shot, point)?, means[sample])));
        let (own, usual) =
            pairs.fold((Vec3::ONE, Vec3::ONE), |(own, usual), pair| (own + pair.0, usual + pair.1));
        shot.sharpness =
            (own.x / usual.x * usual.y / own.y).sqrt().clamp(SHARPNESS_RANGE[0], SHARPNESS_RANGE[1]);
    }
}
