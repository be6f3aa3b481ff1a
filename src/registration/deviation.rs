//! How far each point of one cloud is from another cloud, or from a mesh's faces.

use glam::{DAffine3, DVec3, Vec3};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

use super::faces;
use crate::cloud::Cloud;
use crate::error::{Error, Result};

/// A mesh with fewer vertices than this is measured on its faces.
const DENSE_POINTS: usize = 20_000;
/// Inside, on, and outside the target.
const RAMP: [Vec3; 3] =
    [Vec3::new(40.0, 90.0, 255.0), Vec3::new(80.0, 210.0, 100.0), Vec3::new(255.0, 50.0, 40.0)];

/// What [`deviation`] finds. The statistics are of the distances' magnitudes, in the target's unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deviation {
    /// The aligned source, with each point's distance as its intensity. From a mesh that is negative
    /// behind the face. Its colour is green for 0, red for [`Self::p95`], and blue for minus that.
    pub cloud: Cloud,
    /// The mean.
    pub mean: f64,
    /// The root mean square.
    pub rms: f64,
    /// The median.
    pub median: f64,
    /// What 95% are within.
    pub p95: f64,
    /// The largest.
    pub max: f64,
}

/// The exact distance from each source point to the target's nearest face, or point if it has none.
pub fn deviation(source: &Cloud, target: &Cloud, target_from_source: DAffine3) -> Result<Deviation> {
    let is_dense = source.points.len() >= DENSE_POINTS;
    let mut cloud =
        Cloud::new(if is_dense { source.points.clone() } else { faces::sampled(source)?.points.clone() });
    cloud.transform(target_from_source);
    cloud.points.retain(|point| point.is_finite());
    let faces = faces::corners(target)?;
    let finite = target.points.iter().filter(|point| point.is_finite());
    let distances = match faces.is_empty() {
        true => nearest(finite.map(DVec3::to_array).collect(), &cloud.points, |at, point| {
            point.distance((*at).into())
        }),
        false => nearest(faces.into_iter().map(Face).collect(), &cloud.points, Face::signed_distance),
    };
    let mut sizes: Vec<f64> = distances.iter().map(|distance| distance.abs()).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let max =
        *sizes.last().ok_or_else(|| Error::input("a cloud has no finite point", "give two that have"))?;
    let (count, [median, p95]) =
        (sizes.len() as f64, [50, 95].map(|percent| sizes[sizes.len() * percent / 100]));
    let color = |&distance: &f64| {
        let share = (distance.abs() / p95.max(f64::MIN_POSITIVE)).min(1.0) as f32;
        RAMP[1].lerp(RAMP[if distance < 0.0 { 0 } else { 2 }], share).as_u8vec3().to_array()
    };
    cloud.colors = distances.iter().map(color).collect();
    cloud.intensities = distances.iter().map(|&distance| distance as f32).collect();
    let rms = (sizes.iter().map(|size| size * size).sum::<f64>() / count).sqrt();
    Ok(Deviation { cloud, mean: sizes.iter().sum::<f64>() / count, rms, median, p95, max })
}

fn nearest<T>(items: Vec<T>, points: &[DVec3], distance: impl Fn(&T, DVec3) -> f64) -> Vec<f64>
where
    T: RTreeObject<Envelope = AABB<[f64; 3]>> + PointDistance,
{
    let tree = RTree::bulk_load(items);
    points
        .iter()
        .filter_map(|&point| Some(distance(tree.nearest_neighbor(point.to_array())?, point)))
        .collect()
}

#[derive(Clone, Copy)]
struct Face([DVec3; 3]);

impl Face {
    fn signed_distance(&self, point: DVec3) -> f64 {
        let (Self([a, b, c]), normal) = (*self, faces::area_vector(self.0).normalize());
        let (sides, height) = ([(a, b), (b, c), (c, a)], (point - a).dot(normal));
        if sides.iter().all(|&(from, to)| (to - from).cross(point - from).dot(normal) >= 0.0) {
            return height;
        }
        let to_side = |(from, to): (DVec3, DVec3)| {
            let along = (point - from).dot(to - from) / from.distance_squared(to);
            point.distance(from.lerp(to, along.clamp(0.0, 1.0)))
        };
        sides.map(to_side).into_iter().fold(f64::INFINITY, f64::min).copysign(height)
    }
}

impl RTreeObject for Face {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_points(&self.0.map(|corner| corner.to_array()))
    }
}

impl PointDistance for Face {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        self.signed_distance((*point).into()).powi(2)
    }
}
