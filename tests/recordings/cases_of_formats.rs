//! The cases that hold each reader to what its format's maker means.

use depthfuse::glam::{DVec3, dvec3};
use serde_json::json;

use crate::case::case;
use crate::common::{failure, success};
use crate::fixtures::{assert_says, largest_error, report};

#[test]
#[ignore = "needs the real data"]
fn counts_and_bounds_are_the_makers() {
    for (name, line, field, expected) in [
        ("stray-header-case", "inspect input --poses dataset", "/poses", json!(8)),
        ("record3d-faceid-poses", "inspect selfie.r3d", "/poses", json!(0)),
        ("colmap-rig-subfolders", "inspect input", "/frames", json!(3)),
        ("nerfstudio-float-depth-scale", "inspect input", "/median_depth_m", json!(1.3784616)),
        ("poses-taken-for-scans", "inspect .", "/frames", json!(3)),
        ("ros2-odometry-csv", "evaluate trajectory.csv trajectory.csv", "/pairs", json!(14)),
        ("pose-table-text-with-space", "evaluate truth.txt poses.csv", "/pairs", json!(8)),
        ("las-1-5", "inspect input.las", "/points", json!(50)),
        ("las-1-5", "inspect input.laz", "/points", json!(50)),
        (
            "glb-instances",
            "inspect input.glb",
            "/bounds",
            json!({"min": [10.0, 0.0, 0.0], "max": [21.0, 1.0, 0.0]}),
        ),
        ("mesh-counts-misread", "inspect short-count.stl", "/points", json!(90)),
        ("e57-packet-without-point", "inspect uneven.e57", "/points", json!(100)),
        ("e57-packet-without-point", "inspect empty-packet.e57", "/points", json!(100)),
        ("e57-constant-fields", "inspect one.e57", "/centroid", json!([1.0, 2.0, 3.0])),
    ] {
        assert_eq!(case(name).json(line).pointer(field), Some(&expected), "{name}: {line}");
    }
    let quantised =
        depthfuse::io::cloud::read(case("glb-quantised").folder.join("input.glb")).unwrap().cloud.points;
    assert!(quantised.into_iter().fold(DVec3::ZERO, DVec3::max).abs_diff_eq(dvec3(1.0, 1.0, 0.0), 1e-6));
    let odometry =
        depthfuse::io::poses::read(case("ros2-odometry-csv").folder.join("trajectory.csv")).unwrap();
    assert!((odometry.poses()[0].time - 1_690_309_709.285_305_6).abs() < 1e-6);
    assert_says(case("poses-taken-for-scans").says("inspect ."), &["lidar in pcd"]);
    assert_says(case("mesh-counts-misread").says("inspect short-count.stl"), &["warning", "header says 3"]);
    assert_says(failure(case("mesh-counts-misread").run("inspect past-view.glb")), &["claims 110"]);
    for folder in ["zstd", "htj2k"] {
        let line = format!("inspect {folder} --intrinsics 64,64,47.5,35.5");
        assert_says(failure(case("exr-newer-compressions").run(&line)), &["not read", "ZIP"]);
    }
}

