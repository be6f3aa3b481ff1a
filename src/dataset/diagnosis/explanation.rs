//! One way to read the poses and the depth, and the settings that ask for it.

use glam::{DAffine3, DQuat, DVec3};

use crate::Sensor;
use crate::io::poses::PoseConvention;
use crate::pose::rotation_of;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::dataset) struct Explanation {
    pub convention: PoseConvention,
    pub w_first: bool,
    /// What positions are multiplied by.
    pub pose_scale: f64,
    /// Factors on fx and fy: −1 where the images are mirrored.
    pub mirror: [f64; 2],
    pub ray_distance: bool,
}

impl Explanation {
    pub fn world_from_camera(&self, mut written: DAffine3) -> DAffine3 {
        if self.w_first {
            let [w, x, y, z] = rotation_of(written).to_array();
            written = DAffine3::from_rotation_translation(DQuat::from_xyzw(x, y, z, w), written.translation);
        }
        written.translation *= self.pose_scale;
        self.convention.world_from_camera(written)
    }

    /// `b_from_a`, between the cameras as they unproject now.
    pub(super) fn motion(&self, [a, b]: [DAffine3; 2]) -> DAffine3 {
        let mirror = DAffine3::from_scale(DVec3::new(self.mirror[0], self.mirror[1], 1.0));
        mirror * self.world_from_camera(b).inverse() * self.world_from_camera(a) * mirror
    }

    /// This one with each direction, set of axes, mirror and, if it is open, order of quaternions.
    pub(super) fn with_other_axes(self, order_is_open: bool) -> impl Iterator<Item = Self> {
        use PoseConvention::*;
        // Upside down, the usual axes are Unity's. Mirrored, those of ROS and NED are each other's.
        let mirrors = |convention| match convention {
            CameraToWorld | WorldToCamera => &[[1.0, 1.0], [-1.0, 1.0]][..],
            Opengl | OpenglWorldToCamera => &[[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0]],
            Unity | UnityWorldToCamera => &[[1.0, 1.0]],
            _ => &[[1.0, 1.0], [1.0, -1.0]],
        };
        let orders = [Some(self.w_first), order_is_open.then_some(!self.w_first)].into_iter().flatten();
        orders.flat_map(move |w_first| {
            PoseConvention::ALL.iter().flat_map(move |&convention| {
                mirrors(convention).iter().map(move |&mirror| Self { convention, w_first, mirror, ..self })
            })
        })
    }

    /// How many settings differ.
    pub(super) fn changes_from(&self, stated: &Self) -> usize {
        let same = [
            self.convention == stated.convention,
            self.w_first == stated.w_first,
            self.pose_scale == stated.pose_scale,
            self.mirror == stated.mirror,
            self.ray_distance == stated.ray_distance,
        ];
        same.into_iter().filter(|same| !same).count()
    }

    /// What to give in order to get from `stated` to this.
    pub fn remedy(&self, stated: &Self, sensor: Sensor) -> String {
        let [fx, fy, cx, cy] = sensor.depth.intrinsics();
        let [fx, fy, cx, cy] =
            [fx * self.mirror[0], fy * self.mirror[1], cx, cy].map(|value| significant(value, 6));
        let order = if self.w_first { "wxyz" } else { "xyzw" };
        let settings = [
            (self.convention != stated.convention)
                .then(|| format!("`pose_convention = {}`", self.convention)),
            (self.w_first != stated.w_first).then(|| format!("`quaternion_order = {order}`")),
            (self.mirror != stated.mirror).then(|| format!("`intrinsics = {fx},{fy},{cx},{cy}`")),
            (self.ray_distance && !stated.ray_distance).then(|| "`ray_distance`".into()),
            (self.pose_scale != stated.pose_scale).then(|| {
                // Only the ratio of the two shows in the images.
                let depth_scale = significant(sensor.depth_scale * self.pose_scale / stated.pose_scale, 4);
                format!(
                    "`pose_scale = {}` if the depth is right, or else `depth_scale = {depth_scale}`",
                    self.pose_scale
                )
            }),
        ];
        let given = settings
            .into_iter()
            .flatten()
            .reduce(|a, b| format!("{a} and {b}"))
            .map(|all| format!("give {all}"));
        let left_out =
            (stated.ray_distance && !self.ray_distance).then(|| "leave out `ray_distance`".to_owned());
        left_out.into_iter().chain(given).collect::<Vec<_>>().join(", and ")
    }
}

pub(in crate::dataset) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}
