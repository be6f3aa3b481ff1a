use std::f64::consts::TAU;

use glam::{DAffine3, DQuat, DVec2, DVec3, dvec2, dvec3};

use super::*;
use crate::camera::{Camera, Sensor};
use crate::frame::{Color, Depth, Frame};
use crate::pose::{is_rigid, rotation_angle};

const CAMERA: Camera = Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]);
const SENSOR: Sensor = Sensor::new(CAMERA, 10_000.0).with_registered_color();
const GREY: [u8; 3] = [128; 3];

fn depths(frame: &Frame) -> Vec<f64> {
    let Depth::U16(units) = &frame.depth else { panic!("not 16-bit depth") };
    units.iter().map(|&units| f64::from(units) / SENSOR.depth_scale).collect()
}

fn greens(frame: &Frame) -> Vec<f64> {
    let Some(Color::Rgb(bytes)) = &frame.color else { panic!("not RGB") };
    bytes.chunks(3).map(|rgb| rgb[1].into()).collect()
}

fn pixel(index: usize, camera: &Camera) -> DVec2 {
    dvec2((index as u32 % camera.width).into(), (index as u32 / camera.width).into())
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

fn wall(distance: f64, material: Material) -> Scene {
    Scene::new().with(Shape::plane(DVec3::Z * distance, -DVec3::Z), material)
}

#[test]
fn distances_are_signed_and_exact() {
    let cuboid = Shape::cuboid(DVec3::X, dvec3(2.0, 4.0, 6.0)).rotated(DQuat::from_rotation_z(TAU / 4.0));
    let cylinder = Shape::cylinder(DVec3::ZERO, DVec3::X * 2.0, 1.0);
    for (shape, point, expected) in [
        (Shape::sphere(DVec3::X, 2.0), DVec3::ZERO, -1.0),
        (Shape::plane(DVec3::Y, dvec3(0.0, -7.0, 0.0)), dvec3(5.0, 3.0, 5.0), -2.0),
        (cuboid, dvec3(6.0, 5.0, 0.0), 5.0),
        (cuboid, DVec3::X, -1.0),
        (cylinder, dvec3(5.0, 0.0, 5.0), 5.0),
        (cylinder, dvec3(0.25, 0.0, 0.0), -0.25),
    ] {
        assert!((shape.distance(point) - expected).abs() < 1e-12, "{shape:?} at {point}");
    }
}

/// Sphere tracing uses only `distance`, so it checks the intersections and the culling independently.
#[test]
fn depth_agrees_with_sphere_tracing_in_every_direction() {
    let room = Scene::room();
    for (turn, fy) in [(0.0, 17.0), (1.3, -17.0), (2.5, 17.0), (3.8, -17.0), (5.0, 17.0)] {
        let camera = Camera::new(24, 18, [17.0, fy, 11.3, 8.9]);
        // No round numbers: a ray that lies in a face may or may not hit it.
        let eye = dvec3(-0.903, 0.213, 0.507);
        let pose = look_at(eye, eye + dvec3(f64::sin(turn), 0.3, f64::cos(turn)));
        let frame = room.render(&Sensor { depth: camera, ..SENSOR }, pose, 0.0, Noise::None);
        for (index, depth) in depths(&frame).into_iter().enumerate() {
            let ray = pose.transform_vector3(camera.unproject(pixel(index, &camera), 1.0));
            let mut traced = 0.0;
            while let gap @ 1e-7.. = room.distance(eye + ray * traced) {
                traced += gap / ray.length();
            }
            assert!((depth - traced).abs() < 1e-4, "pixel {index}: {depth} for {traced}");
        }
    }
}

#[test]
fn empty_space_and_depth_past_16_bits_give_no_reading() {
    for scene in [Scene::new(), wall(7.0, Material::plain(GREY)), wall(-1.0, Material::plain(GREY))] {
        let frame = scene.render(&SENSOR, DAffine3::IDENTITY, 0.0, Noise::None);
        assert!(depths(&frame).iter().all(|&depth| depth == 0.0));
    }
}

#[test]
fn colour_goes_through_the_colour_camera() {
    let center = dvec3(0.1, -0.2, 2.0);
    let ball = Scene::new().with(Shape::sphere(center, 0.1), Material::plain(GREY));
    let camera = Camera::new(200, 100, [170.0, -170.0, 90.0, 40.0]);
    let color_from_depth = DAffine3::from_translation(DVec3::X * 0.2);
    let frame =
        ball.render(&SENSOR.with_color(camera, color_from_depth), DAffine3::IDENTITY, 0.0, Noise::None);
    let greens = greens(&frame);
    let lit: Vec<_> = (0..greens.len()).filter(|&i| greens[i] > 0.0).map(|i| pixel(i, &camera)).collect();
    let middle = lit.iter().sum::<DVec2>() / lit.len() as f64;
    assert!(middle.distance(camera.project(color_from_depth.transform_point3(center))) < 0.3);
}

#[test]
fn a_point_has_one_colour_from_every_side() {
    let sensor = Sensor::new(Camera::new(1, 1, [1.0, 1.0, 0.0, 0.0]), 1000.0).with_registered_color();
    let from =
        |eye| greens(&Scene::room().render(&sensor, look_at(eye, dvec3(0.9, -0.6, 2.0)), 0.0, Noise::None));
    assert_eq!(from(DVec3::ZERO), from(dvec3(-1.0, -0.8, 1.0)));
}

#[test]
fn texture_has_contrast_and_does_not_repeat() {
    let wall = wall(1.0, Material::textured(GREY));
    let at = |x| greens(&wall.render(&SENSOR, DAffine3::from_translation(DVec3::X * x), 0.0, Noise::None));
    let first = at(0.0);
    for x in [0.03, 0.3, 1.0, 8.0, 64.0] {
        assert!(rms(first.iter().zip(at(x)).map(|(a, b)| a - b)) > 12.0, "{x} m along");
    }
}

#[test]
fn noise_is_seeded_unbiased_and_grows_with_the_square_of_depth() {
    let readings = |distance, time, seed| {
        let scene = wall(distance, Material::plain(GREY));
        depths(&scene.render(&SENSOR, DAffine3::IDENTITY, time, Noise::Kinect { seed }))
    };
    for distance in [1.0, 3.1] {
        let errors: Vec<_> =
            readings(distance, 0.0, 1).iter().map(|z| (z - distance) / distance.powi(2)).collect();
        assert!((errors.iter().sum::<f64>() / errors.len() as f64).abs() < 1e-4);
        assert!((0.0015..0.0018).contains(&rms(errors.into_iter())));
    }
    assert_eq!(readings(2.0, 0.5, 1), readings(2.0, 0.5, 1));
    assert_ne!(readings(2.0, 0.5, 1), readings(2.0, 0.5, 2));
    assert_ne!(readings(2.0, 0.5, 1), readings(2.0, 0.6, 1));
}

#[test]
fn look_at_is_level_and_survives_looking_straight_down() {
    assert_eq!(look_at(DVec3::ZERO, DVec3::Z), DAffine3::IDENTITY);
    assert!(is_rigid(look_at(DVec3::ZERO, DVec3::Y)) && is_rigid(look_at(DVec3::X, DVec3::X)));
}

#[test]
fn the_demo_starts_level_moves_gently_and_stays_in_range() {
    let demo = Demo::new();
    let truth = demo.truth();
    assert_eq!(truth.poses().len(), demo.len());
    assert!(truth.poses()[0].world_from_camera.y_axis.abs_diff_eq(DVec3::Y, 1e-12));
    for step in truth.poses().windows(2) {
        let motion = step[0].world_from_camera.inverse() * step[1].world_from_camera;
        assert!(motion.translation.length() < 0.02 && rotation_angle(motion) < 1.5_f64.to_radians());
    }
    for index in [0, 50, 100, 149] {
        let Depth::U16(millimetres) = demo.frame(index).depth else { panic!("not 16-bit depth") };
        let in_range = millimetres.iter().filter(|depth| (500..3500).contains(*depth)).count();
        assert!(in_range * 10 > millimetres.len() * 9, "frame {index}");
    }
}
