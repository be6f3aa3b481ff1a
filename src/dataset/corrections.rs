//! What refinement has found, applied to each frame as it is decoded.

use std::collections::HashMap;

use glam::DAffine3;

use crate::correction::{CameraCorrection, DepthCorrection};
use crate::{Camera, Depth, Frame, PoseHint, Sensor};

#[derive(Clone, Default)]
pub(crate) struct Corrections {
    pub camera: Option<CameraCorrection>,
    /// By the bits of a frame's time: its pose, which is then known, and any correction of its own depth.
    views: HashMap<u64, (DAffine3, Option<DepthCorrection>)>,
}

impl Corrections {
    pub fn set_view(&mut self, time: f64, world_from_camera: DAffine3, depth: Option<DepthCorrection>) {
        self.views.insert(time.to_bits(), (world_from_camera, depth));
    }

    /// Colour that is registered to depth has the same lens.
    pub(super) fn sensor(&self, sensor: Sensor) -> Sensor {
        let Some(correction) = self.camera else { return sensor };
        let color =
            sensor.color.map(|own| if is_registered(&sensor, own) { correction.camera(own) } else { own });
        Sensor { depth: correction.camera(sensor.depth), color, ..sensor }
    }

    /// `usual` is the uncorrected sensor of frames that have none of their own.
    pub(super) fn apply(&self, mut frame: Frame<'static>, usual: Sensor) -> Frame<'static> {
        let (pose, own) = self.views.get(&frame.time.to_bits()).copied().unzip();
        let (sensor, own) = (frame.sensor.unwrap_or(usual), own.flatten());
        let changes_depth = self.camera.is_some() || own.is_some();
        if let Some(mut depths) = changes_depth.then(|| frame.depth.to_metres(sensor.depth_scale)).flatten() {
            self.camera.inspect(|camera| camera.apply(&sensor.depth, &mut depths));
            own.inspect(|own| own.apply(&sensor.depth, &mut depths));
            frame.depth = Depth::F32(depths.into());
        }
        frame.sensor = frame.sensor.map(|own| self.sensor(own));
        frame.pose = pose.map_or(frame.pose, PoseHint::Known);
        frame
    }
}

/// Whether a colour camera shows what the depth camera does, at any size.
fn is_registered(sensor: &Sensor, color: Camera) -> bool {
    let resized = sensor.depth.resized(color.width, color.height).intrinsics();
    sensor.color_from_depth == DAffine3::IDENTITY
        && resized.iter().zip(color.intrinsics()).all(|(a, b)| (a - b).abs() < 0.5)
}
