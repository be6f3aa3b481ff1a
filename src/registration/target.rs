//! A prepared target, and the passage between the caller's frames and the GPU's.

use std::borrow::Cow;

use glam::{DAffine3, DMat3};

use super::choice::choose;
use super::consensus::{Consensus, Hypothesis};
use super::descent::{Aligned, Descent};
use super::level::{Level, Shape};
use super::pairing::{Pairing, sample_stride};
use super::samples::{Extent, MIN_POINTS, Samples};
use super::schedule::{LEAST_GATE, Schedule, VOXELS_PER_GATE};
use super::{Dof, Method, Options, Registration, Search, faces, matches, scales};
use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::pose::is_rigid;
use crate::solve::Twist;

/// A coarser level with fewer points than these shows too little of the shape.
const MIN_TARGET_POINTS: usize = 200;
const MIN_SOURCE_POINTS: usize = 50;

/// A cloud that is thinned, indexed and on the GPU, ready for any number of sources.
pub struct Target {
    pub(crate) gpu: Gpu,
    /// With lengths in units of the extent's radius, as everything on the GPU is.
    options: Options,
    extent: Extent,
    planar: bool,
    /// The first is what residuals are measured across. A pose passes if it fits by any.
    shapes: &'static [Shape],
    /// The finest first.
    levels: Vec<Level>,
    /// The points of the finest, for a global search to thin further.
    samples: Samples,
}

impl Target {
    /// Prepares `cloud`, or a mesh's faces. Its normals are used where it has them, and estimated elsewhere. Points
    /// that are not finite or have no weight are left out.
    pub fn new(gpu: &Gpu, cloud: &Cloud, options: &Options) -> Result<Self> {
        gpu.block_on(async { Self::prepare(gpu, cloud, options) })
    }

    pub(crate) fn prepare(gpu: &Gpu, cloud: &Cloud, options: &Options) -> Result<Self> {
        options.check()?;
        let cloud = &*faces::sampled(cloud)?;
        let extent = Extent::of(cloud, "target")?;
        let unit = extent.radius;
        let mut options = options.clone();
        options.voxel_size = options.voxel_size.map(|size| size / unit);
        options.max_distance = options.max_distance.map(|gate| (gate / unit).clamp(1e-12, 1e6));

        let is_level = || cloud.points.iter().all(|point| point.z == extent.middle.z || !point.is_finite());
        let is_scan = cloud.planar || (options.dof == Some(Dof::Three) && is_level());
        let shapes: &[Shape] = match options.method {
            _ if is_scan => &[Shape::Lines],
            // The lines may be edges, or only lie in surfaces, where their directions are chance.
            Method::PointToLine => &[Shape::Lines, Shape::Planes],
            _ => &[Shape::Planes],
        };

        let whole = Samples::new(cloud, extent, unit, shapes[0] == Shape::Planes);
        let (finest, voxel) = match options.voxel_size {
            Some(voxel) => (whole.thinned(voxel), voxel),
            None => whole.thinned_to_suit(),
        };
        drop(whole);
        check_enough(&finest, cloud, "target", voxel * unit)?;
        let (mut levels, mut samples) = (vec![Level::new(gpu, &finest, voxel)?], Cow::Borrowed(&finest));
        let mut voxel = 2.0 * levels[0].resolution;
        while VOXELS_PER_GATE * voxel <= options.max_distance.unwrap_or(1.0).max(LEAST_GATE) {
            samples = Cow::Owned(samples.coarser(voxel));
            if samples.points.len() < MIN_TARGET_POINTS {
                break;
            }
            levels.push(Level::new(gpu, &samples, voxel)?);
            voxel *= 2.0;
        }
        for level in &mut levels {
            shapes.iter().try_for_each(|&shape| level.estimate_axes(gpu, shape, 1))?;
        }
        Ok(Self { gpu: gpu.clone(), options, extent, planar: cloud.planar, shapes, levels, samples: finest })
    }

    /// Aligns `source` with this target, starting from the transform `initial`. That is rigid, unless a
    /// scale is to be fitted.
    ///
    /// Clouds that do not fit are not an error: see [`Registration::converged`].
    pub fn register(&self, source: &Cloud, initial: DAffine3) -> Result<Registration> {
        self.gpu.block_on(self.place(source, initial))
    }

    pub(crate) async fn place(&self, source: &Cloud, initial: DAffine3) -> Result<Registration> {
        let is_guided = initial != DAffine3::IDENTITY || self.options.max_distance.is_some();
        let search = if is_guided && self.options.search == Search::Auto {
            Search::Local
        } else {
            self.options.search
        };
        let source = &*faces::sampled(source)?;
        if !self.options.scale {
            return self.align(source, initial, search).await;
        }
        let attempt = async |scaled: &Cloud, initial| self.align(scaled, initial, search).await;
        scales::try_scales(source, initial, self.extent.radius, attempt).await
    }

    async fn align(&self, source: &Cloud, initial: DAffine3, search: Search) -> Result<Registration> {
        let initial = rigid(initial)?;
        let extent = Extent::of(source, "source")?;
        let unit = self.extent.radius;
        let dof =
            self.options.dof.unwrap_or(if self.planar || source.planar { Dof::Three } else { Dof::Six });
        let offset = initial.transform_point3(extent.middle) - self.extent.middle;
        let start = DAffine3::from_mat3_translation(initial.matrix3, offset / unit);
        let (levels, samples) = self.source_levels(source, extent)?;
        let pairings = |&shape| -> Result<Vec<Pairing>> {
            let pairs = levels.iter().zip(&self.levels);
            pairs.map(|(source, target)| Pairing::new(&self.gpu, source, target, shape)).collect()
        };
        let by_shape = self.shapes.iter().map(pairings).collect::<Result<Vec<_>>>()?;
        let radius = (extent.radius / unit).min(1.0);
        let descent = Descent::new(Schedule::new(&by_shape, &self.options, dof, radius), start);
        let aligned = choose(descent, search, async |points| {
            self.hypotheses(&samples, start, dof, (radius, points)).await
        })
        .await?;
        Ok(self.report(aligned, (initial, start), extent, dof))
    }

