//! Fusing at known poses, and meshing.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{
    Camera, Color, Depth, Frame, Gpu, Options, PoseHint, Reason, Reconstruction, Sensor, Weighting, wgpu,
};

use crate::common::gpu;
use crate::rig::*;

#[test]
fn a_sphere_seen_from_all_sides_is_a_closed_manifold_within_a_tenth_of_a_voxel() {
    let centre = DVec3::new(-0.103, 0.021, -0.047);
    let scene = Scene::new().with(Shape::sphere(centre, 0.25), Material::plain(GREY));
    let mut rig = Rig::new(MEDIUM, Options::default());
    for i in 0..40 {
        let (y, turn) = (f64::from(i) / 20.0 - 0.975, 2.399_963 * f64::from(i));
        let direction = DVec3::new(turn.cos(), 0.0, turn.sin()) * (1.0 - y * y).sqrt() + DVec3::Y * y;
        rig.fuse(&scene, look_at(centre + 0.8 * direction, centre));
    }
    let mesh = rig.mesh();
    assert!(open_edges(&mesh).is_empty());
    assert_eq!(2 * mesh.positions.len() - mesh.triangles.len(), 4, "one piece of genus 0");
    let error = mean(&distances(&mesh, &scene));
    assert!(error < 0.001, "{error}");
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|i| mesh.positions[i as usize].as_dvec3());
        assert!((b - a).cross(c - a).dot(a - centre) > 0.0);
        assert!(mesh.normals[triangle[0] as usize].as_dvec3().dot((a - centre).normalize()) > 0.9);
    }
}

#[test]
fn random_depth_still_gives_a_manifold() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut rig = Rig::new(SMALL, Options::default());
    for i in 0..3 {
        let depth = Depth::F32((0..160 * 120).map(|_| 1.0 + 0.05 * rng.f32()).collect());
        let pose = DAffine3::from_rotation_y(0.05 * f64::from(i));
        rig.scan.push(&Frame::new(0.0, depth).with_pose(PoseHint::Known(pose))).unwrap();
    }
    let mesh = rig.mesh();
    // A smooth sheet across the view would have 2 × 122 × 91 triangles.
    assert!(mesh.triangles.len() > 22_000);
    open_edges(&mesh);
    assert!(mesh.normals.iter().all(|normal| normal.is_normalized()));
}

#[test]
fn the_volume_grows_past_a_binding_limit_and_across_negative_coordinates() {
    let limit = 1 << 20;
    let required_limits = wgpu::Limits { max_storage_buffer_binding_size: limit, ..Default::default() };
    let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
    let (device, queue) =
        pollster::block_on(Gpu::find_adapter(None).unwrap().request_device(&descriptor)).unwrap();
    let scan = Reconstruction::new(&Gpu::from_device(device, queue), SMALL, &Options::default()).unwrap();
    let [mut limited, mut plain] = [Rig { scan, frames: 0 }, Rig::new(SMALL, Options::default())];

    let scene = Scene::new()
        .with(Shape::plane(DVec3::ZERO, DVec3::new(0.05, 0.2, -1.0).normalize()), Material::textured(GREY));
    for x in -6..6 {
        let pose = DAffine3::from_translation(DVec3::new(x.into(), 0.0, -1.5));
        limited.fuse(&scene, pose);
        plain.fuse(&scene, pose);
    }
    assert!(limited.scan.volume_usage().gpu_blocks * 4096 > 16 * limit);
    let mesh = limited.mesh();
    assert!(mesh == plain.mesh());
    assert!(mean(&distances(&mesh, &scene)) < 0.001);
    // One sheet without a hole has no border but its outline. At its nearest, 1.08 m away, the views end
    // at |y| = 0.49. A cell needs all its corners seen, which costs up to two voxels.
    assert!(open_edges(&mesh).iter().all(|[end, _]| end.y.abs() > 0.47 || !(-6.5..5.5).contains(&end.x)));
}

#[test]
fn one_frame_may_need_more_blocks_than_one_pass_can_list() {
    let scene = wall(2.0, Material::plain(GREY));
    let mut rig = Rig::new(Sensor::new(MEDIUM.depth, 5000.0), voxels(0.002));
    rig.fuse(&scene, DAffine3::IDENTITY);
    assert!(rig.scan.volume_usage().gpu_blocks > 20_000);
    let points: Vec<_> =
        (-90..90).map(|i| DVec3::new(0.0131, 0.0097, 0.0) * f64::from(i) + 1.999 * DVec3::Z).collect();
    assert!(rig.scan.signed_distances(&points).unwrap().iter().all(Option::is_some));
}

