//! Known transforms come back.

use depthfuse::glam::{DAffine3, DMat3, DQuat, DVec3, dvec3};
use depthfuse::registration::{Dof, Method, Options, Target};
use depthfuse::{Cloud, fit_rigid};
use fastrand::Rng;

use crate::common;
use crate::scenes::*;

#[test]
fn every_method_recovers_every_kind_of_motion() {
    for (method, dof) in
        METHODS.into_iter().flat_map(|method| [Dof::Six, Dof::Four, Dof::Three].map(|dof| (method, dof)))
    {
        for seed in 0..3 {
            let shape = if method == Method::PointToLine { wire } else { hills };
            let (source, target, truth) = pair(seed, 3000, shape, dof);
            let result = register(&source, &target, |o| (o.method, o.dof) = (method, Some(dof)));
            // The points lie 0.02 apart, and only point-to-point cannot look between them.
            assert_recovers(
                &result,
                &source,
                truth,
                if method == Method::PointToPoint { 0.015 } else { 0.003 },
            );
            assert!(result.free_directions.is_empty());
        }
    }
}

#[test]
fn the_same_points_are_matched_exactly_even_if_few_or_shapeless() {
    for (method, count) in METHODS.into_iter().flat_map(|method| [(method, 40), (method, 1000)]) {
        let rng = &mut Rng::with_seed(count as u64);
        let (target, truth) = (sample(rng, count, |p| p * dvec3(2.0, 1.5, 1.0)), motion(rng, Dof::Six));
        let source = moved(target.clone(), truth.inverse());
        assert_recovers(&register(&source, &target, |o| o.method = method), &source, truth, 1e-4);
    }
}

#[test]
fn fixed_axes_stay_exactly_fixed_though_the_truth_moves_them() {
    for (method, seed) in METHODS.into_iter().zip(0..) {
        let (source, target, _) = pair(seed, 1000, hills, Dof::Four);
        let source =
            moved(source, DAffine3::from_rotation_translation(DQuat::from_rotation_x(0.01), DVec3::ZERO));
        for dof in [Dof::Four, Dof::Three] {
            let found =
                register(&source, &target, |o| (o.method, o.dof) = (method, Some(dof))).target_from_source;
            assert_eq!((found.matrix3.z_axis, found.matrix3.row(2)), (DVec3::Z, DVec3::Z));
            assert_eq!(found.translation.z == 0.0, dof == Dof::Three);
        }
    }
}

#[test]
fn scans_in_a_plane_get_three_degrees_of_freedom_by_themselves() {
    for (method, seed) in METHODS.into_iter().zip(0..) {
        let rng = &mut Rng::with_seed(seed);
        let truth = motion(rng, Dof::Three);
        let (source, target) = (moved(floor_plan(rng, 600), truth.inverse()), floor_plan(rng, 600));
        let result = register(&source, &target, |o| o.method = method);
        assert_recovers(&result, &source, truth, 0.005);
        assert_eq!((result.dof, result.free_directions.len()), (Dof::Three, 0));
    }
}

#[test]
fn swapping_the_clouds_gives_the_inverse() {
    for (method, seed) in METHODS.into_iter().zip(10..) {
        let (a, b, _) = pair(seed, 3000, if method == Method::PointToLine { wire } else { hills }, Dof::Six);
        let inverse = register(&b, &a, |o| o.method = method).target_from_source.inverse();
        let tolerance = if method == Method::PointToPoint { 0.015 } else { 0.004 };
        assert_recovers(&register(&a, &b, |o| o.method = method), &a, inverse, tolerance);
    }
}

#[test]
fn neither_survey_coordinates_nor_the_unit_change_the_result() {
    let (source, target, _) = pair(1, 6000, hills, Dof::Six);
    let plain = register(&source, &target, |_| ());
    let survey = DAffine3::from_translation(dvec3(1.6e7, -4.5e6, 436.0));
    for (scale, place) in [(50.0, survey), (1e4, DAffine3::IDENTITY), (1e-4, DAffine3::IDENTITY)] {
        let change = place * DAffine3::from_scale(DVec3::splat(scale));
        let (source, target) = (moved(source.clone(), change), moved(target.clone(), change));
        let result = register(&source, &target, |_| ());
        assert_recovers(&result, &source, change * plain.target_from_source * change.inverse(), 1e-5 * scale);
        assert!((result.rmse / scale / plain.rmse - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_large_turn_needs_no_guess_and_any_turn_is_found_with_one() {
    let rng = &mut Rng::with_seed(4);
    let target = Target::new(&common::gpu(), &sample(rng, 3000, hills), &Options::default()).unwrap();
    let far = DAffine3::from_rotation_translation(DQuat::from_rotation_x(3.0), DVec3::splat(100.0));
    let turned = DAffine3::from_rotation_z(1.0);
    for (truth, guess) in [(turned, DAffine3::IDENTITY), (far, motion(rng, Dof::Six).inverse() * far)] {
        let source = moved(sample(rng, 3000, hills), truth.inverse());
        assert_recovers(&target.register(&source, guess).unwrap(), &source, truth, 0.003);
    }
}

#[test]
fn a_prepared_target_gives_the_very_same_result_each_time() {
    let (source, target, _) = pair(5, 5000, hills, Dof::Six);
    let prepared = Target::new(&common::gpu(), &target, &Options::default()).unwrap();
    let first = prepared.register(&source, DAffine3::IDENTITY).unwrap();
    assert!(prepared.register(&pair(6, 500, hills, Dof::Six).0, DAffine3::IDENTITY).unwrap().converged());
    assert_eq!(prepared.register(&source, DAffine3::IDENTITY).unwrap(), first);
    assert_eq!(register(&source, &target, |_| ()), first);
}

#[test]
fn clouds_too_large_for_one_submission_are_paired_in_full() {
    let (source, target, truth) = pair(6, 540_000, hills, Dof::Six);
    let result = register(&source, &target, |o| o.voxel_size = Some(0.0));
    assert_recovers(&result, &source, truth, 1e-4);
    assert_eq!(result.overlap, 1.0);
}

#[test]
fn the_closed_form_fit_is_never_a_reflection() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let flatten = [DVec3::ONE, dvec3(1.0, 1.0, 0.0), DVec3::X][seed as usize % 3];
        let source = sample(rng, 3 + seed as usize % 10, |p| p * flatten);
        let truth =
            DAffine3::from_rotation_translation(DQuat::from_scaled_axis(in_cube(rng) * 3.0), in_cube(rng));
        let fit = |target: Cloud| fit_rigid(&source.points, &target.points, None).unwrap();

        let exact = fit(moved(source.clone(), truth));
        let mirrored = fit(moved(source.clone(), truth * DAffine3::from_scale(dvec3(-1.0, 1.0, 1.0))));
        assert!(gap(&source, exact, truth) < 1e-6);
        for rotation in [exact.matrix3, mirrored.matrix3] {
            assert!((rotation.determinant() - 1.0).abs() < 1e-9);
            assert!((rotation * rotation.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-9));
        }
    }
}
