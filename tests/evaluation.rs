//! Trajectory error, through the library and the binary.
#![cfg(feature = "cli")]

mod common;

use std::f64::consts::TAU;

use common::{depthfuse, failure, real_data, success};
use depthfuse::evaluation::evaluate;
use depthfuse::glam::{DAffine3, DQuat, DVec3, dvec3};
use depthfuse::io::poses;
use depthfuse::{TimedPose, Trajectory};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

/// Forty poses at 10 Hz, the i-th made by `pose(i)`.
fn trajectory(pose: impl Fn(f64) -> DAffine3) -> Trajectory {
    (0..40).map(f64::from).map(|i| TimedPose { time: i / 10.0, world_from_camera: pose(i) }).collect()
}

fn circle(radius: f64) -> Trajectory {
    trajectory(|i| DAffine3::from_rotation_y(TAU * i / 40.0) * DAffine3::from_translation(DVec3::X * radius))
}

fn changed(trajectory: &Trajectory, delay: f64, new_from_old: DAffine3) -> Trajectory {
    let change = |pose: &TimedPose| TimedPose {
        time: pose.time + delay,
        world_from_camera: new_from_old * pose.world_from_camera,
    };
    trajectory.poses().iter().map(change).collect()
}

#[track_caller]
fn assert_close(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-6, "{value} is not {expected}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_choice_of_world_is_no_error(turn in [-3.0..3.0, -3.0..3.0, -3.0..3.0], shift in -1e4..1e4) {
        let motion = DAffine3::from_rotation_translation(DQuat::from_scaled_axis(turn.into()), DVec3::splat(shift));
        let error = evaluate(&circle(1.0), &changed(&circle(1.0), 0.0, motion)).unwrap();
        prop_assert!(error.ate.max + error.rpe_translation.max + error.rpe_rotation.max < 1e-8);
        prop_assert!(error.truth_from_estimate.abs_diff_eq(motion.inverse(), 1e-6));
    }
}

#[test]
fn scale_is_an_error() {
    let error = evaluate(&circle(1.0), &circle(1.1)).unwrap();
    assert_close(error.ate.rmse, 0.1);
    assert_close(error.rpe_translation.rmse, 0.2 * (TAU / 80.0).sin());
    assert_close(error.rpe_rotation.max, 0.0);
}

#[test]
fn a_mirror_image_is_an_error() {
    let helix =
        |hand: f64| trajectory(|i| DAffine3::from_translation(dvec3(i.cos(), hand * i.sin(), i / 10.0)));
    assert!(evaluate(&helix(1.0), &helix(-1.0)).unwrap().ate.rmse > 1.0);
}

#[test]
fn one_jump_from_a_still_camera_has_known_statistics() {
    let jump = DAffine3::from_rotation_translation(DQuat::from_rotation_x(0.3), DVec3::Y * 4.0);
    let estimate = trajectory(|i| if i == 39.0 { jump } else { DAffine3::IDENTITY });
    let error = evaluate(&trajectory(|_| DAffine3::IDENTITY), &estimate).unwrap();
    assert_close(error.ate.median, 0.1);
    assert_close(error.ate.max, 3.9);
    assert_close(error.ate.mean, 7.8 / 40.0);
    assert_close(error.ate.rmse, 0.39_f64.sqrt());
    assert_close(error.rpe_translation.max, 4.0);
    assert_close(error.rpe_rotation.mean, 0.3 / 39.0);
}

#[test]
fn poses_pair_up_within_20_ms() {
    let truth = circle(1.0);
    let pairs = |delay| evaluate(&truth, &changed(&truth, delay, DAffine3::IDENTITY)).ok().map(|e| e.pairs);
    assert_eq!([0.019, -0.019, 0.021, 1.0, 3.9].map(pairs), [Some(40), Some(40), None, Some(30), None]);
}

#[test]
fn empty_and_non_finite_trajectories_are_refused() {
    for bad in [Trajectory::default(), trajectory(|_| DAffine3::NAN)] {
        assert!(evaluate(&circle(1.0), &bad).is_err() && evaluate(&bad, &circle(1.0)).is_err());
    }
}

