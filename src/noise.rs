//! What a consumer depth camera can be trusted with, in metres. The kernels get the same two numbers.

pub(crate) const SIGMA_FLOOR: f64 = 0.002;
/// Triangulation makes the error grow with the square of the depth.
pub(crate) const SIGMA_PER_SQUARED_DEPTH: f64 = 0.0015;

/// The standard deviation of a reading.
#[cfg(feature = "formats")]
pub(crate) fn depth_sigma(depth: f64) -> f64 {
    SIGMA_FLOOR + SIGMA_PER_SQUARED_DEPTH * depth * depth
}
