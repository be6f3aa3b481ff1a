//! Masks, boxes, limits and rough poses.

use depthfuse::glam::{DAffine3, DQuat, DVec3};
use depthfuse::io::recording::RecordingOptions;
use depthfuse::{Recording, Snapshot};

use crate::common::{failure, success};
use crate::fixtures::*;

#[test]
fn masks_go_by_name_at_any_size_and_a_frame_without_one_is_named() {
    let folder = open3d();
    for number in 1..FRAMES as u32 {
        let mask = image::GrayImage::from_fn(160, 120, |x, _| [u8::from(x >= 2 * number)].into());
        mask.save(write(folder.path().join(format!("masks/mask_{number:03}.jpg.png")), "")).unwrap();
    }
    let mut options = RecordingOptions::default();
    options.masks = Some(folder.path().join("masks"));
    let mut frames = Recording::open_with(folder.path(), &options).unwrap().frames();
    assert_says(frames.next().unwrap().unwrap_err(), &["masks", "0.png"]);
    for (number, frame) in (1..).zip(frames) {
        let kept = SHOTS[number]
            .millimetres
            .iter()
            .enumerate()
            .map(|(index, &depth)| if index % 80 < number { 0 } else { depth });
        assert!(kept.eq(millimetres(&frame.unwrap(), 1e3)), "{number}");
    }
}

#[test]
fn nothing_outside_the_box_or_the_limits_is_fused_and_a_snapshot_keeps_both() {
    let folder = open3d();
    let saved = folder.path().join("saved");
    let flags = [
        "--crop",
        "-0.5,-1,0,0.4,1,3",
        "--min-depth",
        "1.2",
        "--frames",
        "1",
        "--save",
        saved.to_str().unwrap(),
    ];
    let (output, out) = reconstruct(folder.path(), &flags);
    success(output);
    let points = depthfuse::io::cloud::read(out.path().join("mesh.ply")).unwrap().cloud.points;
    // A pixel is up to three voxels wide here.
    assert!(
        points.len() > 5000 && points.iter().all(|point| (-0.53..0.43).contains(&point.x) && point.z > 1.17)
    );
    let options = Snapshot::read(&saved).unwrap().options();
    assert_eq!((options.min_depth, options.crop.unwrap()[1].x), (Some(1.2), 0.4));
    assert_says(
        failure(reconstruct(folder.path(), &["--crop", "5,5,5,6,6,6"]).0),
        &["every frame was lost", "--crop"],
    );
}

#[test]
fn refined_poses_are_nearer_the_truth_than_any_rough_one_even_the_first() {
    let (folder, mut random) = (open3d(), fastrand::Rng::with_seed(5));
    let mut direction = || (DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5).normalize();
    let mut rough = |shot: &Shot| {
        shot.pose
            * DAffine3::from_rotation_translation(
                DQuat::from_axis_angle(direction(), 0.02),
                0.04 * direction(),
            )
    };
    write(
        folder.path().join("poses.txt"),
        SHOTS.iter().map(|shot| matrix(rough(shot), " ")).collect::<String>(),
    );
    let (output, out) = reconstruct(folder.path(), &["--refine-poses", "--voxel-size", "0.02"]);
    success(output);
    // The mean of twelve errors of 4 cm is 1.2 cm.
    let error = largest_error(out.path(), SHOTS.iter().map(|shot| shot.pose));
    assert!(error < 0.025 && report(out.path())["frames"] == FRAMES, "{error}");
}
