//! What cannot be registered gets an error that says why.

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DVec3, Vec3, dvec3};
use depthfuse::registration::{self, Dof, Options, Target};

use crate::common;
use crate::scenes::*;

#[track_caller]
fn assert_refused(source: &Cloud, target: &Cloud, options: &Options, cause: &str) {
    let message = registration::register(&common::gpu(), source, target, options).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn unusable_clouds_are_named() {
    let good = pair(1, 500, hills, Dof::Six).0;
    let changed = |change: fn(&mut Cloud)| {
        let mut cloud = good.clone();
        change(&mut cloud);
        cloud
    };
    for (bad, cause) in [
        (Cloud::default(), "has no usable points"),
        (changed(|cloud| cloud.points.fill(DVec3::NAN)), "has no usable points"),
        (changed(|cloud| cloud.weights = vec![0.0; 500]), "has no usable points"),
        (changed(|cloud| cloud.points.truncate(2)), "has too few usable points: 2"),
        (changed(|cloud| cloud.points.fill(DVec3::ONE)), "all coincide"),
        (changed(|cloud| cloud.weights = vec![-1.0; 500]), "has a weight of -1"),
        (changed(|cloud| cloud.weights = vec![1.0]), "has 500 points and 1 weights"),
        (changed(|cloud| cloud.normals = vec![Vec3::Z]), "has 500 points and 1 normals"),
    ] {
        assert_refused(&bad, &good, &Options::default(), &format!("source {cause}"));
        assert_refused(&good, &bad, &Options::default(), &format!("target {cause}"));
    }
    let speck = moved(good.clone(), DAffine3::from_scale(DVec3::splat(1e-4)));
    assert_refused(&speck, &good, &Options::default(), "same unit");
}

#[test]
fn options_out_of_range_are_named() {
    let (source, target, _) = pair(2, 500, hills, Dof::Six);
    for (options, cause) in [
        (options(|o| o.voxel_size = Some(-1.0)), "voxel size is -1"),
        (options(|o| o.voxel_size = Some(100.0)), "smaller voxel size"),
        (options(|o| o.max_distance = Some(0.0)), "maximum distance is 0"),
        (options(|o| o.max_distance = Some(f64::NAN)), "maximum distance is NaN"),
        (options(|o| o.trim = 1.0), "share to trim is 1"),
        (options(|o| o.max_iterations = 0), "iteration limit"),
    ] {
        assert_refused(&source, &target, &options, cause);
    }
}

#[test]
fn extreme_options_give_a_finite_result() {
    let (source, target, truth) = pair(3, 500, hills, Dof::Six);
    assert_recovers(&register(&source, &target, |o| o.max_distance = Some(1e300)), &source, truth, 0.02);
    assert_recovers(&register(&source, &target, |o| o.voxel_size = Some(1e-300)), &source, truth, 0.02);
    let result = register(&source, &target, |o| o.max_distance = Some(1e-300));
    assert!(!result.converged() && result.target_from_source.is_finite());
}

#[test]
fn an_initial_transform_must_be_rigid() {
    let (source, target, _) = pair(4, 500, hills, Dof::Six);
    let target = Target::new(&common::gpu(), &target, &Options::default()).unwrap();
    for initial in
        [DAffine3::NAN, DAffine3::from_scale(DVec3::splat(2.0)), DAffine3::from_scale(dvec3(1.0, 1.0, -1.0))]
    {
        assert!(target.register(&source, initial).unwrap_err().to_string().contains("not rigid"));
    }
    let beyond_f32 = DAffine3::from_translation(DVec3::splat(1e200));
    assert!(!target.register(&source, beyond_f32).unwrap().converged());
}
