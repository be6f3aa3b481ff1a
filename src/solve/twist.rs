//! Small rigid motions as six numbers.

use glam::{DAffine3, DMat3, DVec3};
use nalgebra::Vector6;

use crate::pose::rotation_of;

/// A rigid motion, or a direction of motion: first a rotation, then a translation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Twist {
    /// The axis, scaled by the angle in radians.
    pub rotation: DVec3,
    /// In metres.
    pub translation: DVec3,
}

impl Twist {
    /// Rodrigues' formula, R = I + sin θ K + (1 − cos θ) K², with the translation as it is.
    pub(crate) fn to_transform(self) -> DAffine3 {
        let (k, angle) = self.axis_and_angle();
        let rotation = DMat3::IDENTITY + k * angle.sin() + k * k * (1.0 - angle.cos());
        DAffine3::from_mat3_translation(rotation, self.translation)
    }

    /// The inverse of [`Self::to_transform`].
    pub(crate) fn from_transform(transform: DAffine3) -> Self {
        let rotation = rotation_of(transform);
        let shorter = if rotation.w < 0.0 { -rotation } else { rotation };
        Self { rotation: shorter.to_scaled_axis(), translation: transform.translation }
    }

    /// The steady turn and speed, in the moving frame, that make `motion` in unit time.
    pub(crate) fn screw_of(motion: DAffine3) -> Self {
        let twist = Self::from_transform(motion);
        Self { translation: twist.mean_turn().inverse() * twist.translation, ..twist }
    }

    /// The inverse of [`Self::screw_of`].
    pub(crate) fn along_screw(self) -> DAffine3 {
        Self { translation: self.mean_turn() * self.translation, ..self }.to_transform()
    }

    /// The mean of the rotations on the way, I + (1 − cos θ) / θ K + (1 − sin θ / θ) K².
    fn mean_turn(self) -> DMat3 {
        let (k, angle) = self.axis_and_angle();
        let angle = angle.max(1e-12);
        DMat3::IDENTITY + k * ((1.0 - angle.cos()) / angle) + k * k * (1.0 - angle.sin() / angle)
    }

    /// The axis as K, the matrix of its cross product.
    fn axis_and_angle(self) -> (DMat3, f64) {
        let (axis, angle) = self.rotation.normalize_and_length();
        (DMat3::from_cols(axis.cross(DVec3::X), axis.cross(DVec3::Y), axis.cross(DVec3::Z)), angle)
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { rotation: self.rotation * factor, translation: self.translation * factor }
    }

    /// About how far the motion moves a point at `distance` from the origin.
    pub(crate) fn displacement_at(self, distance: f64) -> f64 {
        (self.rotation.length() * distance).hypot(self.translation.length())
    }

    /// With exactly nothing along those of (ωx, ωy, ωz, tx, ty, tz) that are not `movable`.
    pub(crate) fn restricted(self, movable: [bool; 6]) -> Self {
        Self::from_vector(self.to_vector().component_mul(&Vector6::from(movable.map(f64::from))))
    }

    pub(crate) fn to_vector(self) -> Vector6<f64> {
        Vector6::from_iterator([self.rotation, self.translation].iter().flat_map(DVec3::to_array))
    }

    pub(crate) fn from_vector(x: Vector6<f64>) -> Self {
        Self { rotation: DVec3::new(x[0], x[1], x[2]), translation: DVec3::new(x[3], x[4], x[5]) }
    }
}

/// About the angle by which a scene at a `depth` shifts between two poses.
pub(crate) fn view_change(first: DAffine3, second: DAffine3, depth: f64) -> f64 {
    Twist::from_transform(first.inverse() * second).displacement_at(depth) / depth
}
