//! A recording's frames, as arrays.

use std::path::PathBuf;

use depthfuse::settings::InputSettings;
use depthfuse::{Color, Depth, Options, PoseHint, dataset};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, array};
use crate::engine::{Shared, on_host};
use crate::errors::warning_json;
use crate::settings::{Keywords, parse};

#[pyclass(frozen, module = "depthfuse._native")]
pub struct Dataset(Shared<dataset::Dataset>);

#[pymethods]
impl Dataset {
    /// A lenient one has among its warnings what another is refused for.
    #[new]
    fn new(py: Python, path: PathBuf, settings: Keywords, is_lenient: bool) -> PyResult<Self> {
        let settings = parse::<InputSettings>(settings)?;
        let open = if is_lenient { dataset::Dataset::inspect } else { dataset::Dataset::open };
        let options = on_host(py, || settings.options())?;
        if !is_lenient && (options.refine_depth || options.refine_camera) {
            let message =
                "frames are read as they are; give refine_depth and refine_camera to depthfuse.reconstruct";
            return Err(pyo3::exceptions::PyValueError::new_err(message));
        }
        on_host(py, || Ok(Self(Shared::new(open(path, &options)?))))
    }

    fn __len__(&self, py: Python) -> PyResult<usize> {
        on_host(py, || Ok(self.0.with(|dataset| dataset.len())))
    }

    fn to_json(&self, py: Python) -> PyResult<String> {
        on_host(py, || Ok(self.0.with(|dataset| dataset.to_json())))
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        on_host(py, || {
            Ok(self.0.with(|dataset| dataset.warning_details().iter().map(warning_json).collect()))
        })
    }

    fn check_depth(&self, py: Python, voxel_size: f64) -> PyResult<()> {
        let mut options = Options::for_known_poses();
        options.voxel_size = voxel_size;
        on_host(py, || self.0.with(|dataset| dataset.check_depth(&options)))
    }

    /// The fields of a `depthfuse.Frame`, unless it is unusable.
    fn frame<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Option<Bound<'py, PyDict>>> {
        let (frame, usual) =
            on_host(py, || Ok(self.0.with(|dataset| (dataset.frame(index), dataset.sensor()))))?;
        let Some(frame) = frame else { return Ok(None) };
        let (sensor, fields) = (frame.sensor.unwrap_or(usual), PyDict::new(py));
        let shape = |camera: depthfuse::Camera| [camera.height as usize, camera.width as usize, 3];
        let depth = match frame.depth {
            Depth::U16(units) => array(py, units.into_owned(), &shape(sensor.depth)[..2])?,
            Depth::F32(lengths) => array(py, lengths.into_owned(), &shape(sensor.depth)[..2])?,
            _ => unreachable!("recordings are decoded on the host"),
        };
        let color = match frame.color.zip(sensor.color) {
            Some((Color::Rgb(rgb), camera)) => Some(array(py, rgb.into_owned(), &shape(camera))?),
            _ => None,
        };
        let (known, prior) = match frame.pose {
            PoseHint::Known(pose) => (Some(pose), None),
            PoseHint::Prior(pose) => (None, Some(pose)),
            _ => (None, None),
        };
        fields.set_item("depth", depth)?;
        fields.set_item("color", color)?;
        fields.set_item("time", frame.time)?;
        fields.set_item("color_delay", frame.color_delay)?;
        for (name, pose) in [("world_from_camera", known), ("prior", prior)] {
            fields.set_item(
                name,
                pose.map(|pose| array(py, convert::rows(pose).concat(), &[4, 4])).transpose()?,
            )?;
        }
        fields.set_item("_rig", convert::rig(sensor))?;
        Ok(Some(fields))
    }
}
