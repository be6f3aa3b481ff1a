//! What each photograph shows of a sample of the surface, which is all that aligning them needs.

use glam::{DAffine3, DVec3, Vec2, Vec3};

use crate::camera::Camera;
use crate::error::{Error, Result};
use crate::keyframes::{Images, Photograph, Photographs};
use crate::mesh::Mesh;

const SAMPLES: usize = 60_000;
/// Where photographs overlap much, fewer samples do.
const MAX_SIGHTINGS: usize = 600_000;
/// Depth confirms a point if it is within this share.
pub(super) const DEPTH_TOLERANCE: f32 = 0.04;
/// A sample needs so many pixels of a 640 wide image around it to be on the same surface.
const CLEARANCE_PIXELS: f64 = 4.0;
/// cos 70°.
const MIN_FACING: f64 = 0.35;
/// Photographs are aligned at up to about 800×600, and at two halvings of that.
const MAX_PIXELS: usize = 500_000;
pub(super) const LEVELS: usize = 3;

/// A photograph's brightness at one size.
pub(super) struct Grey {
    pub camera: Camera,
    values: Vec<u8>,
}

impl Grey {
    /// The brightness at a point of the camera's frame, and its gradient in the image.
    pub fn at(&self, point: Vec3) -> Option<(f32, Vec2)> {
        let (position, width) = (self.camera.project(point.as_dvec3()).as_vec2(), self.camera.width as usize);
        let last = Vec2::new(width as f32, self.camera.height as f32) - 1.0;
        if !(point.z > 0.0 && position.cmpge(Vec2::ZERO).all() && position.cmplt(last).all()) {
            return None;
        }
        let (x, y) = (position.x as usize, position.y as usize);
        let share = position - Vec2::new(x as f32, y as f32);
        let [a, b, c, d] =
            [0, 1, width, width + 1].map(|offset| f32::from(self.values[y * width + x + offset]));
        let (top, bottom) = (a + (b - a) * share.x, c + (d - c) * share.x);
        Some((top + (bottom - top) * share.y, Vec2::new((b - a) + (d - c - b + a) * share.y, bottom - top)))
    }

    fn halved(&self, camera: Camera) -> Self {
        let (width, half) = (self.camera.width as usize, camera.width as usize);
        let mean = |pixel: usize| {
            let first = 2 * (pixel / half * width + pixel % half);
            let sum: u16 =
                [0, 1, width, width + 1].iter().map(|offset| u16::from(self.values[first + offset])).sum();
            ((sum + 2) / 4) as u8
        };
        Self { camera, values: (0..camera.pixel_count()).map(mean).collect() }
    }
}

pub(super) struct Shot {
    /// Positions count from the mesh's origin.
    pub color_from_mesh: DAffine3,
    /// The sharpest first.
    pub greys: Vec<Grey>,
    /// The samples that it shows, with their colours.
    pub sightings: Vec<(u32, [u8; 3])>,
    /// What its colours are multiplied by.
    pub gain: Vec3,
    /// 1 for one as sharp as the others of the same surface.
    pub sharpness: f32,
}

pub(super) struct Shots {
    pub samples: Vec<Vec3>,
    pub all: Vec<Shot>,
    /// What a pixel covers of a typical point, in the photograph that is nearest to it.
    pub pixel_size: f32,
}

impl Shots {
    pub fn take(mesh: &Mesh, photographs: &Photographs, progress: &mut dyn FnMut(f64)) -> Result<Self> {
        let (samples, normals) = sample(mesh);
        let (mut all, mut pixel_sizes) = (Vec::new(), vec![f32::MAX; samples.len()]);
        for photograph in &photographs.all {
            let shot = Shot::take(photograph, mesh.origin, (&samples, &normals))?;
            for &(sample, _) in &shot.sightings {
                let depth = shot.color_from_mesh.transform_point3(samples[sample as usize].as_dvec3()).z;
                let size = &mut pixel_sizes[sample as usize];
                *size = size
                    .min(photograph.sensor.color.map_or(f32::MAX, |camera| (depth / camera.fx.abs()) as f32));
            }
            all.push(shot);
            progress(all.len() as f64 / photographs.len() as f64);
        }
        pixel_sizes.retain(|&size| size < f32::MAX);
        if pixel_sizes.is_empty() {
            let remedy = "give photographs whose poses and depth are in the mesh's world and unit";
            return Err(Error::input("no photograph shows the mesh", remedy));
        }
        // What was looked at closely matters more than the background.
        let rank = pixel_sizes.len() / 4;
        let pixel_size = *pixel_sizes.select_nth_unstable_by(rank, f32::total_cmp).1;
        let sightings: usize = all.iter().map(|shot| shot.sightings.len()).sum();
        let kept =
            (samples.len() as u64 * MAX_SIGHTINGS as u64 / sightings as u64).min(u32::MAX.into()) as u32;
        all.iter_mut().for_each(|shot| shot.sightings.retain(|&(sample, _)| sample < kept));
        Ok(Self { samples, all, pixel_size })
    }

