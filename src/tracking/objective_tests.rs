//! The GPU's sums against an f64 oracle, whose rows are finite differences of its residuals.

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::linearization::{COLOR_CURVATURE, Linearization, ResidualModel};
use super::objective::{About, Objective};
use crate::gpu::{Gpu, for_tests};
use crate::solve::{NormalEquations, Twist};
use crate::surface::Measurement;
use crate::synthetic::{Noise, Scene, look_at};
use crate::{Camera, Sensor};

/// Odd sizes, unequal focal lengths, and a negative one.
const DEPTH: Camera = Camera::new(101, 77, [90.0, -85.0, 51.3, 37.6]);
const COLOR: Camera = Camera::new(110, 80, [95.0, -96.0, 54.0, 40.0]);
const RESIDUALS: ResidualModel =
    ResidualModel { depth_scale: 1.5, luma_scale: 0.03, gain: 1.05, bias: -0.02 };

struct Pair {
    gpu: Gpu,
    reference: Measurement,
    live: Measurement,
    reference_from_live: DAffine3,
}

impl Pair {
    fn new(gpu: Gpu) -> Self {
        let sensor =
            Sensor::new(DEPTH, 5000.0).with_color(COLOR, DAffine3::from_translation(0.02 * DVec3::X));
        let pose = look_at(DVec3::new(0.1, 0.0, -0.2), DVec3::new(1.5, 0.7, 1.8));
        let motion =
            DAffine3::from_rotation_translation(DQuat::from_rotation_y(0.02), DVec3::new(0.02, 0.01, -0.01));
        let [reference, live] = [pose, pose * motion].map(|pose| {
            let mut images = crate::surface::Intake::new(&gpu, sensor, false);
            images.noise.set(&gpu, crate::surface::DepthNoise::new(0.002, 0.0015));
            let mut measurement = Measurement::new(&gpu, &images, usize::MAX).unwrap();
            let frame = Scene::room().render(&sensor, pose, 0.0, Noise::Kinect { seed: 1 });
            let mut commands = gpu.commands();
            images.take(&mut commands, &frame.depth, frame.color.as_ref(), [0.02, 4.0]).unwrap();
            measurement.update(&mut commands, &images);
            measurement.shrink_luma(&mut commands);
            measurement.attach_luma(&mut commands, 0, sensor.color_from_depth);
            commands.submit();
            measurement
        });
        let reference_from_live = DAffine3::from_rotation_translation(
            DQuat::from_rotation_y(0.013),
            DVec3::new(0.011, 0.004, 0.003),
        );
        Self { gpu, reference, live, reference_from_live }
    }

    fn on_gpu(&self) -> Linearization {
        let objective =
            Objective::new(&self.gpu, &self.live, &self.reference.surface, true, 0.01, usize::MAX).unwrap();
        let color_from_live = Some(self.live.sensor.color_from_depth);
        let about = About {
            reference_from_live: self.reference_from_live,
            color_from_live,
            residuals: RESIDUALS,
            prefers_edges: true,
        };
        let linearize = |poses: &[About]| {
            self.gpu.block_on(objective.linearize(&mut self.gpu.commands(), 0, poses, 0.0)).unwrap()
        };
        let other = About { reference_from_live: DAffine3::IDENTITY, ..about };
        let (alone, among_others) = (linearize(&[about])[0], linearize(&[other, about, other])[1]);
        assert_eq!(format!("{alone:?}"), format!("{among_others:?}"));
        alone
    }

    fn read<T: bytemuck::Pod>(&self, image: &crate::gpu::Image) -> Vec<T> {
        self.gpu.block_on(self.gpu.commands().read_texture(&image.texture)).unwrap()
    }

    /// Adds the row ∂r/∂twist by central differences.
    fn add(
        &self,
        equations: &mut NormalEquations,
        residual: impl Fn(DAffine3) -> f64,
        weight: impl Fn(f64) -> f64,
    ) {
        let nudged = |axis: usize, by: f64| {
            residual(
                Twist::from_vector(nalgebra::Vector6::ith(axis, by)).to_transform()
                    * self.reference_from_live,
            )
        };
        let row = nalgebra::Vector6::from_fn(|axis, _| (nudged(axis, 1e-8) - nudged(axis, -1e-8)) / 2e-8);
        let here = residual(self.reference_from_live);
        equations.add_row(Twist::from_vector(row), here, weight(here));
    }
}

fn pixels() -> impl Iterator<Item = (usize, DVec2)> {
    (0..DEPTH.pixel_count()).map(|i| (i, DVec2::new((i % 101) as f64, (i / 101) as f64)))
}

fn index_of(pixel: DVec2) -> Option<usize> {
    ((0.0..101.0).contains(&pixel.x) && (0.0..77.0).contains(&pixel.y))
        .then_some((pixel.y * 101.0 + pixel.x) as usize)
}

fn sigma(depth: f64) -> f64 {
    0.002 + 0.002 * depth + 0.0015 * depth * depth
}

fn gate(depth: f64) -> f64 {
    10.0 / DEPTH.fx * depth + 3.0 * sigma(depth)
}

fn geman_mcclure(residual: f64, scale: f64) -> f64 {
    (1.0 + (residual / (2.5 * scale)).powi(2)).powi(-2)
}

