//! Each mistake about poses and depth is named, on scenes and paths drawn at random.

use std::f64::consts::TAU;
use std::path::Path;

use depthfuse::dataset::{Dataset, DatasetOptions, PoseSource};
use depthfuse::glam::{DAffine3, DMat3, DQuat, DVec2, DVec3, dvec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{Camera, Sensor};

use crate::fixtures::*;

const LENS: Camera = Camera::new(160, 120, [130.0, 130.0, 79.5, 59.5]);
const SEEDS: u64 = 16;

/// Objects alone, on a floor or in a room; seen on an arc, on a walk, or from all around in no order.
fn views(seed: u64) -> Vec<(DAffine3, Vec<u16>)> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut signed = move || 2.0 * random.f64() - 1.0;
    let (grey, floor) = (Material::plain([128; 3]), Shape::plane(DVec3::Y * 0.3, DVec3::NEG_Y));
    let mut scene = if seed.is_multiple_of(3) { Scene::new() } else { Scene::new().with(floor, grey) };
    for side in [DVec3::X, DVec3::Z, -DVec3::X, -DVec3::Z].into_iter().filter(|_| seed % 3 == 2) {
        scene = scene.with(Shape::plane(side * 2.5, -side), grey);
    }
    for _ in 0..4 {
        let (centre, size) =
            (dvec3(0.4 * signed(), 0.1, 0.4 * signed()), dvec3(signed(), signed(), signed()) * 0.1 + 0.3);
        scene = scene.with(Shape::cuboid(centre, size).rotated(DQuat::from_rotation_y(signed())), grey);
        scene = scene.with(Shape::sphere(dvec3(0.5 * signed(), -0.1, 0.5 * signed()), 0.1), grey);
    }
    let (start, step) = (TAU * signed(), 0.07 + 0.04 * signed());
    // The world is anywhere, as a tracker's is.
    let world = DAffine3::from_rotation_translation(
        DQuat::from_scaled_axis(dvec3(signed(), signed(), signed())),
        dvec3(signed(), signed(), signed()),
    );
    let view = |index: u32| {
        let (along, wobble) = (step * f64::from(index), dvec3(signed(), signed(), signed()));
        let on_ring = |angle: f64, height: f64| dvec3(1.5 * angle.cos(), height, 1.5 * angle.sin());
        let pose = match seed % 4 {
            0 => look_at(on_ring(start + along, -0.8), DVec3::ZERO),
            1 => look_at(
                dvec3(along - 0.5, -0.6 + 0.03 * wobble.y, -1.6),
                dvec3(0.5 * along, 0.0, 0.0) + 0.06 * wobble,
            ),
            2 => look_at(on_ring(start + 3.0 * along, -0.7 + 0.1 * wobble.y), 0.1 * wobble),
            _ => look_at(on_ring(TAU * wobble.x, -0.9 + 0.5 * wobble.y), DVec3::ZERO),
        };
        let noise = if seed % 8 < 4 { Noise::None } else { Noise::Kinect { seed: index.into() } };
        (world * pose, millimetres(&scene.render(&Sensor::new(LENS, 1e3), pose, 0.0, noise), 1e3))
    };
    (0..16).map(view).collect()
}

fn write_depth(folder: &Path, views: &[(DAffine3, Vec<u16>)], pixel: impl Fn(&[u16], usize) -> f64) {
    write(folder.join("K.txt"), "130 130 79.5 59.5");
    for (number, (_, depth)) in views.iter().enumerate() {
        let units: Vec<u16> = (0..depth.len()).map(|index| pixel(depth, index).round() as u16).collect();
        write(
            folder.join(format!("depth/{number}.npy")),
            npy("<u2", "120, 160", bytemuck::cast_slice(&units)),
        );
    }
}

/// The refusal, or else the warnings.
fn verdict(folder: &Path, lines: impl Iterator<Item = String>) -> Result<String, String> {
    let mut options = DatasetOptions::default();
    options.poses = PoseSource::File(write(folder.join("given.txt"), lines.collect::<String>()));
    Dataset::open(folder, &options)
        .map(|dataset| dataset.warnings().concat())
        .map_err(|error| error.to_string())
}

fn line(pose: DAffine3, w_first: bool) -> String {
    let mut quaternion = DQuat::from_mat3(&pose.matrix3).to_array();
    quaternion.rotate_right(w_first.into());
    [&pose.translation.to_array()[..], &quaternion]
        .concat()
        .iter()
        .map(|value| format!("{value} "))
        .collect::<String>()
        + "\n"
}

