//! What a result says about itself.

use depthfuse::glam::{DAffine3, DVec3, Vec3, dvec3};
use depthfuse::registration::{Dof, Loss, Method, Stop, Target};
use fastrand::Rng;

use crate::common;
use crate::scenes::*;

fn plane(p: DVec3) -> DVec3 {
    p.with_z(0.0)
}

/// Along x, and twenty times as long as it is wide.
fn corridor(p: DVec3) -> DVec3 {
    (p / p.y.abs().max(p.z.abs())).with_x(p.x) * dvec3(20.0, 1.0, 1.2)
}

#[test]
fn a_plane_leaves_three_directions_at_their_initial_value() {
    let methods = [Method::PointToPlane, Method::PointToPoint, Method::Gicp];
    for (method, noise) in methods.into_iter().flat_map(|method| [(method, 0.0), (method, 0.008)]) {
        let rng = &mut Rng::with_seed(1);
        let [source, target] = [(); 2]
            .map(|()| sample(rng, 3000, plane))
            .map(|cloud| noisy(&mut Rng::with_seed(5), cloud, noise));
        let kept = DAffine3::from_translation(dvec3(0.2, -0.1, 0.0)) * DAffine3::from_rotation_z(0.1);
        let target = Target::new(&common::gpu(), &target, &options(|o| o.method = method)).unwrap();
        let result = target.register(&source, DAffine3::from_translation(DVec3::Z * 0.1) * kept).unwrap();
        assert_recovers(&result, &source, kept, 1e-4 + noise / 4.0);
        assert_eq!(result.free_directions.len(), 3);
        for free in result.free_directions {
            assert!(free.rotation.truncate().length() < 0.01 && free.translation.z.abs() < 0.01);
        }
    }
}

#[test]
fn a_corridor_leaves_only_its_length_free() {
    for noise in [0.0, 0.03] {
        let rng = &mut Rng::with_seed(2);
        let [source, target] = [(); 2].map(|()| {
            let cloud = sample(rng, 20_000, corridor);
            noisy(rng, cloud, noise)
        });
        let across = DAffine3::from_translation(dvec3(0.0, 0.2, -0.1)) * DAffine3::from_rotation_x(0.05);
        let source = moved(source, (DAffine3::from_translation(DVec3::X * 0.7) * across).inverse());
        let result = register(&source, &target, |_| ());
        assert_recovers(&result, &source, across, 0.01);
        let [free] = result.free_directions[..] else { panic!("{:?}", result.free_directions) };
        assert!((free.translation.x.abs() - 1.0).abs() < 0.01 && free.rotation.length() < 0.01);
    }
}

#[test]
fn rmse_and_information_are_those_of_the_pairs() {
    let rng = &mut Rng::with_seed(3);
    let target = sample(rng, 3000, |p| plane(p) * 10.0);
    let source = sample(rng, 2000, |p| p * dvec3(9.0, 9.0, 0.01));
    let result = register(&source, &target, |o| (o.loss, o.voxel_size) = (Loss::Squared, Some(0.0)));
    assert_eq!(result.overlap, 1.0);
    assert!((result.rmse / (0.01 / 3_f64.sqrt()) - 1.0).abs() < 0.05, "{}", result.rmse);
    // The rows are (y, −x, 0, 0, 0, 1), and x² has the mean 27.
    let diagonal = std::array::from_fn::<_, 6, _>(|i| result.information[i][i] / 2000.0);
    for (found, expected) in diagonal.into_iter().zip([27.0, 27.0, 0.0, 0.0, 0.0, 1.0]) {
        assert!((found - expected).abs() <= 0.08 * expected + 1e-6, "{diagonal:?}");
    }
}

#[test]
fn the_targets_own_normals_are_used_where_it_has_them() {
    let rng = &mut Rng::with_seed(4);
    let (source, mut target) = (sample(rng, 1000, plane), sample(rng, 1000, plane));
    let tilted = Vec3::new(0.28, 0.0, 0.96);
    target.normals = (0..1000).map(|i| [tilted, -tilted, Vec3::ZERO, Vec3::NAN][i % 4]).collect();
    let information = register(&source, &target, |o| o.loss = Loss::Squared).information;
    let share_along_x = information[3][3] / (information[3][3] + information[5][5]);
    assert!((share_along_x / (0.28 * 0.28) - 0.5).abs() < 0.08, "{share_along_x}");
}

#[test]
fn clouds_out_of_a_local_searchs_reach_or_of_different_things_never_converge() {
    let rng = &mut Rng::with_seed(5);
    let target = sample(rng, 2000, hills);
    for distance in [10.0, 1e9] {
        let apart = sample(rng, 2000, |p| hills(p) + distance);
        let result = register(&apart, &target, |o| o.search = depthfuse::registration::Search::Local);
        assert_eq!((result.stop, result.overlap), (Stop::NoOverlap, 0.0));
        assert_eq!(result.target_from_source, DAffine3::IDENTITY);
    }
    let ripples = |p: DVec3| p.with_z(0.2 * (9.0 * p.x).sin() * (8.0 * p.y).sin());
    for shape in [|p| p, DVec3::normalize, ripples] {
        let result = register(&sample(rng, 2000, shape), &target, |o| o.max_iterations = 10);
        assert!(!matches!(result.stop, Stop::Converged | Stop::IterationLimit), "{result:?}");
    }
}

#[test]
fn the_iteration_limit_is_not_convergence() {
    let (source, target, truth) = pair(6, 2000, hills, Dof::Six);
    let source = moved(source, DAffine3::from_translation(DVec3::X * 0.03) * truth);
    let result = register(&source, &target, |o| (o.method, o.max_iterations) = (Method::PointToPoint, 1));
    assert_eq!(result.stop, Stop::IterationLimit);
}
