//! What a pose file's matrices mean, and which meaning makes the depth frames overlap.

use crate::{Camera, Recording};
use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::depth;

/// What the matrices of a pose file mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoseConvention {
    /// The camera's pose in the world, with x right, y down and z forward.
    #[default]
    CameraToWorld,
    /// Its inverse: an extrinsic matrix, as in COLMAP.
    WorldToCamera,
    /// The camera's pose with y up and z backward, as in Blender, ARKit and NeRF.
    Opengl,
    /// Its inverse: a view matrix.
    OpenglWorldToCamera,
}

impl PoseConvention {
    const ALL: [Self; 4] =
        [Self::CameraToWorld, Self::WorldToCamera, Self::Opengl, Self::OpenglWorldToCamera];

    pub(super) fn world_from_camera(self, pose: DAffine3) -> DAffine3 {
        let opengl_from_camera = DAffine3::from_scale(DVec3::new(1.0, -1.0, -1.0));
        match self {
            Self::CameraToWorld => pose,
            Self::WorldToCamera => pose.inverse(),
            Self::Opengl => pose * opengl_from_camera,
            Self::OpenglWorldToCamera => pose.inverse() * opengl_from_camera,
        }
    }
}

impl std::fmt::Display for PoseConvention {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::CameraToWorld => "camera-to-world",
            Self::WorldToCamera => "world-to-camera",
            Self::Opengl => "opengl",
            Self::OpenglWorldToCamera => "opengl-world-to-camera",
        })
    }
}

/// Pairs of depth frames that see much the same scene from different places.
pub(super) struct Overlap {
    camera: Camera,
    pairs: Vec<[View; 2]>,
}

struct View {
    depth: Vec<f32>,
    /// As the file has it.
    pose: DAffine3,
}

impl Overlap {
    /// Takes up to four pairs from frames given by their places and their poses as written.
    pub fn sample(recording: &Recording, posed: &[(usize, DAffine3)]) -> Self {
        let view =
            |&(place, pose): &(usize, DAffine3)| Some(View { depth: depth::metres(recording, place)?, pose });
        let pair = |start: usize| {
            let (first, later) = posed[start..].split_first()?;
            let first = view(first)?;
            let nearest = first.depth.iter().copied().filter(|&depth| depth > 0.0).fold(f32::MAX, f32::min);
            let second =
                later.iter().find(|other| has_moved(first.pose, other.1, nearest.into())).or(later.last())?;
            Some([first, view(second)?])
        };
        let starts = (0..posed.len()).step_by(posed.len().div_ceil(4).max(1));
        Self { camera: recording.sensor().depth, pairs: starts.filter_map(pair).collect() }
    }

    /// The share of the first frames' points that lie on the second frames' surfaces.
    pub fn share(&self, convention: PoseConvention) -> Option<f64> {
        let camera = &self.camera;
        let (mut points, mut agreeing) = (0, 0);
        for [first, second] in &self.pairs {
            let second_from_first = convention.world_from_camera(second.pose).inverse()
                * convention.world_from_camera(first.pose);
            let step = (first.depth.len() / 4000) | 1;
            for (index, &z) in first.depth.iter().enumerate().step_by(step).filter(|(_, z)| **z > 0.0) {
                let width = camera.width as usize;
                let pixel = DVec2::new((index % width) as f64, (index / width) as f64);
                let point = second_from_first.transform_point3(camera.unproject(pixel, z.into()));
                points += 1;
                agreeing += u32::from(second.shows(camera, point));
            }
        }
        (points > 0).then(|| f64::from(agreeing) / f64::from(points))
    }

    /// Another convention that fits clearly better, with its share. Where the camera hardly moves
    /// all fit alike, and then the choice does no harm.
    pub fn better_than(&self, chosen: PoseConvention) -> Option<(PoseConvention, f64)> {
        let own = self.share(chosen)?;
        let others = PoseConvention::ALL.iter().filter_map(|&other| Some((other, self.share(other)?)));
        let (best, share) = others.rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (share > 0.3 && share > own + 0.15).then_some((best, share))
    }
}

impl View {
    fn shows(&self, camera: &Camera, point: DVec3) -> bool {
        let pixel = camera.project(point).round();
        let size = DVec2::new(camera.width.into(), camera.height.into());
        if !(point.z > 0.0 && pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(size).all()) {
            return false;
        }
        let measured = f64::from(self.depth[(pixel.y * size.x + pixel.x) as usize]);
        // A share of the depth, so that the check holds in any unit.
        (measured - point.z).abs() < 0.02 * measured
    }
}

/// Far enough for a wrong convention to show, and near enough for the views to overlap.
fn has_moved(a: DAffine3, b: DAffine3, nearest_depth: f64) -> bool {
    let turn = DQuat::from_mat3(&a.matrix3).angle_between(DQuat::from_mat3(&b.matrix3));
    turn > 6_f64.to_radians() || a.translation.distance(b.translation) > 0.2 * nearest_depth
}
