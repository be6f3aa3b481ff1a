//! Points without a true partner.

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::registration::{Dof, Loss};
use fastrand::Rng;

use crate::scenes::*;

/// A pair whose source has a ghost: its last 600 points float just above the surface.
fn haunted_pair() -> (Cloud, Cloud, DAffine3) {
    let (mut source, target, truth) = pair(1, 3000, hills, Dof::Six);
    source.points[2400..].iter_mut().for_each(|point| point.z += 0.05);
    (source, target, truth)
}

#[test]
fn each_remedy_removes_the_pull_of_a_ghost() {
    let (source, target, truth) = haunted_pair();
    let error = |source: &Cloud, loss, trim| {
        gap(source, register(source, &target, |o| (o.loss, o.trim) = (loss, trim)).target_from_source, truth)
    };
    let plain = error(&source, Loss::Squared, 0.0);
    assert!(plain > 0.008, "{plain}");
    for (loss, trim) in [(Loss::Huber, 0.0), (Loss::Cauchy, 0.0), (Loss::Tukey, 0.0), (Loss::Squared, 0.3)] {
        assert!(error(&source, loss, trim) < plain / 4.0, "{loss:?}");
    }
    for ghost_weight in [0.0, 1e-3] {
        let mut weighted = source.clone();
        weighted.weights = (0..3000).map(|i| if i < 2400 { 5.0 } else { ghost_weight }).collect();
        assert!(error(&weighted, Loss::Squared, 0.0) < plain / 4.0);
    }
}

#[test]
fn the_gate_bounds_which_points_are_paired() {
    let (source, target, truth) = haunted_pair();
    let result = register(&moved(source, truth), &target, |o| o.max_distance = Some(0.03));
    assert!((result.max_distance - 0.03).abs() < 1e-12);
    // A disc of that radius holds two of the target's points on average, and none one time in six.
    assert!((0.6..0.75).contains(&result.overlap), "{}", result.overlap);
}

#[test]
fn clutter_strays_and_non_finite_points_do_no_harm() {
    let (clean, mut target, truth) = pair(2, 5000, hills, Dof::Six);
    let (mut source, rng) = (clean.clone(), &mut Rng::with_seed(2));
    for cloud in [&mut source, &mut target] {
        cloud.points.extend(sample(rng, 700, |p| p).points);
        cloud.points.extend([DVec3::NAN, DVec3::INFINITY, DVec3::splat(1e30), DVec3::MIN, DVec3::X * 5e3]);
        cloud.points.extend([DVec3::ZERO; 500]);
    }
    assert_recovers(&register(&source, &target, |_| ()), &clean, truth, 0.005);
}

#[test]
fn clouds_that_share_a_third_are_not_dragged_together() {
    let rng = &mut Rng::with_seed(3);
    let strip = |middle: f64| move |p: DVec3| hills(p.with_x(middle + 0.6 * p.x));
    let truth = DAffine3::from_rotation_z(0.08);
    let (source, target) =
        (moved(sample(rng, 4000, strip(0.4)), truth.inverse()), sample(rng, 4000, strip(-0.4)));
    let result = register(&source, &target, |_| ());
    assert_recovers(&result, &source, truth, 0.01);
    assert!((0.3..0.45).contains(&result.overlap), "{}", result.overlap);
}

#[test]
fn a_piece_fits_the_whole_and_the_whole_a_piece() {
    let rng = &mut Rng::with_seed(4);
    let (whole, piece) = (sample(rng, 30_000, |p| hills(p * 2.0)), sample(rng, 1500, |p| hills(p * 0.5)));
    let truth = DAffine3::from_translation(DVec3::splat(0.05));
    let piece = moved(piece, truth.inverse());
    assert_recovers(&register(&piece, &whole, |_| ()), &piece, truth, 0.005);
    assert_recovers(&register(&whole, &piece, |_| ()), &piece, truth.inverse(), 0.01);
}
