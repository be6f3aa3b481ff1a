//! The solver against views whose errors are known.

use std::ops::ControlFlow;

use glam::{DAffine3, DVec3};

use super::estimate::Estimate;
use super::solver::Solver;
use super::*;
use crate::camera::{Camera, Sensor};
use crate::correction::{CameraCorrection, DepthCorrection, Grid};
use crate::frame::Color;
use crate::gpu::for_tests;
use crate::solve::{Linearize, Twist, view_change};
use crate::synthetic::{Material, Noise, Scene, Shape, look_at};

const CAMERA: Camera = Camera::new(160, 120, [120.0, 120.0, 79.5, 59.5]);
const ALL: Unknowns = Unknowns { poses: true, depth: true, camera: true };

fn around_the_room(count: usize) -> Vec<DAffine3> {
    let pose = |step: usize| {
        let (sin, cos) = (1.6 * step as f64 / count as f64).sin_cos();
        look_at(
            DVec3::new(-0.9 * cos, 0.4 * (step as f64).sin(), 0.6 * (2.0 * step as f64).cos() - 0.5),
            DVec3::new(2.0 * sin, 0.6, 2.0 * cos),
        )
    };
    (0..count).map(pose).collect()
}

/// As a camera with `stated` intrinsics would have it.
fn view(
    scene: &Scene,
    pose: DAffine3,
    noise: Noise,
    stated: Camera,
    damage: impl FnOnce(&mut [f32]),
) -> SmallView {
    let frame = scene.render(&Sensor::new(CAMERA, 1e4).with_registered_color(), pose, 0.0, noise);
    let (mut depths, Some(Color::Rgb(rgb))) = (frame.depth.to_metres(1e4).unwrap(), frame.color) else {
        panic!()
    };
    damage(&mut depths);
    SmallView::new(stated, depths, Some(&Vec::from_iter(rgb.iter().copied().skip(1).step_by(3))), |_| 1.0)
}

fn solve(views: &[SmallView], poses: &[DAffine3], unknowns: Unknowns) -> Refined {
    let (gpu, pairs) = (for_tests(), &choose_pairs(views, poses, |_| true));
    let problem = Problem { views, poses, pairs, unknowns, ..Problem::default() };
    gpu.block_on(problem.solve(&gpu, &mut |_| ControlFlow::Continue(()))).unwrap().unwrap()
}

/// Only if the kernel's rows and their spreading are the residuals' derivatives does one step lead all the way back.
#[test]
fn one_step_undoes_a_small_error_in_each_kind_of_unknown() {
    let (gpu, poses) = (for_tests(), &around_the_room(8));
    let views =
        &Vec::from_iter(poses.iter().map(|&pose| view(&Scene::room(), pose, Noise::None, CAMERA, |_| {})));
    let pairs = &choose_pairs(views, poses, |_| true);
    let (none, is_fixed) = (Unknowns::default(), &[true, true, true, false, true, true, true, true]);
    type Unknown = fn(&mut Estimate) -> &mut f64;
    let kinds: [(Unknowns, Unknown); 5] = [
        (Unknowns { poses: true, ..none }, |own| &mut own.poses[3].translation.x),
        (Unknowns { depth: true, ..none }, |own| &mut own.depths[3].scale),
        (Unknowns { depth: true, ..none }, |own| &mut own.depths[3].bend),
        (Unknowns { camera: true, ..none }, |own| &mut own.camera.focal),
        (Unknowns { camera: true, ..none }, |own| &mut own.camera.inverse_depth_offsets.0[14]),
    ];
    for (kind, (unknowns, unknown)) in kinds.into_iter().enumerate() {
        let after_a_step = |error: f64| {
            let (mut estimate, mut go_on) = (Estimate::new(views, poses), |_| ControlFlow::Continue(()));
            *unknown(&mut estimate) += error;
            let mut solver = Solver::new(
                &gpu,
                Problem { views, poses, pairs, unknowns, is_fixed, edges: &[] },
                &mut go_on,
            )
            .unwrap();
            gpu.block_on(solver.compare(&estimate, false, &mut |_, _| {})).unwrap();
            let step = gpu.block_on(solver.steps(&mut [&mut estimate])).unwrap().remove(0).unwrap();
            solver.take(&mut estimate, &step, 1.0);
            *unknown(&mut estimate)
        };
        let left = (after_a_step(1e-3) - after_a_step(-1e-3)) / 2e-3;
        assert!(left.abs() < 0.4, "{kind}: {left}");
    }
}

