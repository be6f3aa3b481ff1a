//! The kernels against brute force in f64.

use glam::{DAffine3, DQuat, DVec3, Vec4, Vec4Swizzles};
use nalgebra::{Matrix3, Vector3};

use super::level::{Level, Shape};
use super::pairing::{Metric, Pairing, Rule};
use super::self_test::{check_neighbours, level_of, pairs_at, plain_rule};
use super::sums::stepped;
use super::{Dof, Loss};
use crate::gpu::{Gpu, for_tests};
use crate::solve::{NormalEquations, Twist, fit_rigid};

fn in_cube(rng: &mut fastrand::Rng) -> DVec3 {
    DVec3::new(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0
}

fn wavy_sheet(rng: &mut fastrand::Rng, count: usize) -> Vec<DVec3> {
    (0..count).map(|_| in_cube(rng)).map(|p| p.with_z(0.3 * (3.0 * p.x).sin() * (2.0 * p.y).cos())).collect()
}

fn read_axes(gpu: &Gpu, level: &Level, shape: Shape) -> Vec<DVec3> {
    let texels: Vec<Vec4> =
        for_tests().block_on(gpu.commands().read_texture(&level.axes(shape).texture)).unwrap();
    texels[..level.count as usize].iter().map(|texel| texel.xyz().as_dvec3()).collect()
}

fn column(vector: DVec3) -> Vector3<f64> {
    vector.to_array().into()
}

#[test]
fn the_self_test_passes_in_both_shapes() {
    for gpu in for_tests().both_shapes() {
        for_tests().block_on(super::self_test(&gpu)).unwrap();
    }
}

#[test]
fn neighbours_equal_brute_force() {
    let layouts: [fn(&mut fastrand::Rng) -> DVec3; 5] = [
        in_cube,
        // 27 places, so nearly all are duplicates and most distances tie.
        |rng| in_cube(rng).round(),
        // The density spans many orders of magnitude.
        |rng| in_cube(rng) * 10_f64.powf(-5.0 * rng.f64()),
        |rng| in_cube(rng).normalize(),
        |rng| DVec3::X * rng.f64(),
    ];
    let mut rng = fastrand::Rng::with_seed(7);
    for layout in layouts {
        for count in [1, 7, 8, 9, 32, 33, 129, 2048, 2049, 9000] {
            let target: Vec<DVec3> = (0..count).map(|_| layout(&mut rng)).collect();
            let source: Vec<DVec3> = (0..150).map(|i| [layout, in_cube][i % 2](&mut rng)).collect();
            for gate in [0.1, 100.0] {
                for_tests().block_on(check_neighbours(&for_tests(), &source, &target, gate)).unwrap();
            }
        }
    }
}

#[test]
fn axes_are_the_eigenvectors_of_the_nearest_neighbours() {
    let gpu = for_tests();
    let (mut level, points) = level_of(&gpu, &wavy_sheet(&mut fastrand::Rng::with_seed(2), 700)).unwrap();
    for (shape, neighbours, rank) in [(Shape::Planes, 12, 0), (Shape::Lines, 6, 2)] {
        level.estimate_axes(&gpu, shape, 1).unwrap();
        for (point, axis) in points.iter().zip(read_axes(&gpu, &level, shape)) {
            let mut near = points.clone();
            near.sort_by(|a, b| a.distance_squared(*point).total_cmp(&b.distance_squared(*point)));
            near.truncate(neighbours);
            let mean = near.iter().sum::<DVec3>() / neighbours as f64;
            let scatter: Matrix3<f64> =
                near.iter().map(|p| column(p - mean) * column(p - mean).transpose()).sum();
            let mut values: [f64; 3] = scatter.symmetric_eigenvalues().into();
            values.sort_by(f64::total_cmp);
            let axis = column(axis.normalize());
            let spread = axis.dot(&(scatter * axis));
            assert!((spread - values[rank]).abs() < 2e-3 * values[2], "{shape:?}: {spread} in {values:?}");
        }
    }
}

/// The matrix W of the cost dᵀ W d, straight from each method's definition.
fn weight_matrix(metric: Metric, shape: Shape, axes: [DVec3; 2]) -> Matrix3<f64> {
    let across = |axis: DVec3| {
        let along = column(axis) * column(axis).transpose();
        if shape == Shape::Planes { along } else { Matrix3::identity() - along }
    };
    let covariance = |axis| Matrix3::identity() - across(axis) * 0.999;
    match metric {
        Metric::Point => Matrix3::identity(),
        Metric::Shape => across(axes[0]),
        _ => (covariance(axes[0]) + covariance(axes[1])).try_inverse().unwrap() * 0.002,
    }
}

#[test]
fn sums_equal_an_f64_oracle_for_every_metric() {
    let mut rng = fastrand::Rng::with_seed(3);
    let pose = DAffine3::from_rotation_translation(DQuat::from_rotation_y(0.1), DVec3::splat(0.05));
    for (gpu, shape) in
        for_tests().both_shapes().iter().flat_map(|gpu| [(gpu, Shape::Planes), (gpu, Shape::Lines)])
    {
        let [(source_level, source, source_axes), (target_level, target, target_axes)] =
            [2500, 900].map(|count| {
                let (mut level, points) = level_of(gpu, &wavy_sheet(&mut rng, count)).unwrap();
                level.estimate_axes(gpu, shape, 1).unwrap();
                let axes = read_axes(gpu, &level, shape);
                (level, points, axes)
            });
        let pairing = Pairing::new(gpu, &source_level, &target_level, shape).unwrap();
        for metric in [Metric::Point, Metric::Shape, Metric::BothShapes] {
            let sums =
                for_tests().block_on(pairing.measure(pose, &Rule { metric, ..plain_rule(10.0) })).unwrap();
            let partners = for_tests().block_on(pairing.partners()).unwrap();
            let mut oracle = NormalEquations::default();
            for (i, j) in partners.iter().map(|&j| j as usize).enumerate() {
                let arm = pose.matrix3 * source[i];
                let axes = [target_axes[j], pose.matrix3 * source_axes[i]].map(DVec3::normalize);
                let fit = if metric == Metric::Point { 1.0 } else { target_axes[j].length() };
                let eigen = weight_matrix(metric, shape, axes).symmetric_eigen();
                for (vector, value) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
                    let d = DVec3::from_slice(vector.as_slice());
                    let row = Twist { rotation: arm.cross(d), translation: d };
                    oracle.add_row(row, d.dot(arm + pose.translation - target[j]), fit * value);
                }
            }
            let found = sums.equations;
            assert!((found.information - oracle.information).norm() < 1e-4 * oracle.information.norm());
            assert!((found.gradient - oracle.gradient).norm() < 1e-4 * oracle.gradient.norm());
            assert!((found.cost - oracle.cost).abs() < 1e-4 * oracle.cost);
            if metric == Metric::Point {
                let paired: Vec<DVec3> = partners.iter().map(|&j| target[j as usize]).collect();
                let fit = fit_rigid(&source, &paired, None).unwrap();
                assert!(stepped(pose, sums.closed_form_step(Dof::Six)).abs_diff_eq(fit, 1e-5));
            }
        }
    }
}

