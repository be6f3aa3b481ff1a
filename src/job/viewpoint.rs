//! Choosing a view of the model for `preview.png`.

use glam::{DAffine3, DVec3};

use crate::{Camera, Reconstruction, Result};

const SIZE: [u32; 2] = [640, 480];
/// A little wider than most depth cameras.
const FOCAL_LENGTH: f64 = 430.0;
/// How much of the picture's width or height a small model takes.
const FILLED_SHARE: f64 = 0.88;
const MAX_ZOOM: f64 = 30.0;

pub(super) fn choose(reconstruction: &mut Reconstruction) -> Result<(Camera, DAffine3)> {
    let sensor = reconstruction.sensor();
    // The sensor's signs keep the picture the way up that its own images are.
    let [fx, fy] = [sensor.depth.fx, sensor.depth.fy].map(|focal| FOCAL_LENGTH.copysign(focal));
    let [width, height] = SIZE;
    let camera =
        Camera::new(width, height, [fx, fy, f64::from(width - 1) / 2.0, f64::from(height - 1) / 2.0]);
    let pose = richest_view(reconstruction, &camera)?;
    Ok((framed(reconstruction, &camera, pose)?, pose))
}

/// The camera zoomed in on what it shows, but for stray specks.
fn framed(reconstruction: &mut Reconstruction, camera: &Camera, pose: DAffine3) -> Result<Camera> {
    let map = reconstruction.raycast(&camera.resized(camera.width / 2, camera.height / 2), pose)?;
    let hits = || {
        map.vertices.iter().filter(|vertex| vertex.z > 0.0).map(|vertex| camera.project(vertex.as_dvec3()))
    };
    let bounds = [0, 1].map(|axis| {
        let mut along: Vec<f64> = hits().map(|pixel| pixel[axis]).collect();
        along.sort_by(f64::total_cmp);
        let strays = along.len() / 500;
        Some((*along.get(strays)?, along[along.len() - 1 - strays]))
    });
    let [Some((left, right)), Some((top, bottom))] = bounds else { return Ok(*camera) };
    let Camera { width, height, fx, fy, cx, cy } = *camera;
    let zoom = FILLED_SHARE * (f64::from(width) / (right - left)).min(f64::from(height) / (bottom - top));
    if zoom <= 1.0 {
        return Ok(*camera);
    }
    let zoom = zoom.min(MAX_ZOOM);
    let centre = [cx - zoom * ((left + right) / 2.0 - cx), cy - zoom * ((top + bottom) / 2.0 - cy)];
    Ok(Camera::new(width, height, [zoom * fx, zoom * fy, centre[0], centre[1]]))
}

/// Of some poses along the path, each taken a step back, the one that shows the most surface.
fn richest_view(reconstruction: &mut Reconstruction, camera: &Camera) -> Result<DAffine3> {
    let small = camera.resized(160, 120);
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
