//! Binary STL: separate triangles without colours.

use std::io::{self, Write};

use glam::DVec3;

use super::format::{Format, Outline, write_floats};
use crate::mesh::MeshPart;

pub(super) const FORMAT: Format = Format { header, sections: &[triangles] };

fn header(out: &mut dyn Write, outline: &Outline) -> io::Result<()> {
    if outline.origin != DVec3::ZERO {
        return Err(io::Error::other("an STL cannot hold coordinates as large as these, unlike a PLY"));
    }
    let count = u32::try_from(outline.size.triangles).map_err(|_| io::Error::other("too many triangles"))?;
    // A title that began with "solid" would pass for ASCII STL.
    write!(out, "{:80}", "Written by depthfuse")?;
    out.write_all(&count.to_le_bytes())
}

fn triangles(out: &mut dyn Write, MeshPart { mesh, .. }: &MeshPart) -> io::Result<()> {
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| mesh.positions[index as usize]);
        for vector in [(b - a).cross(c - a).normalize_or_zero(), a, b, c] {
            write_floats(out, vector.to_array())?;
        }
        out.write_all(&[0, 0])?;
    }
    Ok(())
}
