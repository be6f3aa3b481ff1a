//! What is written reads back the same.

use depthfuse::Cloud;
use depthfuse::glam::{DVec3, Vec3};
use depthfuse::io::cloud;

const ENDINGS: [&str; 6] = ["ply", "pcd", "xyz", "txt", "csv", "PLY"];

fn random_cloud(seed: u64, origin: DVec3) -> Cloud {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut cloud = Cloud::default();
    for _ in 0..random.usize(2..200) {
        cloud.points.push(origin + DVec3::new(random.f64(), random.f64(), random.f64()) * 30.0);
        // The seed's bits choose the attributes.
        cloud
            .normals
            .extend((seed & 1 != 0).then(|| Vec3::new(random.f32(), -1.0, random.f32()).normalize()));
        cloud.colors.extend((seed & 2 != 0).then(|| [random.u8(..), random.u8(..), random.u8(..)]));
        cloud.intensities.extend((seed & 4 != 0).then(|| random.f32() * 1000.0));
        cloud.weights.extend((seed & 8 != 0).then(|| random.f32()));
    }
    cloud
}

fn round_trip(cloud: &Cloud, ending: &str) -> Cloud {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cloud").with_extension(ending);
    cloud::check_ending(&path).unwrap();
    cloud::write(&path, cloud).unwrap();
    cloud::read(&path).unwrap().cloud
}

#[test]
fn survey_coordinates_and_attributes_keep_every_bit() {
    for seed in 0..16 {
        let cloud = random_cloud(seed, DVec3::new(1.6e7, -4.5e6, 436.0));
        for ending in ENDINGS {
            assert_eq!(round_trip(&cloud, ending), cloud, "{ending} with seed {seed}");
        }
    }
}

#[test]
fn a_pcd_near_the_origin_has_single_precision() {
    let mut cloud = random_cloud(15, DVec3::ZERO);
    let read = round_trip(&cloud, "pcd");
    cloud.points.iter_mut().for_each(|point| *point = point.as_vec3().as_dvec3());
    assert_eq!(read, cloud);
}

#[test]
fn a_csv_keeps_a_scan_planar() {
    let mut cloud = Cloud::new(vec![DVec3::new(1.0, 2.0, 0.0)]);
    cloud.planar = true;
    assert_eq!(round_trip(&cloud, "csv"), cloud);
    cloud.points[0].z = 1.0;
    assert_eq!(round_trip(&cloud, "csv").points, cloud.points);
}

#[test]
fn a_refused_cloud_leaves_the_earlier_file() {
    let (_folder, path) = crate::save("cloud.ply", "earlier");
    let mut cloud = Cloud::new(vec![DVec3::ZERO; 2]);
    cloud.weights = vec![1.0];
    assert!(cloud::write(&path, &cloud).unwrap_err().to_string().contains("1 weights for 2 points"));
    assert_eq!(std::fs::read(&path).unwrap(), b"earlier");
    for name in ["cloud.las", "cloud"] {
        assert!(cloud::check_ending(name).unwrap_err().to_string().contains("end it in .ply"));
    }
}