#[test]
fn the_command_prints_the_errors_or_says_why_it_cannot() {
    let folder = tempfile::tempdir().unwrap();
    let [truth, estimate, late, absent] =
        ["truth", "estimate", "late", "absent"].map(|n| folder.path().join(n));
    poses::write_tum(&truth, &circle(1.0)).unwrap();
    poses::write_tum(&estimate, &circle(1.1)).unwrap();
    poses::write_tum(&late, &changed(&circle(1.0), 100.0, DAffine3::IDENTITY)).unwrap();

    let text = success(depthfuse(&[&"evaluate", &truth, &estimate]));
    assert!(text.contains("40 of 40") && text.contains("10.000"), "{text}");
    let json: Value = success(depthfuse(&[&"evaluate", &truth, &estimate, &"--json"])).parse().unwrap();
    assert_close(json["ate_rmse_m"].as_f64().unwrap(), 0.1);

    std::fs::write(&estimate, std::fs::read_to_string(&truth).unwrap() + "9 nan 0 0 0 0 0 1\n").unwrap();
    let warning = String::from_utf8(depthfuse(&[&"evaluate", &truth, &estimate]).stderr).unwrap();
    assert!(warning.contains("not finite are skipped: 1"), "{warning}");

    let message = failure(depthfuse(&[&"evaluate", &truth, &late]));
    assert!(message.contains("late") && message.contains("100.000 to 103.900"), "{message}");
    assert!(failure(depthfuse(&[&"evaluate", &absent, &estimate])).contains("absent"));
}

#[test]
fn a_folder_of_matrices_serves_as_truth() {
    let folder = tempfile::tempdir().unwrap();
    for i in 0..3 {
        let matrix = format!("1 0 0 {i}\n0 1 0 0\n0 0 1 0\n0 0 0 1\n");
        std::fs::write(folder.path().join(format!("{i}.txt")), matrix).unwrap();
    }
    assert!(success(depthfuse(&[&"evaluate", &folder.path(), &folder.path()])).contains("3 of 3"));
}

#[test]
#[ignore = "needs the real data"]
fn a_recording_serves_as_truth() {
    let recording = real_data("recordings/rgbd_dataset_freiburg1_xyz");
    let output = depthfuse(&[&"evaluate", &recording, &recording.join("groundtruth.txt"), &"--json"]);
    let json: Value = success(output).parse().unwrap();
    assert_eq!(json["pairs"], 3000);
    assert_close(json["ate_max_m"].as_f64().unwrap(), 0.0);
}

#[test]
fn a_tables_columns_are_read_rightly_or_with_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let [truth, table] = ["truth", "table.csv"].map(|name| folder.path().join(name));
    poses::write_tum(
        &truth,
        &trajectory(|time| DAffine3::from_translation(DVec3::new(time, time * time, 0.0))),
    )
    .unwrap();
    // T is the time, S its whole seconds, N the rest in nanoseconds, and P the position.
    for (header, row, warning) in [
        ("time,positionStd_x,positionStd_y,positionStd_z,x,y,z", "T,1,1,1,P", ""),
        ("time,rotationRateX,rot_y,rot_z,x,y,z", "T,1,1,1,P", ""),
        ("exposure_sec,exposure_ns,timestamp,x,y,z", "0,5000,T,P", ""),
        ("time_sec,nanosec,x,y,z", "S,N,P", ""),
        ("timeSec,timeNsec,x,y,z", "S,N,P", ""),
        ("time,x,y,z,qx,qy,qz,qw\nms,m,m,m", "Te3,P", ""),
        ("time,x,y,z,qx,qy,qz,qw\ns,mm,mm,mm", "T,P", "positions in mm"),
        ("time,x [cm],y [cm],z [cm]", "T,P", "--pose-scale 0.01"),
        ("time,rest,x,y,z", "S,N,P", "repeat another's time"),
    ] {
        let line = |pose: &depthfuse::TimedPose| {
            let (time, [x, y, z]) = (pose.time, pose.world_from_camera.translation.to_array());
            let row = row.replace('T', &time.to_string()).replace('S', &time.trunc().to_string());
            row.replace('N', &(time.fract() * 1e9).floor().to_string())
                .replace('P', &format!("{x},{y},{z},0,0,0,1\n"))
        };
        let rows = String::from_iter(poses::read(&truth).unwrap().poses().iter().map(line));
        std::fs::write(&table, format!("{header},qx,qy,qz,qw\n{rows}")).unwrap();
        let output = depthfuse(&[&"evaluate", &truth, &table, &"--json"]);
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{header}: {said}");
        let error: Value = success(output).parse().unwrap();
        let worst = ["ate_max_m", "rpe_rmse_deg"].map(|name| error[name].as_f64().unwrap());
        assert!(
            !warning.is_empty() || error["pairs"] == 40 && worst[0] + worst[1] < 1e-4,
            "{header}: {error}"
        );
    }
}
