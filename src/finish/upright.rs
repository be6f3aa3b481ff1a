//! Which way up a GLB stands.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use crate::keyframes::{Photographs, Up};
use crate::mesh::Mesh;
use crate::trajectory::{TimedPose, Trajectory};

/// The cosines of the cones in which level surface is looked for, from 60° down to 10°.
const CONES: [f64; 8] = [0.5, 0.7, 0.85, 0.9, 0.95, 0.97, 0.985, 0.985];
/// A floor is plain if it and the tables on it make up this share of the surface.
const MIN_LEVEL_SHARE: f64 = 0.12;
/// The ground is at the height that this share of the vertices lie below.
const STRAY_SHARE: f64 = 0.005;

/// With no gravity and no floor, a camera's world is turned from y down to y up, and the user's stays.
pub(super) fn glb_from_world(mesh: &Mesh, photographs: &Photographs) -> DAffine3 {
    let Up { by_gravity, roughly, world_is_a_cameras } = photographs.up;
    let as_held = || {
        let poses = photographs
            .all
            .iter()
            .map(|one| TimedPose { time: 0.0, world_from_camera: one.world_from_camera });
        Trajectory::from_iter(poses).up(photographs.all.first()?.sensor.depth.fy)
    };
    let unturned =
        if world_is_a_cameras { DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0)) } else { DMat3::IDENTITY };
    let Some(up) = by_gravity.or_else(|| floor_normal(mesh, roughly.or_else(as_held)?)) else {
        return DAffine3::from_mat3(unturned);
    };
    let mut heights: Vec<f64> =
        mesh.positions.iter().map(|at| (mesh.origin + at.as_dvec3()).dot(up)).collect();
    let strays = (STRAY_SHARE * heights.len() as f64) as usize;
    let ground = *heights.select_nth_unstable_by(strays, f64::total_cmp).1;
    let turn = DMat3::from_quat(DQuat::from_rotation_arc(unturned * up, DVec3::Y));
    DAffine3::from_mat3_translation(turn * unturned, DVec3::NEG_Y * ground)
}

/// The commonest normal near `roughly`, by mean shift.
fn floor_normal(mesh: &Mesh, roughly: DVec3) -> Option<DVec3> {
    let sample = mesh.triangles.iter().step_by(mesh.triangles.len() / 100_000 + 1);
    let areas: Vec<DVec3> = sample.map(|triangle| mesh.area_vector(triangle).as_dvec3()).collect();
    let level = CONES.iter().fold(roughly, |level, cosine| {
        let up = level.normalize_or_zero();
        areas.iter().filter(|area| area.dot(up) > cosine * area.length()).sum()
    });
    (level.length() > MIN_LEVEL_SHARE * areas.iter().map(|area| area.length()).sum::<f64>())
        .then(|| level.normalize())
}
