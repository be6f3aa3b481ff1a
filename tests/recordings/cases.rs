//! The inputs that were rebuilt from users' reports. Each folder's `expect.txt` has the right result.

use serde_json::{Value, json};

use crate::case::case;
use crate::common::{failure, success};
use crate::fixtures::{assert_says, report};

const SMALL_LENS: &str = "--intrinsics 131.25,131.25,79.5,59.5";

#[test]
#[ignore = "needs the real data"]
fn what_is_stated_is_read() {
    let lens = |fx: f64| ("/intrinsics/0", json!(fx));
    let (median, colored) = (("/median_depth_m", json!(1.5)), ("/color/width", json!(64)));
    for (name, path, (field, expected)) in [
        ("bag-misdiagnosed", "file_zstd", median.clone()),
        ("bag-misdiagnosed", "message_zstd", median.clone()),
        ("bin-not-kitti", "nuscenes_like.pcd.bin", ("/points", json!(64))),
        ("bin-not-kitti", "xyz.bin", ("/bounds/max/2", json!(-1.5))),
        ("bin-not-kitti", "xyzrgb.bin", ("/bounds/max/2", json!(-1.5))),
        ("camera-info-of-other-camera", "two_infos", lens(40.0)),
        ("cloud-refused", "a.pts", ("/points", json!(20))),
        ("cloud-refused", "a.xyzn", ("/attributes", json!(["normals"]))),
        ("cloud-refused", "a.xyzrgb", ("/attributes", json!(["colors"]))),
        ("cloud-refused", "bare_comment.ply", ("/points", json!(3))),
        ("cloud-refused", "odd_faces.ply", ("/points", json!(3))),
        ("frames-dropped-by-name", "rec", ("/frames", json!(10))),
        ("gazebo-colour-dropped", "depth_camera", colored.clone()),
        ("gazebo-colour-dropped", "turtlebot3", colored),
        ("realsense-db3", "humble_bag", median.clone()),
        ("realsense-db3", "sdk_2.59.db3", median.clone()),
        ("realsense-db3", "sdk_2.59_converted.mcap", median.clone()),
        ("realsense-db3", "sdk_2.59_raw_converted.mcap", median),
        ("scannet", "cpp_export", lens(571.0)),
        ("scannet", "cpp_export", ("/color/intrinsics/0", json!(1170.0))),
        ("stated-camera-ignored", "bop", ("/depth_scale", json!(10_000.0))),
        ("stated-camera-ignored", "nerfstudio", lens(458.0)),
        ("stated-camera-ignored", "orbslam", lens(458.0)),
        ("stated-camera-ignored", "own_capture", ("/intrinsics/1", json!(525.0))),
    ] {
        assert_eq!(
            case(name).json(&format!("inspect {path}")).pointer(field),
            Some(&expected),
            "{name}/{path}"
        );
    }
    let number = |report: &Value, field| report.pointer(field).unwrap().as_f64().unwrap();
    assert!(
        (number(&case("scannet").json("inspect colour_resized"), "/color/intrinsics/0") - 577.87).abs()
            < 0.01
    );
    let [old, new] = ["sdk_2.56_control.bag", "sdk_2.59.db3"]
        .map(|file| case("realsense-db3").json(&format!("inspect {file}")));
    for field in ["/color/color_from_depth/0/1", "/color/color_from_depth/0/3"] {
        assert!((number(&old, field) - number(&new, field)).abs() < 1e-5, "{field}");
    }
    for files in [
        "truth.txt euroc_header.csv",
        "truth.txt unit_in_header.txt",
        "truth.txt pos_x.csv",
        "truth.txt pandas_index.csv",
        "truth7.txt seven.csv",
    ] {
        assert!(
            number(&case("pose-w-first").json(&format!("evaluate {files}")), "/rpe_rmse_m") < 1e-6,
            "{files}"
        );
    }
}

