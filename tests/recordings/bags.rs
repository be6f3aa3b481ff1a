//! ROS 1 bags and MCAP.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use depthfuse::Recording;
use depthfuse::dataset::Input;
use depthfuse::glam::dvec3;
use depthfuse::io::FileSet;
use tempfile::tempdir;

use crate::bag_writer::{Bag, Container, KINDS, ros1_record};
use crate::common::failure;
use crate::fixtures::*;

#[test]
fn every_container_and_compression_gives_the_same_frames() {
    let root = tempdir().unwrap();
    for (container, compression) in KINDS {
        write(root.path().join("scan.bag"), Bag::of_shots(container, compression, FRAMES).finish());
        assert!(assert_is_the_original(root.path()).times().eq((1..=12).map(f64::from)));
    }
}

#[test]
fn a_bag_cut_short_gives_what_is_whole() {
    let root = tempdir().unwrap();
    for (container, compression) in KINDS {
        let whole = Bag::of_shots(container, compression, 3).finish().len();
        let bytes = Bag::of_shots(container, compression, 5).finish();
        let recording = Recording::open(write(root.path().join("cut.bag"), &bytes[..whole + 300])).unwrap();
        assert_eq!(recording.frames().map(Result::unwrap).count(), 3);
        assert_says(recording.info().warnings.concat(), &["cut.bag", "cut short"]);
    }
}

#[test]
fn a_length_in_gigabytes_is_refused_with_the_limit() {
    let root = tempdir().unwrap();
    for start in [&b"#ROSBAG V2.0\n"[..], b"\x89MCAP0\r\n\x06"] {
        let path = write(root.path().join("huge.bag"), [start, &4_000_000_000_u64.to_le_bytes()].concat());
        assert_says(Recording::open(path).unwrap_err(), &["4000000000", "limit is 512 MiB"]);
    }
}

#[test]
fn an_encrypted_bag_is_refused_as_that() {
    let (root, header) =
        (tempdir().unwrap(), ros1_record(&[("op", &[3]), ("encryptor", b"rosbag/AesCbcEncryptor")], &[]));
    let path = write(root.path().join("a.bag"), [&b"#ROSBAG V2.0\n"[..], &header].concat());
    assert_says(Recording::open(path).unwrap_err(), &["encrypted", "rosbag decrypt"]);
}

#[test]
fn a_realsense_image_states_its_own_depth_unit() {
    let root = tempdir().unwrap();
    for first in [0.00025, 0.001] {
        let mut bag = Bag::new(Container::Ros1, "none");
        bag.camera("/device_0/sensor_0/Depth_0/info/camera_info");
        (1..).zip([first, 0.00025, 0.00025]).for_each(|(second, unit)| bag.realsense_depth(second, unit));
        let report = inspect(&write(root.path().join("a.bag"), bag.finish()), &[]);
        assert_eq!(report["median_depth_m"], 0.257);
        assert_eq!(report["warnings"].to_string().contains("both 0.00025 and 0.001 m"), first == 0.001);
    }
}

#[test]
fn several_topics_need_a_choice() {
    let root = tempdir().unwrap();
    let mut bag = Bag::of_shots(Container::Mcap, "", 2);
    bag.image("/cam/depth/filtered", 1, "16UC1", &[4; 80 * 60 * 2]);
    bag.image("/cam/infra1/image", 1, "mono16", &[4; 80 * 60 * 2]);
    let path = write(root.path().join("two.mcap"), bag.finish());
    let message = failure(run("inspect", &path, &[]));
    assert!(!message.contains("infra1"));
    assert_says(message, &["/cam/depth/filtered", "/cam/depth/image", "--depth-topic"]);
    assert_eq!(inspect(&path, &["--depth-topic", "/cam/depth/filtered"])["median_depth_m"], 1.028);
}

#[test]
fn the_colour_cameras_offset_comes_from_tf() {
    let root = tempdir().unwrap();
    let mut bag = Bag::of_shots(Container::Ros1, "none", 1);
    bag.camera("/cam/color/camera_info");
    bag.link("depth", 0.25);
    bag.link("color", 0.375);
    let sensor = Recording::open(write(root.path().join("tf.bag"), bag.finish())).unwrap().sensor();
    assert_eq!(sensor.color_from_depth.translation, dvec3(-0.125, 0.0, 0.0));
}

