//! A short synthetic recording, and ways to write and compare it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::sync::LazyLock;

use depthfuse::glam::{DAffine3, DMat4, dvec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{Camera, Color, Depth, Frame, Recording, Sensor};
use image::{ImageBuffer, Luma, RgbImage};
use serde_json::Value;

use crate::common::{depthfuse, success};

pub const CAMERA: Camera = Camera::new(80, 60, [70.0, 71.0, 39.5, 29.5]);
pub const MATRIX: &str = "70 0 39.5\n0 71 29.5\n0 0 1\n";
pub const FRAMES: usize = 12;

pub struct Shot {
    pub pose: DAffine3,
    pub millimetres: Vec<u16>,
    pub rgb: Vec<u8>,
}

pub static SHOTS: LazyLock<Vec<Shot>> = LazyLock::new(|| {
    let material = Material::textured([200, 120, 60]);
    let scene = Scene::new()
        .with(Shape::sphere(dvec3(0.2, 0.1, 0.0), 0.3), material)
        .with(Shape::cuboid(dvec3(-0.4, 0.2, 0.2), dvec3(0.4, 0.6, 0.4)), material)
        .with(Shape::plane(dvec3(0.0, 0.5, 0.0), dvec3(0.0, -1.0, 0.0)), material)
        .with(Shape::plane(dvec3(0.0, 0.0, 0.7), dvec3(0.0, 0.0, -1.0)), material);
    let shot = |index: usize| {
        let pose = look_at(dvec3(0.3 + 0.03 * index as f64, -0.6, -1.2), dvec3(0.0, 0.1, 0.0));
        let frame =
            scene.render(&Sensor::new(CAMERA, 1000.0).with_registered_color(), pose, 0.0, Noise::None);
        Shot { pose, millimetres: millimetres(&frame, 1000.0), rgb: rgb(&frame).to_vec() }
    };
    (0..FRAMES).map(shot).collect()
});

pub fn millimetres(frame: &Frame, scale: f64) -> Vec<u16> {
    match &frame.depth {
        Depth::U16(units) => {
            units.iter().map(|&unit| (f64::from(unit) * 1e3 / scale).round() as u16).collect()
        }
        Depth::F32(metres) => metres.iter().map(|metres| (metres * 1e3).round() as u16).collect(),
        _ => panic!("recordings give depth in memory"),
    }
}

pub fn rgb<'a>(frame: &'a Frame) -> &'a [u8] {
    let Some(Color::Rgb(rgb)) = &frame.color else { panic!("frame {} has no colour", frame.time) };
    rgb
}

/// Checks that a recording gives back the camera and every pixel of [`SHOTS`].
#[track_caller]
pub fn assert_is_the_original(path: &Path) -> Recording {
    let recording = Recording::open(path).unwrap();
    assert_eq!((recording.sensor().depth, recording.len()), (CAMERA, FRAMES));
    assert_eq!(recording.info().warnings, [""; 0]);
    for (frame, shot) in recording.frames().map(Result::unwrap).zip(&*SHOTS) {
        assert!(
            millimetres(&frame, recording.sensor().depth_scale) == shot.millimetres,
            "depth at {}",
            frame.time
        );
        assert!(rgb(&frame) == shot.rgb, "colour at {}", frame.time);
    }
    recording
}

pub fn write(path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> PathBuf {
    let path = path.as_ref();
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, content).unwrap();
    path.into()
}

pub fn grey16(units: Vec<u16>) -> ImageBuffer<Luma<u16>, Vec<u16>> {
    ImageBuffer::from_raw(CAMERA.width, CAMERA.height, units).unwrap()
}