#[test]
fn losses_weigh_by_the_median_of_the_residuals() {
    let gpu = for_tests();
    // The distances are spread evenly up to one: the median is a half.
    let distances: Vec<f64> = (0..2000).map(|i| (f64::from(i) + 0.5) / 2000.0).collect();
    let [source, target] = pairs_at(&gpu, &distances).unwrap();
    let pairing = Pairing::new(&gpu, &source, &target, Shape::Planes).unwrap();
    let weight = |rule| for_tests().block_on(pairing.measure(DAffine3::IDENTITY, &rule)).unwrap().weight;

    for (scale, bounds) in [(1.4826 * 0.5, [1e-9, 2.0]), (0.1, [0.1; 2])] {
        for loss in [Loss::Squared, Loss::Huber, Loss::Cauchy, Loss::Tukey] {
            let each = distances.iter().map(|distance| distance / scale).map(|u: f64| match loss {
                Loss::Squared => 1.0,
                Loss::Huber => (1.345 / u).min(1.0),
                Loss::Cauchy => 1.0 / (1.0 + (u / 2.385).powi(2)),
                Loss::Tukey => (1.0 - (u / 4.685).powi(2)).max(0.0).powi(2),
            });
            let found = weight(Rule { loss, scale: bounds, ..plain_rule(2.0) });
            assert!((found - each.sum::<f64>()).abs() < 0.5, "{loss:?}: {found}");
        }
    }
}
