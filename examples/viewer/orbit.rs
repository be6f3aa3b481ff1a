//! A camera that circles a point ahead of the sensor.

use depthfuse::glam::{DAffine3, DVec2, DVec3};

const PIVOT: DVec3 = DVec3::new(0.0, 0.0, 1.5);

#[derive(Clone, Copy, PartialEq)]
pub struct Orbit {
    /// Yaw and pitch.
    angles: DVec2,
    distance: f64,
}

impl Default for Orbit {
    fn default() -> Self {
        Self { angles: DVec2::ZERO, distance: 2.2 }
    }
}

impl Orbit {
    pub fn turn(&mut self, dragged_pixels: DVec2) {
        self.angles += dragged_pixels * 0.005;
        self.angles.y = self.angles.y.clamp(-1.5, 1.5);
    }

    pub fn zoom(&mut self, steps: f64) {
        self.distance = (self.distance * 0.9_f64.powf(steps)).clamp(0.1, 50.0);
    }

    /// `down` is the sign of the sensor's y towards the floor.
    pub fn sensor_from_camera(&self, down: f64) -> DAffine3 {
        DAffine3::from_translation(PIVOT)
            * DAffine3::from_rotation_y(self.angles.x)
            * DAffine3::from_rotation_x(-down * self.angles.y)
            * DAffine3::from_translation(DVec3::NEG_Z * self.distance)
    }
}
