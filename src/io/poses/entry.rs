//! One pose as a file has it.

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};

use crate::pose::{is_rigid, orthonormalized};

pub(crate) const RIGID: &str =
    "a pose must be a rotation and a translation, with matrices written row by row";

#[derive(Default)]
pub(crate) struct Entry {
    pub time: Option<f64>,
    /// The image that it belongs to.
    pub name: Option<String>,
    /// `None` where a value is not finite, which is how trackers mark a lost frame.
    pub pose: Option<DAffine3>,
}

/// A pose from `tx ty tz qx qy qz qw`, or from the rows of a 3×4 or 4×4 matrix. The cause of a refusal
/// completes a sentence about its place.
pub(crate) fn transform(values: &[f64]) -> Result<Option<DAffine3>, String> {
    if !matches!(values.len(), 7 | 12 | 16) {
        return Err(format!("has a pose of {} numbers", values.len()));
    }
    if !values.iter().all(|value| value.is_finite()) {
        return Ok(None);
    }
    if let [x, y, z, qx, qy, qz, qw] = *values {
        let rotation = DQuat::from_xyzw(qx, qy, qz, qw);
        if (rotation.length() - 1.0).abs() > 0.02 {
            return Err(format!("is not rigid: its quaternion has length {:.3}", rotation.length()));
        }
        return Ok(Some(DAffine3::from_rotation_translation(rotation.normalize(), DVec3::new(x, y, z))));
    }
    let mut rows = DMat4::IDENTITY.to_cols_array();
    rows[..values.len()].copy_from_slice(values);
    let matrix = DMat4::from_cols_array(&rows).transpose();
    if !matrix.row(3).abs_diff_eq(DVec4::W, 1e-4) {
        return Err("has a matrix that is not rigid: its last row is not 0 0 0 1".into());
    }
    let pose = DAffine3::from_mat4(matrix);
    if !is_rigid(pose) {
        let determinant = pose.matrix3.determinant();
        return Err(format!(
            "has a matrix that is not rigid: it scales, shears or mirrors (determinant {determinant:.3})"
        ));
    }
    Ok(Some(orthonormalized(pose)))
}
