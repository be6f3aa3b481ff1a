//! Coming back to a saved map: its place is found rightly or not at all.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape};
use depthfuse::{
    Background, Frame, LidarSlam, Options, PoseHint, Reason, Reconstruction, Slam, Snapshot, Sweep,
    TrackingMode, Trajectory,
};
use tempfile::{NamedTempFile, TempPath};

use crate::common::gpu;
use crate::lidar_rig::{round_the_town, sweep, town};
use crate::loops::on_lap;
use crate::rig::*;

/// Later visits are on another clock.
const LATER: f64 = 1000.0;

fn saved(save: impl FnOnce(&TempPath) -> depthfuse::Result<()>) -> TempPath {
    let path = NamedTempFile::new().unwrap().into_temp_path();
    save(&path).unwrap();
    path
}

fn seen(scene: &Scene, pose: DAffine3, time: f64) -> Frame<'static> {
    scene.render(&SMALL, pose, time, Noise::Kinect { seed: time as u64 })
}

fn map_of(scene: &Scene, poses: impl Iterator<Item = DAffine3>) -> TempPath {
    let mut slam = Slam::new(&gpu(), SMALL, &voxels(0.03)).unwrap();
    for (pose, time) in poses.zip(0..) {
        slam.push(&seen(scene, pose, time.into()).with_pose(PoseHint::Known(pose))).unwrap();
    }
    saved(|path| slam.save(path))
}

fn visiting(map: &TempPath, localizes: bool, options: &Options) -> Slam {
    let open = if localizes { Slam::localize } else { Slam::resume };
    open(&gpu(), SMALL, options, Snapshot::read(map).unwrap()).unwrap()
}

/// How far each pose of the later visit is from the truth at its time.
fn errors(trajectory: &Trajectory, truth: impl Fn(f64) -> DAffine3) -> Vec<f64> {
    let ahead = |pose: DAffine3| pose.transform_point3(DVec3::Z);
    let later = trajectory.poses().iter().filter(|pose| pose.time >= LATER);
    later.map(|pose| ahead(pose.world_from_camera).distance(ahead(truth(pose.time - LATER)))).collect()
}

#[test]
fn a_camera_is_placed_in_a_map_with_keyframes_or_without_and_localizing_changes_nothing() {
    let mut plain = Reconstruction::new(&gpu(), SMALL, &voxels(0.03)).unwrap();
    for step in 0..60 {
        plain
            .push(&seen(&Scene::room(), on_lap(step), 0.0).with_pose(PoseHint::Known(on_lap(step))))
            .unwrap();
    }
    let truth = |time: f64| DAffine3::from_translation(DVec3::splat(0.08)) * on_lap(5 + time as usize);
    for map in [map_of(&Scene::room(), (0..60).map(on_lap)), saved(|path| plain.save(path))] {
        for localizes in [false, true] {
            let mut slam = visiting(&map, localizes, &voxels(0.03));
            let before = slam.mesh(0.0).unwrap();
            let push = |time: f64| slam.push(&seen(&Scene::room(), truth(time), LATER + time)).unwrap();
            let all = Vec::from_iter((0..14).map(f64::from).map(push));
            slam.finish().unwrap();
            let errors = errors(slam.trajectory(), truth);
            assert!(errors.len() >= 10 && errors.iter().all(|&error| error < 0.04), "{errors:?}");
            assert!(slam.other_pieces() == 0 && pose_error(&all[13], truth(13.0)) < 0.04);
            assert_eq!(
                all[0].reason == Reason::PlaceUnknown && all[0].world_from_camera.is_none(),
                localizes
            );
            assert_eq!(slam.mesh(0.0).unwrap() == before, localizes);
            assert_eq!(slam.save(NamedTempFile::new().unwrap()).is_err(), localizes);

            // One bare wall of the map fits anywhere along it.
            let wall = Scene::new().with(Shape::plane(2.0 * DVec3::X, DVec3::NEG_X), Material::plain(GREY));
            let mut bare = seen(&wall, truth(13.0), LATER + 14.0);
            bare.color = None;
            assert_eq!(slam.push(&bare).unwrap().world_from_camera.is_none(), localizes);
        }
    }
}

