//! Things that move neither steer the camera nor stay in the model.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Scene, Shape};
use depthfuse::{PoseHint, Reason, Sensor};

use crate::rig::*;

/// What the first frames fused of the person, and the camera then turned from, cannot be carved away.
const OUT_OF_VIEW: f64 = 0.01;

/// The room, and someone a metre from the camera and `aside` metres from the middle of its view.
fn with_person(aside: f64) -> Scene {
    Scene::room().with(
        person(sweep(0).transform_point3(DVec3::new(aside, 0.0, 1.0))),
        Material::textured([90, 120, 200]),
    )
}

fn person(at: DVec3) -> Shape {
    Shape::cylinder(at.with_y(-0.5), at.with_y(1.3), 0.25)
}

#[test]
fn a_person_who_dawdles_through_the_view_from_the_first_frame_neither_steers_nor_stays() {
    let mut rig = Rig::new(MEDIUM, voxels(0.02));
    for index in 0..70 {
        // Slowly, then standing, then away.
        let walked = 0.012 * f64::from(index.min(25)) + 0.05 * f64::from(index.max(40) - 40);
        let pose = sweep(index as usize / 3);
        let tracking = rig.see(&with_person(walked - 0.3), pose);
        assert!(pose_error(&tracking, pose) < 0.02, "frame {index}: {tracking:?}");
    }
    let ghosts = share_above(&distances(&rig.mesh(), &Scene::room()), 0.15);
    assert!(ghosts < OUT_OF_VIEW, "{ghosts}");
}

#[test]
fn a_person_who_hurries_across_a_young_model_costs_no_frame() {
    let mut rig = Rig::new(MEDIUM, voxels(0.02));
    for index in 0..30 {
        let tracking = rig.see(&with_person(0.05 * index as f64 - 0.3), sweep(index));
        assert!(pose_error(&tracking, sweep(index)) < 0.02, "frame {index}: {tracking:?}");
    }
    let ghosts = share_above(&distances(&rig.mesh(), &Scene::room()), 0.15);
    assert!(ghosts < OUT_OF_VIEW, "{ghosts}");
}

#[test]
fn a_thing_that_comes_and_stays_joins_the_model_after_a_while() {
    let (mut rig, pose): (_, DAffine3) = (Rig::new(SMALL, voxels(0.02)), sweep(0));
    (0..3).for_each(|_| drop(rig.see(&Scene::room(), pose)));
    let shares = [10, 50].map(|frames| {
        (0..frames).for_each(|_| assert!(pose_error(&rig.see(&with_person(0.55), pose), pose) < 0.01));
        share_above(&distances(&rig.mesh(), &Scene::room()), 0.15)
    });
    assert!(shares[0] == 0.0 && shares[1] > 0.02, "{shares:?}");
}

#[test]
fn a_person_who_walks_straight_away_does_not_steer_whether_at_once_or_after_standing() {
    for stands in [0, 15_usize] {
        let mut rig = Rig::new(MEDIUM, voxels(0.02));
        for index in 0..stands + 25 {
            let at = sweep(0).transform_point3(DVec3::Z * (1.1 + 0.03 * index.saturating_sub(stands) as f64));
            let scene = Scene::room().with(person(at), Material::textured([90, 120, 200]));
            let tracking = rig.see(&scene, sweep(index));
            assert!(pose_error(&tracking, sweep(index)) < 0.02, "frame {index} after {stands}: {tracking:?}");
        }
    }
}

#[test]
fn at_a_high_frame_rate_a_person_is_told_by_the_time_that_passed() {
    let mut rig = Rig::new(SMALL, voxels(0.02));
    // At 120 Hz, 20 frames of this walk are within the margin for errors of pose.
    for index in 0..140_u32 {
        let time = f64::from(index) / 120.0;
        let mut frame = rig.frame(&with_person(0.55 - 0.4 * time), sweep(0));
        frame.time = time;
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(pose_error(&tracking, sweep(0)) < 0.03, "frame {index}: {tracking:?}");
    }
}

#[test]
fn a_frame_whose_still_part_cannot_hold_the_pose_is_not_fused() {
    let (mut rig, bare) = (Rig::new(SMALL, voxels(0.02)), || wall(2.5, Material::plain(GREY)));
    (0..3).for_each(|_| drop(rig.see(&bare(), DAffine3::IDENTITY)));
    for index in 0..10 {
        let scene = bare().with(person(DVec3::new(0.03 * f64::from(index), 0.0, 1.2)), Material::plain(GREY));
        let tracking = rig.see(&scene, DAffine3::IDENTITY);
        assert!(
            tracking.reason == Reason::PoorFit && pose_error(&tracking, DAffine3::IDENTITY) < 0.01,
            "{tracking:?}"
        );
    }
}

#[test]
fn readings_past_the_range_or_outside_the_crop_carve_what_stood_before_them_and_make_no_surface() {
    let behind = || wall(3.0, Material::plain(GREY));
    let stays = Shape::sphere(DVec3::new(0.5, 0.0, 1.5), 0.2);
    let kept = || Scene::new().with(stays, Material::plain(GREY));
    // The second person stands right at the range's end.
    for (is_cropped, depth) in [(false, 1.3), (false, 2.2), (true, 1.3)] {
        let limited = options(|options| match is_cropped {
            true => options.crop = Some([DVec3::splat(-2.0), DVec3::splat(2.0)]),
            false => options.max_depth = 2.0,
        });
        let mut rig = Rig::new(SMALL, limited);
        for index in 0..30 {
            let scene = behind().with(stays, Material::plain(GREY));
            let scene = if index < 5 {
                scene.with(person(DVec3::new(-0.3, 0.0, depth)), Material::plain(GREY))
            } else {
                scene
            };
            let frame = rig.frame(&scene, DAffine3::IDENTITY).with_pose(PoseHint::Known(DAffine3::IDENTITY));
            rig.scan.push(&frame).unwrap();
        }
        let distances = distances(&rig.mesh(), &kept());
        assert!(
            distances.len() > 1000 && share_above(&distances, 0.05) < 0.02,
            "{}",
            share_above(&distances, 0.05)
        );
    }
}

#[test]
fn before_a_level_camera_with_exact_depth_a_person_does_not_steer() {
    let mut rig = Rig::new(SMALL, voxels(0.02));
    for index in 0..12 {
        let at = DVec3::new(0.015 * f64::from(index) - 0.3, 0.0, 1.1);
        let scene = Scene::room().with(person(at), Material::textured([90, 120, 200]));
        let frame = scene.render(&SMALL, DAffine3::IDENTITY, f64::from(index) / 30.0, Default::default());
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(pose_error(&tracking, DAffine3::IDENTITY) < 0.02, "frame {index}: {tracking:?}");
    }
}

#[test]
fn terraces_of_quantised_depth_are_not_taken_for_the_still_background() {
    let sensor = Sensor::new(MEDIUM.depth, 25.0);
    let mut rig = Rig::new(sensor, voxels(0.02));
    let scene = with_person(0.3);
    for index in 0..12 {
        let frame = scene.render(&sensor, sweep(index), index as f64 / 30.0, Default::default());
        let tracking = rig.scan.push(&frame).unwrap();
        assert!(
            pose_error(&tracking, sweep(0).inverse() * sweep(index)) < 0.04,
            "frame {index}: {tracking:?}"
        );
    }
}