#[test]
fn a_scan_far_from_the_origin_is_as_exact_and_one_past_the_limit_is_refused() {
    let offset = DVec3::new(-900.0, 700.0, 1100.0);
    let scene =
        Scene::new().with(Shape::plane(offset + 1.003 * DVec3::Z, DVec3::NEG_Z), Material::plain(GREY));
    let mut rig = Rig::new(SMALL, Options::default());
    let frame = wall(1.003, Material::plain(GREY)).render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None);
    let at = |position| frame.clone().with_pose(PoseHint::Known(DAffine3::from_translation(position)));
    rig.scan.push(&at(offset)).unwrap();
    assert!(mean(&distances(&rig.mesh(), &scene)) < 2e-4);
    let message = rig.scan.push(&at(2.0 * offset)).unwrap_err().to_string();
    assert!(message.contains("limit") && message.contains("region"), "{message}");
}

#[test]
fn frames_without_valid_depth_are_lost_and_make_no_surface() {
    let mut rig = Rig::new(SMALL, Options::default());
    let floats = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -1.0, 0.0, 1e30]
        .map(|value| Depth::F32(vec![value; 160 * 120].into()));
    let integers = [0, u16::MAX].map(|value| Depth::U16(vec![value; 160 * 120].into()));
    for depth in floats.into_iter().chain(integers) {
        assert_eq!(rig.scan.push(&Frame::new(0.0, depth)).unwrap().reason, Reason::NoDepth);
    }
    rig.scan.push(&blank(&SMALL, 0.0).with_pose(PoseHint::Known(DAffine3::IDENTITY))).unwrap();
    assert_eq!((rig.mesh().triangles.len(), rig.scan.volume_usage().gpu_blocks), (0, 0));
    let empty = rig.scan.push(&Frame::new(0.0, Depth::U16(Vec::new().into()))).unwrap_err().to_string();
    assert!(empty.contains("0 values") && empty.contains("160×120"), "{empty}");
}

#[test]
fn any_image_size_works() {
    for (width, height) in [(1, 1), (2, 3), (17, 500), (333, 251), (1283, 9)] {
        let centre = [width, height].map(|side| f64::from(side - 1) / 2.0);
        let sensor = Sensor::new(Camera::new(width, height, [400.0, 400.0, centre[0], centre[1]]), 1000.0)
            .with_registered_color();
        let (scene, mut rig) = (wall(1.003, Material::textured(GREY)), Rig::new(sensor, Options::default()));
        rig.fuse(&scene, DAffine3::IDENTITY);
        let errors = distances(&rig.mesh(), &scene);
        assert!(
            errors.iter().all(|error| *error < 1e-4) && (!errors.is_empty() || width < 3),
            "{width}×{height}"
        );
        rig.frames = 1;
        let tracking = rig.see(&scene, DAffine3::IDENTITY);
        assert!(tracking.world_from_camera.is_none_or(|pose| pose.is_finite()), "{width}×{height}");
    }
}

#[test]
fn faces_point_at_a_camera_whose_fy_is_negative() {
    let sensor =
        Sensor::new(Camera::new(160, 120, [131.0, -131.0, 79.5, 59.5]), 5000.0).with_registered_color();
    let (scene, mut rig) = (Scene::room(), Rig::new(sensor, voxels(0.02)));
    for index in 0..8 {
        assert!(pose_error(&rig.see(&scene, sweep(index)), sweep(index)) < 0.01);
    }
    let mesh = rig.mesh();
    let facing = mesh.triangles.iter().map(|triangle| {
        let [a, b, c] = triangle.map(|i| mesh.positions[i as usize].as_dvec3());
        (b - a).cross(c - a).dot(sweep(4).translation - a)
    });
    assert!(share_above(&facing.collect::<Vec<_>>(), 0.0) > 0.95);
}

