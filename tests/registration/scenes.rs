//! Clouds of known shapes. Every call draws new points, so no two clouds share one.

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DQuat, DVec3, dvec3};
use depthfuse::registration::{self, Dof, Method, Options, Registration};
use fastrand::Rng;

use crate::common;

pub const METHODS: [Method; 4] =
    [Method::PointToPlane, Method::PointToPoint, Method::PointToLine, Method::Gicp];

/// A point in the cube from −1 to 1.
pub fn in_cube(rng: &mut Rng) -> DVec3 {
    dvec3(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0
}

/// Random points of the cube, put where `shape` says.
pub fn sample(rng: &mut Rng, count: usize, shape: impl Fn(DVec3) -> DVec3) -> Cloud {
    Cloud::new((0..count).map(|_| shape(in_cube(rng))).collect())
}

/// Terrain without symmetry, two units wide.
pub fn hills(p: DVec3) -> DVec3 {
    p.with_z(0.3 * (3.0 * p.x + 1.0).sin() * (2.0 * p.y).cos() + 0.12 * (5.0 * p.y + 4.0 * p.x * p.x).sin())
}

/// A bent wire.
pub fn wire(p: DVec3) -> DVec3 {
    let corners = [[-9, -8, 0], [8, -7, 1], [9, 6, -3], [1, 9, 6], [-7, 4, 5], [-2, -1, -7]];
    along(&corners, p.x)
}

/// The walls of a room, as a 2D scanner sees them.
pub fn floor_plan(rng: &mut Rng, count: usize) -> Cloud {
    let corners = [[-9, -8, 0], [8, -8, 0], [8, 1, 0], [3, 2, 0], [2, 9, 0], [-9, 6, 0], [-9, -8, 0]];
    let mut cloud = sample(rng, count, |p| along(&corners, p.x));
    cloud.planar = true;
    cloud
}

/// The point at `place`, from −1 to 1, along a path through corners given in tenths.
fn along(corners: &[[i32; 3]], place: f64) -> DVec3 {
    let place = (place + 1.0) / 2.0 * (corners.len() - 1) as f64;
    let [from, to] = [0, 1].map(|i| DVec3::from(corners[place as usize + i].map(f64::from)) / 10.0);
    from.lerp(to, place.fract())
}

pub fn noisy(rng: &mut Rng, mut cloud: Cloud, amplitude: f64) -> Cloud {
    cloud.points.iter_mut().for_each(|point| *point += in_cube(rng) * amplitude);
    cloud
}

pub fn moved(mut cloud: Cloud, transform: DAffine3) -> Cloud {
    cloud.points.iter_mut().for_each(|point| *point = transform.transform_point3(*point));
    cloud
}

/// Up to about 20° and a quarter of a unit.
pub fn motion(rng: &mut Rng, dof: Dof) -> DAffine3 {
    let (rotation, translation) = (in_cube(rng) * 0.2, in_cube(rng) * 0.15);
    let rotation = if dof == Dof::Six { rotation } else { rotation * DVec3::Z * 1.7 };
    let translation = if dof == Dof::Three { translation.with_z(0.0) } else { translation };
    DAffine3::from_rotation_translation(DQuat::from_scaled_axis(rotation), translation)
}

/// A source and a target of `shape`, with the true `target_from_source`.
pub fn pair(seed: u64, count: usize, shape: fn(DVec3) -> DVec3, dof: Dof) -> (Cloud, Cloud, DAffine3) {
    let rng = &mut Rng::with_seed(seed);
    let truth = motion(rng, dof);
    (moved(sample(rng, count, shape), truth.inverse()), sample(rng, count, shape), truth)
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn register(source: &Cloud, target: &Cloud, change: impl FnOnce(&mut Options)) -> Registration {
    registration::register(&common::gpu(), source, target, &options(change)).unwrap()
}

/// The farthest that two transforms put a point of the cloud apart.
pub fn gap(cloud: &Cloud, a: DAffine3, b: DAffine3) -> f64 {
    let distances =
        cloud.points.iter().map(|&point| a.transform_point3(point).distance(b.transform_point3(point)));
    distances.fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_recovers(result: &Registration, source: &Cloud, truth: DAffine3, tolerance: f64) {
    let gap = gap(source, result.target_from_source, truth);
    assert!(result.converged() && gap < tolerance, "off by {gap}: {result:?}");
}
