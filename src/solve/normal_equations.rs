//! The 6×6 system that tracking and registration share.

use nalgebra::{Matrix6, Vector6};

use super::{Motions, Twist};

/// For rows C and residuals r with weights w: the cost Σ w (C·x + r)² of a twist x.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NormalEquations {
    /// Σ w C Cᵀ.
    pub information: Matrix6<f64>,
    /// Σ w C r.
    pub gradient: Vector6<f64>,
    /// Σ w r².
    pub cost: f64,
}

/// The best step, and the directions that the equations say too little about to step along.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    pub step: Twist,
    /// Orthonormal under the metric of the motions; the loosest comes first.
    pub free_directions: Vec<Twist>,
    /// The information along the strongest direction.
    pub strongest: f64,
}

/// Shares of the strongest direction's information.
#[derive(Clone, Copy)]
pub(crate) struct FreeBelow {
    pub always: f64,
    /// Up to this share, a direction is free if noise explains what it has.
    pub if_noise: f64,
}

impl NormalEquations {
    /// How many numbers a `NormalSums` of `shaders/common/normal_sums.wgsl` holds.
    pub const SUMS: usize = 28;

    /// From the upper triangle row by row, the six right-hand terms, and the cost.
    pub fn from_sums(sums: &[f64]) -> Self {
        let mut information = Matrix6::zeros();
        let upper = (0..6).flat_map(|row| (row..6).map(move |column| (row, column)));
        for ((row, column), &sum) in upper.zip(sums) {
            information[(row, column)] = sum;
            information[(column, row)] = sum;
        }
        Self { information, gradient: Vector6::from_row_slice(&sums[21..27]), cost: sums[27] }
    }

    pub fn times(&self, weight: f64) -> Self {
        Self::default().plus(self, weight)
    }

    /// Adds another objective, times `weight`.
    pub fn plus(mut self, other: &Self, weight: f64) -> Self {
        self.information += other.information * weight;
        self.gradient += other.gradient * weight;
        self.cost += other.cost * weight;
        self
    }

    pub fn information_along(&self, direction: Twist) -> f64 {
        direction.to_vector().dot(&(self.information * direction.to_vector()))
    }

    /// These equations with no say along the free `directions` of the same `motions`.
    pub fn without(&self, directions: &[Twist], motions: &Motions) -> Self {
        let kept =
            |axis| motions.without(Twist::from_vector(Vector6::ith(axis, 1.0)), directions).to_vector();
        self.over(Matrix6::from_columns(&[0, 1, 2, 3, 4, 5].map(kept)))
    }

    /// The equations for y, where the twist is `basis` y.
    fn over(&self, basis: Matrix6<f64>) -> Self {
        let information = basis.transpose() * self.information * basis;
        Self { information, gradient: basis.transpose() * self.gradient, cost: self.cost }
    }

    /// The directions that the scene leaves free, the loosest first. Noise tilts normals, so that even a plane seems
    /// to resist sliding. `noise` is the information along a direction that this may explain, given the strongest's.
    pub fn free_directions(
        &self,
        motions: &Motions,
        below: FreeBelow,
        noise: impl Fn(Twist, f64) -> f64,
    ) -> Vec<Twist> {
        let Solution { mut free_directions, strongest, .. } = self.solve(motions, below.if_noise);
        free_directions.retain(|&free| {
            self.information_along(free) <= noise(free, strongest).max(below.always * strongest)
        });
        free_directions
    }

