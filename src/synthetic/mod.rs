//! Analytic scenes, rendered as a depth sensor would see them, with known geometry and poses.
//!
//! The world's y axis points down like the camera's, so the identity is a level pose.
//!
//! ```
//! use depthfuse::glam::{DVec3, dvec3};
//! use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
//! use depthfuse::{Camera, Sensor};
//!
//! let ball = Scene::new().with(Shape::sphere(DVec3::ZERO, 0.3), Material::textured([200, 90, 60]));
//! let camera = Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]);
//! let sensor = Sensor::new(camera, 1000.0).with_registered_color();
//! let frame = ball.render(&sensor, look_at(dvec3(1.0, -0.5, 0.0), DVec3::ZERO), 0.0, Noise::None);
//! assert!(frame.color.is_some());
//! ```

mod demo;
mod lattice;
mod lighting;
mod material;
mod noise;
mod room;
mod scene;
mod shape;
#[cfg(test)]
mod tests;
mod view;

use glam::{DAffine3, DVec3};

pub use demo::Demo;
pub use material::Material;
pub use noise::Noise;
pub use scene::Scene;
pub use shape::Shape;

/// The `world_from_camera` of an upright camera at `eye` that faces `target`.
pub fn look_at(eye: DVec3, target: DVec3) -> DAffine3 {
    let forward = (target - eye).normalize_or(DVec3::Z);
    let right = DVec3::Y.cross(forward).normalize_or(DVec3::X);
    DAffine3::from_cols(right, forward.cross(right), forward, eye)
}
