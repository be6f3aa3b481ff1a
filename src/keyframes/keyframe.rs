//! One keyframe of a camera or a lidar, and what its thumbnail tells without unpacking it.

use glam::{DAffine3, DVec3};

use super::images::Images;
use super::store::{Store, Stored};
use super::sweeps::{self, Sweeps};
use crate::camera::{Camera, Sensor};
use crate::solve::view_change;
use crate::tracking::Thumbnail;

/// A thumbnail's depth is a mean over a cell, and only good to this share.
const DEPTH_TOLERANCE: f64 = 0.12;
/// Stored depth is rounded to this share of a voxel.
const DEPTH_STEP_VOXELS: f64 = 1.0 / 24.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Tracked,
    /// Its pose was given, or defines the world.
    Fixed,
    /// Fixed, and part of a volume that is kept as it is, so never fused again.
    InBase,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Scanned,
    Loaded,
    /// Raycast from a model that came without keyframes, so it is no photograph.
    Rendered,
}

#[derive(Clone, Copy)]
pub(crate) struct Viewpoint {
    pub time: f64,
    pub world_from_camera: DAffine3,
    /// A camera's median depth, or the range of nine tenths of a lidar's points.
    pub reach: f64,
    pub standing: Standing,
}

impl Viewpoint {
    pub fn change_to(&self, world_from_camera: DAffine3) -> f64 {
        view_change(self.world_from_camera, world_from_camera, self.reach)
    }
}

pub(crate) enum Readings {
    Images(Box<Images>),
    Sweeps(Sweeps),
}

impl Readings {
    pub fn reach(&self) -> f64 {
        match self {
            Self::Images(images) => images.reach(),
            Self::Sweeps(sweeps) => sweeps.reach(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Keyframe {
    pub view: Viewpoint,
    /// The pose at which the volume has it.
    pub fused_at: DAffine3,
    pub source: Source,
    /// A lidar has none.
    pub sensor: Option<Sensor>,
    pub thumbnail: Thumbnail,
    pub packed: Stored,
}

impl Keyframe {
    pub fn new(view: Viewpoint, readings: Readings, store: &Store, voxel_size: f64) -> Self {
        let step = DEPTH_STEP_VOXELS * voxel_size;
        let (sensor, thumbnail, packed) = match readings {
            Readings::Images(images) => (Some(images.sensor), images.thumbnail(), images.store(step, store)),
            Readings::Sweeps(all) => (None, all.thumbnail(), store.put_later(move || Ok(all.pack()))),
        };
        Self { view, fused_at: view.world_from_camera, source: Source::Scanned, sensor, thumbnail, packed }
    }

    pub fn is_of_a_kind_with(&self, other: &Self) -> bool {
        self.sensor.is_some() == other.sensor.is_some()
    }

    /// How unlike another of its kind looks, from 0 to about 1, and `other_from_self` if the sensor only turned.
    pub fn likeness(&self, other: &Self) -> (f32, DAffine3) {
        match self.sensor {
            Some(sensor) => self.thumbnail.likeness(&other.thumbnail, &sensor.depth),
            None => sweeps::likeness(&self.thumbnail, &other.thumbnail),
        }
    }

    /// The share of its surface that any of the `others` shows, give or take `slack` metres. Each comes with
    /// `other_from_self`.
    pub fn share_shown(&self, others: &[(&Self, DAffine3)], slack: f64) -> f64 {
        self.share_where(others, |other, point| match other.sensor {
            Some(sensor) => (other.thumbnail.depth_towards(&sensor.depth, point))
                .is_some_and(|depth| (depth - point.z).abs() < DEPTH_TOLERANCE * depth + slack),
            None => sweeps::shows(&other.thumbnail, point),
        })
    }

    /// The share that any camera among them sees through. A cell may span an edge, so those beside it must too.
    pub fn share_seen_through(&self, others: &[(&Self, DAffine3)]) -> f64 {
        self.share_where(others, |other, point| {
            let Some(Sensor { depth: camera, .. }) = other.sensor else { return false };
            let cell = f64::from(camera.width) / 20.0 / camera.fx * point.z;
            [DVec3::ZERO, DVec3::X, DVec3::NEG_X, DVec3::Y, DVec3::NEG_Y].into_iter().all(|side| {
                let depth = other.thumbnail.depth_towards(&camera, point + cell * side);
                depth.is_some_and(|depth| depth - point.z > DEPTH_TOLERANCE * depth)
            })
        })
    }

    fn share_where(&self, others: &[(&Self, DAffine3)], holds: impl Fn(&Self, DVec3) -> bool) -> f64 {
        let counts =
            |&point: &DVec3| others.iter().any(|(other, to)| holds(other, to.transform_point3(point)));
        let points = self.points();
        points.iter().copied().filter(counts).count() as f64 / points.len().max(1) as f64
    }

    /// A few hundred on its surface, in its own frame.
    pub fn points(&self) -> Vec<DVec3> {
        match self.sensor {
            Some(sensor) => self.thumbnail.points(&sensor.depth).collect(),
            None => sweeps::points(&self.thumbnail).collect(),
        }
    }

    /// Tells whether the frames that hang on it may have fused a point of the world, give or take `slack` metres.
    pub fn field_of_view(&self, far: f64, slack: f64) -> impl Fn(DVec3) -> bool + use<> {
        let (own_from_world, camera) = (self.fused_at.inverse(), self.sensor.map(|sensor| sensor.depth));
        let (camera, slack) = (camera.map(Camera::widened), slack + 0.2 * self.view.reach);
        move |point| match (own_from_world.transform_point3(point), camera) {
            (point, Some(camera)) => {
                point.z < far + slack && camera.pixel_of(point + slack * DVec3::Z).is_some()
            }
            (point, None) => point.length() < far + slack,
        }
    }
}