#[test]
#[ignore = "needs the real data"]
fn lenses_and_windows_put_the_walls_where_they_are() {
    let off_the_walls = |point: &DVec3| {
        (*point - dvec3(-1.0, -0.7, -1.0)).abs().min((*point - dvec3(1.0, 0.7, 1.5)).abs()).min_element()
    };
    for (name, input) in [
        ("fisheye-without-coefficients", "zero"),
        ("colmap-newer-models", "fisheye"),
        ("colmap-newer-models", "simple_division"),
        ("colmap-rig-subfolders", "input"),
        ("exr-overscan", "overscan"),
    ] {
        let case = case(name);
        assert_eq!(case.scan(&format!("{input} --voxel-size 0.05"))["warnings"], json!([]), "{input}");
        let points = case.mesh().points;
        let error = points.iter().map(off_the_walls).sum::<f64>() / points.len() as f64;
        // Resampling moves a reading by up to half a pixel, which is 1 cm on these walls.
        assert!(error < 0.004, "{name}, {input}: {error}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn each_frame_of_a_phone_has_its_own_colour_time_and_pose() {
    for (name, frame) in [("stray-first-frame-hidden", 3), ("stray-slow-video", 6)] {
        let case = case(name);
        let flags = format!("input --poses dataset --start {frame} --voxel-size 0.05");
        assert_eq!(case.scan(&flags)["warnings"], json!([]));
        case.scan(&format!("{flags} --frames 1"));
        assert!(case.mesh().colors.iter().all(|color| color[1].abs_diff(20 + 20 * frame) < 4), "{name}");
    }
    let thinned = case("stray-thinned").scan(". --poses dataset");
    assert_eq!(json!([thinned["tracked"], thinned["warnings"]]), json!([31, []]));
    for input in ["hours", "days"] {
        let recording = depthfuse::Recording::open(case("polycam-microseconds").folder.join(input)).unwrap();
        let times = Vec::from_iter(recording.times());
        assert_eq!(times[1] - times[0], 0.5);
    }
    // The first and last view alone fit their inverse poses better.
    case("polycam-microseconds").json("inspect hours --stride 2");
    let app = case("scanner-app");
    let frames = depthfuse::Recording::open(&app.folder).unwrap().frames().map(Result::unwrap);
    assert!(frames.enumerate().all(|(number, frame)| frame.color.is_some() == (number % 3 == 0)));
    let scanned = app.scan(".");
    assert!(
        scanned["tracked"] == 27 && scanned["ate_rmse_m"].as_f64().unwrap() < 0.006,
        "{}",
        scanned["ate_rmse_m"]
    );
}

#[test]
#[ignore = "needs the real data"]
fn a_robots_poses_are_its_own() {
    let fleet = case("tf-of-two-robots");
    for flags in ["--poses dataset", "--pose-topic /robot1/tf"] {
        assert_eq!(fleet.scan(&format!("fleet {flags} --voxel-size 0.05"))["tracked"], 8);
        for pose in fleet.trajectory().poses() {
            let t = pose.time - 1.7e9;
            let expected = dvec3(0.2 * t + 0.1 * (0.08 * t).cos(), 0.1 * (0.08 * t).sin(), 0.3);
            assert!(pose.world_from_camera.translation.abs_diff_eq(expected, 1e-4));
        }
    }
    let [updated, control] = ["updated", "control"].map(|bag| {
        let recording = depthfuse::Recording::open(case("tf-static-updated").folder.join(bag)).unwrap();
        recording.ground_truth().unwrap().clone()
    });
    assert!(updated == control && control.poses().len() == 8);
}

#[test]
#[ignore = "needs the real data"]
fn a_rig_gives_the_same_poses_in_one_run_as_in_two() {
    let rig = case("two-cameras");
    let [front, rear] =
        ["front", "rear"].map(|camera| format!("--depth-topic /{camera}/depth/image_rect_raw"));
    rig.scan(&format!("input --poses dataset --voxel-size 0.04 {front} --save OUT/front"));
    let second = rig.scan(&format!("input --poses dataset {rear} --resume OUT/front"));
    assert!(second["ate_rmse_m"].as_f64().unwrap() < 0.001);
    let in_two_runs = rig.trajectory();
    let both = rig.scan(&format!("input --voxel-size 0.04 {front} {rear}"));
    assert_eq!(json!([both["tracked"], both["warnings"], both["ate_rmse_m"]]), json!([16, [], null]));
    assert!(
        largest_error(rig.out.path(), in_two_runs.poses().iter().map(|pose| pose.world_from_camera)) < 1e-5
    );
    assert!(both["triangles"].as_u64() >= second["triangles"].as_u64());
}

#[test]
#[ignore = "needs the real data"]
fn a_lidars_times_are_mended_aloud() {
    let repeated = case("lidar-times-repeat");
    let scanned = repeated.scan("scans --poses poses.txt");
    assert_says(&scanned["warnings"], &["times.txt", "line 9"]);
    assert!(scanned["tracked"] == 14 && repeated.error("poses.txt", false) < 1e-4);
    let unpadded = case("unpadded-nanoseconds");
    assert_says(&unpadded.scan("input")["warnings"], &["leading zeros"]);
    assert!(unpadded.error("truth.txt", true) < 0.05);
}

#[test]
#[ignore = "needs the real data"]
fn an_earlier_runs_pieces_are_named() {
    let stale = case("stale-outputs");
    success(stale.run("reconstruct input --voxel-size 0.04 --out OUT"));
    stale.scan("input --voxel-size 0.04 --frames 10");
    assert_says(&report(stale.out.path())["warnings"], &["piece-2-mesh.ply", "piece-2-trajectory.txt"]);
}

#[test]
#[ignore = "needs the real data"]
fn an_arbitrary_unit_gets_voxels_from_the_data_unless_they_are_given() {
    let workspace = case("colmap-default-voxel");
    assert_says(workspace.says("inspect ."), &["0.09 unless it is given"]);
    let [own, given] = [".", ". --voxel-size 0.2"].map(|flags| workspace.scan(flags));
    assert!((50_000..500_000).contains(&own["triangles"].as_u64().unwrap()), "{}", own["triangles"]);
    assert_eq!(json!([own["voxel_size_m"], given["voxel_size_m"]]), json!([0.09, 0.2]));
}
