//! Wavefront OBJ, with colours after each position as MeshLab and Blender expect them.

use std::io::{self, Write};

use glam::DVec3;

use super::format::Format;
use crate::mesh::MeshPart;

pub(super) const FORMAT: Format =
    Format { header: |out, _| writeln!(out, "# Written by depthfuse"), sections: &[write] };

fn write(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    let mesh = &part.mesh;
    for index in part.new_vertices() {
        let position = mesh.positions[index];
        if mesh.origin == DVec3::ZERO {
            write!(out, "v {} {} {}", position.x, position.y, position.z)?;
        } else {
            let [x, y, z] = (mesh.origin + position.as_dvec3()).to_array();
            write!(out, "v {x} {y} {z}")?;
        }
        if let Some(color) = mesh.colors.get(index) {
            // Rounded up, so that readers that truncate get the same byte back as those that round.
            let [red, green, blue] = color.map(|channel| (f64::from(channel) * 1e4 / 255.0).ceil() / 1e4);
            write!(out, " {red} {green} {blue}")?;
        }
        writeln!(out)?;
    }
    for normal in part.new_of(&mesh.normals) {
        writeln!(out, "vn {} {} {}", normal.x, normal.y, normal.z)?;
    }
    for triangle in part.numbered_triangles() {
        let [a, b, c] = triangle.map(|index| u64::from(index) + 1);
        if mesh.normals.is_empty() {
            writeln!(out, "f {a} {b} {c}")?;
        } else {
            writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}")?;
        }
    }
    Ok(())
}
