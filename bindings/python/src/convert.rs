//! Between the engine's types and Python's arrays and tuples.

use depthfuse::dataset::PoseConvention;
use depthfuse::glam::{DAffine3, DMat4};
use depthfuse::model::from_matrix;
pub use depthfuse::model::rows;
use depthfuse::settings::choice;
use depthfuse::{Camera, Color, Depth, Mesh, Sensor};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::errors::exception;

/// A 4×4 matrix by rows.
pub type Rows = [[f64; 4]; 4];
/// Width, height, and fx, fy, cx, cy.
pub type Lens = (u32, u32, [f64; 4]);
/// The fields of a [`Sensor`], in their order.
pub type Rig = (Lens, f64, Option<Lens>, Rows, bool);

pub fn pose(rows: Rows) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array_2d(&rows).transpose())
}

#[pyfunction]
pub fn check_pose(name: &str, rows: Rows) -> PyResult<()> {
    from_matrix(name, DMat4::from_cols_array_2d(&rows).transpose(), &format!("give {name}.T"))
        .map(drop)
        .map_err(exception)
}

#[pyfunction]
pub fn world_from_camera(written: Rows, convention: &str) -> PyResult<Rows> {
    let convention: PoseConvention = choice("pose_convention", convention).map_err(exception)?;
    Ok(rows(convention.world_from_camera(pose(written))))
}

pub fn camera((width, height, intrinsics): Lens) -> Camera {
    Camera::new(width, height, intrinsics)
}

pub fn sensor((depth, scale, color, color_from_depth, is_approximate): Rig) -> Sensor {
    let mut sensor = Sensor::new(camera(depth), scale);
    (sensor.color, sensor.color_from_depth, sensor.color_is_approximate) =
        (color.map(camera), pose(color_from_depth), is_approximate);
    sensor
}

pub fn rig(sensor: Sensor) -> Rig {
    let lens = |camera: Camera| (camera.width, camera.height, camera.intrinsics());
    (
        lens(sensor.depth),
        sensor.depth_scale,
        sensor.color.map(lens),
        rows(sensor.color_from_depth),
        sensor.color_is_approximate,
    )
}

#[derive(FromPyObject)]
pub enum DepthArray<'py> {
    Units(PyReadonlyArray2<'py, u16>),
    Lengths(PyReadonlyArray2<'py, f32>),
}

/// The attributes of a `depthfuse.Frame` that hold its images, which are not copied.
#[derive(FromPyObject)]
pub struct Images<'py> {
    depth: DepthArray<'py>,
    color: Option<PyReadonlyArray3<'py, u8>>,
    #[pyo3(attribute("_rig"))]
    pub rig: Rig,
}

impl Images<'_> {
    pub fn borrowed(&self) -> PyResult<(Depth<'_>, Option<Color<'_>>)> {
        let depth = match &self.depth {
            DepthArray::Units(units) => Depth::U16(units.as_slice()?.into()),
            DepthArray::Lengths(lengths) => Depth::F32(lengths.as_slice()?.into()),
        };
        let rgb = self.color.as_ref().map(PyReadonlyArray3::as_slice).transpose()?;
        Ok((depth, rgb.map(|rgb| Color::Rgb(rgb.into()))))
    }
}

pub fn array<'py, T: Element>(
    py: Python<'py>,
    values: Vec<T>,
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    Ok(PyArray1::from_vec(py, values).reshape(shape)?.into_any())
}

/// An array of `T` with a row for each vector.
pub fn triples<'py, T: Element + bytemuck::Pod>(
    py: Python<'py>,
    vectors: Vec<impl bytemuck::Pod>,
) -> PyResult<Bound<'py, PyAny>> {
    let count = vectors.len();
    array::<T>(py, bytemuck::cast_vec(vectors), &[count, 3])
}

/// Vertices, normals, colours and triangles.
pub fn mesh_arrays(py: Python<'_>, mesh: Mesh) -> PyResult<[Bound<'_, PyAny>; 4]> {
    let vertices: Vec<_> = mesh.positions.iter().map(|position| position.as_dvec3() + mesh.origin).collect();
    Ok([
        triples::<f64>(py, vertices)?,
        triples::<f32>(py, mesh.normals)?,
        triples::<u8>(py, mesh.colors)?,
        triples::<i32>(py, mesh.triangles)?,
    ])
}
