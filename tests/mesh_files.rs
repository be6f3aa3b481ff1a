//! Mesh export, and the removal of small pieces.
#![cfg(feature = "formats")]

use depthfuse::Mesh;
use depthfuse::glam::Vec3;
use depthfuse::io::{cloud, mesh};
use serde_json::{Value, json};

fn square() -> Mesh {
    let mut mesh = Mesh::default();
    mesh.positions =
        [[0.0, 0.0], [1.0, 0.0], [1.0, 0.5], [0.0, 0.5]].map(|[x, y]| Vec3::new(x, y, 2.0)).into();
    mesh.normals = vec![Vec3::Z; 4];
    mesh.colors = vec![[255, 0, 128], [0, 255, 0], [0, 0, 255], [1, 2, 3]];
    mesh.triangles = vec![[0, 1, 2], [0, 2, 3]];
    mesh
}

fn bare_square() -> Mesh {
    let mut mesh = square();
    (mesh.normals, mesh.colors) = (Vec::new(), Vec::new());
    mesh
}

fn export(mesh: &Mesh, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    mesh::write(folder.path().join(name), mesh).unwrap();
    std::fs::read(folder.path().join(name)).unwrap()
}

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
}

fn vectors(bytes: &[u8]) -> Vec<Vec3> {
    words(bytes).as_chunks().0.iter().map(|bits: &[u32; 3]| bits.map(f32::from_bits).into()).collect()
}

/// The description and the arrays, once the lengths in the file are found right.
fn split_glb(glb: &[u8]) -> (Value, &[u8]) {
    let header = words(&glb[..20]);
    assert_eq!((&glb[..4], header[1], header[2] as usize, header[3] % 4), (&b"glTF"[..], 2, glb.len(), 0));
    let (json, rest) = glb[20..].split_at(header[3] as usize);
    (serde_json::from_slice(json).unwrap(), rest.get(8..).unwrap_or_default())
}

#[test]
fn ply_holds_vertices_and_triangles() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.PLY");
    for mesh in [square(), bare_square()] {
        mesh::write(&path, &mesh).unwrap();
        let cloud = cloud::read(&path).unwrap().cloud;
        assert_eq!(cloud.points.iter().map(|point| point.as_vec3()).collect::<Vec<_>>(), mesh.positions);
        assert_eq!((cloud.normals, cloud.colors), (mesh.normals, mesh.colors));
        assert!(std::fs::read(&path).unwrap().ends_with(&[3, 0, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0]));
    }
}

#[test]
fn glb_has_linear_colours_unit_normals_and_an_upright_node() {
    let mut mesh = square();
    mesh.normals[3] = Vec3::ZERO;
    let glb = export(&mesh, "mesh.glb");
    let (json, arrays) = split_glb(&glb);
    let index = |value: &Value| value.as_u64().unwrap() as usize;
    let array = |accessor: &Value| {
        let view = &json["bufferViews"][index(&json["accessors"][index(accessor)]["bufferView"])];
        &arrays[index(&view["byteOffset"])..][..index(&view["byteLength"])]
    };
    let primitive = &json["meshes"][0]["primitives"][0];
    let attribute = |name| vectors(array(&primitive["attributes"][name]));
    assert_eq!(words(array(&primitive["indices"])), mesh.triangles.as_flattened());
    assert_eq!(attribute("POSITION"), mesh.positions);
    assert!(attribute("NORMAL").iter().all(|normal| normal.is_normalized()));
    assert!(attribute("COLOR_0")[0].abs_diff_eq(Vec3::new(1.0, 0.0, 0.21586), 1e-5));
    assert_eq!(json["accessors"][index(&primitive["attributes"]["POSITION"])]["max"], json!([1.0, 0.5, 2.0]));
    assert_eq!(json["nodes"][0]["rotation"], json!([1, 0, 0, 0]));
}

