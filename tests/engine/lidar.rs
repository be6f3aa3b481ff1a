//! Mapping with a lidar.

use std::fs;
use std::path::Path;

use depthfuse::evaluation::evaluate;
use depthfuse::glam::{DAffine3, DMat4, DQuat, DVec3, dvec3};
use depthfuse::{
    LidarSlam, Options, PoseHint, Reason, Sweep, TimedPose, Trajectory, Verdict, Volume, VolumeOptions,
};

use crate::common::{depthfuse, failure, gpu, success};
use crate::lidar_rig::{Block, GROUND, distance, round_the_town, sweep, town};

fn time_of(index: u32) -> f64 {
    0.1 * f64::from(index)
}

#[test]
fn a_lap_is_tracked_and_closed_and_its_map_lies_on_the_town() {
    let (town, start) = (town(), round_the_town(0.0));
    let scan = |index| sweep(&town, round_the_town, time_of(index), 16);
    let mut slam = LidarSlam::new(&gpu(), &Options::for_lidar(&scan(0))).unwrap();
    for index in 0..165 {
        assert_eq!(slam.push(&scan(index)).unwrap().verdict, Verdict::Good);
        if index == 2 {
            let roof = (0..900).map(|at| dvec3(0.1 * f64::from(at % 30), 0.1 * f64::from(at / 30), 20.0));
            slam.volume().fuse_points(&Vec::from_iter(roof), 15.0 * DVec3::Z).unwrap();
        }
    }
    slam.finish().unwrap();
    let truth: Trajectory = (0..165)
        .map(time_of)
        .map(|time| TimedPose { time, world_from_camera: round_the_town(time) })
        .collect();
    let ate = evaluate(&truth, slam.trajectory()).unwrap().ate.rmse;
    assert!(ate < 0.05 && !slam.loops().is_empty(), "{ate} m, {:?}", slam.loops());
    let mesh = slam.volume().mesh(0.0).unwrap();
    assert!(mesh.positions.iter().any(|at| at.z > 19.0), "what was fused directly is gone");
    let astray = mesh
        .positions
        .iter()
        .filter(|at| distance(&town, start.transform_point3(at.as_dvec3())).abs() > 0.2)
        .count();
    assert!(
        mesh.positions.len() > 50_000 && astray < mesh.positions.len() / 20,
        "{astray} of {}",
        mesh.positions.len()
    );
}

#[test]
fn a_tunnel_is_weak_and_its_length_comes_from_the_prior() {
    let sides = [([-5.0, 0.0], [-4.0, 6.0]), ([3.0, 0.0], [4.0, 6.0]), ([-5.0, 5.0], [4.0, 6.0])];
    let mut tunnel =
        Vec::from(sides.map(|(low, high)| [dvec3(-900.0, low[0], low[1]), dvec3(900.0, high[0], high[1])]));
    tunnel.push(GROUND);
    for speed in [0.0, 5.0] {
        let path = |time: f64| DAffine3::from_translation(dvec3(speed * time, 0.0, 1.8));
        let mut slam = LidarSlam::new(&gpu(), &Options::for_lidar(&sweep(&tunnel, path, 0.0, 32))).unwrap();
        for time in (0..12).map(time_of) {
            let mut scan = sweep(&tunnel, path, time, 32);
            scan.pose = if speed > 0.0 { PoseHint::Prior(path(time)) } else { PoseHint::None };
            let tracking = slam.push(&scan).unwrap();
            let along = tracking.world_from_camera.unwrap().translation.x;
            assert!((along - speed * time).abs() < 0.05, "{along} at {time}");
            assert!(
                time == 0.0
                    || tracking.reason == Reason::Degenerate
                        && tracking.free_directions[0].translation.x.abs() > 0.9
            );
        }
    }
}

#[test]
fn a_sweep_of_another_place_is_lost_and_tracking_goes_on() {
    let town = town();
    let hall: Vec<Block> = (0..6)
        .map(|side| {
            [DVec3::splat(-9.0), DVec3::splat(9.0)].map(|mut corner| {
                corner[side / 2] = (7.0 + corner.x / 90.0) * if side % 2 == 0 { 1.0 } else { -1.0 };
                corner
            })
        })
        .collect();
    let scan = |index| sweep(&town, round_the_town, time_of(index), 16);
    let mut slam = LidarSlam::new(&gpu(), &Options::for_lidar(&scan(0))).unwrap();
    (0..6).for_each(|index| _ = slam.push(&scan(index)).unwrap());
    assert_eq!(slam.push(&sweep(&hall, |_| DAffine3::IDENTITY, 0.6, 16)).unwrap().verdict, Verdict::Lost);
    assert_eq!(slam.push(&Sweep::new(0.7, Vec::new())).unwrap().reason, Reason::NoDepth);
    let found = round_the_town(0.0) * slam.push(&scan(8)).unwrap().world_from_camera.unwrap();
    assert!(found.translation.distance(round_the_town(0.8).translation) < 0.1);
}

