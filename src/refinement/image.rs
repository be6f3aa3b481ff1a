//! A view as refinement keeps it: small, with normals and brightness.

use glam::{DVec3, Vec3};

use crate::camera::Camera;
use crate::statistics::median;
use crate::surface::MAX_SLOPE;

/// Depth is averaged down to about 160×120, and further if all views together would have over 64 million pixels.
const MAX_PIXELS: usize = 30_000;
const MAX_TOTAL_PIXELS: usize = 64 << 20;
/// A pixel whose inverse depth is off its neighbours' plane by this share is at an edge.
const MAX_BEND: f32 = 0.02;
/// Added to each grey value, as the darkest are mostly noise.
const BLACK: f32 = 16.0;

pub(crate) struct SmallView {
    pub camera: Camera,
    pub median_depth: f64,
    /// 0 where there is none.
    pub depths: Vec<f32>,
    /// 0 where there is no normal.
    pub(super) weights: Vec<u8>,
    /// The normal, and the logarithm of the brightness, in which a change of exposure is an offset.
    pub(super) surface: Vec<[i8; 4]>,
}

impl SmallView {
    /// The camera at which each of so many views is refined.
    pub fn camera_for(camera: Camera, views: usize) -> Camera {
        camera.halvings(MAX_PIXELS.min(MAX_TOTAL_PIXELS / views.max(1))).pop().unwrap_or(camera)
    }

    /// `weight` is that of a pixel by its index, from 0 to 1.
    pub fn new(
        camera: Camera,
        depths: Vec<f32>,
        greys: Option<&[u8]>,
        weight: impl Fn(usize) -> f32,
    ) -> Self {
        let texel = |index: usize| {
            let normal = normal_at(&camera, &depths, index);
            let luma = greys.map_or(-1.0, |greys| 0.65 * ((f32::from(greys[index]) + BLACK) / 64.0).ln());
            let surface =
                normal.unwrap_or_default().extend(luma).to_array().map(|part| (127.0 * part).round() as i8);
            (normal.map_or(0, |_| (255.0 * weight(index)).ceil() as u8), surface)
        };
        let (weights, surface) = (0..depths.len()).map(texel).unzip();
        let median_depth =
            median(depths.iter().copied().step_by(7).filter(|&depth| depth > 0.0)).unwrap_or(1.0);
        Self { camera, median_depth, depths, weights, surface }
    }

    /// One that overlaps nothing.
    pub fn empty() -> Self {
        Self::new(Camera::new(1, 1, [1.0, 1.0, 0.0, 0.0]), vec![0.0], None, |_| 0.0)
    }

    /// The point and the normal of a pixel that has both.
    pub(super) fn surface_at(&self, index: usize) -> Option<(DVec3, DVec3)> {
        let [x, y, z, _] = self.surface[index].map(f64::from);
        (self.weights[index] > 0)
            .then(|| (self.camera.ray(index) * f64::from(self.depths[index]), DVec3::new(x, y, z) / 127.0))
    }
}

/// On a plane, inverse depth is linear in the ray, and its coefficients are the normal.
fn normal_at(camera: &Camera, depths: &[f32], index: usize) -> Option<Vec3> {
    let [width, height] = camera.size().map(|side| side as usize);
    ((1..width - 1).contains(&(index % width)) && (1..height - 1).contains(&(index / width))).then_some(())?;
    let around = [index - width, index, index + width].map(|row| Vec3::from_slice(&depths[row - 1..]));
    around.iter().all(|row| row.min_element() > 0.0).then_some(())?;
    let [above, middle, below] = around.map(|row| depths[index] / row);
    let (columns, rows) = (above + middle + below, Vec3::from([above, middle, below].map(Vec3::element_sum)));
    let bend = (middle.x + middle.z - 2.0).abs().max((above.y + below.y - 2.0).abs());
    let slope =
        Vec3::new((columns.z - columns.x) * camera.fx as f32, (rows.z - rows.x) * camera.fy as f32, 0.0)
            / 6.0;
    let normal = -slope.with_z(1.0 - slope.dot(camera.ray(index).as_vec3()));
    (bend < MAX_BEND && slope.length() < MAX_SLOPE).then(|| normal.normalize())
}
