//! Every layout, clean or untidy, gives the same frames.

use std::path::Path;

use depthfuse::Recording;
use depthfuse::glam::DVec2;
use tempfile::tempdir;

use crate::fixtures::*;

#[test]
fn every_layout_and_image_format_gives_the_same_frames() {
    let json = r#"{"width": 80, "height": 60, "intrinsic_matrix": [70, 0, 0, 0, 71, 0, 39.5, 29.5, 1]}"#;
    let replica =
        r#"{"camera": {"w": 80, "h": 60, "fx": 70, "fy": 71, "cx": 39.5, "cy": 29.5, "scale": 6553.5}}"#;
    let scannet = "70 0 39.5 0\n0 71 29.5 0\n0 0 1 0\n0 0 0 1";
    let yaml = "image_width: 80\nimage_height: 60\ncamera_matrix:\n  rows: 3\n  data: [70, 0, 39.5, 0, 71, 29.5, 0, 0, 1]";
    for (format, depth, color, scale, camera_file, camera) in [
        ("7-scenes", "frame-0#.depth.png", "frame-0#.color.png", 1000.0, "../camera-intrinsics.txt", MATRIX),
        ("open3d", "depth/#.png", "image/#.png", 1000.0, "camera.json", json),
        ("replica", "results/depth#.png", "results/frame#.png", 6553.5, "../cam_params.json", replica),
        ("scannet", "depth/#.png", "color/#.png", 1000.0, "intrinsic/intrinsic_depth.txt", scannet),
        ("images", "d#.png", "rgb#.png", 1000.0, "camera.yaml", yaml),
        ("images", "#.pgm", "#.ppm", 1000.0, "K.txt", MATRIX),
        ("images", "#_depth16.tiff", "#_color.png", 1000.0, "K.txt", MATRIX),
        ("images", "#.tiff", "rgb/#.png", 1.0, "K.txt", MATRIX),
        ("images", "#.npy", "rgb/#.png", 1000.0, "K.txt", MATRIX),
        ("images", "#.npy", "rgb/#.png", 1.0, "K.txt", MATRIX),
        ("images", "#.exr", "rgb/#.png", 1.0, "camera_matrix.csv", &MATRIX.replace(' ', ", ")),
        ("images", "1700000000_#_depth.png", "1700000000_#_rgb.png", 1000.0, "K.txt", MATRIX),
    ] {
        let root = tempdir().unwrap();
        let folder = root.path().join("scene");
        write_images(&folder, depth, color, scale);
        write(folder.join(camera_file), camera);
        assert_eq!(assert_is_the_original(&folder).info().format, format, "{depth}");
    }
}

fn time(number: usize) -> f64 {
    1305031102.0 + number as f64 / 32.0
}

fn list(kind: &str, delay: f64, line: impl Fn(f64, String) -> String) -> Vec<String> {
    (0..FRAMES).map(|number| line(time(number) + delay, format!("{kind}/{number}.png"))).collect()
}

fn write_tum(folder: &Path) {
    write_images(folder, "depth/#.png", "rgb/#.png", 5000.0);
    write(folder.join("depth.txt"), list("depth", 0.0, |time, file| format!("{time} {file}\n")).concat());
    write(folder.join("rgb.txt"), list("rgb", 0.01, |time, file| format!("{time} {file}\n")).concat());
}

#[test]
fn lists_read_the_same_however_they_were_saved() {
    let root = tempdir().unwrap();
    let folder = root.path();
    write_tum(folder);
    write(folder.join("K.txt"), MATRIX);
    let clean = list("depth", 0.0, |time, file| format!("{time} {file}\n"));
    let text = clean.concat();
    let variants = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n\r\n"),
        text.replace(' ', "\t"),
        text.replace(' ', ","),
        text.replace('/', "\\"),
        text.replace("depth/", "C:\\My data\\depth\\"),
        format!("timestamp,filename\n{text}"),
        clean.iter().rev().cloned().collect(),
        list("depth", 0.0, |time, file| format!("{file} {time}\n")).concat(),
    ];
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for variant in variants.map(String::into_bytes).into_iter().chain([utf16]) {
        write(folder.join("depth.txt"), variant);
        assert!(assert_is_the_original(folder).times().eq((0..FRAMES).map(time)));
    }
    std::fs::remove_file(folder.join("depth.txt")).unwrap();
    let colors = list("rgb", 0.01, |time, file| format!("{time} {file}\n"));
    for (left, right) in [(&clean, &colors), (&colors, &clean)] {
        let lines = left.iter().zip(right).map(|(left, right)| format!("{} {right}", left.trim()));
        write(folder.join("associations.txt"), lines.collect::<String>());
        assert!(assert_is_the_original(folder).times().eq((0..FRAMES).map(time)));
    }
}