#[test]
#[ignore = "needs the real data"]
fn what_is_amiss_is_said() {
    for (name, line, expected) in [
        ("bag-misdiagnosed", "inspect foxglove_protobuf.mcap", "in protobuf"),
        ("bag-misdiagnosed", "inspect zstd_transport", "zstd image transport"),
        ("camera-info-of-other-camera", "inspect colour_info_only", "warning: the depth camera is assumed"),
        ("cloud-refused", "inspect bare_comment.ply", "warning: bare_comment.ply"),
        ("cloud-refused", "inspect odd_faces.ply", "warning: odd_faces.ply: line 14"),
        ("control-characters", "inspect escape.bag", "/cam\\u001b[2J"),
        ("distortion-dropped", "inspect k1_keys", "lens distortion corrected"),
        ("distortion-dropped", "inspect kalibr", "lens distortion corrected"),
        ("distortion-dropped", "inspect opencv", "lens distortion corrected"),
        (
            "mirrored-truth",
            "evaluate truth.txt estimate.txt",
            "mirror image of the estimate fits with an ATE of 0.000",
        ),
        ("monocular", "reconstruct input --out OUT --voxel-size 0.02", "scale of the depth changes"),
        ("stray-scanner", "inspect input", "colour is left out"),
        (
            "wrong-size-intrinsics",
            "inspect input --intrinsics 525,525,319.5,239.5",
            "error: input: has 512×424 images",
        ),
        (
            "wrong-size-intrinsics",
            "inspect cropped --intrinsics 262.5,262.5,210,150",
            "fx 262.5, fy 262.5, cx 210",
        ),
    ] {
        let output = case(name).run(line);
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(said.contains(expected) && !said.contains('\x1b'), "{name}: {said}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_advice_on_poses_leads_to_the_true_ones() {
    for (name, input, poses, truth) in [
        ("body-frame-poses", "input", "poses_camera_link.txt", "true_poses.txt"),
        ("body-frame-poses", "input", "poses_ned.txt", "true_poses.txt"),
        ("body-frame-poses", "input", "poses_unity.txt", "true_poses.txt"),
        ("far-background", "input/orbit", "orbit_poses_opengl.txt", "orbit_poses.txt"),
        ("pose-scale", "input", "poses_cm.txt", "true_poses.txt"),
        ("pose-scale", "input", "poses_colmap.txt", "true_poses.txt"),
        ("pose-scale", "input", "poses_mm.txt", "true_poses.txt"),
        ("quaternion-w-first", "input", "wxyz_no_header.txt", "true_poses.txt"),
        ("ray-distance", "input", "poses.txt", "poses.txt"),
    ] {
        let (case, flags) = (case(name), format!("{input} --poses {poses} --voxel-size 0.04"));
        let message = failure(case.run(&format!("reconstruct {flags} --out OUT")));
        assert_eq!(case.follow(&flags, &message)["warnings"], json!([]), "{poses}");
        // A scale has three digits.
        assert!(case.error(truth, false) < 0.003, "{poses}: {message}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_advice_on_tracking_leads_to_the_true_path() {
    for (name, flags, truth) in [
        ("turntable", "input --voxel-size 0.006", "true_poses.txt"),
        ("ray-distance", "input --voxel-size 0.02", "poses.txt"),
    ] {
        let case = case(name);
        success(case.run(&format!("reconstruct {flags} --out OUT")));
        let warning = report(case.out.path())["warnings"][0].as_str().unwrap().to_owned();
        assert_eq!(case.follow(flags, &warning)["warnings"], json!([]));
        assert!(case.error(truth, true) < 0.004, "{warning}: {}", case.error(truth, true));
    }
    let rough = case("rough-poses");
    let flags = "input --poses rough_poses.txt --voxel-size 0.015";
    assert_says(&rough.scan(flags)["warnings"], &["--refine-poses"]);
    rough.scan(&format!("{flags} --refine-poses"));
    // A fifth of a voxel, where the rough poses are off by two.
    assert!(rough.error("true_poses.txt", false) < 0.003);

    let (far, flags) =
        (case("far-depth-dropped"), format!("input {SMALL_LENS} --poses poses.txt --voxel-size 0.04"));
    let cut = far.scan(&format!("{flags} --max-depth 4"));
    assert_says(&cut["warnings"], &["% of the depth is beyond 4 m", "--max-depth"]);
    assert!(far.scan(&flags)["triangles"].as_u64() > cut["triangles"].as_u64().map(|count| 5 * count));
}

#[test]
#[ignore = "needs the real data"]
fn right_input_is_scanned_without_a_doubt() {
    let coarse = "--voxel-size 0.02";
    for (name, flags, frames) in [
        ("arkitscenes", format!("input {coarse}"), 8),
        (
            "arkitscenes",
            format!("input {coarse} --poses input/lowres_wide.traj --pose-convention world-to-camera"),
            8,
        ),
        ("blender-exr", format!("input {SMALL_LENS} --poses input/poses.txt --pose-convention opengl"), 5),
        (
            "close-range",
            format!("input {SMALL_LENS} --poses poses.txt --voxel-size 0.0005 --min-depth 0.005"),
            6,
        ),
        ("far-background", "input/orbit --poses orbit_poses.txt".into(), 5),
        ("far-background", "input/small --poses small_poses.txt".into(), 6),
        ("quaternion-w-first", format!("input {coarse} --poses images.txt"), 8),
        ("realsense-export", format!("input {coarse} {SMALL_LENS}"), 6),
        ("ros2-sqlite", format!("input {coarse}"), 6),
        ("stray-scanner", format!("input {coarse} --no-color"), 8),
        ("transforms-json", format!("input {coarse}"), 8),
    ] {
        let report = case(name).scan(&flags);
        assert_eq!(json!([report["tracked"], report["warnings"]]), json!([frames, []]), "{name}");
        assert!(
            report["triangles"].as_u64() > Some(15_000) && report["ate_rmse_m"].as_f64() < Some(0.001),
            "{name}"
        );
    }
    let resumed = case("resume-forgets-scale");
    resumed.scan("input --depth-scale 4000 --frames 4 --save OUT/saved");
    assert_eq!(resumed.scan("input --start 4 --resume OUT/saved")["tracked"], 4);
}
