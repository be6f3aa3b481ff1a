//! Wrong input gets a message that names the cause and the remedy.

use depthfuse::Recording;
use depthfuse::io::recording::{Intrinsics, RecordingOptions};
use serde_json::json;

use crate::common::failure;
use crate::fixtures::*;

#[test]
fn a_wrong_scale_gets_the_median_and_the_likely_scale() {
    let folder = open3d();
    for scale in ["1", "0.001", "1000000"] {
        let message = failure(reconstruct(folder.path(), &["--depth-scale", scale]).0);
        assert_says(message, &["median depth", "--depth-scale 1000,"]);
    }
    write_images(folder.path(), "depth/#.png", "color/#.png", 5000.0);
    assert_says(failure(reconstruct(folder.path(), &["--max-depth", "3"]).0), &["--depth-scale 5000,"]);
}

#[test]
fn intrinsics_for_another_size_are_rescaled_aloud_or_refused() {
    let folder = open3d();
    let file = |height| {
        let camera = json!({"width": 160, "height": height, "fx": 140, "fy": 142, "cx": 79.5, "cy": 59.5});
        write(folder.path().join("other.json"), camera.to_string()).to_str().unwrap().to_owned()
    };
    for intrinsics in [&file(120), "140,142,79.5,59.5"] {
        let report = inspect(folder.path(), &["--intrinsics", intrinsics]);
        assert_eq!(report["intrinsics"], json!(CAMERA.intrinsics()));
        assert_says(&report["sources"]["intrinsics"], &["rescaled from 160×120"]);
    }
    for intrinsics in [&file(90), "900,900,640,360"] {
        assert_says(
            failure(run("inspect", folder.path(), &["--intrinsics", intrinsics])),
            &["80×60", "--intrinsics"],
        );
    }
}

#[test]
fn a_default_camera_is_used_only_aloud_and_only_for_a_known_layout() {
    let folder = open3d();
    std::fs::remove_file(folder.path().join("intrinsics.txt")).unwrap();
    assert_says(&inspect(folder.path(), &[])["sources"]["intrinsics"], &["assumed", "default"]);
    std::fs::remove_dir_all(folder.path().join("color")).unwrap();
    assert_says(failure(run("inspect", folder.path(), &[])), &["no intrinsics", "--intrinsics"]);
}

#[test]
fn a_picture_of_depth_is_called_that() {
    for picture in [image::DynamicImage::new_luma8(80, 60), image::DynamicImage::new_rgb8(80, 60)] {
        for name in ["0.png", "0.jpg"] {
            let root = tempfile::tempdir().unwrap();
            picture.save(write(root.path().join("depth").join(name), "")).unwrap();
            assert_says(Recording::open(root.path()).unwrap_err(), &[name, "a picture of depth, not depth"]);
        }
    }
}

#[test]
fn bad_frames_are_named_skipped_and_counted() {
    let folder = open3d();
    let file = |name: &str| folder.path().join(name);
    image::DynamicImage::new_luma16(40, 30).save(file("depth/0.png")).unwrap();
    std::fs::remove_file(file("depth/3.png")).unwrap();
    for name in ["depth/5.png", "depth/7.png", "color/8.png"] {
        write(file(name), &std::fs::read(file(name)).unwrap()[..200]);
    }
    let (output, out) = reconstruct(folder.path(), &[]);
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() && !said.contains("7.png"), "{said}");
    assert_says(said, &["0.png: is 40×30", "3.png", "2 frames skipped", "5.png", "without colour", "8.png"]);
    assert_eq!(depthfuse::io::poses::read(out.path().join("trajectory.txt")).unwrap().poses().len(), 8);
}

#[test]
fn an_absurd_image_is_refused_with_the_limit() {
    let root = tempfile::tempdir().unwrap();
    let png = [&b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR"[..], &60000_u32.to_be_bytes().repeat(2)].concat();
    for content in [png, b"P5 60000 60000 65535 ".into(), npy("<u2", "60000, 60000", &[])] {
        write(root.path().join("depth/0.png"), content);
        assert_says(Recording::open(root.path()).unwrap_err(), &["60000×60000", "8192"]);
    }
}

#[test]
fn an_absurd_voxel_size_is_refused_with_the_limit() {
    let folder = open3d();
    for size in ["0", "1e-9"] {
        let (output, _) = reconstruct(folder.path(), &["--voxel-size", size]);
        assert!(matches!(output.status.code(), Some(1 | 2)));
        assert_says(String::from_utf8_lossy(&output.stderr), &["voxel", "limits are"]);
    }
}

#[test]
fn an_output_folder_that_cannot_be_written_is_refused_before_the_work() {
    let folder = open3d();
    let out = folder.path().join("intrinsics.txt/out");
    let output = run("reconstruct", folder.path(), &["--out", out.to_str().unwrap()]);
    assert!(!String::from_utf8_lossy(&output.stdout).contains("tracked"));
    assert_says(failure(output), &[out.to_str().unwrap()]);
}

#[test]
fn given_intrinsics_that_may_be_of_a_crop_are_used_as_they_are_or_refused() {
    let (folder, mut random) = (open3d(), fastrand::Rng::with_seed(3));
    let mut options = RecordingOptions::default();
    for _ in 0..300 {
        let values = [70.0, 71.0, 5.0 + 65.0 * random.f64(), 5.0 + 48.0 * random.f64()];
        options.intrinsics = Some(Intrinsics::Values(values));
        match Recording::open_with(folder.path(), &options) {
            Ok(recording) => assert_eq!(recording.sensor().depth.intrinsics(), values),
            Err(error) => assert_says(error, &["cropped", "width,height"]),
        }
    }
    let stated = inspect(folder.path(), &["--intrinsics", "70,71,19.5,14.5,80,60"]);
    assert_eq!(json!([stated["intrinsics"], stated["warnings"]]), json!([[70.0, 71.0, 19.5, 14.5], []]));
}

#[test]
fn defaults_that_suit_the_scene_badly_are_named_in_the_report() {
    let folder = open3d();
    for (flags, expected) in [
        (["--depth-scale", "450"], ["beyond 4 m", "--max-depth"]),
        (["--voxel-size", "0.2"], ["coarse", "--voxel-size 0.02"]),
    ] {
        let (_, out) = reconstruct(folder.path(), &[&flags[..], &["--frames", "1"]].concat());
        assert_says(&report(out.path())["warnings"], &expected);
    }
}