#[test]
fn nesting_strays_and_odd_names_change_nothing() {
    let root = tempdir().unwrap();
    let folder = root.path().join("Küche 1/深度 scan");
    write_images(&folder, "depth/#.png", "color/#.png", 1000.0);
    write(folder.join("intrinsics.txt"), MATRIX);
    for stray in
        [".DS_Store", "._intrinsics.txt", "depth/._3.png", "depth/Thumbs.db", "../__MACOSX/depth/1.png"]
    {
        write(folder.join(stray), "\0\u{5}\u{16}");
    }
    for path in [&folder, &folder.join("depth"), folder.parent().unwrap(), root.path()] {
        assert_is_the_original(path);
    }
}

#[test]
fn a_renamed_partial_copy_keeps_its_camera() {
    let root = tempdir().unwrap();
    write_tum(root.path());
    let list = std::fs::read_to_string(root.path().join("depth.txt")).unwrap();
    write(root.path().join("depth.txt"), format!("# file: 'rgbd_dataset_freiburg2_desk.bag'\n{list}"));
    (8..FRAMES)
        .for_each(|number| std::fs::remove_file(root.path().join(format!("depth/{number}.png"))).unwrap());
    let report = inspect(root.path(), &[]);
    assert_eq!([&report["frames"], &report["skipped"]], [8, 4]);
    assert_eq!(report["intrinsics"][0], 520.9 / 8.0);
    assert_says(&report["warnings"], &["4 of 12", "8.png"]);
}

#[test]
fn icl_nuim_has_its_negative_focal_length_and_a_look_alike_has_not() {
    let root = tempdir().unwrap();
    write_images(root.path(), "depth/#.png", "rgb/#.png", 5000.0);
    write(root.path().join("associations.txt"), "0 depth/0.png 0 rgb/0.png\n1 depth/1.png 1 rgb/1.png\n");
    assert!(Recording::open(root.path()).unwrap().sensor().depth.fy > 0.0);
    write(root.path().join("groundtruth.txt"), "1 0 0 -2.25 0 0 0 1\n");
    let sensor = Recording::open(root.path()).unwrap().sensor();
    assert_eq!((sensor.depth.fy, sensor.depth_scale), (-60.0, 5000.0));
}

#[test]
fn colour_of_another_size_gets_its_own_camera() {
    let folder = open3d();
    for number in 0..FRAMES {
        image::RgbImage::new(160, 120).save(folder.path().join(format!("color/{number}.png"))).unwrap();
    }
    assert_eq!(Recording::open(folder.path()).unwrap().sensor().color, Some(CAMERA.resized(160, 120)));
    write(folder.path().join("intrinsic_color.txt"), "150 0 81\n0 150 59\n0 0 1");
    let color = Recording::open(folder.path()).unwrap().sensor().color.unwrap();
    assert_eq!(color.intrinsics(), [150.0, 150.0, 81.0, 59.0]);
}

#[test]
fn stated_distortion_is_removed() {
    // Each pixel holds its own index, so the result shows where it was taken from.
    let root = tempdir().unwrap();
    grey16((1..=80 * 60).collect()).save(root.path().join("depth.png")).unwrap();
    let (k1, k2, p1, p2) = (0.2, -0.1, 0.02, -0.03);
    let yaml = format!("K: [70, 0, 39.5, 0, 71, 29.5, 0, 0, 1]\nD: [{k1}, {k2}, {p1}, {p2}, 0]\n");
    write(root.path().join("camera.yaml"), yaml);
    let frame = Recording::open(root.path()).unwrap().frames().next().unwrap().unwrap();
    for (index, value) in millimetres(&frame, 1000.0).into_iter().enumerate() {
        let [x, y, _] =
            CAMERA.unproject(DVec2::new((index % 80) as f64, (index / 80) as f64), 1.0).to_array();
        let r2 = x * x + y * y;
        let radial = 1.0 + k1 * r2 + k2 * r2 * r2;
        let u = (70.0 * (x * radial + 2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x)) + 39.5).round();
        let v = (71.0 * (y * radial + p1 * (r2 + 2.0 * y * y) + 2.0 * p2 * x * y) + 29.5).round();
        let seen = (0.0..80.0).contains(&u) && (0.0..60.0).contains(&v);
        assert_eq!(f64::from(value), if seen { v * 80.0 + u + 1.0 } else { 0.0 });
    }
}

