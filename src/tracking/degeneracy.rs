//! Which motions the scene leaves free. Shares are of the strongest direction's information.

use glam::DAffine3;

use super::alignment::Alignment;
use crate::solve::{NormalEquations, Twist};

pub(super) const ALL_AXES: [bool; 6] = [true; 6];
/// Under this share, a direction is free.
pub(super) const FREE_BELOW: f64 = 3e-5;
/// Under this share, its information may be no more than noise in the normals.
const SUSPECT_BELOW: f64 = 5e-3;
/// It is real if the normals of both surfaces agree on this share of it.
const CONFIRMED_ABOVE: f64 = 0.3;
/// Over this share in every direction, depth can tell the colour's delay from the motion.
pub(super) const CONSTRAINED_ABOVE: f64 = 1e-3;

impl Alignment {
    /// The directions in which depth has less than `share`, the weakest first.
    pub fn weak_directions(&self, share: f64) -> Vec<Twist> {
        self.terms.geometry.solve(ALL_AXES, self.terms.fit.mean_depth, share).free_directions
    }

    /// Finds the free directions, and takes the pose back to `expected` along them. A weak direction
    /// is constrained only if it shows in `confirmed`, the information that both surfaces agree on.
    pub async fn hold_free_directions<E>(
        &mut self,
        expected: DAffine3,
        confirmed: impl Future<Output = Result<NormalEquations, E>>,
    ) -> Result<(), E> {
        let (geometry, length) = (self.terms.geometry, self.terms.fit.mean_depth);
        let mut free = self.weak_directions(SUSPECT_BELOW);
        if free.is_empty() {
            return Ok(());
        }
        let confirmed = confirmed.await?;
        let is_noise = |direction: &Twist| {
            confirmed.information_along(*direction) < CONFIRMED_ABOVE * geometry.information_along(*direction)
        };
        let suspects = free.split_off(self.weak_directions(FREE_BELOW).len());
        free.extend(suspects.into_iter().filter(is_noise));

        let joint = geometry.without(&free, length).plus(&self.terms.photometry, self.color_weight);
        self.free_directions = joint.solve(ALL_AXES, length, FREE_BELOW).free_directions;
        self.free_of_depth = free;
        let correction = Twist::from_transform(self.reference_from_live * expected.inverse());
        self.reference_from_live =
            correction.without(&self.free_directions, length).to_transform() * expected;
        Ok(())
    }
}
