//! Loops, pieces, and the keyframes that they are made of.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{Camera, Frame, Mesh, Options, Reconstruction, Sensor, Slam, Snapshot, TrackingMode, View};

use crate::common::gpu;
use crate::rig::*;

const DEGREES_PER_STEP: f64 = 5.0;
const LAP: usize = 72;

/// A walk round the middle of the room, looking outwards.
pub fn on_lap(step: usize) -> DAffine3 {
    let (sin, cos) = (DEGREES_PER_STEP * step as f64).to_radians().sin_cos();
    look_at(0.4 * DVec3::new(sin, 0.0, cos), DVec3::new(2.0 * sin, 0.7, 2.0 * cos))
}

fn exact(step: usize) -> Frame<'static> {
    Scene::room().render(&SMALL, on_lap(step), step as f64, Noise::Kinect { seed: 1 })
}

/// Its lens is 2.7% longer than stated, so it drifts.
fn miscalibrated(step: usize) -> Frame<'static> {
    let sensor =
        Sensor::new(Camera::new(160, 120, [134.5, 134.5, 79.5, 59.5]), 5000.0).with_registered_color();
    Scene::room().render(&sensor, on_lap(step), step as f64, Noise::Kinect { seed: 1 })
}

fn scanned(options: Options, frames: impl IntoIterator<Item = Frame<'static>>) -> Slam {
    let mut slam = Slam::new(&gpu(), SMALL, &options).unwrap();
    frames.into_iter().for_each(|frame| drop(slam.push(&frame).unwrap()));
    slam
}

/// How far apart two frames of the same true pose put what is 2 m ahead.
fn gap(trajectory: &depthfuse::Trajectory, step: usize) -> f64 {
    let ahead = |step: usize| {
        trajectory.nearest(step as f64, 0.1).unwrap().world_from_camera.transform_point3(2.0 * DVec3::Z)
    };
    ahead(step).distance(ahead(step + LAP))
}

fn share_astray(mesh: &Mesh, limit: f64) -> f64 {
    let distance =
        |at: &depthfuse::glam::Vec3| Scene::room().distance(on_lap(0).transform_point3(at.as_dvec3())).abs();
    share_above(&Vec::from_iter(mesh.positions.iter().map(distance)), limit)
}

fn through_a_snapshot(slam: &Slam) -> Slam {
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    slam.save(&file).unwrap();
    let snapshot = Snapshot::read(&file).unwrap();
    Slam::resume(&gpu(), SMALL, &snapshot.options(), snapshot).unwrap()
}

#[test]
fn a_lap_is_corrected_while_scanning_with_colour_or_without_and_the_same_each_time() {
    let mut meshes = Vec::new();
    for mode in [TrackingMode::Auto, TrackingMode::Auto, TrackingMode::Depth] {
        let options = options(|options| (options.voxel_size, options.tracking) = (0.02, mode));
        let mut slam = scanned(options, (0..LAP + 14).map(miscalibrated));
        let closed = slam.loops()[0];
        assert!(
            closed.times[1] - closed.times[0] > 60.0 && closed.correction.rotation.length() > 0.03,
            "{closed:?}"
        );
        assert!(gap(slam.trajectory(), 10) < 0.03, "{mode:?}: {}", gap(slam.trajectory(), 10));
        slam.finish().unwrap();
        meshes.push(slam.reconstruction().mesh(0.0).unwrap());
        // The wrong lens distorts the room, which no pose can undo. The next test has the true lens.
        assert!(share_astray(&meshes[meshes.len() - 1], 0.12) < 0.01, "{mode:?}");
    }
    assert!(meshes[0] == meshes[1]);
}

#[test]
fn a_lap_with_the_true_lens_ends_within_two_voxels_of_the_room() {
    let mut slam = scanned(voxels(0.02), (0..LAP + 14).map(exact));
    slam.finish().unwrap();
    let astray = share_astray(&slam.reconstruction().mesh(0.0).unwrap(), 0.04);
    assert!(astray < 0.01, "{astray}");
}

#[test]
fn a_loop_closes_across_a_snapshot_and_laps_add_no_keyframes() {
    let mut slam = through_a_snapshot(&scanned(voxels(0.02), (0..40).map(miscalibrated)));
    let mut counts = Vec::new();
    for steps in [40..LAP + 14, LAP + 14..2 * LAP] {
        steps.for_each(|step| drop(slam.push(&miscalibrated(step)).unwrap()));
        counts.push(slam.photographs().len());
    }
    assert!(gap(slam.trajectory(), 10) < 0.03 && gap(slam.trajectory(), 50) < 0.03);
    assert!(counts[1] <= counts[0] + 2, "{counts:?}");
    assert_eq!(through_a_snapshot(&slam).loops(), slam.loops());
}