    /// Minimises the cost over the `motions`.
    ///
    /// Directions are compared at equal displacement of the points, so that the roll of a long corridor is as
    /// constrained as its walls make it. A direction is free when its information is under `free_below` times that of
    /// the strongest; the step has no part along it. Equations that are not finite leave everything free.
    pub fn solve(&self, motions: &Motions, free_below: f64) -> Solution {
        let (basis, movable) = (motions.basis(), motions.movable);
        let Self { mut information, gradient, .. } = self.over(basis);
        if !information.iter().chain(&gradient).all(|value| value.is_finite()) {
            return Self::default().solve(&Motions { movable, ..Motions::at_distance(1.0) }, free_below);
        }
        // A negative eigenvalue sets the fixed axes apart from the free directions.
        let fixed = -information.amax().max(f64::MIN_POSITIVE);
        (0..6).filter(|&i| !movable[i]).for_each(|i| information[(i, i)] = fixed);

        let eigen = information.symmetric_eigen();
        let strongest = eigen.eigenvalues.max().max(0.0);
        let mut order = [0, 1, 2, 3, 4, 5];
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let mut step = Vector6::zeros();
        let mut free_directions = Vec::new();
        for &i in &order[movable.iter().filter(|&&movable| !movable).count()..] {
            let (value, direction) = (eigen.eigenvalues[i], eigen.eigenvectors.column(i));
            if value > strongest * free_below {
                step -= direction * (direction.dot(&gradient) / value);
            } else {
                free_directions.push(Twist::from_vector(basis * direction));
            }
        }
        Solution { step: Twist::from_vector(basis * step), free_directions, strongest }
    }

    /// The information matrix as plain rows.
    pub fn information_rows(&self) -> [[f64; 6]; 6] {
        self.information.into()
    }

    /// As `add_row` in the shaders.
    pub fn add_row(&mut self, row: Twist, residual: f64, weight: f64) {
        let row = row.to_vector();
        self.information += row * row.transpose() * weight;
        self.gradient += row * residual * weight;
        self.cost += weight * residual * residual;
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    fn random_vector(rng: &mut fastrand::Rng) -> DVec3 {
        DVec3::new(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0
    }

    /// Point-to-plane rows whose cost is zero at `truth`.
    fn planes(seed: u64, truth: Twist, normal: fn(DVec3) -> DVec3) -> NormalEquations {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut equations = NormalEquations::default();
        for _ in 0..50 {
            let (point, normal) = (random_vector(&mut rng), normal(random_vector(&mut rng)));
            let row = Twist { rotation: point.cross(normal), translation: normal };
            equations.add_row(row, -row.to_vector().dot(&truth.to_vector()), rng.f64());
        }
        equations
    }

    #[test]
    fn a_full_system_gives_back_the_twist_and_fixed_axes_stay_zero() {
        for seed in 0..100 {
            let mut rng = fastrand::Rng::with_seed(seed + 1000);
            let truth = Twist { rotation: random_vector(&mut rng), translation: random_vector(&mut rng) };
            let equations = planes(seed, truth, DVec3::normalize);
            let solution = equations.solve(&Motions::at_distance(2.0), 1e-9);
            assert!((solution.step.to_vector() - truth.to_vector()).norm() < 1e-9);
            let movable = [false, false, true, true, true, true];
            let yaw_only = equations.solve(&Motions { movable, ..Motions::at_distance(2.0) }, 1e-9);
            assert_eq!((yaw_only.step.rotation.x, yaw_only.step.rotation.y), (0.0, 0.0));
            assert!(solution.free_directions.is_empty() && yaw_only.free_directions.is_empty());
            let round_trip = Twist::from_transform(truth.to_transform());
            assert!((round_trip.to_vector() - truth.to_vector()).norm() < 1e-9);
        }
    }

    #[test]
    fn one_plane_leaves_three_directions_free() {
        let truth = Twist { rotation: DVec3::splat(0.1), translation: DVec3::ONE };
        let solution = planes(1, truth, |_| DVec3::Z).solve(&Motions::at_distance(1.0), 1e-6);
        assert_eq!(solution.free_directions.len(), 3);
        assert!(solution.step.translation.abs_diff_eq(DVec3::Z, 1e-9));
        assert!(solution.step.rotation.abs_diff_eq(DVec3::new(0.1, 0.1, 0.0), 1e-9));
    }

    #[test]
    fn empty_and_non_finite_systems_leave_everything_free() {
        for value in [0.0, f64::NAN, f64::INFINITY] {
            let solution = NormalEquations::from_sums(&[value; 28]).solve(&Motions::at_distance(1.0), 1e-6);
            assert_eq!((solution.step, solution.free_directions.len()), (Twist::default(), 6));
        }
    }
}
