//! Recordings from real sensors and publishers.

use serde_json::json;

use crate::common::real_data;
use crate::fixtures::*;

#[test]
#[ignore = "needs the real data"]
fn every_dataset_is_detected_and_its_poses_fit() {
    for (name, format, frames, fy, scale) in [
        ("rgbd_dataset_freiburg1_xyz", "tum", 798, 516.5, 5000.0),
        ("living_room_traj2_frei_png", "icl-nuim", 12, -480.0, 5000.0),
        ("7scenes_redkitchen", "7-scenes", 20, 585.0, 1000.0),
        ("redwood_livingroom1", "open3d", 15, 525.0, 1000.0),
    ] {
        let path = real_data("recordings").join(name);
        let report = inspect(&path, &[]);
        let found =
            json!([report["format"], report["frames"], report["intrinsics"][1], report["depth_scale"]]);
        assert_eq!(found, json!([format, frames, fy, scale]));
        assert!(!inspect(&path, &["--poses", "dataset"])["warnings"].to_string().contains("overlap"));
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_realsense_bag_gives_the_known_figures() {
    let path = real_data("recordings/realsense_single_frame.bag");
    for (start, readings, median) in [("0", 286_520, 1.471), ("1", 286_603, 1.478)] {
        let report = inspect(&path, &["--start", start, "--frames", "1"]);
        assert_eq!(json!([report["valid_pixels"], report["median_depth_m"]]), json!([readings, median]));
        assert!((report["intrinsics"][0].as_f64().unwrap() - 390.43).abs() < 0.005);
        assert!((report["color"]["color_from_depth"][0][3].as_f64().unwrap() - 0.0143).abs() < 1e-4);
    }
}