#[test]
fn random_errors_of_poses_depth_and_focal_length_are_found_together() {
    let truth = around_the_room(12);
    for seed in 0..3 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut within = |limit: f64| limit * (2.0 * rng.f64() - 1.0);
        let lens = CameraCorrection { focal: within(0.03), ..Default::default() };
        let (mut views, mut given) = (Vec::new(), Vec::new());
        for &pose in &truth {
            let warp = Grid(std::array::from_fn(|_| within(0.015)));
            let damage = DepthCorrection {
                median_depth: 2.0,
                scale: within(0.1),
                shift: within(0.02),
                bend: within(0.02),
                warp,
            };
            views.push(view(&Scene::room(), pose, Noise::None, lens.camera(CAMERA), |depths| {
                damage.apply(&CAMERA, depths)
            }));
            given.push(
                pose * Twist::from_vector(nalgebra::Vector6::from_fn(|_, _| within(0.01))).to_transform(),
            );
        }
        let refined @ Refined { estimate, disagreement: [before, after] } = &solve(&views, &given, ALL);
        assert!(refined.helps() && *after < 0.05 * before, "{seed}: {before} to {after}");
        assert!(
            (estimate.camera.focal + lens.focal).abs() < 0.004,
            "{seed}: {}",
            estimate.camera.focal + lens.focal
        );
        // The frame is that of the given poses, whose errors do not quite cancel.
        let errors = Vec::from_iter(
            estimate.poses.iter().zip(&truth).map(|(&found, &truth)| view_change(found, truth, 2.0)),
        );
        assert!(errors.iter().all(|&error| error < 0.008), "{seed}: {errors:?}");
    }
}

#[test]
fn a_flat_wall_and_a_pure_rotation_invent_no_calibration() {
    let wall = Scene::new().with(Shape::plane(1.5 * DVec3::Z, DVec3::NEG_Z), Material::plain([170; 3]));
    let along: fn(f64) -> DAffine3 = |step| DAffine3::from_translation(DVec3::new(0.1, 0.03, 0.0) * step);
    for (scene, pose) in [(wall, along), (Scene::room(), |step| DAffine3::from_rotation_y(0.12 * step))] {
        let poses = Vec::from_iter((0..12).map(f64::from).map(pose));
        let noisy = |(&pose, seed)| view(&scene, pose, Noise::Kinect { seed }, CAMERA, |_| {});
        let views = Vec::from_iter(poses.iter().zip(0..).map(noisy));
        // With rough poses the result helps, and is kept.
        let rough = Vec::from_iter(poses.iter().map(|&pose| {
            pose * DAffine3::from_rotation_x(0.01 * (40.0 * pose.to_cols_array().iter().sum::<f64>()).sin())
        }));
        for unknowns in [ALL, Unknowns { depth: false, ..ALL }] {
            let [exact, rough] = [&poses, &rough].map(|poses| solve(&views, poses, unknowns));
            assert!(!exact.helps() && rough.helps(), "{:?}, {:?}", exact.disagreement, rough.disagreement);
            assert_eq!([exact.estimate.camera, rough.estimate.camera], [CameraCorrection::default(); 2]);
        }
    }
}

/// A larger scene would make the poses' errors smaller.
#[test]
fn views_from_one_spot_keep_their_common_scale() {
    let truth = Vec::from_iter((0..12).map(|step| DAffine3::from_rotation_y(0.12 * f64::from(step))));
    let scaled = |(index, &pose): (usize, _)| {
        let scale =
            |depths: &mut [f32]| depths.iter_mut().for_each(|depth| *depth *= [0.96, 1.04][index % 2]);
        view(&Scene::room(), pose, Noise::None, CAMERA, scale)
    };
    let views = Vec::from_iter(truth.iter().enumerate().map(scaled));
    let mut rng = fastrand::Rng::with_seed(1);
    let slip = |&pose| DAffine3::from_translation(0.03 * DVec3::new(rng.f64(), rng.f64(), rng.f64())) * pose;
    let given = Vec::from_iter(truth.iter().map(slip));
    for unknowns in [ALL, Unknowns { depth: true, ..Unknowns::default() }] {
        let scales =
            Vec::from_iter(solve(&views, &given, unknowns).estimate.depths.iter().map(|own| own.scale));
        assert!(scales.iter().zip([0.04, -0.04].repeat(6)).all(|(a, b)| (a - b).abs() < 0.025), "{scales:?}");
    }
}

#[test]
fn one_wrong_position_moves_and_scales_no_other_view() {
    let truth = around_the_room(8);
    let views =
        Vec::from_iter(truth.iter().map(|&pose| view(&Scene::room(), pose, Noise::None, CAMERA, |_| {})));
    let mut given = truth.clone();
    given[0].translation.x -= 0.25;
    let found = solve(&views, &given, Unknowns { camera: false, ..ALL }).estimate.poses;
    let errors = Vec::from_iter(found.iter().zip(truth).map(|(a, b)| a.translation.distance(b.translation)));
    assert!(errors[1..].iter().all(|&error| error < 0.01), "{errors:?}");
}