#[test]
fn a_corridor_that_repeats_has_no_loop_and_its_model_is_never_made_again() {
    let walls = [DVec3::X, DVec3::NEG_X, DVec3::Y].map(|side| Shape::plane(side, -side));
    let boxes = (0..18).map(|index| {
        let (period, [x, z]) =
            (3.0 * f64::from(index / 3), [[-0.8, 0.3], [0.8, 1.1], [0.7, 2.2]][index as usize % 3]);
        Shape::cuboid(DVec3::new(x, 0.6, z + period), DVec3::new(0.5, 0.8, 0.4))
    });
    let scene = walls
        .into_iter()
        .chain(boxes)
        .fold(Scene::new(), |scene, shape| scene.with(shape, Material::plain(GREY)));
    let pose = |step: u32| {
        DAffine3::from_translation(0.1 * f64::from(step) * DVec3::Z) * DAffine3::from_rotation_x(-0.2)
    };
    let frames =
        || (0..95).map(|step| scene.render(&SMALL, pose(step), step.into(), Noise::Kinect { seed: 2 }));
    let (mut slam, mut plain) =
        (scanned(voxels(0.03), frames()), Reconstruction::new(&gpu(), SMALL, &voxels(0.03)).unwrap());
    frames().for_each(|frame| drop(plain.push(&frame).unwrap()));
    slam.finish().unwrap();
    assert!(slam.loops().is_empty() && slam.trajectory() == plain.trajectory());
    assert!(slam.reconstruction().mesh(0.0).unwrap() == plain.mesh(0.0).unwrap());
    assert!((plain.world_from_camera().translation.length() - 9.4).abs() < 0.3);
}

#[test]
fn a_piece_begins_after_a_loss_and_joins_when_it_overlaps_even_in_another_session() {
    let frame = |step| if (12..30).contains(&step) { blank(&SMALL, step as f64) } else { exact(step) };
    let apart = scanned(voxels(0.02), (0..50).map(frame));
    assert_eq!(
        (apart.other_pieces(), apart.trajectory().poses()[0].world_from_camera),
        (1, DAffine3::IDENTITY)
    );
    for mut slam in [through_a_snapshot(&apart), apart] {
        (50..LAP + 8).for_each(|step| drop(slam.push(&frame(step)).unwrap()));
        slam.finish().unwrap();
        assert_eq!(slam.other_pieces(), 0);
        assert!(slam.trajectory().poses().len() >= LAP + 8 - 18 - 8 && gap(slam.trajectory(), 5) < 0.03);
        assert!(share_astray(&slam.reconstruction().mesh(0.0).unwrap(), 0.08) < 0.01);
    }
}

#[test]
fn another_scene_stays_apart_and_a_frame_from_where_the_camera_was_lost_is_found_at_once() {
    let balls = (0..6).fold(wall(1.6, Material::textured(GREY)), |scene, i| {
        let centre = DVec3::new(0.5 * f64::from(i % 3) - 0.5, 0.4 * f64::from(i / 3) - 0.2, 1.2);
        scene.with(Shape::sphere(centre, 0.15), Material::textured([200, 80, 60]))
    });
    let elsewhere = (12..28).map(|time| balls.render(&SMALL, DAffine3::IDENTITY, time.into(), Noise::None));
    let mut slam = scanned(voxels(0.02), (0..12).map(exact).chain(elsewhere));
    assert!(slam.push(&exact(LAP + 10)).unwrap().world_from_camera.is_some());
    slam.finish().unwrap();
    assert_eq!((slam.other_pieces(), slam.trajectory().poses().len()), (1, 13));
    assert!(
        gap(slam.trajectory(), 10) < 0.02
            && share_astray(&slam.reconstruction().mesh(0.0).unwrap(), 0.08) < 0.01
    );
    slam.exchange_piece(0).unwrap();
    assert!(mean(&distances(&slam.reconstruction().mesh(0.0).unwrap(), &balls)) < 0.005);
    assert!(slam.exchange_piece(1).is_err());
}

#[test]
fn what_keyframes_cannot_repeat_survives_a_correction() {
    let mut slam = scanned(voxels(0.02), [miscalibrated(0)]);
    let (far_off, depth) = (DAffine3::from_translation(9.0 * DVec3::X), wall(1.0, Material::plain(GREY)));
    let view = View::new(SMALL, depth.render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None).depth, far_off);
    slam.reconstruction().volume().fuse(&view).unwrap();
    (1..LAP + 14).for_each(|step| drop(slam.push(&miscalibrated(step)).unwrap()));
    slam.complete().unwrap();
    // At the walls, 2 m away, this is 2.5 voxels. A correction of under 1.5 would not rebuild the model.
    assert!(slam.loops()[0].correction.rotation.length() > 0.025, "{:?}", slam.loops());
    assert!(slam.reconstruction().mesh(0.0).unwrap().positions.iter().any(|at| at.x > 8.0));
}

#[test]
fn a_snapshot_with_keyframes_opens_whole() {
    let path =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/version-2-keyframes.snapshot");
    let snapshot = Snapshot::read(path).unwrap();
    let (photographs, sensor) = (snapshot.photographs(), snapshot.sensor());
    let mut slam = Slam::resume(&gpu(), sensor, &snapshot.options(), snapshot).unwrap();
    assert_eq!((photographs.len(), slam.trajectory().poses().len()), (3, 6));
    let mesh = slam.reconstruction().mesh(0.0).unwrap();
    let error = crate::finishing::texture_error(
        mesh,
        &photographs,
        (&sensor, on_lap(0).inverse(), on_lap(2)),
        &Scene::room(),
    );
    assert!(error < 12.0, "{error}");
}
