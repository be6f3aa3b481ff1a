//! What the mesh formats share: a header that states the counts, then sections that each take one
//! pass over the mesh's parts.

use std::io::{self, Write};

use glam::{DVec3, Vec3};

use crate::mesh::{MeshPart, MeshSize};

type Section = fn(&mut dyn Write, &MeshPart) -> io::Result<()>;

pub(crate) struct Format {
    pub header: fn(&mut dyn Write, &Outline) -> io::Result<()>,
    pub sections: &'static [Section],
}

/// What a header has to know.
#[derive(Default)]
pub(crate) struct Outline {
    pub size: MeshSize,
    pub(super) has_normals: bool,
    pub(super) has_colors: bool,
    pub(super) origin: DVec3,
    pub(super) bounds: Option<[Vec3; 2]>,
}

impl Outline {
    pub fn add(&mut self, part: &MeshPart) {
        let mesh = &part.mesh;
        self.size.vertices += part.new_vertices().count() as u64;
        self.size.triangles += mesh.triangles.len() as u64;
        self.has_normals |= !mesh.normals.is_empty();
        self.has_colors |= !mesh.colors.is_empty();
        self.origin = mesh.origin;
        for &position in &mesh.positions {
            let [min, max] = self.bounds.unwrap_or([position; 2]);
            self.bounds = Some([min.min(position), max.max(position)]);
        }
    }
}

/// Writes floats in little-endian order.
pub(super) fn write_floats(out: &mut dyn Write, values: [f32; 3]) -> io::Result<()> {
    out.write_all(values.map(f32::to_le_bytes).as_flattened())
}
