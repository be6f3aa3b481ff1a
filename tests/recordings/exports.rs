//! The exports of phones and of other tools give the same frames and poses as a plain folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use depthfuse::Recording;
use depthfuse::glam::{DAffine3, DMat4, DQuat, dvec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape, look_at};
use depthfuse::{Camera, Sensor};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::common::success;
use crate::fixtures::*;

fn opengl(pose: DAffine3) -> DAffine3 {
    pose * DAffine3::from_scale(dvec3(1.0, -1.0, -1.0))
}

fn rows(pose: DAffine3) -> [[f64; 4]; 4] {
    DMat4::from(pose).transpose().to_cols_array_2d()
}

fn quaternion(pose: DAffine3) -> [f64; 4] {
    DQuat::from_mat3(&pose.matrix3).to_array()
}

fn for_each_shot<T>(each: impl FnMut((usize, &Shot)) -> T) -> Vec<T> {
    SHOTS.iter().enumerate().map(each).collect()
}

fn polycam(root: &Path) {
    write_images(root, "keyframes/depth/#.png", "keyframes/corrected_images/#.png", 1000.0);
    for_each_shot(|(number, shot)| {
        let mut camera = json!({"fx": 140, "fy": 142, "cx": 79.5, "cy": 59.5, "width": 160, "height": 120});
        (0..12).for_each(|index| {
            camera[format!("t_{}{}", index / 4, index % 4)] =
                rows(opengl(shot.pose))[index / 4][index % 4].into()
        });
        write(root.join(format!("keyframes/corrected_cameras/{number}.json")), camera.to_string());
        write(root.join(format!("keyframes/cameras/{number}.json")), "{}");
    });
}

fn record3d_metadata() -> String {
    let poses = for_each_shot(|(_, shot)| {
        [&quaternion(opengl(shot.pose))[..], &shot.pose.translation.to_array()].concat()
    });
    json!({"w": 160, "h": 120, "K": [140, 0, 0, 0, 142, 0, 79.5, 59.5, 1], "poses": poses}).to_string()
}

fn lzfse(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    lzfse_rust::encode_bytes(bytes, &mut packed).unwrap();
    packed
}

pub fn record3d(root: &Path) {
    write_images(root, "unused/#.png", "rgbd/#.png", 1000.0);
    write(root.join("metadata"), record3d_metadata());
    for_each_shot(|(number, shot)| {
        let metres: Vec<f32> = shot.millimetres.iter().map(|&depth| f32::from(depth) / 1e3).collect();
        write(root.join(format!("rgbd/{number}.depth")), lzfse(bytemuck::cast_slice(&metres)));
        write(root.join(format!("rgbd/{number}.conf")), lzfse(&[2; 80 * 60]));
    });
}

fn record3d_exr(root: &Path) {
    write_images(root, "EXR_RGBD/depth/#.exr", "EXR_RGBD/rgb/#.png", 1.0);
    write(root.join("EXR_RGBD/metadata.json"), record3d_metadata());
}

fn stray(root: &Path) {
    write_images(root, "depth/#.png", "rgb/#.png", 1000.0);
    write(root.join("camera_matrix.csv"), "1,0,0\n0,1,0\n0,0,1");
    let row = |(number, shot): (usize, &Shot)| {
        let ([x, y, z], [qx, qy, qz, qw]) = (shot.pose.translation.to_array(), quaternion(shot.pose));
        format!(
            "{}, {number:06}, {x}, {y}, {z}, {qx}, {qy}, {qz}, {qw}, 140, 142, 79.5, 59.5, , \n",
            50.0 + number as f64 / 60.0
        )
    };
    let header = "timestamp, frame, x, y, z, qx, qy, qz, qw, fx, fy, cx, cy, distortion_center_x, distortion_center_y\n";
    write(root.join("odometry.csv"), header.to_owned() + &for_each_shot(row).concat());
}

pub fn scanner_app(root: &Path) {
    write_images(root, "depth_#.png", "frame_#.png", 1000.0);
    write(root.join("export.obj"), "v 0 0 0\n".repeat(60));
    for_each_shot(|(number, shot)| {
        let frame = json!({
            "time": 900.0 + number as f64 / 8.0,
            "intrinsics": [140, 0, 79.5, 0, 142, 59.5, 0, 0, 1],
            "projectionMatrix": [280.0 / 160.0, 0, 0, 0, 0, 284.0 / 120.0, 0, 0, 0, 0, -1, 0, 0, 0, -1, 0],
            "cameraPoseARFrame": rows(opengl(shot.pose)).as_flattened(),
        });
        write(root.join(format!("frame_{number}.json")), frame.to_string());
    });
}

