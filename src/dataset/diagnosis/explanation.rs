//! One way to read the poses and the depth, and the settings that ask for it.

use glam::{DAffine3, DQuat, DVec3};

use crate::io::poses::PoseConvention;
use crate::pose::rotation_of;
use crate::{Sensor, SettingValue};

/// Depth units per metre, the commonest first.
pub(in crate::dataset) const USUAL_SCALES: [f64; 6] = [1000.0, 5000.0, 1.0, 10000.0, 4000.0, 100.0];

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

    /// The settings that lead from `stated` to this. Only the ratio of the poses' scale to the depth's shows in the
    /// images. The depth is taken to be the wrong one if that gives it a scale that sensors have.
    pub fn settings(&self, stated: &Self, sensor: Sensor) -> Vec<(&'static str, SettingValue)> {
        let depth_scale = self.depth_scale(stated, sensor);
        let usual =
            USUAL_SCALES.into_iter().find(|&usual| usual > 1.0 && (depth_scale / usual - 1.0).abs() < 0.03);
        let likelier = |setting| match (setting, usual) {
            (("pose_scale", _), Some(scale)) => ("depth_scale", SettingValue::Number(scale)),
            (setting, _) => setting,
        };
        self.changes(stated, sensor).into_iter().map(likelier).collect()
    }

    /// The depth scale that fits the poses at their stated scale.
    fn depth_scale(&self, stated: &Self, sensor: Sensor) -> f64 {
        significant(sensor.depth_scale * self.pose_scale / stated.pose_scale, 4)
    }

    fn changes(&self, stated: &Self, sensor: Sensor) -> Vec<(&'static str, SettingValue)> {
        use SettingValue::{Number, Numbers, Switch, Text};
        let [fx, fy, cx, cy] = sensor.depth.intrinsics();
        let intrinsics =
            [fx * self.mirror[0], fy * self.mirror[1], cx, cy].map(|value| significant(value, 6));
        let order = if self.w_first { "wxyz" } else { "xyzw" };
        let settings = [
            (self.convention != stated.convention, ("pose_convention", Text(self.convention.to_string()))),
            (self.w_first != stated.w_first, ("quaternion_order", Text(order.into()))),
            (self.mirror != stated.mirror, ("intrinsics", Numbers(intrinsics.into()))),
            (self.ray_distance != stated.ray_distance, ("ray_distance", Switch(self.ray_distance))),
            (self.pose_scale != stated.pose_scale, ("pose_scale", Number(self.pose_scale))),
        ];
        settings.into_iter().filter_map(|(differs, setting)| differs.then_some(setting)).collect()
    }

    /// What to give, in words, with both ways to mend a scale.
    pub fn remedy(&self, stated: &Self, sensor: Sensor) -> String {
        let (mut given, mut clauses) = (Vec::new(), Vec::new());
        for (name, value) in self.changes(stated, sensor) {
            match value {
                SettingValue::Switch(false) => clauses.push(format!("leave out `{name}`")),
                SettingValue::Switch(true) => given.push(format!("`{name}`")),
                _ if name == "pose_scale" => {
                    let depth_scale = self.depth_scale(stated, sensor);
                    given.push(format!(
                        "`{name} = {value}` if the depth is right, or else `depth_scale = {depth_scale}`"
                    ));
                }
                _ => given.push(format!("`{name} = {value}`")),
            }
        }
        clauses.extend((!given.is_empty()).then(|| format!("give {}", given.join(" and "))));
        clauses.join(", and ")
    }
}

pub(in crate::dataset) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}