/// Two frames disagree about a wall by a centimetre, from 1 m and from 3 m.
#[test]
fn nearer_frames_count_for_more_unless_the_weight_is_constant() {
    for (weighting, expected) in [(Weighting::AngleAndDistance, 1.0025), (Weighting::Constant, 1.005)] {
        let mut rig = Rig::new(SMALL, options(|options| options.weighting = weighting));
        rig.fuse(&wall(1.0, Material::plain(GREY)), DAffine3::IDENTITY);
        rig.fuse(&wall(1.01, Material::plain(GREY)), DAffine3::from_translation(DVec3::Z * -2.0));
        let distance = rig.scan.signed_distances(&[DVec3::Z]).unwrap()[0].unwrap().distance;
        assert!((1.0 + f64::from(distance) - expected).abs() < 1e-4, "{weighting:?}: {distance}");
    }
}

#[test]
fn the_minimum_weight_leaves_out_what_was_seen_least() {
    let mut rig = Rig::new(SMALL, options(|options| options.weighting = Weighting::Constant));
    for x in [0.0, 0.0, 0.0, 3.0] {
        rig.fuse(&wall(1.003, Material::plain(GREY)), DAffine3::from_translation(DVec3::X * x));
    }
    let farthest =
        |mesh: depthfuse::Mesh| mesh.positions.iter().map(|position| position.x).fold(0.0, f32::max);
    assert!(farthest(rig.mesh()) > 3.5);
    assert!((0.5..0.7).contains(&farthest(rig.scan.mesh(2.0).unwrap())));
}

#[test]
fn colour_from_an_offset_camera_of_another_size_lands_on_the_right_surface() {
    let color = Camera::new(400, 300, [300.0, 300.0, 205.0, 145.0]);
    let sensor = MEDIUM.with_color(color, DAffine3::from_translation(DVec3::new(0.06, 0.0, 0.0)));
    let slab = Shape::cuboid(DVec3::new(0.0, 0.0, 0.62), DVec3::new(0.2, 0.2, 0.04));
    let scene = wall(1.5, Material::plain([20, 20, 220])).with(slab, Material::plain([220, 20, 20]));
    let mut rig = Rig::new(sensor, Options::default());
    rig.fuse(&scene, DAffine3::IDENTITY);
    let mesh = rig.mesh();
    let colored =
        || mesh.positions.iter().zip(&mesh.colors).filter(|(_, [red, _, blue])| red.abs_diff(*blue) > 30);
    let misplaced = colored().filter(|(position, [red, _, blue])| (position.z < 1.0) != (red > blue)).count();
    assert!(colored().count() > 15_000 && misplaced < 60, "{misplaced} of {}", colored().count());
}

#[test]
fn colours_average_without_stalling_on_small_changes() {
    let mut rig = Rig::new(SMALL, voxels(0.04));
    let frame = wall(1.01, Material::plain(GREY)).render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None);
    for level in std::iter::repeat_n(100, 70).chain([108; 200]) {
        let frame = frame.clone().with_color(Color::Rgb(vec![level; 3 * 160 * 120].into()));
        rig.scan.push(&frame.with_pose(PoseHint::Known(DAffine3::IDENTITY))).unwrap();
    }
    let mesh = rig.mesh();
    assert!(
        mesh.colors[mesh.colors.len() / 2][0].abs_diff(108) <= 2,
        "{:?}",
        mesh.colors[mesh.colors.len() / 2]
    );
}

#[test]
fn absurd_settings_are_refused_with_their_limits() {
    let bad = [
        voxels(0.0),
        voxels(1e-9),
        voxels(f64::NAN),
        options(|o| o.max_depth = 1e6),
        options(|o| o.truncation = 33.0),
        options(|o| o.max_weight = 0.0),
        options(|o| o.memory_budget = Some(1000)),
    ];
    for options in bad {
        let message = Reconstruction::new(&gpu(), SMALL, &options).unwrap_err().to_string();
        assert!(message.contains("limit"), "{message}");
    }
    let huge = Sensor::new(Camera::new(60_000, 60_000, [500.0; 4]), 1000.0);
    assert!(Reconstruction::new(&gpu(), huge, &Options::default()).unwrap_err().to_string().contains("8192"));
    let scaled = blank(&SMALL, 0.0).with_pose(PoseHint::Known(DAffine3::from_scale(DVec3::splat(2.0))));
    assert!(
        Rig::new(SMALL, Options::default()).scan.push(&scaled).unwrap_err().to_string().contains("not rigid")
    );
}
