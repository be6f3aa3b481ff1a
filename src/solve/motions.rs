//! The motions that a pose may make, and how far each moves the points that fix it.

use nalgebra::{Matrix6, Vector6};

use super::Twist;

pub(crate) const ALL_AXES: [bool; 6] = [true; 6];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Motions {
    /// xᵀ M x is the mean square distance that a twist x moves the points. That makes radians comparable with metres.
    pub metric: Matrix6<f64>,
    /// Which of (ωx, ωy, ωz, tx, ty, tz) may change.
    pub movable: [bool; 6],
}

impl Motions {
    /// Every motion, for points that lie about `distance` from the origin.
    pub fn at_distance(distance: f64) -> Self {
        let squares = Vector6::from_fn(|axis, _| if axis < 3 { distance * distance } else { 1.0 });
        Self { metric: Matrix6::from_diagonal(&squares), movable: ALL_AXES }
    }

    pub fn dot(&self, a: Twist, b: Twist) -> f64 {
        a.to_vector().dot(&(self.metric * b.to_vector()))
    }

    /// The root mean square distance that `twist` moves the points.
    pub fn length(&self, twist: Twist) -> f64 {
        self.dot(twist, twist).max(0.0).sqrt()
    }

    /// `twist` without its parts along some orthogonal `directions`, and with exactly nothing along the fixed axes.
    pub fn without(&self, twist: Twist, directions: &[Twist]) -> Twist {
        let part = |&along: &Twist| along.to_vector() * (self.dot(twist, along) / self.dot(along, along));
        Twist::from_vector(twist.to_vector() - directions.iter().map(part).sum::<Vector6<f64>>())
            .restricted(self.movable)
    }

    /// Columns B with Bᵀ M B = I along the movable axes. The columns of the fixed axes are zero.
    pub fn basis(&self) -> Matrix6<f64> {
        let mask = Matrix6::from_diagonal(&self.movable.map(f64::from).into());
        let decoupled = mask * self.metric * mask + (Matrix6::identity() - mask);
        let basis =
            decoupled.cholesky().and_then(|factor| factor.l().transpose().solve_upper_triangular(&mask));
        basis.unwrap_or_else(Matrix6::zeros)
    }
}
