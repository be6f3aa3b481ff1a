//! The stages on their own.

use depthfuse::glam::{DAffine3, DVec3, Vec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape};
use depthfuse::{Odometry, Options, Reason, Verdict};

use crate::common::gpu;
use crate::rig::*;

#[test]
fn measuring_keeps_a_depth_edge_and_gives_it_no_normal() {
    let scene = wall(2.0, Material::plain(GREY))
        .with(Shape::cuboid(DVec3::new(-1.0, 0.0, 1.005), DVec3::new(2.0, 4.0, 0.01)), Material::plain(GREY));
    let frame = scene.render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None);
    let map = Odometry::new(&gpu(), SMALL, &Options::default()).unwrap().measure(&frame).unwrap();
    for x in 1..159 {
        let (vertex, normal) = (map.vertices[60 * 160 + x], map.normals[60 * 160 + x]);
        assert!((vertex.z - if x < 80 { 1.0 } else { 2.0 }).abs() < 1e-5, "{x}: {vertex}");
        assert!(
            normal.abs_diff_eq(if x == 79 || x == 80 { Vec3::ZERO } else { Vec3::NEG_Z }, 1e-3),
            "{x}: {normal}"
        );
    }
}

#[test]
fn odometry_finds_the_motion_between_two_frames_with_its_evidence() {
    let scene = Scene::room();
    let [first, second] =
        [0, 6].map(|index| scene.render(&MEDIUM, sweep(index), index as f64, Noise::Kinect { seed: 1 }));
    let mut odometry = Odometry::new(&gpu(), MEDIUM, &Options::default()).unwrap();
    let tracking = odometry.align(&first, &second, DAffine3::IDENTITY).unwrap();
    assert!(pose_error(&tracking, sweep(0).inverse() * sweep(6)) < 0.004, "{tracking:?}");
    assert!(
        tracking.inlier_share > 0.95 && tracking.overlap > 0.7 && (0.0005..0.01).contains(&tracking.rmse)
    );
    assert!(tracking.iterations >= 3 && (0..6).all(|i| tracking.information[i][i] > 0.0));
    assert_eq!(
        odometry.align(&blank(&MEDIUM, 0.0), &second, DAffine3::IDENTITY).unwrap().reason,
        Reason::NoOverlap
    );
}

#[test]
fn a_raycast_and_the_points_lie_on_the_scene() {
    let (scene, mut rig) = (Scene::room(), Rig::new(MEDIUM, Options::default()));
    (0..4).for_each(|index| rig.fuse(&scene, sweep(5 * index)));
    let map = rig.scan.raycast(&SMALL.depth, sweep(8)).unwrap();
    let errors: Vec<_> = map
        .vertices
        .iter()
        .map(|vertex| scene.distance(sweep(8).transform_point3(vertex.as_dvec3())).abs())
        .collect();
    assert!(share_above(&errors, 0.005) < 0.05, "{}", share_above(&errors, 0.005));

    let points = rig.scan.points(0.0).unwrap();
    let in_free_space = points
        .points
        .iter()
        .zip(&points.normals)
        .step_by(7)
        .map(|(point, normal)| scene.distance(*point + 0.01 * normal.as_dvec3()));
    assert!(share_above(&in_free_space.collect::<Vec<_>>(), 0.005) > 0.9);
    assert_eq!(points.colors.len(), points.points.len());
}

#[test]
fn distances_are_unknown_away_from_the_surface_and_at_points_that_are_no_points() {
    let mut rig = Rig::new(SMALL, Options::default());
    rig.fuse(&wall(1.0, Material::plain(GREY)), DAffine3::IDENTITY);
    let mut points = vec![DVec3::Z * 0.5, DVec3::Z * 1.06, DVec3::NAN, DVec3::splat(1e30)];
    points.extend(std::iter::repeat_n(DVec3::new(-0.2, 0.1, 0.985), 70_000));
    let found = rig.scan.signed_distances(&points).unwrap();
    assert!(found[..4].iter().all(Option::is_none));
    assert!(found[4..].iter().all(|found| found.is_some_and(|found| (found.distance - 0.015).abs() < 1e-4)));
}

#[test]
fn cropping_keeps_exactly_the_box_and_a_reset_keeps_nothing() {
    let (scene, mut rig) = (wall(1.003, Material::plain(GREY)), Rig::new(SMALL, Options::default()));
    rig.fuse(&scene, DAffine3::IDENTITY);
    let whole = rig.mesh();
    rig.scan.crop(DVec3::new(-0.205, -0.105, 0.0), DVec3::new(0.305, 0.105, 2.0)).unwrap();
    let cropped = rig.mesh();
    assert_eq!((cropped.positions.len(), cropped.triangles.len()), (51 * 21, 2 * 50 * 20));
    assert!(rig.scan.crop(DVec3::ONE, DVec3::ZERO).is_err());

    rig.scan.reset().unwrap();
    assert!(rig.mesh().triangles.is_empty() && rig.scan.trajectory().poses().is_empty());
    let tracking = rig.scan.push(&scene.render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None)).unwrap();
    assert_eq!((tracking.verdict, tracking.reason), (Verdict::Good, Reason::FirstFrame));
    assert!(rig.mesh() == whole);
}
