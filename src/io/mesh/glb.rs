//! Binary glTF 2.0: a JSON chunk that describes one mesh, then a chunk with its arrays.

use std::io::{self, Write};

use glam::Vec3;

use super::write_floats;
use crate::mesh::Mesh;

const ASSET: &str = r#""asset":{"version":"2.0","generator":"depthfuse"}"#;
/// The quaternion is a half turn about x: from y down and z forward to y up and z backward.
const SCENE: &str = r#""scene":0,"scenes":[{"nodes":[0]}],"nodes":[{"mesh":0,"rotation":[1,0,0,0]}]"#;
/// glTF's default material is a metal, and would hide a scan's open back.
const MATERIALS: &str = r#""materials":[{"pbrMetallicRoughness":{"metallicFactor":0},"doubleSided":true}]"#;

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
/// The size of a triangle, and of each attribute of a vertex.
const TRIPLE_BYTES: usize = 12;

pub(super) fn write(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    // glTF forbids empty arrays, so a mesh without triangles becomes a scene without nodes.
    if mesh.triangles.is_empty() {
        return write_description(out, format!(r#"{{{ASSET},"scene":0,"scenes":[{{}}]}}"#), 0);
    }
    let triples = mesh.triangles.len() + mesh.positions.len() + mesh.normals.len() + mesh.colors.len();
    let array_bytes = triples * TRIPLE_BYTES;
    write_description(out, describe(mesh, array_bytes), 8 + array_bytes)?;

    write_length(out, array_bytes)?;
    out.write_all(b"BIN\0")?;
    for triangle in &mesh.triangles {
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
    }
    for position in &mesh.positions {
        write_floats(out, position.to_array())?;
    }
    for normal in &mesh.normals {
        // glTF has no way to say that a vertex lacks a normal.
        write_floats(out, normal.normalize_or(Vec3::NEG_Z).to_array())?;
    }
    let linear: [f32; 256] = std::array::from_fn(|srgb| linear_from_srgb(srgb as f32 / 255.0));
    for color in &mesh.colors {
        write_floats(out, color.map(|channel| linear[usize::from(channel)]))?;
    }
    Ok(())
}

/// The JSON for the arrays in the order in which they are written. Accessor i reads view i.
fn describe(mesh: &Mesh, array_bytes: usize) -> String {
    let view = |offset: usize, length: usize, target: u32| {
        format!(r#"{{"buffer":0,"byteOffset":{offset},"byteLength":{length},"target":{target}}}"#)
    };
    let (vertices, indices) = (mesh.positions.len(), 3 * mesh.triangles.len());
    let mut offset = mesh.triangles.len() * TRIPLE_BYTES;
    let mut views = vec![view(0, offset, ELEMENT_ARRAY_BUFFER)];
    let mut accessors = vec![format!(
        r#"{{"bufferView":0,"componentType":{UNSIGNED_INT},"count":{indices},"type":"SCALAR"}}"#
    )];
    let mut attributes = Vec::new();

    let min = mesh.positions.iter().copied().fold(Vec3::INFINITY, Vec3::min).as_dvec3().to_array();
    let max = mesh.positions.iter().copied().fold(Vec3::NEG_INFINITY, Vec3::max).as_dvec3().to_array();
    let bounds = format!(r#","min":{min:?},"max":{max:?}"#);
    let arrays = [
        ("POSITION", vertices, bounds.as_str()),
        ("NORMAL", mesh.normals.len(), ""),
        ("COLOR_0", mesh.colors.len(), ""),
    ];
    for (name, count, bounds) in arrays.into_iter().filter(|&(_, count, _)| count > 0) {
        let index = views.len();
        attributes.push(format!(r#""{name}":{index}"#));
        accessors.push(format!(
            r#"{{"bufferView":{index},"componentType":{FLOAT},"count":{count},"type":"VEC3"{bounds}}}"#
        ));
        views.push(view(offset, count * TRIPLE_BYTES, ARRAY_BUFFER));
        offset += count * TRIPLE_BYTES;
    }

    let primitive = format!(r#"{{"attributes":{{{}}},"indices":0,"material":0}}"#, attributes.join(","));
    let members: [&str; 7] = [
        ASSET,
        SCENE,
        MATERIALS,
        &format!(r#""meshes":[{{"primitives":[{primitive}]}}]"#),
        &format!(r#""accessors":[{}]"#, accessors.join(",")),
        &format!(r#""bufferViews":[{}]"#, views.join(",")),
        &format!(r#""buffers":[{{"byteLength":{array_bytes}}}]"#),
    ];
    format!("{{{}}}", members.join(","))
}

/// Writes the file's header and its JSON chunk, which `bytes_after` more will follow.
fn write_description(out: &mut dyn Write, mut json: String, bytes_after: usize) -> io::Result<()> {
    while !json.len().is_multiple_of(4) {
        json.push(' ');
    }
    out.write_all(b"glTF\x02\0\0\0")?;
    write_length(out, 12 + 8 + json.len() + bytes_after)?;
    write_length(out, json.len())?;
    out.write_all(b"JSON")?;
    out.write_all(json.as_bytes())
}

fn write_length(out: &mut dyn Write, bytes: usize) -> io::Result<()> {
    let bytes =
        u32::try_from(bytes).map_err(|_| io::Error::other("a GLB holds 4 GiB at most, unlike a PLY"))?;
    out.write_all(&bytes.to_le_bytes())
}

fn linear_from_srgb(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4).min(1.0) }
}
