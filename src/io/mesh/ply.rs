//! Binary PLY.

use std::io::{self, Write};

use glam::DVec3;

use super::format::{Format, Outline, write_floats};
use crate::mesh::MeshPart;

pub(super) const FORMAT: Format = Format { header, sections: &[vertices, faces] };

fn header(out: &mut dyn Write, outline: &Outline) -> io::Result<()> {
    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment Written by depthfuse")?;
    writeln!(out, "element vertex {}", outline.size.vertices)?;
    let kind = if outline.origin == DVec3::ZERO { "float" } else { "double" };
    writeln!(out, "property {kind} x\nproperty {kind} y\nproperty {kind} z")?;
    if outline.has_normals {
        writeln!(out, "property float nx\nproperty float ny\nproperty float nz")?;
    }
    if outline.has_colors {
        writeln!(out, "property uchar red\nproperty uchar green\nproperty uchar blue")?;
    }
    writeln!(out, "element face {}", outline.size.triangles)?;
    writeln!(out, "property list uchar int vertex_indices\nend_header")
}

fn vertices(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    let mesh = &part.mesh;
    for vertex in part.new_vertices() {
        let position = mesh.positions[vertex];
        if mesh.origin == DVec3::ZERO {
            write_floats(out, position.to_array())?;
        } else {
            out.write_all(
                (mesh.origin + position.as_dvec3()).to_array().map(f64::to_le_bytes).as_flattened(),
            )?;
        }
        if let Some(normal) = mesh.normals.get(vertex) {
            write_floats(out, normal.to_array())?;
        }
        if let Some(color) = mesh.colors.get(vertex) {
            out.write_all(color)?;
        }
    }
    Ok(())
}

fn faces(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    part.numbered_triangles().try_for_each(|triangle| {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}
