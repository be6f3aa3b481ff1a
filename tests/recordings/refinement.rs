//! Joint refinement, and depth that needs it.

use std::ops::ControlFlow;
use std::path::Path;

use depthfuse::dataset::{DatasetOptions, Input, PoseSource};
use depthfuse::glam::{DAffine3, DQuat, DVec3};
use depthfuse::job::{Job, Progress};
use depthfuse::synthetic::{Noise, Scene, look_at};
use depthfuse::{Camera, Sensor};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::case::case;
use crate::common::{failure, gpu, success};
use crate::fixtures::{
    assert_says, largest_error, matrix, millimetres, npy, reconstruct, report, rgb, write,
};

const LENS: Camera = Camera::new(160, 120, [120.0, 120.0, 79.5, 59.5]);
const POSED: [&str; 4] = ["--poses", "dataset", "--voxel-size", "0.03"];

/// The room as a folder. `damage` changes a depth by its view and its place in the image, from −1 to 1.
fn folder(poses: &[[DAffine3; 2]], focal: f64, damage: impl Fn(usize, f64, [f64; 2]) -> f64) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (view, [truth, _]) in poses.iter().enumerate() {
        let frame =
            Scene::room().render(&Sensor::new(LENS, 1e3).with_registered_color(), *truth, 0.0, Noise::None);
        let depth = |(pixel, &units): (usize, &u16)| {
            damage(
                view,
                f64::from(units) / 1e3,
                [(pixel % 160) as f64 / 80.0 - 1.0, (pixel / 160) as f64 / 60.0 - 1.0],
            ) as f32
        };
        let depths = Vec::from_iter(millimetres(&frame, 1e3).iter().enumerate().map(depth));
        write(
            folder.path().join(format!("depth/{view}.npy")),
            npy("<f4", "120, 160", bytemuck::cast_slice(&depths)),
        );
        write(folder.path().join(format!("color/{view}.ppm")), [b"P6 160 120 255\n", rgb(&frame)].concat());
    }
    write(folder.path().join("intrinsics.txt"), format!("{focal} {focal} 79.5 59.5"));
    write(
        folder.path().join("poses.txt"),
        String::from_iter(poses.iter().map(|[_, given]| matrix(*given, " "))),
    );
    folder
}

fn on_arc(share: f64) -> DAffine3 {
    let (sin, cos) = (2.4 * share).sin_cos();
    look_at(
        DVec3::new(-0.8 * sin, 0.3 * (9.0 * share).sin(), -0.8 * cos),
        DVec3::new(2.0 * sin, 0.6, 2.0 * cos),
    )
}

/// True and given poses of views in no order. The given ones are off by up to `error` radians and metres.
fn shuffled(error: f64) -> Vec<[DAffine3; 2]> {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut slip = || error * (2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0);
    let both =
        |truth| [truth, truth * DAffine3::from_rotation_translation(DQuat::from_scaled_axis(slip()), slip())];
    (0..17).map(|view| on_arc(f64::from(view * 7 % 17) / 16.0)).map(both).collect()
}

fn like_a_network(view: usize, depth: f64, [x, y]: [f64; 2]) -> f64 {
    let [a, b, c] = [1.0, 2.3, 3.7].map(|rate| (rate * view as f64).sin());
    depth * (1.0 + 0.05 * a + 0.01 * b * x * y) + 0.03 * c
}

fn scan(folder: &Path, flags: &[&str]) -> (Value, TempDir) {
    let (output, out) = reconstruct(folder, flags);
    success(output);
    (report(out.path()), out)
}

/// The share of the mesh that is over 2 cm from the room.
fn astray(out: &TempDir) -> f64 {
    let points = depthfuse::io::cloud::read(out.path().join("mesh.ply")).unwrap().cloud.points;
    points.iter().filter(|&&point| Scene::room().distance(point).abs() > 0.02).count() as f64
        / points.len() as f64
}

fn codes(report: &Value) -> Vec<&str> {
    report["warning_details"].as_array().unwrap().iter().map(|own| own["code"].as_str().unwrap()).collect()
}

fn same_meshes(a: &Path, b: &Path) -> bool {
    std::fs::read(a.join("mesh.ply")).unwrap() == std::fs::read(b.join("mesh.ply")).unwrap()
}

