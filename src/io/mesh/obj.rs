//! Wavefront OBJ, with colours after each position as MeshLab and Blender expect them.

use std::io::{self, Write};

use crate::mesh::Mesh;

pub(super) fn write(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    writeln!(out, "# Written by depthfuse")?;
    for (index, position) in mesh.positions.iter().enumerate() {
        write!(out, "v {} {} {}", position.x, position.y, position.z)?;
        if let Some(color) = mesh.colors.get(index) {
            // Rounded up, so that readers that truncate get the same byte back as those that round.
            let [red, green, blue] = color.map(|channel| (f64::from(channel) * 1e4 / 255.0).ceil() / 1e4);
            write!(out, " {red} {green} {blue}")?;
        }
        writeln!(out)?;
    }
    for normal in &mesh.normals {
        writeln!(out, "vn {} {} {}", normal.x, normal.y, normal.z)?;
    }
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| u64::from(index) + 1);
        if mesh.normals.is_empty() {
            writeln!(out, "f {a} {b} {c}")?;
        } else {
            writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}")?;
        }
    }
    Ok(())
}
