//! Which motions the scene leaves free. Shares are of the strongest direction's information.

use glam::DAffine3;

use super::alignment::Alignment;
use crate::solve::{FreeBelow, NormalEquations, Twist};

pub(super) const FREE_BELOW: FreeBelow = FreeBelow { always: 3e-5, if_noise: 5e-3 };
/// A weak direction is real if the normals of both surfaces agree on this share of its information.
const CONFIRMED_ABOVE: f64 = 0.3;
/// Over this share in every direction, a pose is firm enough to tell the colour's delay, or what moves.
pub(super) const CONSTRAINED_ABOVE: f64 = 1e-3;

impl Alignment {
    /// Finds the free directions, and takes the pose back to `expected`, in the world, along them. A weak direction
    /// is constrained only if it shows in `confirmed`, the information that both surfaces agree on.
    pub async fn hold_free_directions<E>(
        &mut self,
        expected: DAffine3,
        color_emphasis: f64,
        confirmed: impl Future<Output = Result<NormalEquations, E>>,
    ) -> Result<(), E> {
        let (geometry, motions) = (self.terms.geometry, self.motions());
        if geometry.solve(&motions, FREE_BELOW.if_noise).free_directions.is_empty() {
            return Ok(());
        }
        let unconfirmed = geometry.plus(&confirmed.await?, -1.0);
        let noise = |direction, _| unconfirmed.information_along(direction) / (1.0 - CONFIRMED_ABOVE);
        self.free_of_depth = geometry.free_directions(&motions, FREE_BELOW, noise);
        let joint = geometry
            .without(&self.free_of_depth, &motions)
            .plus(&self.terms.photometry, color_emphasis * self.color_weight);
        self.free_directions = joint.solve(&motions, FREE_BELOW.always).free_directions;
        // A motion along free directions keeps the fit, however far the pose is from the reference.
        let back = Twist::from_transform(
            self.world_from_reference.inverse() * expected * self.reference_from_live.inverse(),
        );
        let slide =
            Twist::from_vector(back.to_vector() - motions.without(back, &self.free_directions).to_vector());
        self.reference_from_live = slide.to_transform() * self.reference_from_live;
        Ok(())
    }
}
