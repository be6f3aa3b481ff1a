//! Photographs with their depth and poses, to texture from.

use glam::{DAffine3, DVec3};

use super::images::Images;
use super::keyframe::{Keyframe, Source};
use super::store::{Store, Stored};
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::pose::{check_rigid, orthonormalized};
use crate::trajectory::Trajectory;
use crate::view::View;

/// Depth only has to confirm the mesh, and is rounded to this share of its median.
const DEPTH_STEP: f64 = 1.0 / 500.0;

/// What a mesh is textured from. They are kept compressed, and past 16 MiB in a temporary file.
///
/// Add views to `Photographs::default()`, or take those of a [`Slam`](crate::Slam::photographs) or a
/// [`Snapshot`](crate::Snapshot::photographs).
#[derive(Default)]
pub struct Photographs {
    pub(crate) all: Vec<Photograph>,
    pub(crate) up: Up,
    store: Store,
}

pub(crate) struct Photograph {
    /// It has a colour camera.
    pub sensor: Sensor,
    pub world_from_camera: DAffine3,
    packed: Stored,
}

/// What the cameras say about which way is up.
#[derive(Clone, Copy, Default)]
pub(crate) struct Up {
    /// From a device that knows.
    pub by_gravity: Option<DVec3>,
    /// From how they were held.
    pub roughly: Option<DVec3>,
    /// Whether the world is a camera's frame, and not one that the user chose.
    pub world_is_a_cameras: bool,
}

impl Photograph {
    pub fn images(&self) -> Result<Images> {
        Images::load(self.sensor, &self.packed)
    }
}

impl Photographs {
    /// Keeps a copy of a view with colour, whose images are slices. Its depth tells what hides the surface.
    pub fn add(&mut self, view: &View) -> Result<()> {
        check_rigid(view.world_from_camera)?;
        let images = Images::of_view(view)?;
        if images.rgb.is_none() {
            return Err(Error::input("a photograph has no colour", "give the view a colour image"));
        }
        let (sensor, step) = (images.sensor, DEPTH_STEP * images.reach());
        let (world_from_camera, packed) =
            (orthonormalized(view.world_from_camera), images.store(step, &self.store));
        // Waiting keeps the images of a fast caller from piling up.
        packed.unpack(|_| Ok(()))?;
        self.all.push(Photograph { sensor, world_from_camera, packed });
        Ok(())
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Those of a scan's keyframes.
    pub(crate) fn of_scan<'a>(
        keyframes: impl Iterator<Item = &'a Keyframe>,
        trajectory: &Trajectory,
        sensor: &Sensor,
    ) -> Self {
        let all = keyframes.filter(|keyframe| keyframe.source != Source::Rendered).filter_map(|keyframe| {
            let sensor = keyframe.sensor.filter(|sensor| sensor.color.is_some())?;
            Some(Photograph {
                sensor,
                world_from_camera: keyframe.view.world_from_camera,
                packed: keyframe.packed.clone(),
            })
        });
        let world_is_a_cameras =
            trajectory.poses().iter().any(|pose| pose.world_from_camera == DAffine3::IDENTITY);
        let up = Up { by_gravity: None, roughly: trajectory.up(sensor.depth.fy), world_is_a_cameras };
        Self { all: all.collect(), up, store: Store::default() }
    }
}

impl std::fmt::Debug for Photographs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Photographs").field("len", &self.len()).finish_non_exhaustive()
    }
}
