//! Files that other programs wrote.

use depthfuse::glam::DVec3;
use depthfuse::io::cloud;

use crate::common::real_data;

/// Finite points, other points and the centroid: by Open3D for PLY and PCD, by NumPy for the rest.
const REFERENCE: [(&str, usize, usize, [f64; 3]); 26] = [
    ("bunny/bun000.ply", 40256, 0, [-0.0240207, 0.0965848, 0.0356317]),
    ("bunny/bun045.ply", 40097, 0, [0.0104461, 0.0984036, 0.0605648]),
    ("happly/platonic_shelf.ply", 50, 0, [1.8137223, -0.0277328, 0.0095621]),
    ("happly/platonic_shelf_ascii.ply", 50, 0, [1.8137223, -0.0277328, 0.0095621]),
    ("happly/platonic_shelf_big_endian.ply", 50, 0, [1.8137223, -0.0277328, 0.0095621]),
    ("kitti/000000.bin", 124668, 0, [-1.4353548, 1.0248731, -1.2107387]),
    ("kitti/000001.bin", 124605, 0, [-1.4028828, 1.0916035, -1.2059969]),
    ("libpointmatcher/2D_oneBox.csv", 361, 0, [1.2406868, 0.0227483, 0.0]),
    ("libpointmatcher/2D_twoBoxes.csv", 361, 0, [1.1347571, 0.0302044, 0.0]),
    ("libpointmatcher/car_cloud400.csv", 24989, 0, [0.5275002, 0.332355, 3.9044389]),
    ("libpointmatcher/car_cloud401.csv", 25193, 0, [0.9473133, -0.339484, 3.8165287]),
    ("libpointmatcher/cloud.00000.vtk", 24989, 0, [0.8464814, -0.4068243, 3.8161366]),
    ("libpointmatcher/cloud.00001.vtk", 25193, 0, [0.6380126, 0.3821911, 3.9058791]),
    ("pcl/bun0.pcd", 397, 0, [-0.0290809, 0.1026527, 0.027302]),
    ("pcl/bun4.pcd", 361, 0, [0.0083153, 0.1019713, 0.0535876]),
    ("pcl/car6.pcd", 10031, 0, [-37.3937289, -64.5617386, -6.2959934]),
    ("pcl/colored_cloud.pcd", 1000, 0, [-0.2185128, -0.5137772, 1.210103]),
    ("pcl/milk_color.pcd", 13704, 0, [-0.0562102, -0.136754, 0.7742286]),
    ("pcl/office1.pcd", 254456, 52744, [-0.1820601, -0.1201679, 4.0102046]),
    ("ply-rs/greg_turk_example1_ok_ascii.ply", 8, 0, [0.5, 0.5, 0.5]),
    ("ply-rs/greg_turk_example2_ok_ascii.ply", 8, 0, [0.5, 0.5, 0.5]),
    ("ply-rs/house_2_ok_ascii.ply", 5, 0, [0.0, 0.4, 0.0]),
    ("ply-rs/house_2_ok_little_endian.ply", 5, 0, [0.0, 0.4, 0.0]),
    ("ply-rs/house_ok_ascii.ply", 5, 0, [0.0, 0.4, 0.0]),
    ("small_gicp/source.ply", 69792, 0, [0.2732762, -1.0859885, -0.6203002]),
    ("small_gicp/target.ply", 69088, 0, [0.3230843, -0.9780003, -0.6287219]),
];

#[test]
#[ignore = "needs the real data"]
fn real_files_read_as_in_other_programs() {
    for (name, points, dropped, centroid) in REFERENCE {
        let file = cloud::read(real_data("clouds").join(name)).unwrap();
        assert_eq!((file.cloud.points.len(), file.dropped), (points, dropped), "{name}");
        let mean = file.cloud.points.iter().sum::<DVec3>() / points as f64;
        assert!(mean.abs_diff_eq(centroid.into(), 1e-6), "{name}: {mean}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn real_files_without_points_say_so() {
    for name in [
        "all_atomic_types_ok_ascii",
        "empty_2_ok_ascii",
        "empty_2_ok_little_endian",
        "empty_ok_ascii",
        "header_min_ok_ascii",
    ] {
        let message = cloud::read(real_data(&format!("clouds/ply-rs/{name}.ply"))).unwrap_err().to_string();
        assert!(message.contains("has no points"), "{message}");
    }
}
