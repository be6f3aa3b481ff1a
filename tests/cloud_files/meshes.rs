//! Meshes read as clouds with faces, and E57.

use depthfuse::glam::{DVec3, Vec3};
use depthfuse::io::{cloud, mesh};
use depthfuse::{Cloud, Mesh};
use serde_json::{Value, json};

use crate::read;
use crate::samples::glb;

fn tetrahedron() -> Mesh {
    let mut mesh = Mesh::default();
    mesh.positions = vec![Vec3::ZERO, Vec3::X, 2.0 * Vec3::Y, 3.0 * Vec3::Z];
    mesh.triangles = vec![[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
    mesh
}

fn volume(cloud: &Cloud) -> f64 {
    let corners = cloud.triangles.iter().map(|triangle| triangle.map(|index| cloud.points[index as usize]));
    corners.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum()
}

fn written(ending: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("mesh.{ending}"));
    mesh::write(&path, &tetrahedron()).unwrap();
    std::fs::read(path).unwrap()
}

/// Two scans of one point each, the second turned and moved.
fn e57() -> Vec<u8> {
    use e57::{E57Writer, Quaternion, Record, RecordValue, Transform, Translation};
    let mut file = std::io::Cursor::new(Vec::new());
    let mut writer = E57Writer::new(&mut file, "file").unwrap();
    for (z, w) in [(0.0, 1.0), (1.0, 0.0)] {
        let prototype = vec![Record::CARTESIAN_X_F64, Record::CARTESIAN_Y_F64, Record::CARTESIAN_Z_F64];
        let mut scan = writer.add_pointcloud("scan", prototype).unwrap();
        let (rotation, translation) =
            (Quaternion { w, x: 0.0, y: 0.0, z }, Translation { x: 5e5 * z, y: 0.0, z: 0.0 });
        scan.set_transform(Some(Transform { rotation, translation }));
        scan.add_point([1.0, 2.0, 3.0].map(RecordValue::Double).into()).unwrap();
        scan.finalize().unwrap();
    }
    writer.finalize().unwrap();
    drop(writer);
    file.into_inner()
}

#[test]
fn each_mesh_format_that_is_written_is_read_with_its_faces() {
    for ending in ["ply", "stl", "obj", "glb"] {
        let cloud = read(&format!("a.{ending}"), written(ending)).unwrap().cloud;
        assert!(cloud.triangles.len() == 4 && (volume(&cloud) - 1.0).abs() < 1e-9, "{ending}");
        // A GLB's node turns it upright.
        let top = if ending == "glb" { -3.0 } else { 3.0 };
        assert!(cloud.points.iter().any(|point| point.abs_diff_eq(top * DVec3::Z, 1e-9)), "{ending}");
    }
}

#[test]
fn meshes_as_other_programs_write_them() {
    let obj = "# a quad\r\nv 0 0 1\r\nv 1 0 1 0.5 0.5 0.5\r\nvt 0 0\r\nv 1 1 \\\r\n 1\r\nv 0 1 1\r\nf 1/1 2/1 -2//1 -1\r\n";
    let stl = "SOLID a\n facet normal 0 0 1\n outer loop\n vertex 0 0 1\n vertex 2E0 0 1\n vertex 0 1 1\n endloop\n endfacet\nendsolid";
    let ply = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face 2\n\
               property list uchar int vertex_index\nend_header\nnan 0 0\n0 0 1\n2 0 1\n0 1 1\n3 1 2 3\n3 0 1 2\n";
    for (name, text) in
        [("a.obj", obj), ("a.stl", stl), ("a.stl", &format!("A title\n{stl}")), ("a.ply", ply)]
    {
        assert!((volume(&read(name, text).unwrap().cloud) - 1.0 / 3.0).abs() < 1e-9, "{name}");
    }
    let mut binary = written("stl");
    binary[..6].copy_from_slice(b"solid ");
    assert_eq!(read("a.stl", binary).unwrap().cloud.triangles.len(), 4);
    assert!(read("a.stl", &stl[..70]).is_err() && read("a.obj", "v 0 0 0\nf 0 1 2").is_err());
    assert!(read("a.obj", "v 0 0 0\nf 1 2 3").unwrap().warnings[0].contains("only the points"));
}

#[test]
fn a_concave_face_covers_only_itself() {
    let (corners, area) = ("2 1 0\n1 1 0\n1 2 0\n0 2 0\n0 0 0\n2 0 0\n", |cloud: Cloud| {
        let corners =
            cloud.triangles.iter().map(|triangle| triangle.map(|index| cloud.points[index as usize]));
        corners.map(|[a, b, c]| (b - a).cross(c - a).z.abs() / 2.0).sum::<f64>()
    });
    let obj = corners.lines().map(|line| format!("v {line}\n")).collect::<String>()
        + "f 1 2 3 4 5 6\nfo 6 1 2 3 4 5";
    let ply = format!(
        "ply\nformat ascii 1.0\nelement face 2\nproperty list uchar int vertex_indices\nelement vertex 7\n\
         property float x\nproperty float y\nproperty float z\nend_header\n6 1 2 3 4 5 6\n6 6 1 2 3 4 5\nnan 0 0\n{corners}"
    );
    for (name, text) in [("a.obj", obj), ("a.ply", ply)] {
        assert_eq!(area(read(name, text).unwrap().cloud), 6.0, "{name}");
    }
}

#[test]
fn the_hidden_nodes_of_a_glb_are_left_out() {
    let whole = written("glb");
    let (text, data) = whole[20..].split_at(u32::from_le_bytes(whole[12..16].try_into().unwrap()) as usize);
    let mut description: Value = serde_json::from_slice(text).unwrap();
    let hidden = json!({"children": [2], "extensions": {"KHR_node_visibility": {"visible": false}}});
    description["nodes"] = json!([{"mesh": 0}, hidden, {"mesh": 0}, {"mesh": 0, "scale": [0, 0, 0]}]);
    description["scenes"] = json!([{"nodes": [0, 1, 3]}]);
    let file = read("a.glb", glb(&description, data)).unwrap();
    assert_eq!((file.cloud.points.len(), file.cloud.triangles.len()), (4, 4));
    description["scenes"] = json!([]);
    crate::assert_refused("a.glb", glb(&description, data), "has no scene");
}

#[test]
fn the_scans_of_an_e57_lie_at_their_poses() {
    let file = read("a.e57", e57()).unwrap();
    assert_eq!(file.cloud.points, [DVec3::new(1.0, 2.0, 3.0), DVec3::new(499_999.0, -2.0, 3.0)]);
    assert!(file.warnings[0].contains("2 scans"));
}

#[test]
fn no_damage_panics_and_no_cut_passes() {
    let files =
        [("a.stl", written("stl")), ("a.obj", written("obj")), ("a.glb", written("glb")), ("a.e57", e57())];
    for (name, bytes) in files {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut damaged = bytes.clone();
            damaged[rng.usize(..bytes.len())] = [b'9', b'-', 0xff, rng.u8(..)][rng.usize(..4)];
            let is_whole = |file: cloud::CloudFile| {
                file.cloud.triangles.as_flattened().iter().all(|&i| (i as usize) < file.cloud.points.len())
            };
            assert!(read(name, damaged).map_or(true, is_whole), "{name}");
            assert!(name == "a.obj" || read(name, &bytes[..rng.usize(..bytes.len())]).is_err(), "{name}");
        }
    }
}
