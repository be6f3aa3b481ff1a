//! A file with too many points is refused by its counts, before it is read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use depthfuse::io::{FileSet, cloud};
use serde_json::json;

use crate::assert_refused;

const POINTS: u32 = 100_000_002;

#[test]
fn only_the_start_of_a_file_past_the_limit_is_read() {
    let ply = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {POINTS}\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
    );
    let pcd = format!("# .PCD\nFIELDS x y z\nPOINTS {POINTS}\nDATA binary\n");
    let vtk = format!("# vtk DataFile Version 3.0\na\nBINARY\nDATASET POLYDATA\nPOINTS {POINTS} float\n");
    let stl = [&[0; 80][..], &(POINTS / 3).to_le_bytes()].concat();
    for (name, header) in [
        ("a.ply", ply.into()),
        ("a.pcd", pcd.into()),
        ("a.vtk", vtk.into()),
        ("a.stl", stl),
        ("a.bin", Vec::new()),
    ] {
        let (mut files, read) = (FileSet::default(), Arc::new(AtomicU64::new(0)));
        let count = read.clone();
        files.add(name, 24 * u64::from(POINTS), move |offset, buffer| {
            count.fetch_add(buffer.len() as u64, Ordering::Relaxed);
            (offset as usize..)
                .zip(buffer)
                .for_each(|(place, byte)| *byte = header.get(place).copied().unwrap_or(0));
            Ok(())
        });
        let message = cloud::read_among(&files, name).unwrap_err().to_string();
        assert!(
            message.contains("the limit is 100000000") && read.load(Ordering::Relaxed) < 1 << 20,
            "{message}"
        );
    }
}

#[test]
fn a_glb_is_counted_with_all_its_nodes_and_instances() {
    let instanced =
        json!({"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}});
    for (node, nodes, [points, corners], cause) in [
        (json!({"mesh": 0}), 12_000, [10_000, 3], "120000000 points, and the limit"),
        (instanced, 2, [60_000, 3], "120000000 points, and the limit"),
        (json!({"mesh": 0}), 1000, [3, 900_000], "300000000 triangles, and the limit"),
    ] {
        let description = json!({
            "scenes": [{"nodes": Vec::from_iter(0..nodes)}],
            "nodes": vec![node; nodes],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
            "accessors": [{"count": points}, {"count": corners}, {"count": 1000}],
        });
        assert_refused("a.glb", crate::samples::glb(&description, &[]), cause);
    }
}