fn arkitscenes(root: &Path) {
    write_images(root, "lowres_depth/4107_#.500.png", "lowres_wide/4107_#.501.png", 1000.0);
    let row = |(number, shot): (usize, &Shot)| {
        write(root.join(format!("lowres_wide_intrinsics/4107_{number}.499.pincam")), "80 60 70 71 39.5 29.5");
        let inverse = shot.pose.inverse();
        let ([rx, ry, rz], [x, y, z]) =
            (DQuat::from_mat3(&inverse.matrix3).to_scaled_axis().to_array(), inverse.translation.to_array());
        format!("{number}.5 {rx} {ry} {rz} {x} {y} {z}\n")
    };
    write(root.join("lowres_wide.traj"), "A title\n".to_owned() + &for_each_shot(row).concat());
}

pub fn nerfstudio(root: &Path) {
    write_images(root, "depths/#.png", "images/#.png", 1000.0);
    let frame = |(number, shot): (usize, &Shot)| json!({"file_path": format!("./images/{number}"), "transform_matrix": rows(opengl(shot.pose))});
    let angle = 2.0 * (40.0_f64 / 70.0).atan();
    write(
        root.join("transforms.json"),
        json!({"camera_angle_x": angle, "fl_x": 70, "fl_y": 71, "frames": for_each_shot(frame)}).to_string(),
    );
}

fn colmap_pose(shot: &Shot) -> [f64; 7] {
    let ([qx, qy, qz, qw], [x, y, z]) =
        (quaternion(shot.pose.inverse()), shot.pose.inverse().translation.to_array());
    [qw, qx, qy, qz, x, y, z]
}

pub fn colmap_text(root: &Path) {
    write_images(root, "depth/view #.npy", "images/view #.png", 1.0);
    write(root.join("sparse/0/cameras.txt"), "# cameras\n7 PINHOLE 160 120 140 142 80 60\n");
    let image = |(number, shot): (usize, &Shot)| {
        format!(
            "{} {} 7 view {number}.png\n1.5 2.5 -1 3.5 4.5 -1\n",
            99 - number,
            colmap_pose(shot).map(|value| value.to_string()).join(" ")
        )
    };
    write(root.join("sparse/0/images.txt"), for_each_shot(image).into_iter().rev().collect::<String>());
}

pub fn colmap_binary(root: &Path) {
    write_images(root, "unused/#.png", "images/#.png", 1000.0);
    let words = |words: &[u64]| bytemuck::cast_slice(words).to_vec();
    let camera =
        [words(&[1, 7 | 1 << 32, 80, 60]), bytemuck::cast_slice(&[70.0_f64, 71.0, 40.0, 30.0]).to_vec()];
    write(root.join("sparse/cameras.bin"), camera.concat());
    let images = for_each_shot(|(number, shot)| {
        let metres: Vec<f32> = shot.millimetres.iter().map(|&depth| f32::from(depth) / 1e3).collect();
        write(
            root.join(format!("stereo/depth_maps/{number}.png.geometric.bin")),
            [b"80&60&1&", bytemuck::cast_slice::<_, u8>(&metres)].concat(),
        );
        let name = format!("{number}.png\0");
        [
            &[9, 0, 0, 0],
            bytemuck::cast_slice(&colmap_pose(shot)),
            &[7, 0, 0, 0],
            name.as_bytes(),
            &words(&[1, 0, 0, 0]),
        ]
        .concat()
    });
    write(root.join("sparse/images.bin"), [words(&[FRAMES as u64]), images.concat()].concat());
}

fn bop(root: &Path) {
    write_images(root, "depth/00#.png", "rgb/00#.png", 10_000.0);
    let image = |(number, shot): (usize, &Shot)| {
        let inverse = shot.pose.inverse();
        let (rotation, translation) =
            (inverse.matrix3.transpose().to_cols_array(), (1e3 * inverse.translation).to_array());
        let matrix = [70.0, 0.0, 39.5, 0.0, 71.0, 29.5, 0.0, 0.0, 1.0];
        (
            number.to_string(),
            json!({"cam_K": matrix, "depth_scale": 0.1, "cam_R_w2c": rotation, "cam_t_w2c": translation}),
        )
    };
    write(root.join("scene_camera.json"), Value::from_iter(for_each_shot(image)).to_string());
}