#[test]
fn frames_are_counted_after_the_start_and_the_stride() {
    let folder = open3d();
    let (output, out) = reconstruct(folder.path(), &["--start", "1", "--stride", "2", "--frames", "3"]);
    crate::common::success(output);
    let trajectory = depthfuse::io::poses::read(out.path().join("trajectory.txt")).unwrap();
    assert_eq!(trajectory.poses().iter().map(|pose| pose.time).collect::<Vec<_>>(), [1.0, 3.0, 5.0]);
}

#[test]
fn doubtful_times_and_frames_left_out_get_a_warning() {
    let warnings = |times: [f64; 3]| {
        let folder = open3d();
        write(
            folder.path().join("depth.txt"),
            (0..3).map(|n| format!("{} depth/{n}.png\n", times[n])).collect::<String>(),
        );
        Recording::open(folder.path()).unwrap().info().warnings.concat()
    };
    assert_says(warnings([1.0, 3.0, 2.0]), &["depth.txt", "out of order on line 2"]);
    assert_says(warnings([1.0, 1.000002, 2.0]), &["microseconds apart", "1.000002 for 1.png"]);

    let folder = open3d();
    std::fs::copy(folder.path().join("depth/3.png"), folder.path().join("depth/3 (1).png")).unwrap();
    let recording = Recording::open(folder.path()).unwrap();
    assert!(recording.times().eq((0..12).map(f64::from)));
    assert_says(recording.info().warnings.concat(), &["left out: 1", "3 (1).png"]);
}

#[test]
fn a_camera_file_that_is_not_understood_is_never_passed_over_in_silence() {
    for (name, content) in [
        ("calibration.yaml", ""),
        ("settings.yaml", "lens:\n  focal_length_mm: 4.2\n"),
        (
            "rig.json",
            r#"{"left": {"fx": 70, "fy": 71, "cx": 39, "cy": 29}, "right": {"fx": 72, "fy": 71, "cx": 39, "cy": 29}}"#,
        ),
        ("calib.json", r#"{"fx": 70, "fy": 71, "cx": 39, "cy": 29, "radial_distortion": [0.1, 0.2]}"#),
    ] {
        let folder = open3d();
        std::fs::remove_file(folder.path().join("intrinsics.txt")).unwrap();
        write(folder.path().join(name), content);
        assert_says(&inspect(folder.path(), &[])["warnings"], &[name, "not understood"]);
    }
}

#[test]
fn lines_and_numbers_that_agree_beat_the_times() {
    for bad in ["0", "nan", "1305031102.125", "1305031199"] {
        let root = tempdir().unwrap();
        write_tum(root.path());
        write(root.path().join("K.txt"), MATRIX);
        let mut lines = list("depth", 0.0, |time, file| format!("{time} {file}\n"));
        lines[5] = format!("{bad} depth/5.png\n");
        write(root.path().join("depth.txt"), lines.concat());
        let recording = Recording::open(root.path()).unwrap();
        assert!(recording.times().eq((0..FRAMES).map(time)), "{bad}");
        assert!(rgb(&recording.frames().nth(5).unwrap().unwrap()) == SHOTS[5].rgb);
        assert_says(recording.info().warnings.concat(), &["depth.txt", "line 6"]);
    }
}

#[test]
fn a_thumbnail_does_not_shift_the_colour() {
    let root = tempdir().unwrap();
    write_images(root.path(), "depth_#.png", "frame_#.ppm", 1000.0);
    write(root.path().join("K.txt"), MATRIX);
    std::fs::rename(root.path().join("frame_1.ppm"), root.path().join("thumb_0.ppm")).unwrap();
    let frames = Vec::from_iter(Recording::open(root.path()).unwrap().frames().map(Result::unwrap));
    assert!(frames[1].color.is_none() && rgb(&frames[2]) == SHOTS[2].rgb);
}
