//! Binary glTF 2.0: a JSON chunk that describes one mesh, then a chunk with its arrays.

use std::io::{self, Write};

use glam::Vec3;

use super::format::{Format, Outline, write_floats};
use crate::mesh::MeshPart;

const ASSET: &str = r#""asset":{"version":"2.0","generator":"depthfuse"}"#;
/// glTF's default material is a metal, and would hide a scan's open back.
const MATERIALS: &str = r#""materials":[{"pbrMetallicRoughness":{"metallicFactor":0},"doubleSided":true}]"#;

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
/// The size of a triangle, and of each attribute of a vertex.
const TRIPLE_BYTES: usize = 12;

pub(super) const FORMAT: Format = Format { header, sections: &[indices, positions, normals, colors] };

fn header(out: &mut dyn Write, outline: &Outline) -> io::Result<()> {
    let [vertices, triangles] = [outline.size.vertices, outline.size.triangles].map(|count| count as usize);
    // glTF forbids empty arrays, so a mesh without triangles becomes a scene without nodes.
    if triangles == 0 {
        return write_description(out, format!(r#"{{{ASSET},"scene":0,"scenes":[{{}}]}}"#), 0);
    }
    let attributes = 1 + usize::from(outline.has_normals) + usize::from(outline.has_colors);
    let array_bytes = (triangles + attributes * vertices) * TRIPLE_BYTES;
    write_description(out, describe(outline, array_bytes), 8 + array_bytes)?;
    write_length(out, array_bytes)?;
    out.write_all(b"BIN\0")
}

fn indices(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    part.numbered_triangles()
        .try_for_each(|triangle| out.write_all(triangle.map(u32::to_le_bytes).as_flattened()))
}

fn positions(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    write_attribute(out, part, &part.mesh.positions, |position| position.to_array())
}

/// glTF has no way to say that a vertex lacks a normal.
fn normals(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    write_attribute(out, part, &part.mesh.normals, |normal| normal.normalize_or(Vec3::NEG_Z).to_array())
}

fn colors(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    let linear: [f32; 256] = std::array::from_fn(|srgb| linear_from_srgb(srgb as f32 / 255.0));
    write_attribute(out, part, &part.mesh.colors, |color| color.map(|channel| linear[usize::from(channel)]))
}

fn write_attribute<T: Copy>(
    out: &mut dyn Write,
    part: &MeshPart,
    values: &[T],
    floats: impl Fn(T) -> [f32; 3],
) -> io::Result<()> {
    let values = if part.mesh.triangles.is_empty() { &[] } else { values };
    part.new_of(values).try_for_each(|value| write_floats(out, floats(value)))
}

/// The JSON for the arrays in the order in which they are written. Accessor i reads view i.
fn describe(outline: &Outline, array_bytes: usize) -> String {
    let view = |offset: usize, length: usize, target: u32| {
        format!(r#"{{"buffer":0,"byteOffset":{offset},"byteLength":{length},"target":{target}}}"#)
    };
    let (vertices, indices) = (outline.size.vertices as usize, 3 * outline.size.triangles as usize);
    let mut offset = indices / 3 * TRIPLE_BYTES;
    let mut views = vec![view(0, offset, ELEMENT_ARRAY_BUFFER)];
    let mut accessors = vec![format!(
        r#"{{"bufferView":0,"componentType":{UNSIGNED_INT},"count":{indices},"type":"SCALAR"}}"#
    )];
    let mut attributes = Vec::new();

    let [min, max] = outline.bounds.unwrap_or_default().map(|corner| corner.as_dvec3().to_array());
    let bounds = format!(r#","min":{min:?},"max":{max:?}"#);
    let arrays = [
        ("POSITION", vertices, bounds.as_str()),
        ("NORMAL", vertices * usize::from(outline.has_normals), ""),
        ("COLOR_0", vertices * usize::from(outline.has_colors), ""),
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
    // The quaternion is a half turn about x: from y down and z forward to y up and z backward.
    let [x, y, z] = outline.origin.to_array();
    let moved =
        if [x, y, z] == [0.0; 3] { String::new() } else { format!(r#","translation":{:?}"#, [x, -y, -z]) };
    let scene =
        format!(r#""scene":0,"scenes":[{{"nodes":[0]}}],"nodes":[{{"mesh":0,"rotation":[1,0,0,0]{moved}}}]"#);
    let members: [&str; 7] = [
        ASSET,
        &scene,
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
