//! Pose files, and their conventions.

use depthfuse::glam::{DAffine3, dvec3};
use depthfuse::io::poses::{self, PoseFile};
use depthfuse::{Recording, TimedPose, Trajectory};

use crate::common::{failure, success};
use crate::fixtures::*;

fn text(line: impl Fn(usize, DAffine3) -> String) -> String {
    SHOTS.iter().enumerate().map(|(number, shot)| line(number, shot.pose)).collect()
}

#[track_caller]
fn assert_are_true(trajectory: &Trajectory, count: usize, tolerance: f64) {
    assert_eq!(trajectory.poses().len(), count);
    for pose in trajectory.poses() {
        assert!(pose.world_from_camera.abs_diff_eq(SHOTS[pose.time as usize].pose, tolerance), "{pose:?}");
    }
}

#[test]
fn every_format_gives_the_same_poses() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("poses");
    for content in [
        text(|_, pose| matrix(pose, " ")),
        text(|_, pose| matrix(pose, " ").replace(" 0 0 0 1\n", "\n")),
        text(|_, pose| matrix(pose, "\n") + "\n"),
        text(|number, pose| format!("{number} {number} {}\n{}", number + 1, matrix(pose, "\n"))),
        text(|number, pose| format!("{number} {}", matrix(pose, " ")).replace(' ', ",")),
    ] {
        assert_are_true(&poses::read(write(&path, content)).unwrap(), FRAMES, 1e-9);
    }
    poses::write_tum(&path, &poses::read(&path).unwrap()).unwrap();
    assert_are_true(&poses::read(&path).unwrap(), FRAMES, 1e-6);
    let named = poses::read(write(&path, "time,x,y,z,qw,qx,qy,qz\n5,1,2,3,1,0,0,0")).unwrap();
    assert_eq!(named.poses()[0].world_from_camera, DAffine3::from_translation(dvec3(1.0, 2.0, 3.0)));
}

#[test]
fn lost_poses_are_skipped_and_counted() {
    let folder = open3d();
    for (number, shot) in SHOTS.iter().enumerate() {
        let content = if number == 4 { "-inf -inf -inf -inf\n".repeat(4) } else { matrix(shot.pose, "\n") };
        write(folder.path().join(format!("pose/{number}.txt")), content);
    }
    let file = PoseFile::read(folder.path().join("pose")).unwrap();
    assert_are_true(&file.trajectory, FRAMES - 1, 1e-9);
    let report = inspect(folder.path(), &["--poses", "dataset"]);
    assert_eq!([&report["frames"], &report["skipped"]], [11, 1]);
    assert_says(&report["warnings"], &["not finite are skipped: 1"]);
}

#[test]
fn a_partial_copy_keeps_its_untimed_poses() {
    let folder = open3d();
    write(folder.path().join("traj.txt"), text(|_, pose| matrix(pose, " ")));
    for file in ["depth/0.png", "color/0.png", "depth/5.png"] {
        std::fs::remove_file(folder.path().join(file)).unwrap();
    }
    assert_are_true(Recording::open(folder.path()).unwrap().ground_truth().unwrap(), FRAMES, 1e-9);
}

#[test]
fn poses_are_interpolated_by_time() {
    let folder = open3d();
    let timed = |number: usize| TimedPose { time: number as f64, world_from_camera: SHOTS[number].pose };
    let path = folder.path().join("sparse.txt");
    poses::write_tum(&path, &(0..FRAMES).step_by(2).map(timed).collect()).unwrap();
    let (output, out) = reconstruct(folder.path(), &["--poses", path.to_str().unwrap()]);
    success(output);
    assert_are_true(&poses::read(out.path().join("trajectory.txt")).unwrap(), FRAMES - 1, 1e-3);
}

#[test]
fn a_matrix_that_is_not_rigid_is_refused_with_its_line() {
    let root = tempfile::tempdir().unwrap();
    for scale in [dvec3(1.1, 1.1, 1.1), dvec3(1.0, -1.0, 1.0)] {
        let content = text(|number, pose| {
            matrix(if number == 2 { pose * DAffine3::from_scale(scale) } else { pose }, "\n")
        });
        let error = poses::read(write(root.path().join("poses.txt"), content)).unwrap_err();
        assert_says(error, &["poses.txt", "line 9", "not rigid"]);
    }
}

#[test]
fn the_convention_that_fits_is_named() {
    let folder = open3d();
    let flip = DAffine3::from_scale(dvec3(1.0, -1.0, -1.0));
    let conventions: [(&str, &dyn Fn(DAffine3) -> DAffine3); 3] = [
        ("world-to-camera", &|pose| pose.inverse()),
        ("opengl", &|pose| pose * flip),
        ("opengl-world-to-camera", &|pose| (pose * flip).inverse()),
    ];
    for (name, written) in conventions {
        write(folder.path().join("traj.txt"), text(|_, pose| matrix(written(pose), " ")));
        let message = failure(reconstruct(folder.path(), &["--poses", "dataset"]).0);
        assert_says(message, &[&format!("--pose-convention {name}\n")]);
        let (output, out) = reconstruct(folder.path(), &["--poses", "dataset", "--pose-convention", name]);
        success(output);
        assert_are_true(&poses::read(out.path().join("trajectory.txt")).unwrap(), FRAMES, 1e-6);
    }
}