pub fn sens(root: &Path) {
    let floats =
        |values: &[f64]| values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>();
    let intrinsics = [70.0, 0.0, 39.5, 0.0, 0.0, 71.0, 29.5, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    let camera = [floats(&intrinsics), floats(rows(DAffine3::IDENTITY).as_flattened())].concat();
    let sizes =
        bytemuck::cast_slice(&[0_u32, 1, 80, 60, 80, 60, 1000_f32.to_bits(), FRAMES as u32, 0]).to_vec();
    let frames = for_each_shot(|(_, shot)| {
        let mut depth = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        depth.write_all(bytemuck::cast_slice(&shot.millimetres)).unwrap();
        let depth = depth.finish().unwrap();
        let lengths = bytemuck::cast_slice(&[0, 0, shot.rgb.len() as u64, depth.len() as u64]).to_vec();
        [floats(rows(shot.pose).as_flattened()), lengths, shot.rgb.clone(), depth].concat()
    });
    write(
        root.join("scene.sens"),
        [b"\x04\0\0\0\x01\0\0\0\0\0\0\0S".to_vec(), camera.repeat(2), sizes, frames.concat()].concat(),
    );
}

/// Writes the shots into a folder.
pub type Export = fn(&Path);

pub fn made(write: Export) -> TempDir {
    let root = tempdir().unwrap();
    write(root.path());
    root
}

pub fn zipped(folder: &Path, archive: PathBuf) -> PathBuf {
    let (mut zip, mut paths) =
        (zip::ZipWriter::new(std::fs::File::create(&archive).unwrap()), vec![folder.to_owned()]);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let name = format!("scan/{}", path.strip_prefix(folder).unwrap().display());
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(&std::fs::read(path).unwrap()).unwrap();
        }
    }
    zip.finish().unwrap();
    archive
}

#[test]
fn every_export_gives_the_same_frames_and_poses_as_a_folder_and_as_a_zip() {
    let exports: [(&str, Export); _] = [
        ("polycam", polycam),
        ("record3d", record3d),
        ("record3d", record3d_exr),
        ("stray", stray),
        ("scanner-app", scanner_app),
        ("arkitscenes", arkitscenes),
        ("nerfstudio", nerfstudio),
        ("colmap", colmap_text),
        ("colmap", colmap_binary),
        ("bop", bop),
        ("scannet", sens),
    ];
    for (format, export) in exports {
        let (folder, elsewhere) = (made(export), tempdir().unwrap());
        for path in [folder.path(), &zipped(folder.path(), elsewhere.path().join("scan.zip"))] {
            let recording = assert_is_the_original(path);
            assert_eq!(recording.info().format, format);
            for (time, shot) in recording.times().zip(&*SHOTS) {
                let pose = recording.ground_truth().unwrap().nearest(time, 1e-6).unwrap();
                assert!(pose.world_from_camera.abs_diff_eq(shot.pose, 1e-6), "{format} at {time}");
            }
        }
    }
}

#[test]
fn one_bad_view_costs_only_itself() {
    let faults: [(Export, &str); _] = [
        (polycam, "keyframes/corrected_cameras/0.json"),
        (scanner_app, "frame_0.json"),
        (arkitscenes, "lowres_wide_intrinsics/4107_0.499.pincam"),
    ];
    for (export, file) in faults {
        let root = made(export);
        write(root.path().join(file), "");
        let recording = Recording::open(root.path()).unwrap();
        assert!(
            rgb(&recording.frames().next().unwrap().unwrap()) == SHOTS[1].rgb
                && recording.len() == FRAMES - 1
        );
        assert_says(recording.info().warnings.concat(), &["1 of 12", file.rsplit('/').next().unwrap()]);
    }
}

#[test]
fn the_cameras_of_a_rig_never_share_a_depth_image() {
    let root = made(colmap_text);
    let images = root.path().join("sparse/0/images.txt");
    let text = std::fs::read_to_string(&images).unwrap();
    write(images, text.replace("view 0.png", "left/view 0.png").replace("view 1.png", "right/view 0.png"));
    assert_says(Recording::open(root.path()).unwrap_err(), &["would share", "a folder for each camera"]);
}

#[test]
fn a_raw_file_gets_its_camera_from_the_viewers_table() {
    let root = tempdir().unwrap();
    write_images(root.path(), "a_Depth_#.raw", "a_Color_#.png", 1000.0);
    let table = "Frame Info: \nType,Depth\nResolution x,80\nResolution y,60\n\nIntrinsic:,\nFx,70\nFy,71\nPPx,39.5\nPPy,29.5\nDistorsion,Brown Conrady";
    for_each_shot(|(number, _)| write(root.path().join(format!("a_Depth_{number}_metadata.csv")), table));
    assert_is_the_original(root.path());
}