    /// For each sample, the mean of a value over the shots that have one there.
    pub fn means(&self, value: impl Fn(&Shot, Vec3, [u8; 3]) -> Option<Vec3>) -> Vec<Vec3> {
        let mut sums = vec![glam::Vec4::ZERO; self.samples.len()];
        for shot in &self.all {
            for (sample, point, color) in shot.points(&self.samples) {
                sums[sample] += value(shot, point, color).map_or(glam::Vec4::ZERO, |value| value.extend(1.0));
            }
        }
        sums.into_iter().map(|sum| sum.truncate() / sum.w.max(1.0)).collect()
    }
}

impl Shot {
    /// Each sighting's sample, its point in the colour camera's frame, and its colour.
    pub fn points<'a>(&'a self, samples: &'a [Vec3]) -> impl Iterator<Item = (usize, Vec3, [u8; 3])> {
        let color_from_mesh = self.color_from_mesh.as_affine3a();
        self.sightings.iter().map(move |&(sample, color)| {
            (sample as usize, color_from_mesh.transform_point3(samples[sample as usize]), color)
        })
    }

    fn take(photograph: &Photograph, origin: DVec3, (samples, normals): (&[Vec3], &[Vec3])) -> Result<Self> {
        let (Images { depths, rgb, .. }, sensor) = (photograph.images()?, &photograph.sensor);
        let (rgb, camera) = (rgb.unwrap_or_default(), sensor.color.unwrap_or(sensor.depth));
        let depth_from_mesh = photograph.world_from_camera.inverse() * DAffine3::from_translation(origin);
        let clearance = CLEARANCE_PIXELS * f64::from(sensor.depth.width) / 640.0 / sensor.depth.fx.abs();
        let sighting = |sample: usize| {
            let point = depth_from_mesh.transform_point3(samples[sample].as_dvec3());
            let is_confirmed = |offset: DVec3| {
                let pixel = sensor.depth.pixel_of(point + offset * clearance * point.z);
                pixel.is_some_and(|pixel| (depths[pixel] / point.z as f32 - 1.0).abs() < DEPTH_TOLERANCE)
            };
            let is_clear =
                [DVec3::ZERO, DVec3::X, DVec3::NEG_X, DVec3::Y, DVec3::NEG_Y].into_iter().all(is_confirmed)
                    && -depth_from_mesh.transform_vector3(normals[sample].as_dvec3()).dot(point)
                        > MIN_FACING * point.length();
            let pixel =
                is_clear.then(|| camera.pixel_of(sensor.color_from_depth.transform_point3(point)))??;
            Some((sample as u32, rgb.as_chunks().0[pixel]))
        };
        let luma = |&[r, g, b]: &[u8; 3]| {
            ((77 * u32::from(r) + 150 * u32::from(g) + 29 * u32::from(b) + 128) >> 8) as u8
        };
        let mut greys = vec![Grey { camera, values: rgb.as_chunks().0.iter().map(luma).collect() }];
        let too_large = camera.halvings(MAX_PIXELS).len() - 1;
        for smaller in camera.halvings(0).into_iter().take(too_large + LEVELS).skip(1) {
            greys.push(greys[greys.len() - 1].halved(smaller));
        }
        Ok(Self {
            color_from_mesh: sensor.color_from_depth * depth_from_mesh,
            greys: greys.split_off(too_large),
            sightings: (0..samples.len()).filter_map(sighting).collect(),
            gain: Vec3::ONE,
            sharpness: 1.0,
        })
    }

    pub fn grey(&self, level: usize) -> &Grey {
        &self.greys[level.min(self.greys.len() - 1)]
    }
}

/// Points spread evenly over a mesh, in no order, and their normals.
fn sample(mesh: &Mesh) -> (Vec<Vec3>, Vec<Vec3>) {
    let running = mesh.triangles.iter().scan(0.0, |area, triangle| {
        *area += f64::from(mesh.area_vector(triangle).length());
        Some(*area)
    });
    let (areas, mut rng) = (Vec::from_iter(running), fastrand::Rng::with_seed(0));
    let point = |_| {
        let before = rng.f64() * areas[areas.len() - 1];
        let triangle = &mesh.triangles[areas.partition_point(|&area| area < before)];
        let ([a, b, c], along, across) = (mesh.corners(triangle), rng.f32().sqrt(), rng.f32());
        (a.lerp(b.lerp(c, across), along), mesh.area_vector(triangle).normalize_or_zero())
    };
    (0..SAMPLES).map(point).unzip()
}
