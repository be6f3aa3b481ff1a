//! Reading a distance field.

use glam::{DVec3, IVec3, UVec3, Vec3, Vec4};
use wgpu::TextureFormat::Rg32Float;

use crate::error::{Error, Result};
use crate::gpu::{Bindings, Gpu, Image, Uniform, shader_struct};
use crate::volume::SignedDistance;

const POINTS_PER_SUBMISSION: usize = 1 << 21;

shader_struct! {
    pub(super) struct Grid in "distance/grid" {
        pub size: IVec3,
        pub cells_per_voxel: f32,
        pub origin: IVec3,
        pub cell_size: f32,
        pub at_origin: Vec3,
        pub _padding: u32,
    }
}

/// Euclidean distances to the surface of a [`Volume`](crate::Volume), in a grid on the GPU. They are
/// negative behind it. With no surface in the box, all are its diagonal.
///
/// ```
/// use depthfuse::glam::{DAffine3, DVec3};
/// use depthfuse::{Camera, Depth, Gpu, Sensor, View, Volume, VolumeOptions};
///
/// let mut options = VolumeOptions::new(0.05);
/// options.free_space = true;
/// let mut volume = Volume::new(&Gpu::new()?, &options)?;
/// let sensor = Sensor::new(Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]), 1.0);
/// volume.fuse(&View::new(sensor, Depth::F32(vec![2.0; 160 * 120].into()), DAffine3::IDENTITY))?;
///
/// let field = volume.distance_field(DVec3::splat(-3.0), DVec3::splat(3.0), 0.1)?;
/// let [ahead, behind] = field.signed_distances(&[DVec3::Z, -DVec3::Z])?[..] else { panic!() };
/// assert!((ahead.unwrap().distance - 1.0).abs() < 0.01 && behind.is_none());
/// # Ok::<(), depthfuse::Error>(())
/// ```
pub struct DistanceField {
    pub(crate) gpu: Gpu,
    pub(super) min: DVec3,
    pub(super) cell_size: f64,
    pub(super) size: UVec3,
    pub(super) grid: Uniform<Grid>,
    /// As `distance/measure` writes them.
    pub(super) words: wgpu::Buffer,
}

/// Cells of a [`DistanceField`] in host memory, x fastest and z slowest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DistanceGrid {
    /// The number of cells along each axis.
    pub size: UVec3,
    /// The centre of the first cell.
    pub first_centre: DVec3,
    /// The distance to the nearest known surface, also where nothing was observed.
    pub distances: Vec<f32>,
    /// Whether a sensor has seen the cell. If so, and its distance is positive, it is free.
    pub observed: Vec<bool>,
}

impl DistanceField {
    /// The number of cells along each axis. The last may reach past the box.
    pub fn size(&self) -> UVec3 {
        self.size
    }

    /// The distance and its gradient at each point; `None` in unobserved space and outside the grid.
    pub fn signed_distances(&self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        self.gpu.block_on(self.look_up(points))
    }

    pub(crate) async fn look_up(&self, points: &[DVec3]) -> Result<Vec<Option<SignedDistance>>> {
        let found = |(answer, &point): (Vec4, &DVec3)| {
            let (distance, is_observed) = unpack(answer.w.to_bits());
            (is_observed && self.in_cells(point).is_some())
                .then_some(SignedDistance { distance, gradient: answer.truncate() })
        };
        Ok(self.sample(points).await?.into_iter().zip(points).map(found).collect())
    }

    /// All cells.
    pub fn to_grid(&self) -> Result<DistanceGrid> {
        self.gpu.block_on(self.download())
    }

    pub(crate) async fn download(&self) -> Result<DistanceGrid> {
        let words: Vec<u32> =
            self.gpu.commands().read(&self.words, self.size.element_product() as usize).await?;
        let (distances, observed) = words.into_iter().map(unpack).unzip();
        Ok(DistanceGrid {
            size: self.size,
            first_centre: self.min + self.cell_size / 2.0,
            distances,
            observed,
        })
    }

    /// The layer across an axis, 0 to 2, at a coordinate of the world. Its size along that axis is 1.
    pub fn slice(&self, axis: usize, coordinate: f64) -> Result<DistanceGrid> {
        let (mut first_centre, mut size) = (self.min + self.cell_size / 2.0, self.size);
        if axis < 3 {
            (first_centre[axis], size[axis]) = (coordinate, 1);
        }
        if axis >= 3 || self.in_cells(first_centre).is_none() {
            let cause = format!("the field has no layer at {coordinate} on axis {axis}");
            return Err(Error::input(cause, "give an axis from 0 to 2, and a coordinate within its box"));
        }
        let cell = |i: u32| UVec3::new(i % size.x, i / size.x % size.y, i / (size.x * size.y));
        let centres = (0..size.element_product()).map(|i| first_centre + cell(i).as_dvec3() * self.cell_size);
        let answers = self.gpu.block_on(self.sample(&centres.collect::<Vec<_>>()))?;
        let (distances, observed) = answers.into_iter().map(|answer| unpack(answer.w.to_bits())).unzip();
        Ok(DistanceGrid { size, first_centre, distances, observed })
    }

    /// A new 3D `Rg32Float` texture of all cells: the distance, and 1 where it was observed.
    pub fn to_texture(&self) -> Result<wgpu::Texture> {
        self.gpu.block_on(async { self.export() })
    }

    pub(crate) fn export(&self) -> Result<wgpu::Texture> {
        let image = Image::solid(&self.gpu, "distance field", self.size.into(), Rg32Float);
        let resources: &Bindings = &[("grid", &self.grid), ("field", &self.words), ("destination", &image)];
        let mut commands = self.gpu.commands();
        commands.dispatch(
            &self.gpu.kernel("distance/export", &[])?.bind(&self.gpu, resources)?,
            self.size.with_z(1).into(),
        );
        commands.submit();
        Ok(image.texture)
    }

    fn in_cells(&self, point: DVec3) -> Option<Vec3> {
        let cells = (point - self.min) / self.cell_size;
        (cells.cmpge(DVec3::ZERO) & cells.cmple(self.size.as_dvec3())).all().then(|| (cells - 0.5).as_vec3())
    }

    async fn sample(&self, points: &[DVec3]) -> Result<Vec<Vec4>> {
        let (gpu, mut answers) = (&self.gpu, Vec::with_capacity(points.len()));
        for batch in points.chunks(POINTS_PER_SUBMISSION) {
            let in_cells = batch.iter().map(|&point| self.in_cells(point).unwrap_or_default().extend(0.0));
            let buffer = gpu.buffer_of("points", &in_cells.collect::<Vec<_>>());
            let resources: &Bindings = &[("grid", &self.grid), ("field", &self.words), ("points", &buffer)];
            let mut commands = gpu.commands();
            commands.dispatch(
                &gpu.kernel("distance/sample", &[])?.bind(gpu, resources)?,
                [batch.len() as u32, 1, 1],
            );
            answers.extend(commands.read::<Vec4>(&buffer, batch.len()).await?);
        }
        Ok(answers)
    }
}

fn unpack(word: u32) -> (f32, bool) {
    (f32::from_bits(word & !1), word & 1 == 1)
}

impl std::fmt::Debug for DistanceField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { min, cell_size, size, .. } = self;
        f.debug_struct("DistanceField")
            .field("min", min)
            .field("cell_size", cell_size)
            .field("size", size)
            .finish_non_exhaustive()
    }
}
