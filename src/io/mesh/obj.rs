//! Wavefront OBJ, with colours after each position as MeshLab and Blender expect them.

use std::io::{self, Write};

use glam::{DVec3, Vec2};

use super::format::Format;
use crate::mesh::{Mesh, MeshPart};

pub(super) const FORMAT: Format =
    Format { header: |out, _| writeln!(out, "# Written by depthfuse"), sections: &[write] };

pub(super) fn material(stem: &str) -> String {
    format!("newmtl scan\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {stem}.jpg\n")
}

pub(super) fn write_textured(
    out: &mut dyn Write,
    (mesh, coordinates): (Mesh, Vec<Vec2>),
    stem: &str,
) -> io::Result<()> {
    writeln!(out, "# Written by depthfuse\nmtllib {stem}.mtl\nusemtl scan")?;
    write_vertices(out, &MeshPart::whole(&mesh))?;
    // OBJ counts from the image's bottom.
    coordinates.iter().try_for_each(|at| writeln!(out, "vt {} {}", at.x, 1.0 - at.y))?;
    let mut numbers = mesh.triangles.iter().map(|triangle| triangle.map(|index| u64::from(index) + 1));
    numbers.try_for_each(|[a, b, c]| writeln!(out, "f {a}/{a}/{a} {b}/{b}/{b} {c}/{c}/{c}"))
}

fn write_vertices(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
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
    part.new_of(&mesh.normals)
        .try_for_each(|normal| writeln!(out, "vn {} {} {}", normal.x, normal.y, normal.z))
}

fn write(out: &mut dyn Write, part: &MeshPart) -> io::Result<()> {
    write_vertices(out, part)?;
    for triangle in part.numbered_triangles() {
        let [a, b, c] = triangle.map(|index| u64::from(index) + 1);
        if part.mesh.normals.is_empty() {
            writeln!(out, "f {a} {b} {c}")?;
        } else {
            writeln!(out, "f {a}//{a} {b}//{b} {c}//{c}")?;
        }
    }
    Ok(())
}
