//! Binary glTF 2.0: a JSON chunk that describes one mesh, then a chunk with its arrays.

use std::io::{self, Write};

use glam::{DQuat, DVec3, Vec3};

use super::format::{Format, Outline, write_floats};
use crate::asset::{Asset, Texture};
use crate::mesh::MeshPart;
use crate::pose::rotation_of;

const ASSET: &str = r#""asset":{"version":"2.0","generator":"depthfuse"}"#;
/// glTF's default material is a metal, and would hide a scan's open back.
const MATERIALS: &str = r#""materials":[{"pbrMetallicRoughness":{"metallicFactor":0},"doubleSided":true}]"#;
/// glTF takes a base colour's texture as sRGB. The sampler is trilinear, and clamps.
const TEXTURED_MATERIALS: &str = concat!(
    r#""materials":[{"pbrMetallicRoughness":{"metallicFactor":0,"baseColorTexture":{"index":0}},"doubleSided":true}],"#,
    r#""textures":[{"source":0,"sampler":0}],"#,
    r#""samplers":[{"magFilter":9729,"minFilter":9987,"wrapS":33071,"wrapT":33071}]"#,
);
/// From y down and z forward to y up and z backward.
const HALF_TURN: DQuat = DQuat::from_xyzw(1.0, 0.0, 0.0, 0.0);

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
/// The size of a triangle, and of each attribute of a vertex.
const TRIPLE_BYTES: usize = 12;
const PAIR_BYTES: usize = 8;

pub(super) const FORMAT: Format = Format { header, sections: &[indices, positions, normals, colors] };

fn header(out: &mut dyn Write, outline: &Outline) -> io::Result<()> {
    write_header(out, outline, (HALF_TURN, DVec3::ZERO), None)
}

pub(super) fn write_asset(
    out: &mut dyn Write,
    asset: &Asset,
    texture: Option<(&Texture, Vec<u8>)>,
) -> io::Result<()> {
    let cut = texture.as_ref().map(|(texture, _)| texture.cut(&asset.mesh));
    let (part, mut outline) =
        (MeshPart::whole(cut.as_ref().map_or(&asset.mesh, |(mesh, _)| mesh)), Outline::default());
    outline.add(&part);
    let (node, jpeg) =
        (asset.glb_from_world, texture.map(|(_, jpeg)| jpeg).filter(|_| outline.size.triangles > 0));
    write_header(out, &outline, (rotation_of(node), node.translation), jpeg.as_ref().map(Vec::len))?;
    FORMAT.sections.iter().try_for_each(|section| section(out, &part))?;
    let Some(((_, coordinates), mut jpeg)) = cut.as_ref().zip(jpeg) else { return Ok(()) };
    coordinates
        .iter()
        .try_for_each(|at| out.write_all(at.to_array().map(f32::to_le_bytes).as_flattened()))?;
    jpeg.resize(jpeg.len().next_multiple_of(4), 0);
    out.write_all(&jpeg)
}

/// `node` is `glb_from_world`. With a texture, its coordinates and then `jpeg_bytes` follow the other arrays.
fn write_header(
    out: &mut dyn Write,
    outline: &Outline,
    node: (DQuat, DVec3),
    jpeg_bytes: Option<usize>,
) -> io::Result<()> {
    let [vertices, triangles] = [outline.size.vertices, outline.size.triangles].map(|count| count as usize);
    // glTF forbids empty arrays, so a mesh without triangles becomes a scene without nodes.
    if triangles == 0 {
        return write_description(out, format!(r#"{{{ASSET},"scene":0,"scenes":[{{}}]}}"#), 0);
    }
    let attributes = 1 + usize::from(outline.has_normals) + usize::from(outline.has_colors);
    let texture_bytes = jpeg_bytes.map_or(0, |bytes| vertices * PAIR_BYTES + bytes.next_multiple_of(4));
    let array_bytes = (triangles + attributes * vertices) * TRIPLE_BYTES + texture_bytes;
    write_description(out, describe(outline, node, jpeg_bytes, array_bytes), 8 + array_bytes)?;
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
fn describe(
    outline: &Outline,
    (turn, shift): (DQuat, DVec3),
    jpeg_bytes: Option<usize>,
    array_bytes: usize,
) -> String {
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
        ("POSITION", true, TRIPLE_BYTES, bounds.as_str()),
        ("NORMAL", outline.has_normals, TRIPLE_BYTES, ""),
        ("COLOR_0", outline.has_colors, TRIPLE_BYTES, ""),
        ("TEXCOORD_0", jpeg_bytes.is_some(), PAIR_BYTES, ""),
    ];
    for (name, _, bytes, bounds) in arrays.into_iter().filter(|&(_, is_there, ..)| is_there) {
        let floats = bytes / 4;
        let index = views.len();
        attributes.push(format!(r#""{name}":{index}"#));
        accessors.push(format!(
            r#"{{"bufferView":{index},"componentType":{FLOAT},"count":{vertices},"type":"VEC{floats}"{bounds}}}"#
        ));
        views.push(view(offset, vertices * bytes, ARRAY_BUFFER));
        offset += vertices * bytes;
    }
    let materials = jpeg_bytes.map_or(MATERIALS.into(), |bytes| {
        views.push(format!(r#"{{"buffer":0,"byteOffset":{offset},"byteLength":{bytes}}}"#));
        format!(
            r#"{TEXTURED_MATERIALS},"images":[{{"bufferView":{},"mimeType":"image/jpeg"}}]"#,
            views.len() - 1
        )
    });

    let primitive = format!(r#"{{"attributes":{{{}}},"indices":0,"material":0}}"#, attributes.join(","));
    let (shift, [x, y, z, w]) = (shift + turn * outline.origin, turn.to_array());
    let moved = if shift == DVec3::ZERO {
        String::new()
    } else {
        format!(r#","translation":{:?}"#, shift.to_array())
    };
    let scene = format!(
        r#""scene":0,"scenes":[{{"nodes":[0]}}],"nodes":[{{"mesh":0,"rotation":[{x},{y},{z},{w}]{moved}}}]"#
    );
    let members: [&str; 7] = [
        ASSET,
        &scene,
        &materials,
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