#[test]
fn a_car_that_has_left_is_carved_and_the_road_stays() {
    let (wall, car) =
        ([dvec3(14.0, -20.0, 0.0), dvec3(15.0, 20.0, 6.0)], [dvec3(6.0, -2.0, 0.0), dvec3(8.0, 2.0, 1.6)]);
    let (mut volume, origin) =
        (Volume::new(&gpu(), &VolumeOptions::new(0.15)).unwrap(), dvec3(0.0, 0.0, 1.8));
    let mut count_after = |blocks: &[Block], sweeps: u32| {
        for index in 0..sweeps {
            let origin = origin + DVec3::Y * 0.1 * f64::from(index);
            let points = sweep(blocks, |_| DAffine3::from_translation(origin), 0.0, 64).points;
            volume
                .fuse_points(&Vec::from_iter(points.iter().map(|point| origin + point.as_dvec3())), origin)
                .unwrap();
        }
        let near: Vec<_> =
            volume.mesh(0.0).unwrap().positions.into_iter().filter(|at| at.length() < 10.0).collect();
        [near.iter().filter(|at| at.z > 0.5).count(), near.iter().filter(|at| at.z.abs() < 0.02).count()]
    };
    let (before, after) = (count_after(&[GROUND, wall, car], 2), count_after(&[GROUND, wall], 10));
    assert!(
        before[0] > 150 && after[0] < before[0] / 20 && after[1] > before[1].max(5000),
        "{before:?} {after:?}"
    );
}

/// As KITTI has them: scans without times, and the poses of a camera.
fn write_sequence(folder: &Path) -> DAffine3 {
    let camera_from_lidar =
        DAffine3::from_rotation_translation(DQuat::from_xyzw(0.5, -0.5, 0.5, 0.5), dvec3(0.0, -0.1, -0.3));
    let line = |pose: DAffine3| {
        DMat4::from(pose).transpose().to_cols_array()[..12]
            .iter()
            .map(|value| format!("{value} "))
            .collect::<String>()
            + "\n"
    };
    let (town, mut poses) = (town(), String::new());
    fs::create_dir_all(folder.join("velodyne")).unwrap();
    for index in 0..8 {
        let pose = round_the_town(time_of(index));
        let points =
            Vec::from_iter(sweep(&town, |_| pose, 0.0, 32).points.iter().map(|point| point.extend(0.5)));
        fs::write(folder.join(format!("velodyne/{index:06}.bin")), bytemuck::cast_slice(&points)).unwrap();
        poses +=
            &line(camera_from_lidar * round_the_town(0.0).inverse() * pose * camera_from_lidar.inverse());
    }
    fs::write(folder.join("poses.txt"), poses).unwrap();
    fs::write(folder.join("calib.txt"), format!("P0: 1 2 3\nTr: {}", line(camera_from_lidar))).unwrap();
    round_the_town(0.0).inverse() * round_the_town(0.7)
}

#[test]
fn the_command_maps_a_folder_of_scans_with_or_without_poses() {
    let folder = tempfile::tempdir().unwrap();
    let (scans, out, plan) =
        (folder.path().join("07"), folder.path().join("out"), folder.path().join("plan.yaml"));
    let end = write_sequence(&scans);
    let error_with = |flags: &[&str]| {
        let mut arguments: Vec<&dyn AsRef<std::ffi::OsStr>> =
            vec![&"reconstruct", &scans, &"--out", &out, &"--occupancy-map", &plan];
        flags.iter().for_each(|flag| arguments.push(flag));
        success(depthfuse(&arguments));
        depthfuse::io::poses::read(out.join("trajectory.txt")).unwrap().poses()[7]
            .world_from_camera
            .translation
            .distance(end.translation)
    };
    assert!(error_with(&[]) < 0.05 && error_with(&["--poses", "dataset"]) < 1e-5);

    let (picture, description) =
        (image::open(plan.with_extension("pgm")).unwrap().into_luma8(), fs::read_to_string(&plan).unwrap());
    let numbers = |key: &str| -> Vec<f64> {
        let line = description.lines().find_map(|line| line.strip_prefix(key)).unwrap();
        line.split([' ', '[', ']', ',']).filter_map(|word| word.parse().ok()).collect()
    };
    let (cell, origin, town) = (numbers("resolution:")[0], numbers("origin:"), town());
    let mut counts = [0, 0];
    for (x, y, shade) in picture.enumerate_pixels().filter(|pixel| pixel.2[0] != 205) {
        let at = dvec3(
            origin[0] + (f64::from(x) + 0.5) * cell,
            origin[1] + (f64::from(picture.height() - y) - 0.5) * cell,
            0.0,
        );
        let gap = distance(&town[..90], round_the_town(0.0).transform_point3(at));
        counts[usize::from(if shade[0] == 0 { gap.abs() < 0.6 } else { gap > -0.3 })] += 1;
    }
    assert!(counts[1] > 10_000 && counts[0] < counts[1] / 200, "{counts:?}");

    fs::remove_file(scans.join("calib.txt")).unwrap();
    assert!(error_with(&["--poses", "dataset"]) < 0.2);
    assert!(fs::read_to_string(out.join("report.json")).unwrap().contains("calib.txt"));
    assert!(
        failure(depthfuse(&[&"reconstruct", &scans, &"--out", &out, &"--depth-scale=1000"]))
            .contains("lidar")
    );
    assert!(
        failure(depthfuse(&[&"reconstruct", &scans, &"--out", &out, &"--lidar-topic=/points"]))
            .contains("is no bag")
    );
}
