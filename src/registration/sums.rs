//! What a round of pairs adds up to, and the steps that follow from it.

use glam::{DAffine3, DMat3, DVec3, DVec4, Vec4, Vec4Swizzles};
use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use super::Dof;
use crate::gpu::shader_struct;
use crate::pose::scale_of;
use crate::solve::{Motions, NormalEquations, Solution, Twist, rotation_from_covariance};

shader_struct! {
    pub struct PairSums in "registration/sums" {
        equations: [Vec4; 7],
        arms: [Vec4; 3],
        offsets: [Vec4; 3],
        scaling: [Vec4; 2],
        weight: f32,
        axis_variance: f32,
        pairs: f32,
        squared_residuals: f32,
    }
}

/// The total of the partial sums; `sums.wgsl` defines them.
#[derive(Clone, Debug)]
pub struct Sums {
    pub equations: NormalEquations,
    arms: [DVec4; 3],
    offsets: [DVec4; 3],
    scaling: [DVec4; 2],
    pub weight: f64,
    axis_variance: f64,
    pub pairs: f64,
    squared_residuals: f64,
    samples: u32,
}

/// Moves a pose by a twist about the source's middle.
pub fn stepped(target_from_source: DAffine3, step: Twist) -> DAffine3 {
    let rotation = step.to_transform().matrix3 * target_from_source.matrix3;
    DAffine3::from_mat3_translation(rotation, target_from_source.translation + step.translation)
}

/// The twist that [`stepped`] takes `from` one pose `to` another with.
pub fn step_between(from: DAffine3, to: DAffine3) -> Twist {
    let rotation = to.matrix3 * from.matrix3.transpose() / (scale_of(to) * scale_of(from));
    Twist::from_transform(DAffine3::from_mat3_translation(rotation, to.translation - from.translation))
}

impl Sums {
    pub fn total(partial: &[PairSums], samples: u32) -> Self {
        let columns =
            |of: &dyn Fn(&PairSums) -> Vec4| partial.iter().map(|p| of(p).as_dvec4()).sum::<DVec4>();
        let equations: [DVec4; 7] = std::array::from_fn(|i| columns(&|p| p.equations[i]));
        let [weight, axis_variance, pairs, squared_residuals] =
            columns(&|p| Vec4::new(p.weight, p.axis_variance, p.pairs, p.squared_residuals)).to_array();
        Self {
            equations: NormalEquations::from_sums(bytemuck::cast_slice(&equations)),
            arms: std::array::from_fn(|i| columns(&|p| p.arms[i])),
            offsets: std::array::from_fn(|i| columns(&|p| p.offsets[i])),
            scaling: std::array::from_fn(|i| columns(&|p| p.scaling[i])),
            weight,
            axis_variance,
            pairs,
            squared_residuals,
            samples,
        }
    }

    /// The share of the samples that have a partner.
    pub fn overlap(&self) -> f64 {
        self.pairs / f64::from(self.samples.max(1))
    }

    pub fn rmse(&self) -> f64 {
        (self.squared_residuals / self.pairs.max(1.0)).sqrt()
    }

    /// The mean variance of the angle of the target's axes.
    pub fn axis_variance(&self) -> f64 {
        self.mean(self.axis_variance)
    }

    fn mean(&self, sum: f64) -> f64 {
        if self.weight > 0.0 { sum / self.weight } else { 0.0 }
    }

    /// The mean and the second moments of what `sums` multiplies the arms with.
    fn moments(&self, sums: [DVec4; 3]) -> (DVec3, DMat3) {
        let [x, y, z] = sums.map(|column| column * self.mean(1.0));
        (DVec3::new(x.w, y.w, z.w), DMat3::from_cols(x.xyz(), y.xyz(), z.xyz()))
    }

    /// The motions of the paired points.
    pub fn motions(&self, dof: Dof) -> Motions {
        let (mean, products) = self.moments(self.arms);
        let products = Matrix3::from_column_slice(&products.to_cols_array());
        let lever = Vector3::from(mean.to_array()).cross_matrix();
        // The ridge covers the f32 sums' rounding, and a turn about a line that holds every point.
        let inertia = Matrix3::identity() * (products.trace() * (1.0 + 1e-5) + 1e-20) - products;
        let mut metric = Matrix6::identity();
        metric.fixed_view_mut::<3, 3>(0, 0).copy_from(&inertia);
        metric.fixed_view_mut::<3, 3>(0, 3).copy_from(&lever);
        metric.fixed_view_mut::<3, 3>(3, 0).copy_from(&lever.transpose());
        Motions { metric, movable: dof.movable() }
    }

    /// The Gauss-Newton step.
    pub fn solve(&self, dof: Dof, free_below: f64) -> Solution {
        self.equations.solve(&self.motions(dof), free_below)
    }

    /// The step with a scale as a seventh unknown, and the change of its logarithm, by a Schur complement.
    /// `None` if a change of scale slides along the surfaces, as in the corner of a room.
    pub fn solve_with_scale(&self, dof: Dof, free_below: f64) -> Option<(Twist, f64)> {
        let [coupling @ .., information, gradient]: [f64; 8] = bytemuck::cast(self.scaling);
        let coupling = Vector6::from(coupling);
        let coupled =
            Self { equations: NormalEquations { gradient: coupling, ..self.equations }, ..self.clone() };
        let [step, per_growth] = [self, &coupled].map(|sums| sums.solve(dof, free_below).step.to_vector());
        let (mean, products) = self.moments(self.arms);
        let spread = products.x_axis.x + products.y_axis.y + products.z_axis.z - mean.length_squared();
        let own = information + coupling.dot(&per_growth);
        let growth = -(gradient + coupling.dot(&step)) / own;
        (own > 10.0 * free_below * spread * self.weight)
            .then(|| (Twist::from_vector(step + per_growth * growth), growth))
    }

    /// The step that minimises the point-to-point distances of these pairs, in closed form.
    pub fn closed_form_step(&self, dof: Dof) -> Twist {
        let (source_mean, arms) = self.moments(self.arms);
        let (mean_offset, offsets) = self.moments(self.offsets);
        // A partner is its arm less its offset, and the offsets keep their precision as they shrink.
        let target_mean = source_mean - mean_offset;
        let [x, y, z] = target_mean.to_array().map(|coordinate| source_mean * coordinate);
        let h = arms - offsets - DMat3::from_cols(x, y, z);
        let rotation = match dof {
            Dof::Six => rotation_from_covariance(h).unwrap_or(DMat3::IDENTITY),
            _ => DMat3::from_rotation_z((h.y_axis.x - h.x_axis.y).atan2(h.x_axis.x + h.y_axis.y)),
        };
        let fit = DAffine3::from_mat3_translation(rotation, target_mean - rotation * source_mean);
        Twist::from_transform(fit).restricted(dof.movable())
    }
}
