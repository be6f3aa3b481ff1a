//! The cases in which a fixed camera seemed to move.

use crate::case::{Case, case};

/// How far the camera got from its start, in metres.
fn drift(scan: &Case) -> f64 {
    scan.trajectory()
        .poses()
        .iter()
        .map(|pose| pose.world_from_camera.translation.length())
        .fold(0.0, f64::max)
}

#[test]
#[ignore = "needs the real data"]
fn people_before_a_wall_past_the_range_neither_steer_nor_stay() {
    let scan = case("people-before-far-wall");
    // The last frames show the empty room.
    scan.scan(". --poses still.tum --start 50");
    let empty = scan.mesh().points.len();
    scan.scan(".");
    assert!(drift(&scan) < 0.15);
    let tracked = scan.mesh().points.len();
    scan.scan(". --poses still.tum --max-depth 4");
    let posed = scan.mesh().points.len();
    assert!(tracked.max(posed) < 2 * empty, "{tracked} and {posed} against {empty}");
}

#[test]
#[ignore = "needs the real data"]
fn a_shift_of_far_depth_in_the_first_frames_moves_the_camera_little() {
    let scan = case("still-camera-jumps");
    scan.scan(". --max-depth 8");
    assert!(drift(&scan) < 0.1);
}
