//! The cases of pieces, second visits and resumed scans.

use std::fs;

use crate::case::{Case, case};
use crate::common::success;
use crate::fixtures::report;

fn same_bytes(scan: &Case, names: &[&str]) -> bool {
    let read = |run: &str, name| fs::read(scan.out.path().join(run).join(name)).unwrap();
    names.iter().all(|name| read("whole", name) == read("b", name))
}

#[test]
#[ignore = "needs the real data"]
fn a_lidar_finds_its_place_on_a_second_visit_the_other_way_round() {
    let scan = case("second-visit");
    scan.scan("first --save OUT/map");
    let truth = depthfuse::io::poses::read(scan.folder.join("truth.txt")).unwrap();
    for way in ["resume", "localize"] {
        success(scan.run(&format!("reconstruct input --out OUT --{way} OUT/map")));
        let found = scan.trajectory();
        let errors = Vec::from_iter(truth.poses().iter().filter_map(|pose| {
            let found = found.nearest(pose.time, 0.01)?.world_from_camera;
            Some(found.translation.distance(pose.world_from_camera.translation))
        }));
        assert!(errors.len() >= 7 && errors.iter().all(|&error| error < 0.05), "{way}: {errors:?}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn a_lidar_goes_on_in_a_piece_after_a_gap() {
    let scan = case("gap-in-scans");
    success(scan.run("reconstruct input --out OUT"));
    let report = report(scan.out.path());
    let in_piece = report["pieces"][0]["frames"].as_u64().unwrap_or(0);
    assert!(report["tracked"].as_u64().unwrap() + in_piece >= 17, "{report}");
}

#[test]
#[ignore = "needs the real data"]
fn a_scan_that_is_resumed_inside_a_piece_gives_the_same_bytes() {
    let scan = case("resume-inside-piece");
    success(scan.run("reconstruct input --voxel-size 0.04 --out OUT/whole"));
    success(scan.run("reconstruct input --voxel-size 0.04 --out OUT/a --frames 36 --save OUT/saved"));
    success(scan.run("reconstruct input --out OUT/b --start 36 --resume OUT/saved"));
    assert!(same_bytes(&scan, &["mesh.ply", "trajectory.txt", "piece-2-mesh.ply", "piece-2-trajectory.txt"]));
}

#[test]
#[ignore = "needs the real data"]
fn a_resumed_lidar_gives_the_same_bytes_with_poses_or_without() {
    let scan = case("lidar-resume-differs");
    for poses in ["poses.txt", "none"] {
        let start = format!("reconstruct scans --poses {poses}");
        success(scan.run(&format!("{start} --voxel-size 0.2 --max-depth 60 --out OUT/whole")));
        success(scan.run(&format!(
            "{start} --voxel-size 0.2 --max-depth 60 --out OUT/a --frames 4 --save OUT/saved"
        )));
        success(scan.run(&format!("{start} --out OUT/b --start 4 --resume OUT/saved")));
        assert!(same_bytes(&scan, &["mesh.ply", "trajectory.txt"]), "{poses}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn meshing_a_snapshot_tells_of_the_pieces_that_it_leaves_out() {
    let scan = case("mesh-omits-pieces");
    success(scan.run("reconstruct input --voxel-size 0.04 --out OUT --save OUT/saved"));
    assert!(scan.says("mesh OUT/saved --out OUT/main.ply").contains("is in 2 pieces"));
}

#[test]
#[ignore = "needs the real data"]
fn a_lidar_warns_of_lost_scans() {
    let said = case("lidar-lost-without-warning").says("reconstruct scans --out OUT");
    assert!(said.contains("only 2 of 8 frames were tracked"), "{said}");
}

#[test]
#[ignore = "needs the real data"]
fn a_longer_scan_of_another_place_leaves_the_map_the_main_piece_though_its_times_follow() {
    let scan = case("resume-inside-piece");
    success(
        scan.run(
            "reconstruct input --voxel-size 0.04 --out OUT/whole --start 14 --frames 6 --save OUT/saved",
        ),
    );
    assert!(!scan.run("reconstruct input --out OUT/b --start 20 --resume OUT/saved").status.success());
    assert!(same_bytes(&scan, &["mesh.ply", "trajectory.txt"]));
}