#[test]
fn another_room_never_joins_though_its_corners_fit_and_its_frames_are_counted_on() {
    let map = map_of(&Scene::room(), (0..72).map(on_lap));
    let walls = [DVec3::X * 1.7, DVec3::NEG_X * 2.6, DVec3::Y * 1.3, DVec3::Z * 1.6, DVec3::NEG_Z * 2.9];
    let other = walls.into_iter().fold(Scene::new(), |scene, side| {
        scene.with(Shape::plane(side, -side.normalize()), Material::textured(GREY))
    });
    for tracking in [TrackingMode::Auto, TrackingMode::Depth] {
        let mut slam =
            visiting(&map, false, &options(|own| (own.voxel_size, own.tracking) = (0.03, tracking)));
        let before = slam.mesh(0.0).unwrap();
        (0..30).for_each(|step| drop(slam.push(&seen(&other, on_lap(step), 72.0 + step as f64)).unwrap()));
        slam.finish().unwrap();
        assert!(slam.other_pieces() > 0 && slam.mesh(0.0).unwrap() == before, "{tracking:?}");
    }
}

#[test]
fn of_two_places_that_look_alike_neither_is_believed() {
    let copy = |scene: Scene, x: f64| {
        let things = [(-0.6, 0.5, 1.6), (0.1, 0.2, 2.0), (0.7, 0.6, 1.4), (1.3, 0.3, 1.8)];
        things.into_iter().fold(scene, |scene, (dx, y, z)| {
            scene.with(
                Shape::cuboid(DVec3::new(x + dx, y, z), DVec3::new(0.35, 0.6, 0.4)),
                Material::plain(GREY),
            )
        })
    };
    let hall =
        wall(2.5, Material::plain(GREY)).with(Shape::plane(DVec3::Y, DVec3::NEG_Y), Material::plain(GREY));
    let twins = [0.0, 9.0].into_iter().fold(hall, copy);
    let at = |x: f64| DAffine3::from_translation(DVec3::X * x) * DAffine3::from_rotation_y(0.2);
    for copies in [&[0.0][..], &[0.0, 9.0]] {
        let map = map_of(
            &twins,
            copies.iter().flat_map(|x| (-8..12).map(move |step| at(x + 0.1 * f64::from(step)))),
        );
        let (mut slam, truth) = (visiting(&map, true, &voxels(0.03)), |time: f64| at(0.065 * time - 0.7));
        (0..28)
            .map(f64::from)
            .for_each(|time| drop(slam.push(&seen(&twins, truth(time), LATER + time)).unwrap()));
        slam.finish().unwrap();
        let errors = errors(slam.trajectory(), truth);
        assert!(
            errors.is_empty() == (copies.len() == 2) && errors.iter().all(|&error| error < 0.05),
            "{errors:?}"
        );
    }
}

#[test]
fn a_lidar_is_placed_from_another_heading() {
    let town = town();
    let scan = |index: u32| sweep(&town, round_the_town, 0.1 * f64::from(index), 16);
    let mut slam = LidarSlam::new(&gpu(), &Options::for_lidar(&scan(0))).unwrap();
    for index in 0..40 {
        let mut posed = scan(index);
        posed.pose = PoseHint::Known(round_the_town(posed.time));
        slam.push(&posed).unwrap();
    }
    let map = saved(|path| slam.save(path));
    let truth = |time: f64| {
        round_the_town(3.0 - time) * DAffine3::from_rotation_z(2.5) * DAffine3::from_translation(DVec3::Y)
    };
    for open in [LidarSlam::resume, LidarSlam::localize] {
        let snapshot = Snapshot::read(&map).unwrap();
        let background = Background::new(open(&gpu(), &snapshot.options(), snapshot).unwrap());
        for time in (0..20).map(|index| LATER + 0.1 * f64::from(index)) {
            background.push(sweep(&town, |time| truth(time - LATER), time, 16)).wait().unwrap();
        }
        let mut slam = background.finish();
        slam.finish().unwrap();
        let errors = errors(slam.trajectory(), truth);
        assert!(errors.len() >= 16 && errors.iter().all(|&error| error < 0.15), "{errors:?}");
    }
}

#[test]
fn a_lidar_at_a_standstill_stores_nothing_more() {
    let (town, still) = (town(), |_| round_the_town(0.0));
    let scan = |index: u32| -> Sweep { sweep(&town, still, 0.1 * f64::from(index), 16) };
    let mut slam = LidarSlam::new(&gpu(), &Options::for_lidar(&scan(0))).unwrap();
    let [early, late] = [0..3, 3..30].map(|indices| {
        indices.for_each(|index| drop(slam.push(&scan(index)).unwrap()));
        let [whole, volume] = [saved(|path| slam.save(path)), saved(|path| slam.volume().save(path))];
        whole.metadata().unwrap().len() - volume.metadata().unwrap().len()
    });
    assert!(late < early + early / 5, "{early} and {late} bytes");
}
