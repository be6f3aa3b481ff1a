//! The closed-form rigid fit of known pairs.

use glam::{DAffine3, DMat3, DVec3};
use nalgebra::{Matrix3, Vector3};

use crate::error::{Error, Result};

/// The rotation and translation `target_from_source` that minimise Σ w |T pᵢ − qᵢ|² over pairs of
/// `source` and `target` points. It is never a reflection. Without `weights`, all pairs count alike.
pub fn fit_rigid(source: &[DVec3], target: &[DVec3], weights: Option<&[f64]>) -> Result<DAffine3> {
    let count = source.len();
    if target.len() != count || weights.is_some_and(|weights| weights.len() != count) {
        let cause = "the source points, target points and weights differ in number";
        return Err(Error::input(cause, "give one of each for every pair"));
    }
    let pairs = || (0..count).map(|i| (source[i], target[i], weights.map_or(1.0, |w| w[i])));
    let total: f64 = pairs().map(|(.., w)| w).sum();
    let unusable = || {
        let remedy = "give finite points, and weights that are not negative and not all zero";
        Error::input("the pairs cannot be fitted", remedy)
    };
    if total <= 0.0 || pairs().any(|(.., w)| w < 0.0) {
        return Err(unusable());
    }
    let source_mean = pairs().map(|(p, _, w)| p * w).sum::<DVec3>() / total;
    let target_mean = pairs().map(|(_, q, w)| q * w).sum::<DVec3>() / total;
    let covariance: DMat3 = pairs()
        .map(|(p, q, w)| ((p - source_mean) * w, q - target_mean))
        .map(|(p, q)| DMat3::from_cols(p * q.x, p * q.y, p * q.z))
        .sum();
    let rotation = rotation_from_covariance(covariance).ok_or_else(unusable)?;
    Ok(DAffine3::from_mat3_translation(rotation, target_mean - rotation * source_mean))
}

/// For H = Σ w p qᵀ = U Σ Vᵀ over centred pairs, R = V diag(1, 1, det V Uᵀ) Uᵀ takes p to q.
/// `None` if H is not finite.
pub(crate) fn rotation_from_covariance(covariance: DMat3) -> Option<DMat3> {
    if !covariance.is_finite() {
        return None;
    }
    let svd = Matrix3::from_column_slice(&covariance.to_cols_array()).svd(true, true);
    let (u, v) = (svd.u?, svd.v_t?.transpose());
    let handedness = (v * u.transpose()).determinant().signum();
    let rotation = v * Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, handedness)) * u.transpose();
    Some(DMat3::from_cols_slice(rotation.as_slice()))
}
