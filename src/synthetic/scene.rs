//! A set of coloured shapes, and the frames that a sensor takes of it.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec3, Vec3A};

use super::lattice::nearest;
use super::lighting::{Shadows, daylight};
use super::noise::{Kinect, Noise};
use super::view::View;
use super::{Material, Shape, room};
use crate::camera::Sensor;
use crate::frame::{Color, Depth, Frame};

/// Shapes and their materials.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    shapes: Vec<Shape>,
    materials: Vec<Material>,
    shadows: Option<Arc<Shadows>>,
}

impl Scene {
    /// An empty scene.
    pub fn new() -> Self {
        Self::default()
    }

    /// A furnished living room around the origin: walls at x, z = ±2, the ceiling at y = −1.3 and
    /// the floor at y = 1.3. The space within 1 m of the origin, above y = 0.7, is free.
    pub fn room() -> Self {
        static ROOM: OnceLock<Scene> = OnceLock::new();
        let build = || {
            let (shapes, materials): (Vec<_>, Vec<_>) = room::furnished().into_iter().unzip();
            let shadows = Shadows::bake(&shapes, room::HALF_SIZE, room::LIGHT);
            Self { shapes, materials, shadows: Some(Arc::new(shadows)) }
        };
        ROOM.get_or_init(build).clone()
    }

    /// Adds a shape. It casts no shadow.
    #[must_use]
    pub fn with(mut self, shape: Shape, material: Material) -> Self {
        self.shapes.push(shape);
        self.materials.push(material);
        self
    }

    /// The signed distance to the nearest surface, negative inside a shape. It is exact, except
    /// inside shapes that overlap.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.shapes.iter().map(|shape| shape.distance(point)).fold(f64::INFINITY, f64::min)
    }

    /// What the sensor records: [`Depth::U16`] in its scale, and [`Color::Rgb`] if it has a colour
    /// camera. Where a ray meets nothing, depth is 0 and colour black. Depth beyond 16 bits is 0 too.
    pub fn render(
        &self,
        sensor: &Sensor,
        world_from_camera: DAffine3,
        time: f64,
        noise: Noise,
    ) -> Frame<'static> {
        let mut noise = noise.at(time);
        let view = View::new(&self.shapes, &sensor.depth, world_from_camera);
        let frame = Frame::new(time, Depth::U16(depth_image(&view, sensor, noise.as_mut()).into()));
        let Some(camera) = sensor.color else { return frame };
        let registered = camera == sensor.depth && sensor.color_from_depth == DAffine3::IDENTITY;
        let world_from_color = world_from_camera * sensor.color_from_depth.inverse();
        let view = if registered { view } else { View::new(&self.shapes, &camera, world_from_color) };
        frame.with_color(Color::Rgb(self.color_image(&view, camera.pixel_count(), noise.as_mut()).into()))
    }

    fn color_image(&self, view: &View, pixel_count: usize, mut noise: Option<&mut Kinect>) -> Vec<u8> {
        let mut image = vec![[0; 3]; pixel_count];
        view.for_each_hit(|pixel, hit| {
            let normal = hit.normal.as_vec3a();
            let shadow = self.shadows.as_ref().map_or(1.0, |baked| baked.at(hit.in_world.as_vec3a(), normal));
            let light = daylight(normal) * shadow;
            let exact = self.materials[hit.shape].shade(&self.shapes[hit.shape], hit.in_form, light);
            let color = noise.as_mut().map_or(exact, |noise| noise.color(exact));
            let (bytes, _) = nearest(color.max(Vec3A::ZERO).min(Vec3A::splat(255.0)));
            image[pixel] = [bytes.x as u8, bytes.y as u8, bytes.z as u8];
        });
        image.into_flattened()
    }
}

fn depth_image(view: &View, sensor: &Sensor, mut noise: Option<&mut Kinect>) -> Vec<u16> {
    let mut image = vec![0; sensor.depth.pixel_count()];
    view.for_each_hit(|pixel, hit| {
        let metres = match &mut noise {
            Some(noise) => noise.depth(hit.depth, hit.facing, view.is_at_edge(pixel)).unwrap_or(0.0),
            None => hit.depth,
        };
        let units = (metres * sensor.depth_scale + 0.5) as u16;
        image[pixel] = if units == u16::MAX { 0 } else { units };
    });
    image
}
