//! Things that move neither steer the camera nor stay in the model.

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Scene, Shape};

use crate::rig::*;

/// What the first frames fused of the person, and the camera then turned from, cannot be carved away.
const OUT_OF_VIEW: f64 = 0.01;

/// The room, and someone a metre from the camera and `aside` metres from the middle of its view.
fn with_person(aside: f64) -> Scene {
    let at = sweep(0).transform_point3(DVec3::new(aside, 0.0, 1.0));
    Scene::room()
        .with(Shape::cylinder(at.with_y(-0.5), at.with_y(1.3), 0.25), Material::textured([90, 120, 200]))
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
    assert!(share_above(&distances(&rig.mesh(), &Scene::room()), 0.15) < OUT_OF_VIEW);
}

#[test]
fn a_person_who_hurries_across_a_young_model_costs_no_frame() {
    let mut rig = Rig::new(MEDIUM, voxels(0.02));
    for index in 0..30 {
        let tracking = rig.see(&with_person(0.05 * index as f64 - 0.3), sweep(index));
        assert!(pose_error(&tracking, sweep(index)) < 0.02, "frame {index}: {tracking:?}");
    }
    assert!(share_above(&distances(&rig.mesh(), &Scene::room()), 0.15) < OUT_OF_VIEW);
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
