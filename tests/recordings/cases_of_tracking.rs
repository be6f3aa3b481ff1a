//! The cases in which a fixed camera seemed to move.

use depthfuse::Depth;
use depthfuse::dataset::Dataset;
use depthfuse::glam::DVec3;

use crate::case::{Case, case};

/// How far the camera got from its start, in metres.
fn drift(scan: &Case) -> f64 {
    scan.trajectory()
        .poses()
        .iter()
        .map(|pose| pose.world_from_camera.translation.length())
        .fold(0.0, f64::max)
}

/// The share of the vertices that lie over 25 cm in front of the empty room, which the last 17 frames show.
fn ghost_share(scan: &Case) -> f64 {
    let mut dataset = Dataset::open(&scan.folder, &Default::default()).unwrap();
    let (camera, mesh) = (dataset.sensor().depth, scan.mesh());
    let frames = Vec::from_iter((dataset.len() - 17..dataset.len()).map(|index| {
        let Depth::U16(millimetres) = dataset.frame(index).unwrap().depth else { panic!("not 16 bits") };
        millimetres
    }));
    let is_ghost = |point: DVec3| {
        let pixel =
            camera.project(point).round().as_uvec2().min([camera.width - 1, camera.height - 1].into());
        let mut depths =
            Vec::from_iter(frames.iter().map(|frame| frame[(pixel.y * camera.width + pixel.x) as usize]));
        depths.sort();
        point.z < f64::from(depths[depths.len() / 2]) / 1000.0 - 0.25
    };
    mesh.points.iter().filter(|point| is_ghost(**point)).count() as f64 / mesh.points.len() as f64
}

#[test]
#[ignore = "needs the real data"]
fn people_before_a_wall_past_the_range_neither_steer_nor_stay() {
    let scan = case("people-before-far-wall");
    scan.scan(".");
    assert!(drift(&scan) < 0.15);
    let tracked = ghost_share(&scan);
    scan.scan(". --poses still.tum --max-depth 4");
    let posed = ghost_share(&scan);
    // At known poses nothing is left out. What stood before a dark screen is never seen through, and stays.
    assert!(tracked < 0.04 && posed < 0.25, "{tracked} and {posed}");
}

#[test]
#[ignore = "needs the real data"]
fn a_shift_of_far_depth_in_the_first_frames_moves_the_camera_little() {
    let scan = case("still-camera-jumps");
    scan.scan(". --max-depth 8");
    assert!(drift(&scan) < 0.1);
}