#[test]
fn views_of_different_scales_are_named_and_then_mended_with_the_same_bytes_each_time() {
    let views = folder(&shuffled(0.008), 122.4, like_a_network);
    let (plain, layered) = scan(views.path(), &POSED);
    assert_eq!(codes(&plain), ["depth_scale_wanders"]);
    assert_says(&plain["warnings"], &["--refine-depth"]);

    let flags = [&POSED[..], &["--refine-poses", "--refine-depth", "--refine-camera"]].concat();
    let (refined, out) = scan(views.path(), &flags);
    let found = |name: &str| refined["refinement"][name].as_f64().unwrap();
    assert!(astray(&layered) > 0.4 && astray(&out) < 0.05, "{} and {}", astray(&layered), astray(&out));
    assert!(found("disagreement_after") < 0.05 * found("disagreement_before") && codes(&refined).is_empty());
    assert!(
        (found("focal_length_change") + 0.0196).abs() < 0.003
            && (found("depth_scale_change") - 0.035).abs() < 0.01,
        "{refined}"
    );
    assert!(same_meshes(out.path(), scan(views.path(), &flags).1.path()));
}

#[test]
fn rough_poses_of_views_in_no_order_are_refined_and_exact_ones_kept() {
    let (rough, flags) = (shuffled(0.02), [&POSED[..], &["--refine-poses"]].concat());
    let (_, out) = scan(folder(&rough, 120.0, |_, depth, _| depth).path(), &flags);
    // What is left is the mean of the errors.
    assert!(largest_error(out.path(), rough.iter().map(|[truth, _]| *truth)) < 0.012);

    let exact = folder(&shuffled(0.0), 120.0, |_, depth, _| depth);
    let (kept, out) = scan(exact.path(), &[&flags[..], &["--refine-depth", "--refine-camera"]].concat());
    assert_eq!((codes(&kept), &kept["refinement"]["kept"]), (vec!["refinement_not_kept"], &json!(false)));
    assert!(same_meshes(out.path(), scan(exact.path(), &POSED).1.path()));
}

#[test]
fn a_few_wrong_views_are_mended_or_named_and_nonsense_is_not_kept() {
    let flags = [&POSED[..], &["--refine-poses", "--refine-depth"]].concat();
    let few = |view: usize, depth: f64, _| if view.is_multiple_of(8) { 1.1 * depth } else { depth };
    let (mended, out) = scan(folder(&shuffled(0.0), 120.0, few).path(), &flags);
    assert!(codes(&mended).is_empty() && astray(&out) < 0.05, "{}", astray(&out));

    let mut poses = shuffled(0.0);
    poses[5][1] = DAffine3::from_rotation_y(1.5) * poses[5][1];
    let (turned, _) = scan(folder(&poses, 120.0, like_a_network).path(), &flags);
    assert_eq!(codes(&turned), ["views_disagree"]);
    assert_says(&turned["warnings"], &["1 of 17 views", "times 5;"]);

    let (nonsense, _) = scan(folder(&shuffled(0.5), 120.0, like_a_network).path(), &flags);
    assert!(nonsense["refinement"]["kept"] == false && codes(&nonsense).contains(&"refinement_not_kept"));
}

#[test]
fn a_tracked_camera_calibrates_itself_and_its_file_gives_the_next_scan_the_same() {
    let poses = Vec::from_iter((0..50).map(|step| [on_arc(f64::from(step) / 49.0); 2]));
    let bent =
        folder(&poses, 118.0, |_, depth, [x, y]| depth * (1.0 + 0.005 * depth * (x * x + y * y - 0.67)));
    let error = |report: &Value| report["ate_rmse_m"].as_f64().unwrap();
    let (plain, _) = scan(bent.path(), &["--voxel-size", "0.03"]);
    let (refined, out) = scan(bent.path(), &["--voxel-size", "0.03", "--refine-camera"]);
    let focal = refined["refinement"]["focal_length_px"][0].as_f64().unwrap();
    assert!(
        (focal - 120.0).abs() < 0.5 && error(&refined) < 0.4 * error(&plain),
        "{focal}, {} and {}",
        error(&refined),
        error(&plain)
    );
    assert_eq!((&refined["frames"], &refined["tracked"]), (&json!(50), &json!(50)));

    let camera = out.path().join("refined-camera.json");
    let (_, next) = scan(bent.path(), &["--voxel-size", "0.03", "--intrinsics", camera.to_str().unwrap()]);
    let found = depthfuse::io::poses::read(out.path().join("trajectory.txt")).unwrap();
    assert!(largest_error(next.path(), found.poses().iter().map(|pose| pose.world_from_camera)) < 0.002);
}

