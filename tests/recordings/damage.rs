//! Cut and mutated files give an error or frames of the promised size, and soon.

use std::path::Path;
use std::time::{Duration, Instant};

use depthfuse::Recording;

use crate::bag_writer::{Bag, KINDS};
use crate::exports;
use crate::fixtures::*;

const CASES: usize = 150;

/// Damage lands mostly near the start, where the headers are.
fn damaged(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        let place = (random.f64().powi(3) * bytes.len() as f64) as usize;
        let end = bytes.len().min(place + random.usize(1..9));
        match random.u8(..6) {
            0 => bytes.truncate(place),
            1 => bytes[place..end].fill(0xff),
            2 => bytes[place..end].fill(0),
            3 => drop(bytes.splice(place..place, *b"99999")),
            _ => bytes[place..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
        }
    }
    bytes
}

/// The process's peak of address space, which counts allocations that were never touched too.
fn peak_gigabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.split_once("VmPeak:")?.1.split_whitespace().next()?.parse::<f64>().ok()? / 1e6)
}

fn survives_damage(recording: &Path, file: &Path) {
    let original = std::fs::read(file).unwrap();
    let mut random = fastrand::Rng::with_seed(original.len() as u64);
    assert!(Recording::open(recording).unwrap().frames().all(|frame| frame.is_ok()));
    for case in 0..CASES {
        write(file, damaged(&original, &mut random));
        let (start, peak) = (Instant::now(), peak_gigabytes());
        if let Ok(recording) = Recording::open(recording) {
            let camera = recording.sensor().depth;
            for frame in recording.frames().flatten() {
                assert_eq!(millimetres(&frame, 1.0).len() as u32, camera.width * camera.height);
            }
        }
        assert!(start.elapsed() < Duration::from_secs(10), "case {case} of {file:?} is slow");
        assert!(peak_gigabytes() <= peak.map(|peak| peak + 1.0), "case {case} of {file:?} allocates");
    }
    write(file, original);
}

#[test]
fn bags() {
    let root = tempfile::tempdir().unwrap();
    let bags = KINDS.map(|(container, compression)| Bag::of_shots(container, compression, 1).finish());
    for bytes in bags.into_iter().chain([crate::bags::rvl_bag("32FC1; compressedDepth rvl")]) {
        let path = write(root.path().join("damaged.bag"), bytes);
        survives_damage(&path, &path);
    }
}

/// A recording of one frame, named by a list.
fn single_frame(extension: &str, scale: f64) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    write_images(root.path(), &format!("depth/#.{extension}"), "rgb/#.jpg", scale);
    write(root.path().join("associations.txt"), format!("0.5 depth/0.{extension} 0.5 rgb/0.jpg\n"));
    root
}

#[test]
fn images() {
    for (extension, scale) in
        [("png", 1e3), ("pgm", 1e3), ("tiff", 1e3), ("tiff", 1.0), ("npy", 1e3), ("npy", 1.0), ("exr", 1.0)]
    {
        let root = single_frame(extension, scale);
        survives_damage(root.path(), &root.path().join(format!("depth/0.{extension}")));
    }
    let root = single_frame("png", 1e3);
    survives_damage(root.path(), &root.path().join("rgb/0.jpg"));
}

#[test]
fn lists_cameras_and_poses() {
    let log = format!("0 0 1\n{}", matrix(SHOTS[0].pose, "\n"));
    for (name, content) in [
        ("depth.txt", "# depth\n0.5 depth/0.png\n0.6 depth/1.png\n"),
        ("intrinsics.txt", MATRIX),
        (
            "camera.json",
            r#"{"width": 80, "height": 60, "intrinsic_matrix": [70, 0, 0, 0, 71, 0, 39.5, 29.5, 1]}"#,
        ),
        (
            "camera.yaml",
            "width: 80\nheight: 60\nK:\n  data: [70, 0, 39.5, 0, 71, 29.5, 0, 0, 1]\nD: [0.1, 0.2]\n",
        ),
        ("groundtruth.txt", "# time tx ty tz qx qy qz qw\n0.5 1 2 3 0 0 0 1\n0.6 1 2 3 0 1 0 0\n"),
        ("trajectory.log", &log),
    ] {
        let root = single_frame("png", 1e3);
        survives_damage(root.path(), &write(root.path().join(name), content));
    }
}

#[test]
fn the_files_of_other_tools() {
    let damages: [(exports::Export, &[&str]); _] = [
        (exports::sens, &["scene.sens"]),
        (
            exports::colmap_binary,
            &["sparse/cameras.bin", "sparse/images.bin", "stereo/depth_maps/0.png.geometric.bin"],
        ),
        (exports::colmap_text, &["sparse/0/cameras.txt", "sparse/0/images.txt"]),
        (exports::nerfstudio, &["transforms.json"]),
        (exports::record3d, &["metadata", "rgbd/0.depth", "rgbd/0.conf"]),
    ];
    for (export, files) in damages {
        let root = exports::made(export);
        files.iter().for_each(|file| survives_damage(root.path(), &root.path().join(file)));
    }
}

#[test]
fn archives() {
    let root = tempfile::tempdir().unwrap();
    let zip = exports::zipped(single_frame("png", 1e3).path(), root.path().join("scan.zip"));
    survives_damage(&zip, &zip);
    let bag = Bag::of_shots(KINDS[0].0, KINDS[0].1, 1).finish();
    let packed = write(root.path().join("scan.bag.zstd"), zstd::encode_all(&bag[..], 1).unwrap());
    survives_damage(&packed, &packed);
}

#[test]
#[ignore = "needs the real data"]
fn sqlite() {
    let root = tempfile::tempdir().unwrap();
    let original =
        std::fs::read(crate::common::real_data("../cases/realsense-db3/humble_bag/sqlite.db3")).unwrap();
    let path = write(root.path().join("scan.db3"), original);
    survives_damage(&path, &path);
}
