//! The time between a frame's depth and its colour, as a seventh unknown.
//!
//! In that time the camera makes a share s of the frame's motion u, so the colour term sees the
//! twist x + s u where depth sees x. Timestamps give s only roughly, and many recordings have none.

use glam::DAffine3;
use nalgebra::Vector6;

use crate::solve::{NormalEquations, Twist};

/// How closely colour locates the camera, in pixels of the finest level. Its own sums claim far more.
const COLOR_ERROR_PIXELS: f64 = 0.15;
/// How far the share may be from the expected one.
const SHARE_SPREAD: f64 = 0.4;
/// The next frame is expected to keep this much of the last delay.
const PERSISTENCE: f64 = 0.8;

/// The default is for a frame whose motion is not known, and is never estimated.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ColorDelay {
    last_from_reference: DAffine3,
    /// The time since the last pose, or 0. The other fields are shares of it.
    interval: f64,
    stated: f64,
    expected: f64,
    share: f64,
    /// What gives the share back once the twist is known: its change, and that per twist.
    eliminated: (f64, Vector6<f64>),
}

impl ColorDelay {
    /// `stated` is the frame's own delay, and `last` the one found for the frame `interval` earlier.
    pub fn new(last_from_reference: DAffine3, interval: f64, stated: f64, last: f64) -> Self {
        if interval <= 0.0 {
            return Self::default();
        }
        let [stated, expected] = [stated, PERSISTENCE * last].map(|time| (time / interval).clamp(-1.0, 1.0));
        Self { last_from_reference, interval, stated, expected, share: expected, ..Self::default() }
    }

    /// In the unit of the frames' times.
    pub fn time(&self) -> f64 {
        self.share * self.interval
    }

    /// Takes the live camera at the depth's exposure to the same camera at the colour's.
    pub(super) fn later_from_live(&self, reference_from_live: DAffine3) -> DAffine3 {
        self.motion(reference_from_live).scaled(self.share).to_transform().inverse()
    }

    fn motion(&self, reference_from_live: DAffine3) -> Twist {
        Twist::from_transform(self.last_from_reference * reference_from_live)
    }

    /// For when the images cannot tell the delay from the motion.
    pub(super) fn take_as_stated(&mut self) {
        self.share = self.stated;
    }

    /// The colour term without the share: its Schur complement, with its prior.
    pub(super) fn eliminate(
        &mut self,
        photometry: &NormalEquations,
        reference_from_live: DAffine3,
        length: f64,
        focal_length: f64,
    ) -> NormalEquations {
        let motion = self.motion(reference_from_live);
        let measured = photometry.information_along(motion);
        let spread_pixels = SHARE_SPREAD * motion.displacement_at(length) / length * focal_length;
        let prior = measured * (COLOR_ERROR_PIXELS / spread_pixels).powi(2);
        if !(self.interval > 0.0 && prior.is_normal() && prior > 0.0) {
            self.take_as_stated();
            return *photometry;
        }
        let coupling = photometry.information * motion.to_vector();
        let slope = photometry.gradient.dot(&motion.to_vector()) + prior * (self.share - self.expected);
        self.eliminated = (-slope / (measured + prior), -coupling / (measured + prior));
        NormalEquations {
            information: photometry.information + coupling * self.eliminated.1.transpose(),
            gradient: photometry.gradient + coupling * self.eliminated.0,
            cost: photometry.cost,
        }
    }

    pub(super) fn follow(&mut self, step: Twist) {
        let (change, change_per_twist) = std::mem::take(&mut self.eliminated);
        self.share = (self.share + change + change_per_twist.dot(&step.to_vector())).clamp(-1.0, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn constraining_depth_and_colour_give_back_the_twist_and_the_delay() {
        for seed in 0..50 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut twist = || Twist::from_vector(Vector6::from_fn(|_, _| rng.f64() - 0.5));
            let (truth, motion) = (twist().scaled(0.01), twist().scaled(0.5));
            let share = 0.02 * seed as f64 - 0.5;
            let [geometry, photometry] = [0.0, share].map(|share| {
                let seen = truth.to_vector() + motion.to_vector() * share;
                let mut equations = NormalEquations::default();
                for row in std::iter::repeat_with(&mut twist).take(40) {
                    equations.add_row(row, -row.to_vector().dot(&seen), 1.0);
                }
                equations
            });
            let mut delay = ColorDelay::new(motion.to_transform(), 2.0, 0.0, 0.0);
            let eliminated = delay.eliminate(&photometry, DAffine3::IDENTITY, 1.0, 1000.0);
            let step =
                geometry.plus(&eliminated, 1.0).solve(&crate::solve::Motions::at_distance(1.0), 1e-9).step;
            delay.follow(step);
            assert!((step.to_vector() - truth.to_vector()).norm() < 1e-4);
            assert!((delay.time() - 2.0 * share).abs() < 1e-3);
        }
    }

    #[test]
    fn without_motion_or_an_interval_there_is_nothing_to_estimate() {
        let mut photometry = NormalEquations::default();
        photometry.add_row(Twist { rotation: DVec3::ONE, translation: DVec3::ONE }, 1.0, 1.0);
        let moved = DAffine3::from_translation(DVec3::X);
        for (motion, interval) in [(DAffine3::IDENTITY, 1.0), (moved, 0.0), (moved, -1.0)] {
            let mut delay = ColorDelay::new(motion, interval, 0.3, 0.3);
            let eliminated = delay.eliminate(&photometry, DAffine3::IDENTITY, 1.0, 100.0);
            assert_eq!(eliminated.information, photometry.information);
        }
    }
}
