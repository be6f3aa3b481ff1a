//! Aligning two clouds.

use std::path::PathBuf;

use depthfuse::glam::DVec3;
use depthfuse::registration::{self, Target};
use depthfuse::settings::RegistrationSettings;
use depthfuse::{Cloud, Warning};
use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, Rows};
use crate::engine::{gpu, on_gpu, on_host};
use crate::errors::warning_json;
use crate::settings::{Keywords, parse};

#[derive(FromPyObject)]
pub enum Points<'py> {
    /// Two or three columns.
    Array(PyReadonlyArray2<'py, f64>),
    Mesh(PyReadonlyArray2<'py, f64>, PyReadonlyArray2<'py, u32>),
    File(PathBuf),
}

impl Points<'_> {
    fn cloud(&self, py: Python, warnings: &mut Vec<String>) -> PyResult<Cloud> {
        match self {
            Self::Array(array) => {
                let point = |row: &[f64]| DVec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0));
                let mut cloud = Cloud::new(array.as_slice()?.chunks(array.shape()[1]).map(point).collect());
                cloud.planar = array.shape()[1] == 2;
                Ok(cloud)
            }
            Self::Mesh(vertices, triangles) => {
                let mut mesh = Cloud::new(bytemuck::pod_collect_to_vec(vertices.as_slice()?));
                mesh.triangles = bytemuck::pod_collect_to_vec(triangles.as_slice()?);
                Ok(mesh)
            }
            Self::File(path) => {
                let file = on_host(py, || depthfuse::io::cloud::read(path))?;
                warnings.extend(
                    file.warnings.iter().map(|text| warning_json(&Warning::new("file_irregular", text))),
                );
                Ok(file.cloud)
            }
        }
    }
}

/// The fields of a `depthfuse.Registration`, and the warnings.
#[pyfunction]
pub fn register<'py>(
    py: Python<'py>,
    source: Points,
    target: Points,
    initial: Rows,
    settings: Keywords,
) -> PyResult<(Bound<'py, PyDict>, Vec<String>)> {
    let (options, mut warnings) = (parse::<RegistrationSettings>(settings)?.options(), Vec::new());
    let (source, target) = (source.cloud(py, &mut warnings)?, target.cloud(py, &mut warnings)?);
    let result =
        on_gpu(py, || Target::new(&gpu()?, &target, &options)?.register(&source, convert::pose(initial)))?;
    let fields = PyDict::new(py);
    fields.set_item("target_from_source", convert::rows(result.target_from_source))?;
    fields.set_item("scale", result.scale)?;
    fields.set_item("rival", result.rival)?;
    fields.set_item("converged", result.converged())?;
    fields.set_item("reason", result.stop.to_string())?;
    fields.set_item("overlap", result.overlap)?;
    fields.set_item("rmse", result.rmse)?;
    fields.set_item("iterations", result.iterations)?;
    fields.set_item("information", result.information)?;
    fields.set_item("free_directions", result.free_directions.len())?;
    let refusal = format!("the registration did not converge: {}; {}", result.stop, result.stop.remedy());
    warnings.extend((!result.converged()).then(|| warning_json(&Warning::new("not_converged", refusal))));
    Ok((fields, warnings))
}

/// Each scan's transform, and the files' warnings.
#[pyfunction]
pub fn align(
    py: Python,
    scans: Vec<Points>,
    settings: Keywords,
) -> PyResult<(Vec<Option<Rows>>, Vec<String>)> {
    let (options, mut warnings) = (parse::<RegistrationSettings>(settings)?.options(), Vec::new());
    let scans = scans.iter().map(|scan| scan.cloud(py, &mut warnings)).collect::<PyResult<Vec<_>>>()?;
    let alignment = on_gpu(py, || registration::align(&gpu()?, &scans, &options, |_| {}))?;
    let doubt = |[first, second]: &[usize; 2]| {
        let text = format!("scan {second} seemed to fit scan {first}, but the other pairs contradict that");
        warning_json(&Warning::new("pair_contradicted", text))
    };
    warnings.extend(alignment.contradicted.iter().map(doubt));
    Ok((
        alignment.world_from_scan.into_iter().map(|transform| transform.map(convert::rows)).collect(),
        warnings,
    ))
}

/// The aligned points, and their distances.
#[pyfunction]
pub fn deviation<'py>(
    py: Python<'py>,
    source: Points,
    target: Points,
    target_from_source: Rows,
) -> PyResult<[Bound<'py, PyAny>; 2]> {
    let (source, target) = (source.cloud(py, &mut Vec::new())?, target.cloud(py, &mut Vec::new())?);
    let cloud =
        on_host(py, || registration::deviation(&source, &target, convert::pose(target_from_source)))?.cloud;
    let count = [cloud.points.len()];
    Ok([convert::triples::<f64>(py, cloud.points)?, convert::array(py, cloud.intensities, &count)?])
}
