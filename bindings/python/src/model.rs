//! A volume, alone or in the reconstruction that tracks frames against it.

use std::path::PathBuf;
use std::sync::Mutex;

use depthfuse::glam::IVec3;
use depthfuse::model::{Model as Engine, at_once};
use depthfuse::settings::{MeshSettings, ScanSettings, choice};
use depthfuse::{Frame, Loop, Mask, PoseHint, Slam, Snapshot, View, Volume, Weights};
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, Images, Lens, Rig, Rows, array, pose, triples};
use crate::distance::{self, DistanceField};
use crate::engine::{Shared, gpu, on_gpu};
use crate::errors::{exception, with_keywords};
use crate::finishing::Photographs;
use crate::settings::{Keywords, parse};

type Array<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "depthfuse._native")]
pub struct Model(Shared<Engine>);

impl Model {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Volume) -> depthfuse::Result<T> + Send,
    ) -> PyResult<T> {
        on_gpu(py, || self.0.with(|model| work(model.volume())))
    }

    fn with_whole<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Volume) -> depthfuse::Result<T> + Send,
    ) -> PyResult<T> {
        on_gpu(py, || self.0.with(|model| work(at_once(model.whole_volume())?)))
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, settings: Keywords, tracks: bool) -> PyResult<Self> {
        let settings = parse::<ScanSettings>(settings)?;
        let new = |gpu| {
            if tracks { Engine::for_scan(&gpu, &settings) } else { Engine::for_views(&gpu, &settings.engine) }
        };
        on_gpu(py, || Ok(Self(Shared::new(new(gpu()?)?))))
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf, closes_loops: bool) -> PyResult<Self> {
        on_gpu(py, || Ok(Self(Shared::new(Engine::load_scan(&gpu()?, &path, closes_loops)?))))
    }

    /// A snapshot's main piece, as a volume alone or as a map to localize in, and how many pieces that leaves out.
    #[staticmethod]
    fn load_main(py: Python, path: PathBuf, localizes: bool) -> PyResult<(Self, usize)> {
        on_gpu(py, || {
            let (gpu, snapshot) = (gpu()?, Snapshot::read(&path)?);
            let others = snapshot.other_pieces();
            let model = match localizes {
                true => Engine::localize(&gpu, snapshot)?,
                false => Engine::Volume(Volume::resume(&gpu, &snapshot.volume_options(), snapshot)?.into()),
            };
            Ok((Self(Shared::new(model)), others))
        })
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        on_gpu(py, || self.0.with(|model| model.save(&path)))
    }

    fn voxel_size(&self, py: Python) -> PyResult<f64> {
        self.with(py, |volume| Ok(volume.options().voxel_size))
    }

    /// The sensor of a scan that has begun.
    fn rig(&self, py: Python) -> PyResult<Option<Rig>> {
        on_gpu(py, || Ok(self.0.with(|model| model.scan().map(|scan| convert::rig(scan.sensor())))))
    }

    fn origin(&self, py: Python) -> PyResult<[f64; 3]> {
        self.with(py, |volume| Ok(volume.origin().to_array()))
    }

    fn fuse(
        &self,
        py: Python,
        frame: Images,
        world_from_camera: Rows,
        mask: Option<PyReadonlyArray2<u8>>,
        weights: Option<PyReadonlyArray2<f32>>,
    ) -> PyResult<()> {
        let (depth, color) = frame.borrowed()?;
        let mut view = View::new(convert::sensor(frame.rig), depth, pose(world_from_camera));
        view.color = color;
        view.mask = mask.as_ref().map(|mask| mask.as_slice()).transpose()?.map(|mask| Mask::U8(mask.into()));
        view.weights = weights
            .as_ref()
            .map(|weights| weights.as_slice())
            .transpose()?
            .map(|weights| Weights::F32(weights.into()));
        self.with(py, |volume| volume.fuse(&view))
    }

    fn fuse_points(&self, py: Python, points: PyReadonlyArray2<f64>, origin: [f64; 3]) -> PyResult<()> {
        let points = bytemuck::cast_slice(points.as_slice()?);
        self.with(py, |volume| volume.fuse_points(points, origin.into()))
    }

    fn distance_field(
        &self,
        py: Python,
        low: [f64; 3],
        high: [f64; 3],
        cell_size: f64,
    ) -> PyResult<DistanceField> {
        self.with_whole(py, |volume| volume.distance_field(low.into(), high.into(), cell_size))
            .map(DistanceField)
    }

    fn push<'py>(
        &self,
        py: Python<'py>,
        frame: Images,
        time: f64,
        color_delay: f64,
        hint: Option<Rows>,
        is_known: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let ((depth, color), sensor) = (frame.borrowed()?, convert::sensor(frame.rig));
        let hint =
            hint.map(pose).map_or(PoseHint::None, if is_known { PoseHint::Known } else { PoseHint::Prior });
        let mut frame = Frame::new(time, depth).with_pose(hint);
        (frame.color, frame.color_delay) = (color, color_delay);
        let push = |model: &mut Engine| Ok((at_once(model.push(frame, sensor))?, model.fuses()));
        let ((tracking, fuses), fields) = (on_gpu(py, || self.0.with(push))?, PyDict::new(py));
        fields.set_item("verdict", tracking.verdict.to_string())?;
        fields.set_item("reason", tracking.reason.to_string())?;
        fields.set_item("world_from_camera", tracking.world_from_camera.map(convert::rows))?;
        fields.set_item("fused", fuses && tracking.trusted_pose().is_some())?;
        fields.set_item("overlap", tracking.overlap)?;
        fields.set_item("inlier_share", tracking.inlier_share)?;
        fields.set_item("rmse", tracking.rmse)?;
        fields.set_item("information", tracking.information)?;
        Ok(fields)
    }

    fn trajectory(&self, py: Python, path: Option<PathBuf>) -> PyResult<Vec<(f64, Rows)>> {
        on_gpu(py, || {
            let trajectory = self.0.with(Engine::trajectory);
            path.iter().try_for_each(|path| depthfuse::io::poses::write_tum(path, &trajectory))?;
            Ok(trajectory
                .poses()
                .iter()
                .map(|pose| (pose.time, convert::rows(pose.world_from_camera)))
                .collect())
        })
    }

    fn finish(&self, py: Python) -> PyResult<()> {
        on_gpu(py, || self.0.with(|model| model.slam().map_or(Ok(()), Slam::finish)))
    }

    /// The two times, and the correction's metres and degrees.
    fn loops(&self, py: Python) -> PyResult<Vec<([f64; 2], f64, f64)>> {
        let fields = |Loop { times, correction, .. }: &Loop| {
            (*times, correction.translation.length(), correction.rotation.length().to_degrees())
        };
        on_gpu(py, || {
            Ok(self.0.with(|model| {
                model.slam().map_or(Vec::new(), |slam| slam.loops().iter().map(fields).collect())
            }))
        })
    }

    fn other_pieces(&self, py: Python) -> PyResult<usize> {
        on_gpu(py, || Ok(self.0.with(|model| model.slam().map_or(0, |slam| slam.other_pieces()))))
    }

    fn exchange_piece(&self, py: Python, other: usize) -> PyResult<()> {
        on_gpu(py, || self.0.with(|model| model.slam().map_or(Ok(()), |slam| slam.exchange_piece(other))))
    }

    fn photographs(&self, py: Python) -> PyResult<Photographs> {
        on_gpu(py, || {
            Ok(self.0.with(|model| model.slam().map(|slam| slam.photographs())).unwrap_or_default().into())
        })
    }

    /// Vertices, normals, colours and triangles. A scan's weights count from a metre away.
    fn mesh<'py>(&self, py: Python<'py>, settings: Keywords, of_scan: bool) -> PyResult<[Array<'py>; 4]> {
        let options = parse::<MeshSettings>(settings)?.options().map_err(exception)?;
        let mesh = |model: &mut Engine| {
            let options = if of_scan { model.in_volume_units(options) } else { options };
            at_once(model.mesh(&options))
        };
        convert::mesh_arrays(py, on_gpu(py, || self.0.with(mesh))?)
    }

    fn why_no_surface(&self, py: Python) -> PyResult<String> {
        self.with(py, |volume| Ok(with_keywords(&volume.why_no_surface().to_string())))
    }

    fn write_mesh(&self, py: Python, path: PathBuf, settings: Keywords) -> PyResult<()> {
        let options = parse::<MeshSettings>(settings)?.options().map_err(exception)?;
        self.with_whole(py, |volume| volume.write_mesh(path, &options).map(drop))
    }

    fn render<'py>(
        &self,
        py: Python<'py>,
        lens: Lens,
        world_from_camera: Rows,
        style: &str,
    ) -> PyResult<Array<'py>> {
        let style = choice("style", style).map_err(exception)?;
        let rgba = self.with(py, |volume| {
            volume.render_to_host(&convert::camera(lens), pose(world_from_camera), style)
        })?;
        array(py, rgba, &[lens.1 as usize, lens.0 as usize, 4])
    }

    /// Vertices and normals.
    fn raycast<'py>(
        &self,
        py: Python<'py>,
        lens: Lens,
        world_from_camera: Rows,
    ) -> PyResult<[Array<'py>; 2]> {
        let map = self.with(py, |volume| volume.raycast(&convert::camera(lens), pose(world_from_camera)))?;
        Ok([triples::<f32>(py, map.vertices)?, triples::<f32>(py, map.normals)?])
    }

    /// Distances and gradients.
    fn signed_distances<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<f64>,
    ) -> PyResult<[Array<'py>; 2]> {
        let points = bytemuck::cast_slice(points.as_slice()?);
        distance::arrays(py, self.with(py, |volume| volume.signed_distances(points))?)
    }

    /// Coordinates, distances, weights and colours.
    fn voxels<'py>(&self, py: Python<'py>, blocks: Option<Vec<[i32; 3]>>) -> PyResult<[Array<'py>; 4]> {
        let blocks: Option<Vec<IVec3>> = blocks.map(bytemuck::cast_vec);
        let voxels = self.with_whole(py, |volume| volume.voxels(blocks.as_deref()))?;
        let count = [voxels.weights.len()];
        Ok([
            triples::<i32>(py, voxels.coordinates)?,
            array(py, voxels.distances, &count)?,
            array(py, voxels.weights, &count)?,
            triples::<u8>(py, voxels.colors)?,
        ])
    }

    fn changed_blocks<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        triples::<i32>(py, self.with(py, Volume::changed_blocks)?)
    }

    fn crop(&self, py: Python, low: [f64; 3], high: [f64; 3]) -> PyResult<()> {
        self.with_whole(py, |volume| volume.crop(low.into(), high.into()))
    }

    fn confine(&self, py: Python, low: [f64; 3], high: [f64; 3]) -> PyResult<()> {
        self.with(py, |volume| {
            volume.confine(low.into(), high.into());
            Ok(())
        })
    }

    fn skip(&self, py: Python, world_from_camera: Rows) -> PyResult<()> {
        self.with(py, |volume| volume.skip(pose(world_from_camera)))
    }

    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        /// Two threads that merged two volumes into each other would each hold one.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        if std::ptr::eq(self, other) {
            return Err(PyValueError::new_err("a volume cannot be merged into itself; give another one"));
        }
        on_gpu(py, || {
            let _turn = ONE_AT_A_TIME.lock();
            self.0.with(|own| {
                other.0.with(|other| at_once(own.whole_volume())?.merge(at_once(other.whole_volume())?))
            })
        })
    }

    fn reset(&self, py: Python) -> PyResult<()> {
        on_gpu(py, || self.0.with(Engine::reset))
    }
}
