//! A cloud made ready for f32: centred, scaled and thinned.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;

use glam::{DVec3, DVec4, Vec3, Vec4, Vec4Swizzles};
use rustc_hash::FxHasher;

use crate::cloud::Cloud;
use crate::error::{Error, Result};
use crate::statistics::quantile;

/// The fewest points that fix a rigid motion.
pub const MIN_POINTS: usize = 3;
/// Points this many radii from the middle are strays, and would overflow the sums.
const MAX_RADII: f64 = 1e4;
/// Voxels smaller than this share of the radius are beyond f32, and thin nothing.
const MIN_VOXEL: f64 = 1e-6;

/// Where a cloud is and how large, by measures that stray points do not move.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The median along each axis.
    pub middle: DVec3,
    /// Four fifths of the points lie within this distance of the middle.
    pub radius: f64,
}

impl Extent {
    /// Also checks the cloud, which messages call by its `role`.
    pub fn of(cloud: &Cloud, role: &str) -> Result<Self> {
        check_attributes(cloud, role)?;
        let stride = (cloud.points.len() / 4096) | 1;
        (Self::of_every(cloud, stride).or_else(|| Self::of_every(cloud, 1))).ok_or_else(|| {
            let cause = match usable(cloud, 1).count() {
                0 => format!("the {role} has no usable points"),
                count @ 1..MIN_POINTS => format!("the {role} has too few usable points: {count}"),
                _ => format!("the points of the {role} all coincide, or are too far apart to measure"),
            };
            Error::input(cause, format!("give at least {MIN_POINTS} distinct, finite points with weight"))
        })
    }

    fn of_every(cloud: &Cloud, stride: usize) -> Option<Self> {
        let points: Vec<DVec3> = usable(cloud, stride).map(|index| cloud.points[index]).collect();
        if points.len() < MIN_POINTS {
            return None;
        }
        let median = |axis: usize| quantile(points.iter().map(|point| point[axis]), 0.5);
        let middle = DVec3::new(median(0)?, median(1)?, median(2)?);
        // Scanners write missed returns as one repeated point, which may be most of the cloud.
        let distances = points.iter().map(|point| point.distance(middle)).filter(|&distance| distance > 0.0);
        let radius = quantile(distances, 0.8)?;
        radius.is_normal().then_some(Self { middle, radius })
    }
}

fn check_attributes(cloud: &Cloud, role: &str) -> Result<()> {
    for (name, count) in [("normals", cloud.normals.len()), ("weights", cloud.weights.len())] {
        if count != 0 && count != cloud.points.len() {
            let cause = format!("the {role} has {} points and {count} {name}", cloud.points.len());
            return Err(Error::input(cause, "give one for each point, or none"));
        }
    }
    match cloud.weights.iter().find(|weight| !(weight.is_finite() && **weight >= 0.0)) {
        None => Ok(()),
        Some(weight) => {
            let cause = format!("the {role} has a weight of {weight}");
            Err(Error::input(cause, "give finite weights that are not negative"))
        }
    }
}

fn usable(cloud: &Cloud, stride: usize) -> impl Iterator<Item = usize> {
    (0..cloud.points.len()).step_by(stride).filter(|&index| {
        cloud.points[index].is_finite() && cloud.weights.get(index).is_none_or(|&weight| weight > 0.0)
    })
}

/// Points about their cloud's middle, in units of the target's radius.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    /// Positions, with a weight of at most one in w.
    pub points: Vec<Vec4>,
    /// One for each point, of length one or zero; or none.
    pub normals: Vec<Vec3>,
}

impl Samples {
    pub fn new(cloud: &Cloud, extent: Extent, unit: f64, with_normals: bool) -> Self {
        let heaviest = cloud.weights.iter().copied().fold(0.0, f32::max);
        let reach = MAX_RADII * extent.radius.min(MAX_RADII * unit);
        let mut samples = Self { points: Vec::with_capacity(cloud.points.len()), normals: Vec::new() };
        for index in usable(cloud, 1) {
            let offset = cloud.points[index] - extent.middle;
            if offset.length_squared() <= reach * reach {
                let weight = cloud.weights.get(index).map_or(1.0, |weight| (weight / heaviest).max(1e-6));
                samples.points.push((offset * unit.recip()).as_vec3().extend(weight));
                if let Some(normal) = cloud.normals.get(index).filter(|_| with_normals) {
                    samples.normals.push(normal.normalize_or_zero());
                }
            }
        }
        samples
    }

    /// One point for each occupied voxel: the weighted mean of those in it, with their mean weight.
    pub fn thinned(&self, voxel: f64) -> Self {
        self.merged(voxel, |count| count)
    }

    /// The next level, with voxels twice the size. A surface puts about four points in each and
    /// keeps its weight. Stray points, which would soon outnumber it, lose theirs.
    pub fn coarser(&self, voxel: f64) -> Self {
        Self { normals: Vec::new(), ..self.merged(voxel, |count| count.max(3)) }
    }

    /// A voxel's weight is its points' total over a `divisor` of their count.
    fn merged(&self, voxel: f64, divisor: fn(u32) -> u32) -> Self {
        if voxel < MIN_VOXEL {
            return self.clone();
        }
        // The offset makes truncation round to nearest, so that a flat cloud lies amid its voxels.
        let step = |coordinate: f32| (f64::from(coordinate) * voxel.recip() + 2_147_483_648.5) as u32;
        let mut slots =
            HashMap::with_capacity_and_hasher(self.points.len() / 4, BuildHasherDefault::<FxHasher>::new());
        let mut sums: Vec<(DVec4, u32)> = Vec::new();
        let mut normals: Vec<Vec3> = Vec::new();
        let (mut last_key, mut slot) = (None, 0);
        for (index, point) in self.points.iter().enumerate() {
            let key = (step(point.x), step(point.y), step(point.z));
            // A scanner's next point is mostly in the same voxel.
            if last_key.replace(key) != Some(key) {
                slot = *slots.entry(key).or_insert(sums.len() as u32) as usize;
            }
            if slot == sums.len() {
                sums.push((DVec4::ZERO, 0));
            }
            sums[slot].0 += point.with_w(1.0).as_dvec4() * f64::from(point.w);
            sums[slot].1 += 1;
            if let Some(&normal) = self.normals.get(index) {
                normals.resize(sums.len(), Vec3::ZERO);
                let sum = &mut normals[slot];
                *sum += normal * normal.dot(*sum).signum();
            }
        }
        let mean = |(sum, count): (DVec4, u32)| {
            (sum.xyz() / sum.w).extend(sum.w / f64::from(divisor(count))).as_vec4()
        };
        Self {
            points: sums.into_iter().map(mean).collect(),
            normals: normals.into_iter().map(Vec3::normalize_or_zero).collect(),
        }
    }

    /// Thins enough to even out a scanner's density and average its noise, and returns the voxel
    /// size that does so. The larger the cloud, the smaller the share that it keeps.
    pub fn thinned_to_suit(&self) -> (Self, f64) {
        let count = self.points.len();
        if count <= 4000 {
            return (self.thinned(1e-3), 1e-3);
        }
        let goal = (count / 3).clamp((count * 2 / 3).min(20_000), 150_000) as f64;
        // A surface has voxels in inverse proportion to their size squared.
        let mut voxel = (4.0 / goal).sqrt();
        for _ in 0..6 {
            let thinned = self.thinned(voxel);
            let excess = thinned.points.len() as f64 / goal;
            if (0.85..1.2).contains(&excess) {
                return (thinned, voxel);
            }
            voxel *= excess.sqrt().max(0.25);
        }
        (self.thinned(voxel), voxel)
    }
}