    /// The poses that the clouds' shapes suggest, and how rough the matches behind them are.
    async fn hypotheses(
        &self,
        source: &Samples,
        start: DAffine3,
        dof: Dof,
        (radius, points): (f64, usize),
    ) -> Result<(Vec<Hypothesis>, f64)> {
        let shape = self.shapes[self.shapes.len() - 1];
        let (mut matches, error) =
            matches::find(&self.gpu, [source, &self.samples], shape, radius, points).await?;
        let motion = start.as_affine3a();
        for one in &mut matches {
            (one.points[0], one.normals[0]) =
                (motion.transform_point3(one.points[0]), motion.transform_vector3(one.normals[0]));
        }
        let mut hypotheses =
            Consensus { matches, error: error as f32, dof, scales: self.options.scale }.hypotheses();
        hypotheses.iter_mut().for_each(|hypothesis| hypothesis.target_from_source *= start);
        Ok((hypotheses, error))
    }

    /// The levels, and the points of the finest.
    fn source_levels(&self, cloud: &Cloud, extent: Extent) -> Result<(Vec<Level>, Samples)> {
        let (unit, voxel) = (self.extent.radius, self.levels[0].voxel);
        let finest = Samples::new(cloud, extent, unit, self.shapes[0] == Shape::Planes).thinned(voxel);
        check_enough(&finest, cloud, "source", voxel * unit)?;
        let (mut levels, mut samples) =
            (vec![Level::new(&self.gpu, &finest, voxel)?], Cow::Borrowed(&finest));
        for &Level { voxel, .. } in &self.levels[1..] {
            samples = Cow::Owned(samples.coarser(voxel));
            if samples.points.len() < MIN_SOURCE_POINTS {
                break;
            }
            levels.push(Level::new(&self.gpu, &samples, voxel)?);
        }
        for (index, (level, target)) in levels.iter_mut().zip(&self.levels).enumerate() {
            // Only GICP needs every source point's axis; a fit takes a sample.
            let is_gicp = index == 0 && self.options.method == Method::Gicp;
            let stride = if is_gicp { 1 } else { sample_stride(level, target) };
            self.shapes.iter().try_for_each(|&shape| level.estimate_axes(&self.gpu, shape, stride))?;
        }
        Ok((levels, finest))
    }

    fn report(
        &self,
        aligned: Aligned,
        (initial, start): (DAffine3, DAffine3),
        source: Extent,
        dof: Dof,
    ) -> Registration {
        let unit = self.extent.radius;
        let pose = aligned.target_from_source;
        // As a change to the initial transform, so that what has not moved stays exactly as it was.
        let shift = (pose.translation - start.translation) * unit;
        let translation = initial.translation + shift + (initial.matrix3 - pose.matrix3) * source.middle;
        let target_from_source = DAffine3::from_mat3_translation(pose.matrix3, translation);

        let lever = |i: usize| if i < 3 { unit } else { 1.0 };
        let rows = aligned.sums.equations.information_rows();
        let in_own_unit = |free: &Twist| Twist { rotation: free.rotation / unit, ..*free };
        Registration {
            target_from_source,
            scale: 1.0,
            rival: aligned.rival,
            stop: aligned.stop,
            iterations: aligned.iterations,
            overlap: aligned.sums.overlap(),
            rmse: aligned.sums.rmse() * unit,
            agreement: aligned.agreement,
            information: std::array::from_fn(|i| std::array::from_fn(|j| rows[i][j] * (lever(i) * lever(j)))),
            free_directions: aligned.free_directions.iter().map(in_own_unit).collect(),
            pivot: target_from_source.transform_point3(source.middle),
            dof,
            voxel_size: self.levels[0].voxel * unit,
            max_distance: aligned.gate * unit,
        }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let points: Vec<u32> = self.levels.iter().map(|level| level.count).collect();
        f.debug_struct("Target").field("points", &points).finish_non_exhaustive()
    }
}

/// A cloud that shrinks to a handful of voxels would fit anywhere.
fn check_enough(samples: &Samples, cloud: &Cloud, role: &str, voxel_size: f64) -> Result<()> {
    let count = samples.points.len();
    if count >= (cloud.points.len() / 10).clamp(MIN_POINTS, MIN_SOURCE_POINTS) {
        return Ok(());
    }
    let cause = format!(
        "voxels of {voxel_size:.2e} leave {count} of the {role}'s points, too few to find an overlap"
    );
    Err(Error::input(
        cause,
        "use a smaller voxel size, and check that both clouds have the same unit, or fit a `scale`",
    ))
}

/// Removes the rounding of a matrix that was written with few digits, and refuses any other.
fn rigid(transform: DAffine3) -> Result<DAffine3> {
    let mut rotation = transform.matrix3;
    if !is_rigid(transform) {
        let remedy = "give a rotation and a translation, without shear or mirroring, and without a scale unless `scale` is fitted";
        return Err(Error::input("the initial transform is not rigid", remedy));
    }
    // Newton's iteration for the polar decomposition, which keeps a pure yaw pure.
    for _ in 0..4 {
        rotation = rotation * (DMat3::IDENTITY * 3.0 - rotation.transpose() * rotation) * 0.5;
    }
    Ok(DAffine3::from_mat3_translation(rotation, transform.translation))
}
