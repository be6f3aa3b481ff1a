//! Rigid transforms.

use glam::{DAffine3, DMat3, DQuat};
#[cfg(feature = "formats")]
use glam::{DMat4, DVec4};

use crate::error::{Error, Result};

/// How far Rᵀ R may be from the identity: what a rotation written with two decimals needs.
const RIGIDITY_TOLERANCE: f64 = 0.02;

/// How far a matrix's last row may be from 0, 0, 0, 1. Inverting it in f32 leaves about 1e-7.
#[cfg(feature = "formats")]
const LAST_ROW_TOLERANCE: f64 = 1e-4;

/// The transform in the user's matrix called `name`. `if_transposed` is the remedy where its translation is in
/// its last row. What takes the transform checks that it is rigid.
#[cfg(feature = "formats")]
pub fn from_matrix(name: &str, matrix: DMat4, if_transposed: &str) -> Result<DAffine3> {
    if matrix.row(3).abs_diff_eq(DVec4::W, LAST_ROW_TOLERANCE) {
        return Ok(DAffine3::from_mat4(matrix));
    }
    let is_transposed = matrix.w_axis.abs_diff_eq(DVec4::W, LAST_ROW_TOLERANCE);
    Err(Error::input(
        format!("{name} is not rigid: its last row is {}, not 0, 0, 0, 1", matrix.row(3)),
        if is_transposed { if_transposed } else { "give a rotation and a translation" },
    ))
}

/// A transform's 4×4 matrix, as reports and Python have it.
#[cfg(feature = "formats")]
pub fn rows(transform: DAffine3) -> [[f64; 4]; 4] {
    DMat4::from(transform).transpose().to_cols_array_2d()
}

pub(crate) fn rotation_of(pose: DAffine3) -> DQuat {
    DQuat::from_mat3(&pose.matrix3).normalize()
}

/// The angle of a pose's rotation, from 0 to π.
pub(crate) fn rotation_angle(pose: DAffine3) -> f64 {
    let rotation = rotation_of(pose);
    2.0 * rotation.xyz().length().atan2(rotation.w.abs())
}

/// Removes the rounding that products of poses, or short decimals, leave in a rotation.
pub(crate) fn orthonormalized(pose: DAffine3) -> DAffine3 {
    DAffine3::from_rotation_translation(rotation_of(pose), pose.translation)
}

/// Of a transform that is rigid but for a scale.
pub(crate) fn scale_of(transform: DAffine3) -> f64 {
    transform.matrix3.determinant().cbrt()
}

/// Whether a transform is a rotation and a translation, but for rounding.
pub(crate) fn is_rigid(pose: DAffine3) -> bool {
    let rotation = pose.matrix3;
    pose.is_finite()
        && rotation.determinant() > 0.0
        && (rotation.transpose() * rotation).abs_diff_eq(DMat3::IDENTITY, RIGIDITY_TOLERANCE)
}

pub(crate) fn check_rigid(pose: DAffine3) -> Result<()> {
    if is_rigid(pose) {
        return Ok(());
    }
    Err(Error::input(
        format!("the pose {pose} is not rigid"),
        "give a finite rotation and translation, without scale",
    ))
}