#[test]
fn a_stop_at_any_stage_of_refinement_leaves_the_outputs_of_the_input() {
    let views = folder(&shuffled(0.0), 120.0, like_a_network);
    let (_, plain) = scan(views.path(), &POSED);
    let mut options = DatasetOptions::default();
    (options.poses, options.refine_depth, options.refine_camera) = (PoseSource::Recording, true, true);
    for stop in [0.05, 0.15, 0.9] {
        let (input, out) = (Input::open(views.path(), &options).unwrap(), tempfile::tempdir().unwrap());
        let mut job = Job::new(out.path());
        job.options = input.default_options();
        job.options.voxel_size = 0.03;
        let observe = |progress: Progress| match progress {
            Progress::Refining(share) if share > stop => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        let report = job.run(&gpu(), input, observe).unwrap();
        assert!(report.was_interrupted() && report.refinement().is_none() && report.error().is_none());
        assert_eq!(report.warnings()[0].code(), "refinement_stopped");
        assert!(same_meshes(out.path(), plain.path()) && !out.path().join("refined-camera.json").exists());
    }
}

#[test]
fn what_cannot_be_refined_is_said() {
    let apart = folder(&[0.0, 1.3].map(|share| [on_arc(share); 2]), 120.0, like_a_network);
    let flags = [&POSED[..], &["--refine-depth"]].concat();
    assert_eq!(codes(&scan(apart.path(), &flags).0), ["refinement_not_kept"]);

    let snapshot = apart.path().join("saved");
    scan(apart.path(), &[&POSED[..], &["--save", snapshot.to_str().unwrap()]].concat());
    let resumed = reconstruct(apart.path(), &["--refine-camera", "--resume", snapshot.to_str().unwrap()]);
    assert_says(failure(resumed.0), &["--resume", "--intrinsics"]);

    let many = tempfile::tempdir().unwrap();
    (0..2001)
        .for_each(|view| drop(write(many.path().join(format!("depth/{view}.pgm")), "P2 2 1 9999 1000 1000")));
    let refused = reconstruct(many.path(), &["--intrinsics", "2,2,0.5,0", "--refine-depth"]);
    assert_says(failure(refused.0), &["2001 views", "2000", "--stride 2"]);
}

#[test]
fn inverse_depth_is_named_and_converted() {
    let inverse = folder(&shuffled(0.0), 120.0, |_, depth, _| 1.0 / depth);
    let (said, _) = scan(inverse.path(), &["--poses", "dataset", "--voxel-size", "0.01"]);
    assert_eq!(codes(&said), ["depth_inverted"]);
    assert_says(&said["warnings"], &["inverse depth or disparity", "--inverse-depth"]);
    let flags = [&POSED[..], &["--inverse-depth"]].concat();
    let (converted, out) = scan(inverse.path(), &flags);
    assert!(codes(&converted).is_empty() && astray(&out) < 0.03, "{}", astray(&out));
    let plain = folder(&shuffled(0.0), 120.0, |_, depth, _| depth);
    assert_says(&scan(plain.path(), &flags).0["warnings"], &["leave out --inverse-depth"]);
}

#[test]
#[ignore = "needs the real data"]
fn the_case_of_inverse_depth_is_named_and_ends_right_with_the_advice() {
    let scan = case("inverse-depth");
    let said = scan.says("reconstruct input --out OUT");
    assert_says(&said, &["inverse depth or disparity"]);
    assert_eq!(scan.scan("input --inverse-depth")["warnings"], json!([]));
    assert!(scan.error("truth.txt", true) < 0.01);
}

#[test]
fn depth_that_is_scaled_as_a_whole_to_fit_the_poses_gets_a_warning() {
    let input = folder(&shuffled(0.0), 120.0, |view, depth, at| 1.15 * like_a_network(view, depth, at));
    let (report, out) = scan(input.path(), &[&POSED[..], &["--refine-depth"]].concat());
    assert!(codes(&report).contains(&"depth_rescaled") && astray(&out) < 0.05, "{report}");
}
