//! What one camera sees: the nearest shape along each pixel's ray.

use std::ops::Range;

use glam::{DAffine3, DVec2, DVec3, dvec2, dvec3};

use super::shape::Shape;
use crate::camera::Camera;

/// Nothing nearer than this many metres is seen.
const NEAR: f64 = 1e-3;

/// A depth buffer that remembers which shape won each pixel.
pub(super) struct View<'a> {
    shapes: &'a [Shape],
    world_from_camera: DAffine3,
    /// A pixel's ray is (x of its column, y of its row, 1), so that the ray's parameter is depth.
    ray_x: Vec<f64>,
    ray_y: Vec<f64>,
    /// Depth, infinite where the ray meets nothing, and the shape's index.
    nearest: Vec<(f64, usize)>,
}

/// The piece of surface that a pixel shows.
pub(super) struct Hit {
    pub shape: usize,
    pub depth: f64,
    pub in_world: DVec3,
    pub in_form: DVec3,
    /// In the world, on the camera's side.
    pub normal: DVec3,
    /// The cosine between the normal and the way back to the camera.
    pub facing: f64,
}

impl<'a> View<'a> {
    pub fn new(shapes: &'a [Shape], camera: &Camera, world_from_camera: DAffine3) -> Self {
        let mut view = Self {
            shapes,
            world_from_camera,
            ray_x: (0..camera.width).map(|u| (f64::from(u) - camera.cx) / camera.fx).collect(),
            ray_y: (0..camera.height).map(|v| (f64::from(v) - camera.cy) / camera.fy).collect(),
            nearest: vec![(f64::INFINITY, 0); camera.pixel_count()],
        };
        let camera_from_world = world_from_camera.inverse();
        for (index, shape) in shapes.iter().enumerate() {
            let (columns, rows) = match shape.corners() {
                Some(corners) => pixels_under(camera, corners.map(|c| camera_from_world.transform_point3(c))),
                None => (0..view.ray_x.len(), 0..view.ray_y.len()),
            };
            view.draw(index, columns, rows);
        }
        view
    }

    fn draw(&mut self, index: usize, columns: Range<usize>, rows: Range<usize>) {
        let shape = &self.shapes[index];
        let form_from_camera = shape.form_from_world * self.world_from_camera;
        let (origin, axes) = (form_from_camera.translation, form_from_camera.matrix3);
        let ray_x = &self.ray_x[columns.clone()];
        for row in rows {
            let ahead = axes.y_axis * self.ray_y[row] + axes.z_axis;
            let pixels = &mut self.nearest[row * self.ray_x.len()..][columns.clone()];
            for (nearest, &x) in pixels.iter_mut().zip(ray_x) {
                let span = shape.form.span(origin, ahead + axes.x_axis * x);
                let depth = if span.enter > NEAR { span.enter } else { span.leave };
                if span.enter <= span.leave && depth > NEAR && depth < nearest.0 {
                    *nearest = (depth, index);
                }
            }
        }
    }

    /// Calls `visit` with the index of each pixel that shows a surface, in rows from the top.
    pub fn for_each_hit(&self, mut visit: impl FnMut(usize, &Hit)) {
        for (row, &y) in self.ray_y.iter().enumerate() {
            for (column, &x) in self.ray_x.iter().enumerate() {
                let pixel = row * self.ray_x.len() + column;
                let (depth, index) = self.nearest[pixel];
                if depth == f64::INFINITY {
                    continue;
                }
                let shape = &self.shapes[index];
                let ray = self.world_from_camera.matrix3 * dvec3(x, y, 1.0);
                let in_world = self.world_from_camera.translation + ray * depth;
                let in_form = shape.form_from_world.transform_point3(in_world);
                let outward = shape.world_from_form.matrix3 * shape.form.normal(in_form);
                let cosine = -outward.dot(ray) / ray.length();
                let normal = outward * cosine.signum();
                visit(pixel, &Hit { shape: index, depth, in_world, in_form, normal, facing: cosine.abs() });
            }
        }
    }

    /// Whether the pixel to the right or below shows another shape at a clearly different depth.
    #[inline]
    pub fn is_at_edge(&self, pixel: usize) -> bool {
        let (depth, shape) = self.nearest[pixel];
        let differs = |neighbour: usize| {
            self.nearest.get(neighbour).is_some_and(|&(other_depth, other_shape)| {
                other_depth == f64::INFINITY
                    || (other_shape != shape && (other_depth - depth).abs() > 0.03 * depth)
            })
        };
        let width = self.ray_x.len();
        (differs(pixel + 1) && !(pixel + 1).is_multiple_of(width)) || differs(pixel + width)
    }
}

/// The columns and rows that the visible part of a box, given in the camera's frame, may cover.
fn pixels_under(camera: &Camera, corners: [DVec3; 8]) -> (Range<usize>, Range<usize>) {
    let (mut low, mut high) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
    let mut include = |point: DVec3| {
        let pixel = camera.project(point);
        (low, high) = (low.min(pixel), high.max(pixel));
    };
    for (index, &corner) in corners.iter().enumerate().filter(|(_, corner)| corner.z >= NEAR) {
        include(corner);
        // An edge that runs behind the camera counts up to the near plane.
        for behind in [1, 2, 4].map(|bit| corners[index ^ bit]).into_iter().filter(|end| end.z < NEAR) {
            include(corner.lerp(behind, (corner.z - NEAR) / (corner.z - behind.z)));
        }
    }
    let size = dvec2(camera.width.into(), camera.height.into());
    let end = (high + 1.0).min(size).max(DVec2::ZERO);
    let start = low.min(end).max(DVec2::ZERO);
    (start.x as usize..end.x as usize, start.y as usize..end.y as usize)
}
