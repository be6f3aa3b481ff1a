//! Finishing meshes, and writing them.

use std::path::PathBuf;

use depthfuse::{Asset, FinishOptions, Mesh, Snapshot, Texture, View};
use numpy::{PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::convert::{self, Images, Rows, array, pose};
use crate::engine::{Shared, gpu, on_gpu, on_host};

type Array<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "depthfuse._native")]
pub struct Photographs(Shared<depthfuse::Photographs>);

impl From<depthfuse::Photographs> for Photographs {
    fn from(photographs: depthfuse::Photographs) -> Self {
        Self(Shared::new(photographs))
    }
}

#[pymethods]
impl Photographs {
    /// Those of a snapshot, or none.
    #[new]
    fn new(py: Python, snapshot: Option<PathBuf>) -> PyResult<Self> {
        on_host(py, || {
            Ok(snapshot
                .map(Snapshot::read)
                .transpose()?
                .map(|one| one.photographs())
                .unwrap_or_default()
                .into())
        })
    }

    fn add(&self, py: Python, frame: Images, world_from_camera: Rows) -> PyResult<()> {
        let (depth, color) = frame.borrowed()?;
        let mut view = View::new(convert::sensor(frame.rig), depth, pose(world_from_camera));
        view.color = color;
        on_host(py, || self.0.with(|photographs| photographs.add(&view)))
    }

    fn __len__(&self, py: Python) -> usize {
        py.detach(|| self.0.with(|photographs| photographs.len()))
    }
}

/// An origin, positions that count from it, normals, colours and triangles.
#[derive(FromPyObject)]
pub struct MeshArrays<'py>(
    [f64; 3],
    PyReadonlyArray2<'py, f32>,
    PyReadonlyArray2<'py, f32>,
    PyReadonlyArray2<'py, u8>,
    PyReadonlyArray2<'py, u32>,
);

impl MeshArrays<'_> {
    fn mesh(&self) -> PyResult<Mesh> {
        let (Self(origin, positions, normals, colors, triangles), mut mesh) = (self, Mesh::default());
        (mesh.origin, mesh.positions) =
            ((*origin).into(), bytemuck::pod_collect_to_vec(positions.as_slice()?));
        mesh.normals = bytemuck::pod_collect_to_vec(normals.as_slice()?);
        mesh.colors = bytemuck::pod_collect_to_vec(colors.as_slice()?);
        mesh.triangles = bytemuck::pod_collect_to_vec(triangles.as_slice()?);
        Ok(mesh)
    }
}

/// The mesh's arrays, the texture's image and coordinates, `glb_from_world`, and the invented area.
type Finished<'py> = ([Array<'py>; 4], Option<[Array<'py>; 2]>, Rows, f64);

/// An exception in `on_progress`, as from Ctrl-C, is raised at the end.
#[pyfunction]
pub fn finish<'py>(
    py: Python<'py>,
    mesh: MeshArrays,
    photographs: &Photographs,
    choices: (Option<usize>, bool, bool),
    on_progress: Py<PyAny>,
) -> PyResult<Finished<'py>> {
    let (mesh, mut options, mut raised) = (mesh.mesh()?, FinishOptions::default(), None);
    (options.triangles, options.fill_holes, options.texture) = choices;
    let progress =
        |share| raised = raised.take().or_else(|| Python::attach(|py| on_progress.call1(py, (share,)).err()));
    let asset = on_gpu(py, || {
        photographs.0.with(|photographs| depthfuse::finish(&gpu()?, mesh, photographs, &options, progress))
    })?;
    raised.map_or(Ok(()), Err)?;
    let arrays = |Texture { width, height, texels, coordinates, .. }| -> PyResult<_> {
        let (size, triangles) = ([height as usize, width as usize, 3], coordinates.len());
        Ok([
            array(py, texels.into_flattened(), &size)?,
            array::<f32>(py, bytemuck::cast_vec(coordinates), &[triangles, 3, 2])?,
        ])
    };
    let texture = asset.texture.map(arrays).transpose()?;
    Ok((
        convert::mesh_arrays(py, asset.mesh)?,
        texture,
        convert::rows(asset.glb_from_world),
        asset.invented_area,
    ))
}

#[pyfunction]
pub fn enclosed_volume(py: Python, mesh: MeshArrays) -> PyResult<f64> {
    let mesh = mesh.mesh()?;
    on_host(py, || Ok(mesh.enclosed_volume()))
}

/// Only a finished mesh has `glb_from_world`.
#[pyfunction]
pub fn write_mesh(
    py: Python,
    path: PathBuf,
    mesh: MeshArrays,
    texture: Option<(PyReadonlyArray3<u8>, PyReadonlyArray3<f32>)>,
    glb_from_world: Option<Rows>,
) -> PyResult<()> {
    let mut asset = Asset::default();
    asset.mesh = mesh.mesh()?;
    let Some(glb_from_world) = glb_from_world else {
        return on_host(py, || depthfuse::io::mesh::write(path, &asset.mesh));
    };
    asset.glb_from_world = pose(glb_from_world);
    if let Some((image, coordinates)) = texture {
        let texture = asset.texture.insert(Texture::default());
        (texture.height, texture.width) = (image.shape()[0] as u32, image.shape()[1] as u32);
        texture.texels = bytemuck::pod_collect_to_vec(image.as_slice()?);
        texture.coordinates = bytemuck::pod_collect_to_vec(coordinates.as_slice()?);
    }
    on_host(py, || asset.write(path))
}
