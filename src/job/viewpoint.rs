//! Choosing a view of the model for `preview.png`.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use crate::{Camera, Reconstruction, Result, Trajectory};

const SIZE: [u32; 2] = [640, 480];
/// A little wider than most depth cameras.
const FOCAL_LENGTH: f64 = 430.0;
/// How much of the picture's width or height a small model takes.
const FILLED_SHARE: f64 = 0.88;
const MAX_ZOOM: f64 = 30.0;
/// A view from above is this many times as far as it need be, and then zoomed, so that walls lean little.
const OVERHEAD_DISTANCE: f64 = 1.5;
/// A view from the path shows a third of an object, and half of a desk. Of a flat it shows less than this.
const MIN_SHOWN_SHARE: f64 = 0.15;

/// `area` is the whole surface's.
pub(super) fn choose(reconstruction: &mut Reconstruction, area: f64) -> Result<(Camera, DAffine3)> {
    let sensor = reconstruction.sensor();
    // The sensor's signs keep the picture the way up that its own images are.
    let [fx, fy] = [sensor.depth.fx, sensor.depth.fy].map(|focal| FOCAL_LENGTH.copysign(focal));
    let [width, height] = SIZE;
    let camera =
        Camera::new(width, height, [fx, fy, f64::from(width - 1) / 2.0, f64::from(height - 1) / 2.0]);
    let mut pose = richest_view(reconstruction, &camera)?;

    if area_shown(reconstruction, &camera, pose)? < MIN_SHOWN_SHARE * area {
        pose = from_above(reconstruction, &camera)?.unwrap_or(pose);
    }
    Ok((framed(reconstruction, &camera, pose)?, pose))
}

/// A view down at a slant on the last stretch of a lidar's way, which is what the GPU is sure to hold.
pub(super) fn aerial(trajectory: &Trajectory, up: DVec3, voxel_size: f64) -> (Camera, DAffine3) {
    let way = || trajectory.poses().iter().rev().map(|pose| pose.world_from_camera);
    let end = way().next().unwrap_or_default();
    let stretch =
        way().map(|pose| pose.translation).take_while(|at| at.distance(end.translation) < 400.0 * voxel_size);
    let start = stretch.last().unwrap_or_default();
    let travel = (end.translation - start + end.x_axis * voxel_size).reject_from(up);
    let right = travel.normalize_or(up.any_orthonormal_vector());
    let forward = (up.cross(right) * 0.8 - up).normalize();
    let eye = start.midpoint(end.translation) - forward * (0.5 * travel.length() + 140.0 * voxel_size);
    let [width, height] = SIZE.map(|side| side * 3 / 2);
    let camera = Camera::new(
        width,
        height,
        [1.5 * FOCAL_LENGTH, 1.5 * FOCAL_LENGTH, f64::from(width - 1) / 2.0, f64::from(height - 1) / 2.0],
    );
    (camera, DAffine3::from_cols(right, forward.cross(right), forward, eye))
}

/// The camera zoomed in on what it shows, but for stray specks.
fn framed(reconstruction: &mut Reconstruction, camera: &Camera, pose: DAffine3) -> Result<Camera> {
    let map = reconstruction.raycast(&camera.resized(camera.width / 3, camera.height / 3), pose)?;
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
    let small = camera.resized(48, 36);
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

/// The area of the surface in view, as if it all faced the camera.
fn area_shown(reconstruction: &mut Reconstruction, camera: &Camera, pose: DAffine3) -> Result<f64> {
    let small = camera.resized(160, 120);
    let squares: f32 =
        reconstruction.raycast(&small, pose)?.vertices.iter().map(|vertex| vertex.z * vertex.z).sum();
    Ok(f64::from(squares) / (small.fx * small.fy).abs())
}

/// A view down on all that the path saw, with its longer side across. Ceilings face away, and do not show.
fn from_above(reconstruction: &mut Reconstruction, camera: &Camera) -> Result<Option<DAffine3>> {
    let (sensor, trajectory) = (reconstruction.sensor().depth, reconstruction.trajectory().clone());
    let Some(up) = trajectory.up(sensor.fy) else { return Ok(None) };
    let (poses, mut points) = (trajectory.poses(), Vec::new());
    for pose in poses.iter().step_by(poses.len().div_ceil(48)).map(|pose| pose.world_from_camera) {
        let vertices = reconstruction.raycast(&sensor.resized(16, 12), pose)?.vertices;
        let hits = vertices.iter().filter(|vertex| vertex.z > 0.0);
        points.extend(hits.map(|vertex| pose.transform_point3(vertex.as_dvec3())));
    }
    let fitted = |degrees: i32| {
        let right = DQuat::from_axis_angle(up, f64::from(degrees).to_radians()) * up.any_orthonormal_vector();
        let axes = DMat3::from_cols(right, right.cross(up), -up);
        let local = points.iter().map(|&point| axes.transpose() * point);
        let (low, high) = (local.clone().fold(DVec3::MAX, DVec3::min), local.fold(DVec3::MIN, DVec3::max));
        let (size, centre) = (high - low, low.midpoint(high));
        let height = FOCAL_LENGTH * (size.x / f64::from(camera.width)).max(size.y / f64::from(camera.height));
        let eye = centre.with_z(low.z - OVERHEAD_DISTANCE * height);
        (height, DAffine3::from_mat3_translation(axes, axes * eye))
    };
    let tightest = (0..180).step_by(2).map(fitted).min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(tightest.map(|(_, pose)| pose).filter(|_| !points.is_empty()))
}
