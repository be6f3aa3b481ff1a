//! Excerpts of real recordings.

use depthfuse::evaluation::evaluate;
use depthfuse::{Frame, Options, Reason, Reconstruction, Recording, Verdict};

use crate::command_line::report;
use crate::common::{depthfuse, gpu, real_data, success};
use crate::rig::*;

const DESK: &str = "recordings/rgbd_dataset_freiburg1_xyz";
const OTHER_ROOMS: [&str; 3] = [
    "recordings/living_room_traj2_frei_png",
    "recordings/7scenes_redkitchen",
    "recordings/redwood_livingroom1",
];

/// The first six frames of a recording, for a scan with another depth scale.
fn in_metres(name: &str) -> impl Iterator<Item = Frame<'static>> {
    let recording = Recording::open(real_data(name)).unwrap();
    let scale = recording.sensor().depth_scale as f32;
    recording.frames().take(6).map(Result::unwrap).map(move |mut frame| {
        let depthfuse::Depth::U16(units) = &frame.depth else { panic!() };
        frame.depth = depthfuse::Depth::F32(units.iter().map(|&units| f32::from(units) / scale).collect());
        frame
    })
}

fn desk() -> (Recording, Reconstruction) {
    let recording = Recording::open(real_data(DESK)).unwrap();
    let scan = Reconstruction::new(&gpu(), recording.sensor(), &Options::default()).unwrap();
    (recording, scan)
}

fn ate(recording: &Recording, scan: &Reconstruction) -> f64 {
    evaluate(recording.ground_truth().unwrap(), scan.trajectory()).unwrap().ate.rmse
}

#[test]
#[ignore = "needs the real data"]
fn the_whole_desk_tracks_at_a_sixth_of_its_frame_rate() {
    let (recording, mut scan) = desk();
    recording.frames().step_by(6).for_each(|frame| drop(scan.push(&frame.unwrap()).unwrap()));
    assert!(
        scan.trajectory().poses().len() >= 130 && ate(&recording, &scan) < 0.02,
        "{}",
        ate(&recording, &scan)
    );
    open_edges(&scan.mesh(0.0).unwrap());
}

#[test]
#[ignore = "needs the real data"]
fn the_desk_is_found_again_after_a_covered_lens() {
    let (recording, mut scan) = desk();
    let frames: Vec<Frame> = recording.frames().take(240).step_by(2).map(Result::unwrap).collect();
    let first_visit: Vec<_> =
        frames.iter().map(|frame| scan.push(frame).unwrap().world_from_camera.unwrap()).collect();
    let triangles = scan.mesh(0.0).unwrap().triangles.len();
    let end = frames[119].time;
    (1..=15).for_each(|step| {
        assert_eq!(
            scan.push(&blank(&recording.sensor(), end + f64::from(step) / 30.0)).unwrap().reason,
            Reason::NoDepth
        )
    });

    let farthest = (10..100)
        .max_by_key(|&i| (1e3 * first_visit[i].translation.distance(first_visit[119].translation)) as u32)
        .unwrap();
    for step in 0..10 {
        let mut frame = frames[farthest + step].clone();
        frame.time = end + 1.0 + step as f64 / 15.0;
        let tracking = scan.push(&frame).unwrap();
        assert!(
            step < 4 && tracking.verdict == Verdict::Lost
                || pose_error(&tracking, first_visit[farthest + step]) < 0.02,
            "{step}: {tracking:?}"
        );
    }
    assert!(scan.mesh(0.0).unwrap().triangles.len() < triangles * 103 / 100);
}

#[test]
#[ignore = "needs the real data"]
fn frames_of_other_rooms_are_lost_at_the_desk() {
    let (recording, mut scan) = desk();
    recording.frames().take(90).step_by(3).for_each(|frame| drop(scan.push(&frame.unwrap()).unwrap()));
    let before = scan.mesh(0.0).unwrap();
    for name in OTHER_ROOMS {
        for frame in in_metres(name) {
            assert_eq!(scan.push(&frame).unwrap().verdict, Verdict::Lost, "{name}");
        }
    }
    assert!(scan.mesh(0.0).unwrap() == before);
}

#[test]
#[ignore = "needs the real data"]
fn a_young_model_takes_in_no_other_room() {
    for (own_frames, name) in [1, 3].into_iter().flat_map(|count| OTHER_ROOMS.map(|name| (count, name))) {
        let (recording, mut scan) = desk();
        let own = recording.frames().take(own_frames).map(Result::unwrap);
        for (index, frame) in own.chain(in_metres(name)).enumerate() {
            let tracking = scan.push(&Frame::new(index as f64, frame.depth)).unwrap();
            assert_eq!(
                tracking.trusted_pose().is_some(),
                index < own_frames,
                "{name}, {own_frames}, {index}: {} at {} overlap, {} inliers",
                tracking.reason,
                tracking.overlap,
                tracking.inlier_share
            );
        }
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_samples_reconstruct_with_no_flags() {
    for (name, frames, max_ate) in [
        ("living_room_traj2_frei_png", 12, 0.002),
        ("7scenes_redkitchen", 20, 0.015),
        ("redwood_livingroom1", 15, 0.005),
    ] {
        let folder = tempfile::tempdir().unwrap();
        success(depthfuse(&[
            &"reconstruct",
            &real_data(&format!("recordings/{name}")),
            &"--out",
            &folder.path(),
        ]));
        let report = report(folder.path());
        assert!(
            report["tracked"] == frames && report["ate_rmse_m"].as_f64().unwrap() < max_ate,
            "{name}: {}",
            report["ate_rmse_m"]
        );
    }
}

#[test]
#[ignore = "needs the real data"]
fn a_frame_of_the_desk_averages_at_most_five_readbacks_and_six_submissions() {
    let (recording, gpu) = (Recording::open(real_data(DESK)).unwrap(), counted_gpu());
    let mut scan = Reconstruction::new(&gpu, recording.sensor(), &Options::default()).unwrap();
    recording.frames().take(150).for_each(|frame| drop(scan.push(&frame.unwrap()).unwrap()));
    let usage = gpu.usage();
    assert!(
        usage.readbacks <= 150 * 5 && usage.submissions <= 150 * 6 && usage.bytes_read <= 150 << 16,
        "{usage:?}"
    );
    assert!(ate(&recording, &scan) < 0.012, "{}", ate(&recording, &scan));
}

#[test]
#[ignore = "needs the real data"]
fn a_stray_frame_without_colour_is_lost_or_placed_rightly() {
    let case = real_data("../cases/jump-depth-only");
    let recording = Recording::open(case.join("input")).unwrap();
    let truth = depthfuse::io::poses::read(case.join("true_poses.txt")).unwrap();
    let mut scan = Reconstruction::new(&gpu(), recording.sensor(), &voxels(0.02)).unwrap();
    for (index, (frame, pose)) in recording.frames().zip(truth.poses()).enumerate() {
        let tracking = scan.push(&frame.unwrap()).unwrap();
        let error =
            pose_error(&tracking, truth.poses()[0].world_from_camera.inverse() * pose.world_from_camera);
        assert!(
            error < 0.002 || index == 9 && tracking.verdict == Verdict::Lost,
            "frame {index}: {tracking:?}"
        );
    }
}
