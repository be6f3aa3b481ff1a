//! Choosing a view of the model for `preview.png`.

use glam::{DAffine3, DVec3};

use crate::{Camera, Reconstruction, Result};

const SIZE: [u32; 2] = [640, 480];
/// A little wider than most depth cameras.
const FOCAL_LENGTH: f64 = 430.0;

pub(super) fn choose(reconstruction: &mut Reconstruction) -> Result<(Camera, DAffine3)> {
    let sensor = reconstruction.sensor();
    // The sensor's signs keep the picture the way up that its own images are.
    let [fx, fy] = [sensor.depth.fx, sensor.depth.fy].map(|focal| FOCAL_LENGTH.copysign(focal));
    let [width, height] = SIZE;
    let camera =
        Camera::new(width, height, [fx, fy, f64::from(width - 1) / 2.0, f64::from(height - 1) / 2.0]);
    Ok((camera, richest_view(reconstruction, &camera)?))
}

/// Of some poses along the path, each taken a step back, the one that shows the most surface.
fn richest_view(reconstruction: &mut Reconstruction, camera: &Camera) -> Result<DAffine3> {
    let small = camera.resized(80, 60);
    let poses = reconstruction.trajectory().poses();
    let step_back = DAffine3::from_translation(DVec3::NEG_Z * 15.0 * reconstruction.options().voxel_size);
    let views: Vec<_> = poses
        .iter()
        .step_by(poses.len().div_ceil(16).max(1))
        .map(|pose| pose.world_from_camera * step_back)
        .collect();
    let mut best = (0.0, DAffine3::IDENTITY);
    for view in views {
        let shown: f32 =
            reconstruction.raycast(&small, view)?.vertices.iter().map(|vertex| vertex.z.sqrt()).sum();
        if shown >= best.0 {
            best = (shown, view);
        }
    }
    Ok(best.1)
}