#[test]
fn a_header_is_obeyed_however_it_was_typed() {
    let root = tempfile::tempdir().unwrap();
    let expected = DAffine3::from_translation(dvec3(1.0, 2.0, 3.0));
    for content in [
        "# timestamp[s]\u{a0}tx\u{a0}ty tz\u{a0}qw qx qy qz\n5 1 2 3 1 0 0 0",
        "# format: time q_w q_x q_y q_z x y z\n5 1 0 0 0 1 2 3",
        "My model\n# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME\n1 1 0 0 0 -1 -2 -3 1 a.png\n",
    ] {
        let read = poses::read(write(root.path().join("poses.txt"), content)).unwrap();
        assert_eq!(read.poses()[0].world_from_camera, expected, "{content}");
    }
    let unclear = write(root.path().join("poses.txt"), "# position qw qx qy qz\n5 1 2 3 1 0 0 0");
    assert_says(poses::read(unclear).unwrap_err(), &["puts w first"]);
}

#[test]
fn other_columns_may_hold_anything() {
    let root = tempfile::tempdir().unwrap();
    let expected =
        TimedPose { time: 5.25, world_from_camera: DAffine3::from_translation(dvec3(1.5, 2.0, 3.0)) };
    for content in [
        "note,time,x,y,z,qx,qy,qz,qw\nliving room,5.25,1.5,2,3,0,0,0,1",
        "note,time,x,y,z,qx,qy,qz,qw\n,5.25,1.5,2,3,0,0,0,1",
        "time,cov,x,y,z,qx,qy,qz,qw\n5.25,\"[0., 1.\n 2.]\",1.5,2,3,0,0,0,1",
        "sep=;\nTIME;X;Y;Z;QX;QY;QZ;QW;NOTE\n5,25;1,5;2;3;0;0;0;1;a, b",
        "time x y z qx qy qz qw note\n5.25 1.5 2 3 0 0 0 1 living room",
        "#sec,nsec,x,y,z,qx,qy,qz,qw\n5,250000000,1.5,2,3,0,0,0,1",
        "sec,usec,x,y,z,qx,qy,qz,qw\n5,250000,1.5,2,3,0,0,0,1",
        "stamp_nanoseconds,stamp_sec,x,y,z,qx,qy,qz,qw\n250000000,5,1.5,2,3,0,0,0,1",
        "time_sec,time_nsec,x,y,z,qx,qy,qz,qw\n5.25,5250000000,1.5,2,3,0,0,0,1",
        "timestamp,x,y,z,qx,qy,qz,qw,exposure_sec\n5.25,1.5,2,3,0,0,0,1,0.01",
        "time,x,y,z,qx,qy,qz,qw\ns,m,m,m,,,,\n5.25,[1.5,2,3],[0,0,0,1] #note",
        "note,time,x,y,z,qx,qy,qz,qw\n12\" pipe # 2,5.25,1.5,2,3,0,0,0,1",
        "time\tx\ty\tz\tqw\tqx\tqy\tqz\n5.25\t\t1.5\t2\t3\t1\t0\t0\t0",
        "time\tx\ty\tz\tqw\tqx\tqy\tqz\n5.25\t1.5 2 3\t1\t0\t0\t0",
        "time,velocity_x,x,y,z,qx,qy,qz,qw\n5.25,9,1.5,2,3,0,0,0,1",
    ] {
        assert_eq!(
            poses::read(write(root.path().join("poses.csv"), content)).unwrap().poses(),
            [expected],
            "{content}"
        );
    }
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    let root = tempfile::tempdir().unwrap();
    for note in ["12\" pipe", "\"open"] {
        let row = |time| format!("{time},0,0,0,0,0,0,1,{}\n", if time == 1 { note } else { "ok" });
        let content = "time,x,y,z,qx,qy,qz,qw,note\n".to_owned() + &(0..4).map(row).collect::<String>();
        assert_eq!(poses::read(write(root.path().join("poses.csv"), content)).unwrap().poses().len(), 4);
    }
}

#[test]
fn a_bad_file_in_a_folder_of_poses_costs_only_its_frame() {
    let folder = open3d();
    for (number, shot) in SHOTS.iter().enumerate() {
        let content = if number == 0 { String::new() } else { matrix(shot.pose, "\n") };
        write(folder.path().join(format!("pose/{number}.txt")), content);
    }
    let report = inspect(folder.path(), &["--poses", "dataset"]);
    assert_eq!(report["frames"], FRAMES - 1);
    assert_says(&report["warnings"], &["0.txt: holds 0 poses"]);
}
