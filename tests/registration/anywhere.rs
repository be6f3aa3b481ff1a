//! The global search, meshes, scale, and many scans.

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DQuat, DVec3};
use depthfuse::io::cloud;
use depthfuse::registration::{self, Dof, Options, Registration, Search, Stop};
use serde_json::Value;

use crate::common::{depthfuse, gpu, real_data, success};

fn random_vector(rng: &mut fastrand::Rng) -> DVec3 {
    DVec3::new(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0
}

fn random_pose(seed: u64) -> DAffine3 {
    let rng = &mut fastrand::Rng::with_seed(seed);
    DAffine3::from_rotation_translation(
        DQuat::from_scaled_axis(3.0 * random_vector(rng)),
        4.0 * random_vector(rng),
    )
}

/// The stretch from `x` to `x + 2` of the hills that `land` stands for, sampled by `seed`.
fn hills(land: u64, x: f64, seed: u64) -> Cloud {
    let rng = &mut fastrand::Rng::with_seed(land);
    let tops: Vec<_> =
        (0..120).map(|_| random_vector(rng) * DVec3::new(3.5, 1.0, 0.25) + 2.5 * DVec3::X).collect();
    let height = |at: DVec3| {
        tops.iter().map(|top| top.z * (-40.0 * (at - *top).truncate().length_squared()).exp()).sum::<f64>()
    };
    let rng = &mut fastrand::Rng::with_seed(100 + seed);
    let point = |_| {
        let at = random_vector(rng) + (x + 1.0) * DVec3::X;
        at.with_z(height(at) + 0.002 * at.z)
    };
    Cloud::new((0..9000).map(point).collect())
}

fn moved(mut cloud: Cloud, after_from_before: DAffine3) -> Cloud {
    cloud.transform(after_from_before);
    cloud
}

fn register(source: &Cloud, target: &Cloud, change: impl FnOnce(&mut Options)) -> Registration {
    let mut options = Options::default();
    change(&mut options);
    registration::register(&gpu(), source, target, &options).unwrap()
}

/// The farthest that two transforms put a point of a cloud apart.
fn gap(cloud: &Cloud, a: DAffine3, b: DAffine3) -> f64 {
    cloud
        .points
        .iter()
        .map(|&point| a.transform_point3(point).distance(b.transform_point3(point)))
        .fold(0.0, f64::max)
}

fn cuboid(size: DVec3) -> Cloud {
    let mut mesh = Cloud::new(
        (0..8).map(|k| size * DVec3::new((k & 1).into(), (k >> 1 & 1).into(), (k >> 2).into())).collect(),
    );
    let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    mesh.triangles = sides.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
    mesh
}

#[test]
fn clouds_that_share_under_half_align_from_any_pose_and_the_same_each_time() {
    for seed in 0..4 {
        let (target, truth) = (hills(seed, 0.0, 0), random_pose(seed));
        let source = moved(hills(seed, 1.2, 1), truth.inverse());
        let result = register(&source, &target, |_| {});
        assert!(
            result.converged() && gap(&source, result.target_from_source, truth) < 0.01,
            "{seed}: {result:?}"
        );
        assert!(result.rival < Some(0.5) && result == register(&source, &target, |_| {}));
        assert!(!register(&source, &target, |options| options.search = Search::Local).converged());
    }
}

#[test]
fn fewer_degrees_of_freedom_bind_the_global_search_too() {
    let target = hills(1, 0.0, 0);
    for (dof, lift) in [(Dof::Four, 3.0), (Dof::Three, 0.0)] {
        let truth = DAffine3::from_translation(DVec3::new(7.0, -5.0, lift)) * DAffine3::from_rotation_z(2.6);
        let source = moved(hills(1, 0.8, 1), truth.inverse());
        let found = register(&source, &target, |options| options.dof = Some(dof)).target_from_source;
        assert!(
            gap(&source, found, truth) < 0.01 && found.matrix3.z_axis.abs_diff_eq(DVec3::Z, 1e-12),
            "{dof:?}"
        );
        assert!(dof == Dof::Four || found.translation.z.abs() < 1e-12);
    }
}

#[test]
fn strangers_slivers_and_symmetric_shapes_are_refused() {
    let target = hills(0, 0.0, 0);
    for seed in 1..4 {
        assert!(!register(&moved(hills(seed, 0.0, 1), random_pose(seed)), &target, |_| {}).converged());
        assert!(!register(&hills(0, 1.9 + 0.03 * seed as f64, 1), &target, |_| {}).converged());
    }
    let brick = cuboid(DVec3::new(1.0, 0.6, 0.3));
    let result = register(&moved(brick.clone(), random_pose(1)), &brick, |_| {});
    assert!(result.stop == Stop::Ambiguous && result.rival > Some(0.9), "{result:?}");
}

#[test]
fn a_scale_is_found_from_any_pose_and_in_any_unit() {
    let target = hills(2, 0.0, 0);
    for (seed, scale) in [(1, 0.001), (2, 1.1), (3, 37.0)] {
        let truth = random_pose(seed) * DAffine3::from_scale(DVec3::splat(scale));
        let mut part = hills(2, 0.5, 1);
        part.points.retain(|point| point.y < 0.2 * seed as f64);
        let source = moved(part, truth.inverse());
        let result = register(&source, &target, |options| options.scale = true);
        assert!(result.converged() && (result.scale / scale - 1.0).abs() < 0.003, "{scale}: {result:?}");
        assert!(gap(&source, result.target_from_source, truth) < 0.01);
    }
}

#[test]
fn a_deviation_is_the_exact_distance_to_the_faces() {
    let (size, rng) = (DVec3::new(1.0, 0.6, 0.3), &mut fastrand::Rng::with_seed(1));
    let points = Cloud::new((0..2000).map(|_| size * (0.5 + 0.7 * random_vector(rng))).collect());
    let found = registration::deviation(&points, &cuboid(size), DAffine3::IDENTITY).unwrap();
    for (point, &distance) in points.points.iter().zip(&found.cloud.intensities) {
        let beyond = (point - size / 2.0).abs() - size / 2.0;
        let truth = beyond.max(DVec3::ZERO).length() + beyond.max_element().min(0.0);
        assert!((f64::from(distance) - truth).abs() < 1e-6, "{point}: {distance} for {truth}");
    }
    assert!(found.median < found.p95 && found.p95 < found.max && found.mean < found.rms);
}

#[test]
fn align_places_a_chain_of_scans_and_names_the_one_that_is_apart() {
    let folder = tempfile::tempdir().unwrap();
    let scans = [hills(9, 0.0, 0), hills(3, 0.0, 1), hills(3, 1.6, 2), hills(3, 0.8, 3), hills(3, 0.4, 4)];
    let paths = [0, 1, 2, 3, 4].map(|index| folder.path().join(format!("scan {index}.ply")));
    let scans = Vec::from_iter(scans.into_iter().zip(0..).map(|(scan, seed)| moved(scan, random_pose(seed))));
    scans.iter().zip(&paths).for_each(|(scan, path)| cloud::write(path, scan).unwrap());
    let ([a, b, c, d, e], out) = (&paths, folder.path().join("out"));
    let output = depthfuse(&[&"align", a, b, c, d, e, &"--out", &out]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("scan 0.ply was not placed"));
    success(output);
    let report: Value = serde_json::from_slice(&std::fs::read(out.join("report.json")).unwrap()).unwrap();
    for (index, scan) in scans.iter().enumerate().skip(1) {
        let truth = random_pose(1) * random_pose(index as u64).inverse();
        assert!(gap(scan, matrix(&report["scans"][index]["world_from_scan"]), truth) < 0.01, "{index}");
    }
    assert_eq!(cloud::read(out.join("joined.ply")).unwrap().cloud.points.len(), 4 * 9000);
    assert!(out.join("2-scan 1.txt").exists() && !out.join("1-scan 0.txt").exists());
}

fn matrix(rows: &Value) -> DAffine3 {
    let rows: [[f64; 4]; 4] = serde_json::from_value(rows.clone()).unwrap();
    DAffine3::from_mat4(depthfuse::glam::DMat4::from_cols_array_2d(&rows).transpose())
}

fn assert_near(found: DAffine3, truth: DAffine3, metres: f64, degrees: f64, name: &str) {
    let turn = DQuat::from_mat3(&(truth.matrix3.transpose() * found.matrix3))
        .normalize()
        .angle_between(DQuat::IDENTITY);
    assert!(
        found.translation.distance(truth.translation) < metres && turn.to_degrees() < degrees,
        "{name}: {found}"
    );
}

#[test]
#[ignore = "needs the real data"]
fn real_pairs_that_lie_far_apart_are_found_or_refused() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(real_data("clouds/far-apart.json")).unwrap()).unwrap();
    let found = cases.iter().filter(|case| {
        let [source, target] = ["source", "target"]
            .map(|role| cloud::read(real_data("clouds").join(case[role].as_str().unwrap())).unwrap().cloud);
        let result = register(&source, &target, |_| {});
        let [metres, degrees] = ["tolerance_m", "tolerance_deg"].map(|name| case[name].as_f64().unwrap());
        if result.converged() {
            assert_near(
                result.target_from_source,
                matrix(&case["target_from_source"]),
                metres,
                degrees,
                &case["name"].to_string(),
            );
        }
        result.converged()
    });
    assert!(found.count() >= 7);
}

#[test]
#[ignore = "needs the real data"]
fn a_scan_meets_its_cad_model_in_each_format_and_a_splat_its_scale() {
    let read = |name: &str| cloud::read(real_data("../cases").join(name)).unwrap().cloud;
    let numbers = std::fs::read_to_string(real_data("../cases/scan-to-cad/true_transform.txt")).unwrap();
    let numbers: Vec<f64> = numbers.split_whitespace().map(|number| number.parse().unwrap()).collect();
    let truth = matrix(&serde_json::json!(numbers.as_chunks::<4>().0));
    for (ending, seed) in ["stl", "obj", "ply"].into_iter().zip(1..) {
        let scan = moved(read("scan-to-cad/input/scan.ply"), random_pose(seed));
        let result = register(&scan, &read(&format!("scan-to-cad/input/part.{ending}")), |_| {});
        assert!(result.converged(), "{ending}: {result:?}");
        assert_near(result.target_from_source * random_pose(seed), truth, 0.001, 0.2, ending);
    }
    let result = register(&read("splat-ply/input/a_scaled.ply"), &read("splat-ply/input/b.ply"), |options| {
        options.scale = true
    });
    assert!(result.converged() && (1.3 * result.scale - 1.0).abs() < 0.005, "{result:?}");
}
