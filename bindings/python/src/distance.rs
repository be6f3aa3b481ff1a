//! A distance field on the GPU.

use depthfuse::SignedDistance;
use depthfuse::glam::Vec3;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::convert::{array, triples};
use crate::engine::on_gpu;

type Array<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "depthfuse._native")]
pub struct DistanceField(pub depthfuse::DistanceField);

#[pymethods]
impl DistanceField {
    fn signed_distances<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<f64>,
    ) -> PyResult<[Array<'py>; 2]> {
        let points = bytemuck::cast_slice(points.as_slice()?);
        arrays(py, on_gpu(py, || self.0.signed_distances(points))?)
    }

    /// Distances and flags by z, y and x, and the first cell's centre: of all cells, or of a slice.
    fn cells<'py>(
        &self,
        py: Python<'py>,
        slice: Option<(usize, f64)>,
    ) -> PyResult<(Array<'py>, Array<'py>, [f64; 3])> {
        let grid =
            on_gpu(py, || slice.map_or_else(|| self.0.to_grid(), |(axis, at)| self.0.slice(axis, at)))?;
        let shape = [grid.size.z, grid.size.y, grid.size.x].map(|side| side as usize);
        Ok((array(py, grid.distances, &shape)?, array(py, grid.observed, &shape)?, grid.first_centre.into()))
    }
}

/// Distances and gradients, with NaN for none.
pub fn arrays(py: Python<'_>, found: Vec<Option<SignedDistance>>) -> PyResult<[Array<'_>; 2]> {
    let parts = |found: Option<SignedDistance>| {
        found.map_or((f32::NAN, Vec3::NAN), |found| (found.distance, found.gradient))
    };
    let (distances, gradients): (Vec<_>, Vec<_>) = found.into_iter().map(parts).unzip();
    Ok([array(py, distances, &[gradients.len()])?, triples::<f32>(py, gradients)?])
}
