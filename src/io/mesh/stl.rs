//! Binary STL: separate triangles without colours.

use std::io::{self, Write};

use super::write_floats;
use crate::mesh::Mesh;

pub(super) fn write(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    let count = u32::try_from(mesh.triangles.len()).map_err(|_| io::Error::other("too many triangles"))?;
    // A title that began with "solid" would pass for ASCII STL.
    write!(out, "{:80}", "Written by depthfuse, in metres")?;
    out.write_all(&count.to_le_bytes())?;
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| mesh.positions[index as usize]);
        for vector in [(b - a).cross(c - a).normalize_or_zero(), a, b, c] {
            write_floats(out, vector.to_array())?;
        }
        out.write_all(&[0, 0])?;
    }
    Ok(())
}