pub fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// Writes the images under names in which `#` stands for the frame's number.
pub fn write_images(folder: &Path, depth: &str, color: &str, scale: f64) {
    for (number, shot) in SHOTS.iter().enumerate() {
        let [depth, color] =
            [depth, color].map(|name| write(folder.join(name.replace('#', &number.to_string())), ""));
        let values = || shot.millimetres.iter().map(|&value| f64::from(value) * scale / 1e3);
        let units: Vec<u16> = values().map(|value| value.round() as u16).collect();
        let floats: Vec<f32> = values().map(|value| value as f32).collect();
        let big_endian: Vec<u8> = units.iter().flat_map(|unit| unit.to_be_bytes()).collect();
        match (depth.extension().unwrap().to_str().unwrap(), scale == 1.0) {
            ("npy", true) => drop(write(depth, npy("<f4", "60, 80", bytemuck::cast_slice(&floats)))),
            ("npy", false) => drop(write(depth, npy(">u2", "60, 80, 1", &big_endian))),
            ("pgm", _) => drop(write(depth, [b"P5\n# depth\n80 60\n10000\n", &big_endian[..]].concat())),
            ("exr", _) => {
                exr::prelude::write_rgb_file(depth, 80, 60, |x, y| (floats[80 * y + x], 0.0_f32, 0.0_f32))
                    .unwrap();
            }
            ("raw", _) => drop(write(depth, bytemuck::cast_slice(&units))),
            ("tiff", true) => {
                let mut tiff =
                    tiff::encoder::TiffEncoder::new(std::fs::File::create(depth).unwrap()).unwrap();
                tiff.write_image::<tiff::encoder::colortype::Gray32Float>(80, 60, &floats).unwrap();
            }
            _ => grey16(units).save(depth).unwrap(),
        }
        RgbImage::from_raw(CAMERA.width, CAMERA.height, shot.rgb.clone()).unwrap().save(color).unwrap();
    }
}

/// A folder in Open3D's layout, with its camera.
pub fn open3d() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_images(folder.path(), "depth/#.png", "color/#.png", 1000.0);
    write(folder.path().join("intrinsics.txt"), MATRIX);
    folder
}

/// A pose's 16 numbers, with `between_rows` after every four.
pub fn matrix(pose: DAffine3, between_rows: &str) -> String {
    let rows = DMat4::from(pose).transpose().to_cols_array_2d();
    rows.map(|row| row.map(|value| value.to_string()).join(" ")).join(between_rows) + "\n"
}

pub fn run(command: &str, path: &Path, flags: &[&str]) -> Output {
    let mut arguments: Vec<&dyn AsRef<OsStr>> = vec![&command, &path];
    arguments.extend(flags.iter().map(|flag| flag as &dyn AsRef<OsStr>));
    depthfuse(&arguments)
}

#[track_caller]
pub fn inspect(path: &Path, flags: &[&str]) -> Value {
    serde_json::from_str(&success(run("inspect", path, &[flags, &["--json"]].concat()))).unwrap()
}

pub fn reconstruct(path: &Path, flags: &[&str]) -> (Output, tempfile::TempDir) {
    let out = tempfile::tempdir().unwrap();
    (run("reconstruct", path, &[flags, &["--out", out.path().to_str().unwrap()]].concat()), out)
}

#[track_caller]
pub fn assert_says(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}

pub fn report(out: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(out.join("report.json")).unwrap()).unwrap()
}

/// The largest distance between the positions of an output folder's trajectory and others, in order.
pub fn largest_error(out: &Path, truth: impl IntoIterator<Item = DAffine3>) -> f64 {
    let (found, truth) =
        (depthfuse::io::poses::read(out.join("trajectory.txt")).unwrap(), Vec::from_iter(truth));
    assert_eq!(found.poses().len(), truth.len());
    // A point ahead of the camera, so that turns count too.
    let ahead = |pose: DAffine3| pose.transform_point3(dvec3(0.0, 0.0, 0.5));
    found
        .poses()
        .iter()
        .zip(truth)
        .map(|(found, truth)| ahead(found.world_from_camera).distance(ahead(truth)))
        .fold(0.0, f64::max)
}
