//! A sensor, as the sections of format 2 hold it.

use std::io;

use super::numbers::{Input, Output};
use crate::camera::{Camera, Sensor};

pub(super) fn write_sensor(out: &mut Output, sensor: &Sensor) {
    fn camera(out: &mut Output, camera: Camera) -> &mut Output {
        out.bytes(camera.size().map(u32::to_le_bytes).as_flattened()).floats(camera.intrinsics())
    }
    camera(out, sensor.depth).floats([sensor.depth_scale]).optional(sensor.color, camera);
    out.pose(sensor.color_from_depth).flag(sensor.color_is_approximate);
}

pub(super) fn read_sensor(input: &mut Input) -> io::Result<Sensor> {
    let camera = |input: &mut Input| Ok(Camera::new(input.u32()?, input.u32()?, input.floats()?));
    Ok(Sensor {
        depth: camera(input)?,
        depth_scale: input.f64()?,
        color: input.optional(camera)?,
        color_from_depth: input.pose()?,
        color_is_approximate: input.flag()?,
    })
}
