//! Real pairs, without tuning.

use depthfuse::Cloud;
use depthfuse::glam::{DAffine3, DQuat, DVec3, dvec3};
use depthfuse::io::cloud;
use serde_json::Value;

use crate::command_line::transform_in;
use crate::common::{depthfuse, real_data, success};
use crate::scenes::*;

fn read(path: &str) -> Cloud {
    cloud::read(real_data("clouds").join(path)).unwrap().cloud
}

#[test]
#[ignore = "needs the real data"]
fn every_case_is_within_its_tolerance() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(real_data("clouds/cases.json")).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let [source, target] =
            ["source", "target"].map(|role| real_data("clouds").join(case[role].as_str().unwrap()));
        let flags: Vec<String> = serde_json::from_value(case["flags"].clone()).unwrap();
        let mut arguments: Vec<&dyn AsRef<std::ffi::OsStr>> = vec![&"register", &source, &target, &"--json"];
        arguments.extend(flags.iter().map(|flag| flag as &dyn AsRef<_>));
        let found = transform_in(&serde_json::from_str(&success(depthfuse(&arguments))).unwrap());

        let reference = transform_in(&case);
        let [a, b] = [found, reference].map(|transform| DQuat::from_mat3(&transform.matrix3).normalize());
        let (metres, degrees) =
            (found.translation.distance(reference.translation), a.angle_between(b).to_degrees());
        let within = |error: f64, tolerance: &str| error <= case[tolerance].as_f64().unwrap();
        assert!(
            within(metres, "tolerance_m") && within(degrees, "tolerance_deg"),
            "{}: {metres} m, {degrees}°",
            case["name"]
        );
    }
}

#[test]
#[ignore = "needs the real data"]
fn a_lidar_pair_aligns_alike_at_survey_coordinates() {
    let (source, target) = (read("small_gicp/source.ply"), read("small_gicp/target.ply"));
    let plain = register(&source, &target, |_| ()).target_from_source;
    let survey = DAffine3::from_translation(dvec3(1.6e7, -4.5e6, 436.0));
    let (source, target) = (moved(source, survey), moved(target, survey));
    assert_recovers(&register(&source, &target, |_| ()), &source, survey * plain * survey.inverse(), 1e-3);
}

#[test]
#[ignore = "needs the real data"]
fn successive_street_scans_show_the_cars_step_also_when_turned() {
    let (source, target) = (read("kitti/000001.bin"), read("kitti/000000.bin"));
    let tuned = register(&source, &target, |o| (o.voxel_size, o.max_distance) = (Some(0.25), Some(1.0)));
    let turned = register(&moved(source, DAffine3::from_rotation_z(0.7)), &target, |_| ());
    for result in [tuned, turned] {
        assert!(result.converged() && result.free_directions.is_empty());
        assert!(result.target_from_source.translation.distance(DVec3::X * 0.69) < 0.03);
    }
}

#[test]
#[ignore = "needs the real data"]
fn scans_of_different_places_do_not_converge_though_both_have_a_ground() {
    let result = register(&read("small_gicp/source.ply"), &read("libpointmatcher/car_cloud400.csv"), |_| ());
    assert!(!result.converged(), "{result:?}");
}