#[test]
fn depth_of_low_confidence_is_left_out() {
    let root = made(stray);
    let confidence = image::GrayImage::from_fn(80, 60, |x, _| [(x % 3) as u8].into());
    confidence.save(write(root.path().join("confidence/0.png"), "")).unwrap();
    let frame = Recording::open(root.path()).unwrap().frames().next().unwrap().unwrap();
    let expected = SHOTS[0]
        .millimetres
        .iter()
        .enumerate()
        .map(|(index, &depth)| if index % 80 % 3 == 0 { 0 } else { depth });
    assert!(expected.eq(millimetres(&frame, 1000.0)));
}

#[test]
fn colour_in_a_video_is_read_through_ffmpeg_or_said_to_be_left_out() {
    let root = made(stray);
    std::fs::rename(root.path().join("rgb"), root.path().join("unused")).unwrap();
    let video = write(root.path().join("rgb.mp4"), "");
    let blind = Command::new(env!("CARGO_BIN_EXE_depthfuse"))
        .arg("inspect")
        .arg(root.path())
        .env("PATH", "")
        .output();
    assert_says(
        String::from_utf8_lossy(&blind.unwrap().stderr),
        &["colour is left out", "ffmpeg was not found"],
    );

    // The rest needs ffmpeg, which `.ci/run` installs. The rate is uneven, as a phone's is.
    let flags = ["-vf", "setpts=N*N/(30*TB)", "-vsync", "0", "-c:v", "png", "-f", "mov", "-y"];
    let Ok(output) = Command::new("ffmpeg")
        .arg("-i")
        .arg(root.path().join("unused/%d.png"))
        .args(flags)
        .arg(video)
        .output()
    else {
        return assert!(std::env::var_os("DEPTHFUSE_CI").is_none(), "ffmpeg is missing");
    };
    success(output);
    let recording = assert_is_the_original(root.path());
    assert!(rgb(&recording.frames().nth(7).unwrap().unwrap()) == SHOTS[7].rgb);
    let elsewhere = tempdir().unwrap();
    assert_is_the_original(&zipped(root.path(), elsewhere.path().join("scan.zip")));
}

#[test]
fn views_with_cameras_of_their_own_make_one_surface_at_their_poses_and_tracked() {
    let (root, scene) = (
        tempdir().unwrap(),
        Scene::room().with(Shape::sphere(dvec3(0.0, 0.3, 1.2), 0.2), Material::plain([9; 3])),
    );
    let poses: Vec<_> =
        (0..6).map(|step| look_at(dvec3(0.02 * f64::from(step), 0.0, 0.0), dvec3(0.0, 0.5, 1.5))).collect();
    let frame = |(number, &pose): (usize, &DAffine3)| {
        let (width, height, focal) = [(200, 150, 170.0), (260, 240, 230.0)][number % 2];
        let camera =
            Camera::new(width, height, [focal, focal, 0.5 * f64::from(width), 0.5 * f64::from(height)]);
        let depth = millimetres(&scene.render(&Sensor::new(camera, 1e3), pose, 0.0, Noise::None), 1e3);
        write(
            root.path().join(format!("{number}.npy")),
            npy("<u2", &format!("{height}, {width}"), bytemuck::cast_slice(&depth)),
        );
        json!({
            "depth_file_path": format!("{number}.npy"), "transform_matrix": rows(opengl(pose)),
            "w": width, "h": height, "fl_x": focal, "cx": camera.cx + 0.5, "cy": camera.cy + 0.5,
        })
    };
    write(
        root.path().join("transforms.json"),
        json!({"frames": Vec::from_iter(poses.iter().enumerate().map(frame))}).to_string(),
    );
    for flags in [&[][..], &["--refine-poses"]] {
        let (output, out) = reconstruct(root.path(), &[flags, &["--voxel-size", "0.02"]].concat());
        success(output);
        let points = depthfuse::io::cloud::read(out.path().join("mesh.ply")).unwrap().cloud.points;
        let error =
            points.iter().map(|&point| scene.distance(point).abs()).sum::<f64>() / points.len() as f64;
        assert!(error < 0.002 && largest_error(out.path(), poses.clone()) < 0.005, "{flags:?}: {error}");
    }
}