#[test]
fn glb_declares_no_empty_array() {
    let (bare, _) = split_glb(&export(&bare_square(), "mesh.glb"));
    assert_eq!(bare["meshes"][0]["primitives"][0]["attributes"], json!({ "POSITION": 1 }));
    let (empty, _) = split_glb(&export(&Mesh::default(), "mesh.glb"));
    assert!(empty["meshes"].is_null() && empty["buffers"].is_null());
}

#[test]
fn obj_counts_from_one() {
    let text = String::from_utf8(export(&square(), "mesh.obj")).unwrap();
    assert!(text.contains("\nv 0 0 2 1 0 0.502\n") && text.ends_with("\nf 1//1 3//3 4//4\n"), "{text}");
    assert!(export(&bare_square(), "mesh.obj").ends_with(b"v 0 0.5 2\nf 1 2 3\nf 1 3 4\n"));
}

#[test]
fn stl_has_a_normal_and_three_corners_a_triangle() {
    let mesh = square();
    let stl = export(&mesh, "mesh.stl");
    assert_eq!((stl.len(), words(&stl[80..84])), (84 + 2 * 50, vec![2]));
    assert_eq!(vectors(&stl[134..182]), [Vec3::Z, mesh.positions[0], mesh.positions[2], mesh.positions[3]]);
}

#[test]
fn unknown_endings_and_broken_meshes_are_refused() {
    assert!(mesh::check_ending("mesh.GLB").is_ok());
    assert!(mesh::check_ending("mesh.fbx").unwrap_err().to_string().contains(".ply, .glb, .obj or .stl"));
    let folder = tempfile::tempdir().unwrap();
    let message = |damage: fn(&mut Mesh)| {
        let mut mesh = square();
        damage(&mut mesh);
        mesh::write(folder.path().join("mesh.stl"), &mesh).unwrap_err().to_string()
    };
    assert!(message(|mesh| mesh.triangles[1][2] = 4).contains("vertex 4 of 4"));
    assert!(message(|mesh| mesh.colors.truncate(3)).contains("3 colours for 4 vertices"));
    assert!(message(|mesh| mesh.positions[1].x = f32::NAN).contains("vertex 1 is not finite"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

/// Strips of 1 to 8 triangles and an unused vertex, shuffled. A vertex's x is its strip's length.
fn shuffled_strips(seed: u64) -> Mesh {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut indices: Vec<u32> = (0..53).collect();
    random.shuffle(&mut indices);
    let mut mesh = Mesh::default();
    mesh.positions = (0..53).map(|index| Vec3::new(0.0, index as f32, 0.0)).collect();
    for length in 1..=8 {
        let strip = indices.split_off(indices.len() - length - 2);
        strip.iter().for_each(|&index| mesh.positions[index as usize].x = length as f32);
        mesh.triangles.extend(strip.windows(3).map(|corners| [corners[0], corners[1], corners[2]]));
    }
    random.shuffle(&mut mesh.triangles);
    mesh.normals = mesh.positions.clone();
    mesh.colors = mesh.positions.iter().map(|position| position.as_u8vec3().to_array()).collect();
    mesh
}

#[test]
fn small_pieces_go_and_the_rest_keeps_its_order() {
    let corners = |mesh: &Mesh| -> Vec<[Vec3; 3]> {
        mesh.triangles.iter().map(|triangle| triangle.map(|index| mesh.positions[index as usize])).collect()
    };
    for seed in 0..200 {
        let (before, min_triangles) = (shuffled_strips(seed), seed as usize % 10);
        let mut after = before.clone();
        after.remove_small_pieces(min_triangles);

        let stays = |position: &Vec3| position.x >= min_triangles.max(1) as f32;
        assert_eq!(after.positions, before.positions.iter().copied().filter(stays).collect::<Vec<_>>());
        assert_eq!(
            corners(&after),
            corners(&before).into_iter().filter(|it| stays(&it[0])).collect::<Vec<_>>()
        );
        assert_eq!(after.normals, after.positions);
        assert!(after.colors.iter().map(|color| Vec3::from(color.map(f32::from))).eq(after.positions));
    }
}
