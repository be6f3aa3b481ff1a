//! Small synthetic scans, and measures of their results.

use std::collections::HashSet;

use depthfuse::glam::{DAffine3, DVec3, Vec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{Camera, Depth, Frame, Gpu, Mesh, Options, PoseHint, Reconstruction, Sensor, Tracking};

use crate::common::gpu;
use crate::sensor_noise::spoil;

pub const SMALL: Sensor =
    Sensor::new(Camera::new(160, 120, [131.0, 131.0, 79.5, 59.5]), 5000.0).with_registered_color();
pub const MEDIUM: Sensor =
    Sensor::new(Camera::new(320, 240, [262.0, 262.0, 159.5, 119.5]), 5000.0).with_registered_color();
pub const GREY: [u8; 3] = [170, 170, 170];

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn voxels(size: f64) -> Options {
    options(|options| options.voxel_size = size)
}

/// The shared device with usage counts of its own.
pub fn counted_gpu() -> Gpu {
    Gpu::from_device(gpu().device().clone(), gpu().queue().clone())
}

/// A bare or textured wall that faces the origin from z = `depth`.
pub fn wall(depth: f64, material: Material) -> Scene {
    Scene::new().with(Shape::plane(DVec3::Z * depth, DVec3::NEG_Z), material)
}

/// A slow hand-held arc in `Scene::room`, looking into a corner.
pub fn sweep(index: usize) -> DAffine3 {
    let t = index as f64 / 30.0;
    look_at(
        DVec3::new(0.25 * t.sin(), 0.05 * (2.0 * t).sin(), 0.1 * t.cos()),
        DVec3::new(1.5 - 0.8 * t.sin(), 0.7, 1.8),
    )
}

pub fn blank(sensor: &Sensor, time: f64) -> Frame<'static> {
    Frame::new(time, Depth::U16(vec![0; (sensor.depth.width * sensor.depth.height) as usize].into()))
}

/// A reconstruction in the scene's own world, fed noisy frames at 30 Hz.
pub struct Rig {
    pub scan: Reconstruction,
    pub frames: u32,
}

impl Rig {
    pub fn new(sensor: Sensor, options: Options) -> Self {
        Self { scan: Reconstruction::new(&gpu(), sensor, &options).unwrap(), frames: 0 }
    }

    pub fn frame(&mut self, scene: &Scene, pose: DAffine3) -> Frame<'static> {
        self.frames += 1;
        let sensor = self.scan.sensor();
        let exact = scene.render(&sensor, pose, f64::from(self.frames) / 30.0, Noise::None);
        let frame = spoil(exact, &sensor, self.frames.into());
        if self.frames == 1 { frame.with_pose(PoseHint::Known(pose)) } else { frame }
    }

    pub fn see(&mut self, scene: &Scene, pose: DAffine3) -> Tracking {
        let frame = self.frame(scene, pose);
        self.scan.push(&frame).unwrap()
    }

    /// Fuses an exact frame at its true pose.
    pub fn fuse(&mut self, scene: &Scene, pose: DAffine3) {
        let frame = scene.render(&self.scan.sensor(), pose, 0.0, Noise::None);
        self.scan.push(&frame.with_pose(PoseHint::Known(pose))).unwrap();
    }

    pub fn mesh(&mut self) -> Mesh {
        self.scan.mesh(0.0).unwrap()
    }
}

/// How far the camera, or a point a metre ahead of it, is from the truth; infinite if lost.
pub fn pose_error(tracking: &Tracking, truth: DAffine3) -> f64 {
    let gap = |found: DAffine3, point| found.transform_point3(point).distance(truth.transform_point3(point));
    tracking
        .world_from_camera
        .map_or(f64::INFINITY, |found| gap(found, DVec3::ZERO).max(gap(found, DVec3::Z)))
}

pub fn distances(mesh: &Mesh, scene: &Scene) -> Vec<f64> {
    mesh.positions.iter().map(|position| scene.distance(position.as_dvec3()).abs()).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn share_above(values: &[f64], limit: f64) -> f64 {
    values.iter().filter(|value| **value > limit).count() as f64 / values.len() as f64
}

/// The edges on a border. Checks that no edge is used twice in one direction, which also rules out
/// edges of three triangles, and that no two borders meet, as they would along a crack.
pub fn open_edges(mesh: &Mesh) -> Vec<[Vec3; 2]> {
    let edges = || mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let used: HashSet<_> = edges().collect();
    assert_eq!(used.len(), 3 * mesh.triangles.len(), "the mesh is not a consistently wound manifold");
    let open = edges().filter(|&[a, b]| !used.contains(&[b, a]));
    let open: Vec<_> = open.map(|edge| edge.map(|vertex| mesh.positions[vertex as usize])).collect();
    let bits = |edge: [Vec3; 2]| edge.map(|end| end.to_array().map(f32::to_bits));
    let places: HashSet<_> = open.iter().copied().map(bits).collect();
    assert!(open.iter().all(|&[a, b]| !places.contains(&bits([b, a]))), "the mesh has a crack");
    open
}
