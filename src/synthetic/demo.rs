//! A hand-held sweep through the room.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DQuat, EulerRot, dvec3};

use super::{Noise, Scene};
use crate::camera::{Camera, Sensor};
use crate::frame::Frame;
use crate::trajectory::{TimedPose, Trajectory};

const FRAMES: usize = 150;
const FRAMES_PER_SECOND: f64 = 30.0;

/// Five seconds of [`Scene::room`], as a noisy 640×480 sensor in someone's hand records them.
#[derive(Clone, Debug)]
pub struct Demo {
    scene: Scene,
}

#[expect(clippy::len_without_is_empty, reason = "it is never empty")]
impl Demo {
    /// The recording. Frames are rendered when asked for.
    pub fn new() -> Self {
        Self { scene: Scene::room() }
    }

    /// Depth in millimetres, with registered colour.
    pub fn sensor(&self) -> Sensor {
        Sensor::new(Camera::new(640, 480, [525.0, 525.0, 319.5, 239.5]), 1000.0).with_registered_color()
    }

    /// The number of frames.
    pub fn len(&self) -> usize {
        FRAMES
    }

    /// Renders a frame. Past [`len`](Self::len), the camera sweeps back and forth.
    pub fn frame(&self, index: usize) -> Frame<'static> {
        let TimedPose { time, world_from_camera } = pose(index);
        self.scene.render(&self.sensor(), world_from_camera, time, Noise::Kinect { seed: 0 })
    }

    /// The pose of each frame, in the scene's world. The first is level.
    pub fn truth(&self) -> Trajectory {
        (0..FRAMES).map(pose).collect()
    }

    /// The room.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }
}

impl Default for Demo {
    fn default() -> Self {
        Self::new()
    }
}

/// The camera steps sideways along an arc and pans from the bookcase past the sofa to the sideboard.
fn pose(index: usize) -> TimedPose {
    let time = index as f64 / FRAMES_PER_SECOND;
    let progress = 0.5 - 0.5 * (PI * index as f64 / FRAMES as f64).cos();
    let tremor = |hertz: f64| (TAU * hertz * time).sin();
    let position = dvec3(
        0.45 - 0.95 * progress + 0.006 * tremor(1.1),
        0.05 - 0.12 * (PI * progress).sin() + 0.008 * tremor(1.7),
        -0.35 - 0.4 * (PI * progress).sin() + 0.1 * (TAU * progress).sin(),
    );
    let yaw = -58.0 + 112.0 * progress + 0.3 * tremor(1.3);
    let pitch = -18.0 * (1.0 - (-(time / 0.8).powi(2)).exp()) - 2.0 * tremor(0.4) + 0.25 * tremor(1.9);
    let roll = 1.2 * tremor(0.35) + 0.2 * tremor(1.5);
    let rotation = DQuat::from_euler(EulerRot::YXZ, yaw.to_radians(), pitch.to_radians(), roll.to_radians());
    TimedPose { time, world_from_camera: DAffine3::from_rotation_translation(rotation, position) }
}