/// Whether a message gives these settings and no other, with any scale within 2%.
fn names(message: &str, settings: &[&str], scale: Option<f64>) -> bool {
    let found: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let value = |setting: &str| found.iter().find_map(|one| one.strip_prefix(setting)?.parse::<f64>().ok());
    let is_near =
        |setting, truth: f64| value(setting).is_some_and(|value| (value / truth - 1.0).abs() < 0.02);
    found.len() == settings.len() + 2 * usize::from(scale.is_some())
        && settings.iter().all(|setting| found.contains(setting))
        && scale.is_none_or(|scale| is_near("pose_scale = ", scale) && is_near("depth_scale = ", 1e3 * scale))
}

#[test]
fn nearly_every_mistake_is_named_and_no_right_input_is_refused() {
    let axes = |x, y, z| DAffine3::from_mat3(DMat3::from_cols(x, y, z));
    let [x, y, z] = DVec3::AXES;
    let scaled = |pose: DAffine3, scale: f64| DAffine3 { translation: pose.translation * scale, ..pose };
    let (mut trials, mut misses, mut refusals) = (0, Vec::new(), Vec::new());
    for seed in 0..SEEDS {
        let (root, views) = (tempfile::tempdir().unwrap(), views(seed));
        let as_written = |rewrite: &dyn Fn(DAffine3) -> DAffine3, w_first| {
            verdict(root.path(), views.iter().map(|(pose, _)| line(rewrite(*pose), w_first)))
        };
        let mut expect = |verdict: Result<String, String>, settings: &[&str], scale| {
            let message = verdict.unwrap_or_else(|refusal| refusal);
            trials += 1;
            misses.extend(
                (!names(&message, settings, scale))
                    .then(|| format!("seed {seed}, {settings:?} {scale:?}: {message}")),
            );
        };
        write_depth(root.path(), &views, |depth, index| depth[index].into());
        assert_eq!(as_written(&|pose| pose, false), Ok(String::new()), "seed {seed}");
        let shaken =
            |pose: DAffine3| pose * DAffine3::from_translation(0.02 * (pose.translation * 1e3).map(f64::sin));
        refusals.extend(as_written(&shaken, false).err().map(|refusal| format!("seed {seed}: {refusal}")));

        let factor = [3.1, 1e3, 0.4, 100.0, 1.5][seed as usize % 5];
        expect(as_written(&|pose| pose.inverse(), false), &["pose_convention = world-to-camera"], None);
        expect(as_written(&|pose| pose * axes(x, -y, -z), false), &["pose_convention = opengl"], None);
        expect(as_written(&|pose| pose * axes(z, -x, -y), false), &["pose_convention = ros"], None);
        expect(as_written(&|pose| pose * axes(z, x, y), false), &["pose_convention = ned"], None);
        expect(
            as_written(&|pose| axes(x, z, y) * pose * axes(x, -y, z), false),
            &["pose_convention = unity"],
            None,
        );
        expect(as_written(&|pose| pose, true), &["quaternion_order = wxyz"], None);
        expect(as_written(&|pose| scaled(pose, factor), false), &[], Some(1.0 / factor));
        let all_three = ["pose_convention = world-to-camera", "quaternion_order = wxyz"];
        expect(as_written(&|pose| scaled(pose.inverse(), factor), true), &all_three, Some(1.0 / factor));

        write_depth(root.path(), &views, |depth, index| 5.0 * f64::from(depth[index]));
        expect(as_written(&|pose| pose, false), &[], Some(5.0));
        write_depth(root.path(), &views, |depth, index| depth[index + 159 - 2 * (index % 160)].into());
        expect(as_written(&|pose| pose, false), &["intrinsics = -130,130,79.5,59.5"], None);
        let ray = |index: usize| {
            LENS.unproject(DVec2::new((index % 160) as f64, (index / 160) as f64), 1.0).length()
        };
        write_depth(root.path(), &views, |depth, index| f64::from(depth[index]) * ray(index));
        expect(as_written(&|pose| pose, false), &["ray_distance"], None);
    }
    println!("{} of {trials} were not named rightly:\n{}", misses.len(), misses.join("\n"));
    assert!(20 * misses.len() <= trials && refusals.is_empty(), "rough poses are refused: {refusals:?}");
}
