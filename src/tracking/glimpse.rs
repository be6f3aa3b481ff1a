//! A frame's depth at about 80×60 on the host, and the things that it shows.

use glam::Vec3;

use crate::camera::Camera;
use crate::surface::DepthNoise;

/// Creases are measured between the pixels this far to either side.
const CREASE_REACH: usize = 2;
/// How far a pixel may lie behind the chord between those, over half its length: a fold of about 40°.
const MAX_SAG: f32 = 0.35;

#[derive(Clone)]
pub(crate) struct Glimpse {
    pub camera: Camera,
    /// 0 where there is none. A negative one shows only that space is empty for so far.
    pub depths: Vec<f32>,
    /// What this frame alone shows of it, and at about which depth.
    pub noise: Option<(DepthNoise, f32)>,
}

impl Glimpse {
    pub fn noise(&self) -> DepthNoise {
        self.noise.map_or(DepthNoise::UNKNOWN, |(noise, _)| noise)
    }

    pub(super) fn vertex(&self, pixel: usize) -> Vec3 {
        self.camera.ray(pixel).as_vec3() * self.depths[pixel]
    }

    /// The pixels up to `reach` rows and columns from one.
    pub(super) fn around(&self, pixel: usize, reach: usize) -> impl Iterator<Item = usize> + use<> {
        let [width, height] = self.camera.size().map(|side| side as usize);
        let span = move |at: usize, side: usize| at.saturating_sub(reach)..side.min(at + reach + 1);
        span(pixel / width, height).flat_map(move |y| span(pixel % width, width).map(move |x| y * width + x))
    }

    /// The pixels of each thing, among those that are `wanted`. Things are convex, and meet at depth edges and
    /// concave creases (Tateno et al. 2015).
    pub(super) fn segments(&self, wanted: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut is_free: Vec<bool> = (0..self.depths.len())
            .map(|pixel| self.depths[pixel] > 0.0 && wanted(pixel) && !self.is_crease(pixel))
            .collect();
        let mut segments = Vec::new();
        for seed in 0..is_free.len() {
            if !std::mem::take(&mut is_free[seed]) {
                continue;
            }
            let (mut segment, mut grown) = (vec![seed], 0);
            while let Some(&pixel) = segment.get(grown) {
                let depth = self.depths[pixel];
                let edge_step = self.noise().edge_step(depth, self.pitch(1.0));
                for other in self.beside(pixel, 1).into_iter().flatten().flatten() {
                    if (self.depths[other] - depth).abs() < edge_step && std::mem::take(&mut is_free[other]) {
                        segment.push(other);
                    }
                }
                grown += 1;
            }
            segments.push(segment);
        }
        segments
    }

    /// A plane's inverse depth is linear in the image, so its second difference shows a fold.
    fn is_crease(&self, pixel: usize) -> bool {
        let depth = self.depths[pixel];
        let max_sag = MAX_SAG * CREASE_REACH as f32 * self.pitch(depth) + self.noise().sigma(depth);
        self.beside(pixel, CREASE_REACH).into_iter().any(|pair| {
            let [before, after] = pair.map(|other| other.map_or(0.0, |other| self.depths[other]));
            before.min(after) > 0.0 && depth - 2.0 * before * after / (before + after) > max_sag
        })
    }

    /// Left and right, then above and below.
    pub(super) fn beside(&self, pixel: usize, reach: usize) -> [[Option<usize>; 2]; 2] {
        let [width, height] = self.camera.size().map(|side| side as usize);
        [(pixel % width, width, reach), (pixel / width, height, reach * width)].map(|(at, side, step)| {
            [(at >= reach).then(|| pixel - step), (at + reach < side).then(|| pixel + step)]
        })
    }

    pub(super) fn pitch(&self, depth: f32) -> f32 {
        depth / self.camera.fx.abs() as f32
    }
}

#[cfg(test)]
mod tests {
    use glam::{DAffine3, DVec3};

    use super::*;
    use crate::synthetic::{Material, Noise, Scene, Shape};
    use crate::{Depth, Sensor};

    #[test]
    fn a_pillar_is_apart_from_its_floor_and_from_the_wall_behind() {
        let camera = Camera::new(80, 60, [65.0, 65.0, 39.5, 29.5]);
        let shapes = [
            Shape::plane(DVec3::Y, DVec3::NEG_Y),
            Shape::plane(DVec3::Z * 4.0, DVec3::NEG_Z),
            Shape::cylinder(DVec3::new(0.0, -0.5, 2.8), DVec3::new(0.0, 1.0, 2.8), 0.3),
        ];
        let scene =
            shapes.iter().fold(Scene::new(), |scene, &shape| scene.with(shape, Material::plain([9; 3])));
        let frame = scene.render(&Sensor::new(camera, 1000.0), DAffine3::IDENTITY, 0.0, Noise::None);
        let Depth::U16(depths) = frame.depth else { unreachable!() };
        let glimpse = Glimpse {
            camera,
            noise: None,
            depths: depths.iter().map(|&depth| f32::from(depth) / 1e3).collect(),
        };
        let mut segments = glimpse.segments(|_| true);
        segments.retain(|segment| segment.len() > 50);
        assert_eq!(segments.len(), 3);
        for shape in shapes {
            let alone = Scene::new().with(shape, Material::plain([9; 3]));
            let is_on = |&pixel: &usize| alone.distance(glimpse.vertex(pixel).as_dvec3()).abs() < 0.01;
            assert!(segments.iter().any(|segment| segment.iter().all(is_on)));
        }
    }
}
