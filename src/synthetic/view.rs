//! What one camera sees: the nearest shape along each pixel's ray.

use std::ops::Range;

use glam::{DAffine3, DVec3, dvec3};

use super::shape::{Form, Shape};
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
    nearest: Vec<(f32, u32)>,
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
            nearest: vec![(f32::INFINITY, 0); camera.pixel_count()],
        };
        let camera_from_world = world_from_camera.inverse();
        for (index, shape) in shapes.iter().enumerate() {
            let form_from_camera = shape.form_from_world * world_from_camera;
            let bounds =
                shape.corners().map(|corners| corners.map(|c| camera_from_world.transform_point3(c)));
            for row in bounds.as_ref().map_or(0..view.ray_y.len(), |bounds| rows_under(bounds, camera)) {
                let columns = match &bounds {
                    Some(bounds) => columns_under(bounds, camera, view.ray_y[row]),
                    None => view.columns_facing(form_from_camera, row),
                };
                view.draw(index, form_from_camera, row, columns);
            }
        }
        view
    }

    /// None if the rays at both ends of a row, and so all between, lead away from a plane; else all.
    fn columns_facing(&self, plane_from_camera: DAffine3, row: usize) -> Range<usize> {
        let climb = |x: f64| (plane_from_camera.matrix3 * dvec3(x, self.ray_y[row], 1.0)).z;
        let mut ends = self.ray_x.first().into_iter().chain(self.ray_x.last());
        if ends.any(|&x| climb(x) * plane_from_camera.translation.z < 0.0) {
            0..self.ray_x.len()
        } else {
            0..0
        }
    }

    fn draw(&mut self, index: usize, form_from_camera: DAffine3, row: usize, columns: Range<usize>) {
        let (form, origin, axes) =
            (self.shapes[index].form, form_from_camera.translation, form_from_camera.matrix3);
        let ahead = axes.y_axis * self.ray_y[row] + axes.z_axis;
        let pixels = &mut self.nearest[row * self.ray_x.len()..][columns.clone()];
        let rays = self.ray_x[columns].iter().map(|&x| ahead + axes.x_axis * x);
        // Planes fill most of the image, so they get a loop of their own.
        if form == Form::Plane {
            keep_nearer(pixels, index, rays.map(|ray| -origin.z / ray.z));
        } else {
            keep_nearer(pixels, index, rays.map(|ray| form.span(origin, ray).first_after(NEAR)));
        }
    }

    /// Calls `visit` with the index of each pixel that shows a surface, in rows from the top.
    pub fn for_each_hit(&self, mut visit: impl FnMut(usize, &Hit)) {
        for (row, &y) in self.ray_y.iter().enumerate() {
            for (column, &x) in self.ray_x.iter().enumerate() {
                let pixel = row * self.ray_x.len() + column;
                let (depth, index) = (f64::from(self.nearest[pixel].0), self.nearest[pixel].1 as usize);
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
                other_depth == f32::INFINITY
                    || (other_shape != shape && (other_depth - depth).abs() > 0.03 * depth)
            })
        };
        let width = self.ray_x.len();
        (differs(pixel + 1) && !(pixel + 1).is_multiple_of(width)) || differs(pixel + width)
    }
}

#[inline(always)]
fn keep_nearer(pixels: &mut [(f32, u32)], shape: usize, depths: impl Iterator<Item = f64>) {
    for (nearest, depth) in pixels.iter_mut().zip(depths) {
        if depth > NEAR && (depth as f32) < nearest.0 {
            *nearest = (depth as f32, shape as u32);
        }
    }
}

/// The rows that a box, given by its corners in the camera's frame, may cover.
fn rows_under(corners: &[DVec3; 8], camera: &Camera) -> Range<usize> {
    pixels_under(corners, camera.height, |point| camera.project(point).y)
}

/// The columns that a box may cover in one row: those under its cut with the plane of the row's rays.
fn columns_under(corners: &[DVec3; 8], camera: &Camera, ray_y: f64) -> Range<usize> {
    let heights = corners.map(|corner| corner.y - ray_y * corner.z);
    let (mut cut, mut count) = ([DVec3::ZERO; 12], 0);
    for from in (0..8).filter(|&from| heights[from] < 0.0) {
        for to in [from ^ 1, from ^ 2, from ^ 4].into_iter().filter(|&to| heights[to] >= 0.0) {
            cut[count] = corners[from].lerp(corners[to], heights[from] / (heights[from] - heights[to]));
            count += 1;
        }
    }
    pixels_under(&cut[..count], camera.width, |point| camera.project(point).x)
}

/// The pixels along one image axis that the visible part of the points' convex hull covers.
fn pixels_under(points: &[DVec3], size: u32, project: impl Fn(DVec3) -> f64) -> Range<usize> {
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut include = |pixel: f64| (low, high) = (low.min(pixel), high.max(pixel));
    for &point in points.iter().filter(|point| point.z >= NEAR) {
        include(project(point));
        // A line that runs behind the camera counts up to the near plane.
        for &behind in points.iter().filter(|other| other.z < NEAR) {
            include(project(point.lerp(behind, (point.z - NEAR) / (point.z - behind.z))));
        }
    }
    let end = ((high + 1.0) as usize).min(size as usize);
    (low as usize).min(end)..end
}