/// Each of the 21 + 6 sums within 0.2% of its own natural scale, which allows for the odd pair that
/// rounding puts on the other side of a gate.
fn assert_close(found: &NormalEquations, scale: f64, oracle: &NormalEquations) {
    let found = found.times(scale * scale);
    let size = |i: usize| oracle.information[(i, i)].sqrt();
    assert!(oracle.cost > 0.0 && (found.cost / oracle.cost - 1.0).abs() < 2e-3);
    for i in 0..6 {
        assert!(
            (found.gradient[i] - oracle.gradient[i]).abs() < 2e-3 * size(i) * oracle.cost.sqrt(),
            "gradient {i}"
        );
        for j in 0..6 {
            let gap = found.information[(i, j)] - oracle.information[(i, j)];
            assert!(gap.abs() < 2e-3 * size(i) * size(j), "information {i}, {j}");
        }
    }
}

#[test]
fn the_point_to_plane_sums_match_finite_differences_in_f64() {
    for pair in for_tests().both_shapes().map(Pair::new) {
        let [live, reference] = [&pair.live, &pair.reference]
            .map(|side| for_tests().block_on(side.surface.finest().read(&pair.gpu)).unwrap());
        let (mut oracle, mut pairs) = (NormalEquations::default(), 0);
        for (i, pixel) in pixels() {
            let depth = f64::from(live[i].w);
            let vertex = DEPTH.unproject(pixel, depth);
            let moved = pair.reference_from_live.transform_point3(vertex);
            let partner = DEPTH.project(moved).round();
            let Some(texel) = index_of(partner).map(|j| reference[j].as_dvec4()) else { continue };
            let (target, normal) = (DEPTH.unproject(partner, texel.w), texel.truncate());
            let facing =
                pair.reference_from_live.transform_vector3(live[i].truncate().as_dvec3()).dot(normal);
            if facing > std::f64::consts::FRAC_1_SQRT_2 && moved.distance(target) < gate(depth) {
                let weight = |residual: f64| {
                    geman_mcclure(residual / sigma(depth), RESIDUALS.depth_scale) / sigma(depth).powi(2)
                };
                pair.add(
                    &mut oracle,
                    |estimate| (estimate.transform_point3(vertex) - target).dot(normal),
                    weight,
                );
                pairs += 1;
            }
        }
        assert!(pairs > 3000, "{pairs}");
        let found = pair.on_gpu();
        assert_close(&found.geometry, found.residuals.depth_scale, &oracle);
    }
}

#[test]
fn the_photometric_sums_match_finite_differences_in_f64() {
    for pair in for_tests().both_shapes().map(Pair::new) {
        let [live, reference] = [&pair.live, &pair.reference].map(|side| {
            let samples =
                pair.read(&side.surface.finest().samples).into_iter().map(crate::surface::unpack_sample);
            samples.map(|(depth, luma)| [depth, luma.unwrap_or(-1.0)]).collect::<Vec<_>>()
        });
        let image: Vec<f32> = pair.read(&pair.live.lumas[0].image);
        let luma = |position: DVec2| {
            let at = |dx: usize, dy: usize| {
                f64::from(image[(position.y as usize + dy) * 110 + position.x as usize + dx])
            };
            let DVec2 { x, y } = position.fract();
            (at(0, 0) * (1.0 - x) + at(1, 0) * x) * (1.0 - y) + (at(0, 1) * (1.0 - x) + at(1, 1) * x) * y
        };
        let (mut oracle, mut rows) = (NormalEquations::default(), 0);
        for (i, pixel) in pixels() {
            let [depth, expected] = reference[i].map(f64::from);
            let vertex = DEPTH.unproject(pixel, depth);
            let in_live = pair.reference_from_live.inverse().transform_point3(vertex);
            let position = |estimate: DAffine3| {
                COLOR.project(
                    (pair.live.sensor.color_from_depth * estimate.inverse()).transform_point3(vertex),
                )
            };
            let seen = position(pair.reference_from_live);
            let nearest = DEPTH.project(in_live).round().clamp(DVec2::ZERO, DVec2::new(100.0, 76.0));
            let there = index_of(nearest)
                .is_some_and(|j| (f64::from(live[j][0]) - in_live.z).abs() < gate(in_live.z));
            if depth == 0.0
                || expected < 0.0
                || !there
                || seen.min_element() < 0.0
                || seen.x >= 108.999
                || seen.y >= 78.999
            {
                continue;
            }
            let gradient =
                DVec2::from(DVec2::AXES.map(|axis| (luma(seen + 1e-7 * axis) - luma(seen)) / 1e-7));
            if gradient.length() > 2.5 / 255.0 && luma(seen).max(expected) < 0.99 {
                let residual =
                    |estimate| luma(position(estimate)) - (RESIDUALS.gain * expected + RESIDUALS.bias);
                let share = 1.0
                    / (1.0
                        + ((RESIDUALS.luma_scale * 255.0 / 12.5).powi(2) * 8.0 / 255.0 / gradient.length())
                            .powi(2));
                pair.add(&mut oracle, residual, |residual| {
                    share * geman_mcclure(residual, RESIDUALS.luma_scale)
                });
                rows += 1;
            }
        }
        assert!(rows > 1000, "{rows}");
        let found = pair.on_gpu();
        oracle.information *= COLOR_CURVATURE;
        assert_close(&found.photometry, found.residuals.luma_scale, &oracle);
    }
}