/// A bag whose one depth image starts with 0, 0, 100, 98, and is 0 after that.
pub fn rvl_bag(format: &str) -> Vec<u8> {
    // 2 zeros, 2 readings, +100 as 0o310, −2 as 3, 0o11274 zeros, no readings.
    let words = [0, 1000_f32.to_bits(), (-400_f32).to_bits(), 80, 60, 0x2289_33cf, 0xa910_0000];
    let mut bag = Bag::new(Container::Mcap, "");
    bag.camera("/cam/depth/camera_info");
    bag.compressed("/cam/depth/image/compressedDepth", format, &words.map(u32::to_le_bytes).concat());
    bag.finish()
}

#[test]
fn compressed_depth_is_expanded() {
    let root = tempdir().unwrap();
    for (kind, expected) in [("16UC1", [0, 0, 100, 98, 0]), ("32FC1", [0, 0, 2000, 2008, 0])] {
        let path = write(root.path().join("rvl.mcap"), rvl_bag(&format!("{kind}; compressedDepth rvl")));
        let frame = Recording::open(path).unwrap().frames().next().unwrap().unwrap();
        assert_eq!(millimetres(&frame, 1000.0)[..5], expected);
    }
}

#[test]
fn colour_encodings_give_red_for_red() {
    let root = tempdir().unwrap();
    let mosaic = [[0, 0].repeat(40), [0, 254].repeat(40)].concat().repeat(30);
    for (encoding, data) in [
        ("bgra8", [0, 0, 254, 9].repeat(4800)),
        ("yuv422", [90, 81, 240, 81].repeat(2400)),
        ("yuv422_yuy2", [81, 90, 81, 240].repeat(2400)),
        ("bayer_bggr8", mosaic),
    ] {
        let mut bag = Bag::new(Container::Ros1, "none");
        bag.camera("/cam/depth/camera_info");
        bag.image("/cam/depth/image", 1, "16UC1", &[4; 9600]);
        bag.image("/cam/color/image", 1, encoding, &data);
        let recording = Recording::open(write(root.path().join("red.bag"), bag.finish())).unwrap();
        assert!(rgb(&recording.frames().next().unwrap().unwrap()) == [254, 0, 0].repeat(4800), "{encoding}");
    }
}

#[test]
fn planar_colour_is_left_out_aloud() {
    let (root, mut bag) = (tempdir().unwrap(), Bag::new(Container::Mcap, ""));
    bag.camera("/cam/depth/camera_info");
    bag.image("/cam/depth/image", 1, "16UC1", &[4; 9600]);
    bag.image("/cam/color/image", 1, "nv12", &[128; 7200]);
    let report = inspect(&write(root.path().join("planar.mcap"), bag.finish()), &[]);
    assert_says(&report["warnings"], &["/cam/color/image is in nv12"]);
}

#[test]
fn a_bag_in_a_zip_is_unpacked_once() {
    let (root, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    write(root.path().join("scan.mcap"), Bag::of_shots(Container::Mcap, "", FRAMES).finish());
    let zip = std::fs::read(crate::exports::zipped(root.path(), elsewhere.path().join("scan.zip"))).unwrap();
    let (mut files, size, starts) = (FileSet::default(), zip.len() as u64, Arc::new(AtomicUsize::new(0)));
    let count = starts.clone();
    files.add("scan.zip", size, move |offset, buffer| {
        count.fetch_add(usize::from((1..100).contains(&offset)), Ordering::Relaxed);
        (&zip[offset as usize..]).read_exact(buffer)
    });
    let Input::Frames(frames) = Input::open_among(&files, "scan.zip", &Default::default()).unwrap() else {
        panic!()
    };
    assert!(frames.count() == FRAMES && (1..4).contains(&starts.load(Ordering::Relaxed)), "{starts:?}");
}
