//! The checks' scenes and measures.

use glam::{DAffine3, DQuat, DVec3};

use crate::synthetic::{Material, Scene, Shape};
use crate::{Camera, Sensor, Tracking};

pub const CAMERA: Camera = Camera::new(160, 120, [150.0, 150.0, 79.5, 59.5]);
pub const SENSOR: Sensor = Sensor::new(CAMERA, 10_000.0).with_registered_color();

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

pub fn at_most(what: &str, value: f64, limit: f64) -> Outcome {
    if value <= limit {
        Ok(())
    } else {
        Err(format!("{what} is {value:.5}, and should be at most {limit}").into())
    }
}

/// NaN if there are no values, or if any is NaN, so that neither passes a check.
pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn pose_error(tracking: &Tracking, truth: DAffine3) -> Outcome {
    let found =
        tracking.world_from_camera.ok_or_else(|| format!("the frame was lost: {}", tracking.reason))?;
    let moved = (truth.inverse() * found).transform_point3(DVec3::Z).distance(DVec3::Z);
    at_most("the pose's error in metres", moved.max(found.translation.distance(truth.translation)), 0.002)
}

pub fn nudge() -> DAffine3 {
    DAffine3::from_rotation_translation(
        DQuat::from_scaled_axis(DVec3::new(0.01, -0.015, 0.02)),
        DVec3::new(0.02, -0.01, 0.015),
    )
}

pub fn wall(normal: DVec3) -> Scene {
    Scene::new().with(Shape::plane(DVec3::Z, normal), Material::textured([170, 170, 170]))
}

/// Two walls and a floor that meet ahead of the camera.
pub fn corner() -> Scene {
    let normals = [DVec3::new(0.8, 0.2, -0.6), DVec3::new(-0.8, 0.2, -0.6), DVec3::new(0.0, -0.8, -0.6)];
    normals.into_iter().fold(Scene::new(), |scene, normal| {
        scene.with(Shape::plane(1.5 * DVec3::Z, normal.normalize()), Material::textured([170, 170, 170]))
    })
}
