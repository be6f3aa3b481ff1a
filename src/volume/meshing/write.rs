//! Writing the mesh to a stream without ever holding all of it.
//!
//! A header states counts, and vertices come before faces, so the parts are gone through several
//! times. A small mesh is kept from the first pass; a large one is made again for each.

use crate::error::Result;
use crate::io::Sink;
use crate::io::mesh::{Format, Outline};
use crate::mesh::{MeshOptions, MeshPart, MeshSize, Pieces};
use crate::volume::Volume;

/// About 50 MB.
const MAX_KEPT_TRIANGLES: usize = 1_500_000;

struct Passes<'a> {
    volume: &'a mut Volume,
    min_weight: f32,
    /// All parts, once a pass has found that they are few.
    kept: Option<Vec<MeshPart<'static>>>,
    may_keep_triangles: usize,
    /// Present once small pieces are to be left out.
    numbers: Option<Vec<Option<u32>>>,
}

impl Passes<'_> {
    async fn run(&mut self, mut visit: impl FnMut(&MeshPart) -> Result<()>) -> Result<()> {
        let Self { volume, min_weight, kept, may_keep_triangles, numbers } = self;
        let mut visit = |part: &MeshPart| match numbers {
            Some(numbers) => visit(&part.renumbered(numbers)),
            None => visit(part),
        };
        if let Some(parts) = kept {
            return parts.iter().try_for_each(visit);
        }
        *kept = Some(Vec::new());
        let visit_and_keep = |part: MeshPart<'static>| {
            visit(&part)?;
            *may_keep_triangles = may_keep_triangles.saturating_sub(part.mesh.triangles.len());
            match kept {
                Some(parts) if *may_keep_triangles > 0 => parts.push(part),
                _ => *kept = None,
            }
            Ok(())
        };
        volume.mesh_in_parts(*min_weight, visit_and_keep).await
    }
}

impl Volume {
    /// Writes nothing if there are no triangles.
    pub(in crate::volume) async fn write_mesh_to(
        &mut self,
        sink: &mut Sink<'_>,
        format: &Format,
        options: &MeshOptions,
    ) -> Result<MeshSize> {
        write(self, sink, format, options, MAX_KEPT_TRIANGLES).await
    }
}

async fn write(
    volume: &mut Volume,
    sink: &mut Sink<'_>,
    format: &Format,
    options: &MeshOptions,
    may_keep_triangles: usize,
) -> Result<MeshSize> {
    let mut passes =
        Passes { volume, min_weight: options.min_weight, kept: None, may_keep_triangles, numbers: None };
    if options.min_piece > 1 {
        let mut pieces = Pieces::default();
        passes
            .run(|part| {
                pieces.add(part);
                Ok(())
            })
            .await?;
        passes.numbers = Some(pieces.numbers_without_small(options.min_piece));
    }
    let mut outline = Outline::default();
    passes
        .run(|part| {
            outline.add(part);
            Ok(())
        })
        .await?;
    if outline.size.triangles > 0 {
        sink.put(|out| (format.header)(out, &outline))?;
        for section in format.sections {
            passes.run(|part| sink.put(|out| section(out, part))).await?;
        }
    }
    Ok(outline.size)
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::gpu::for_tests;
    use crate::synthetic::{Noise, Scene, look_at};
    use crate::{Camera, Sensor, View, VolumeOptions};

    #[test]
    fn a_streamed_mesh_has_the_bytes_of_one_written_from_memory() {
        let sensor =
            Sensor::new(Camera::new(160, 120, [131.0, 131.0, 79.5, 59.5]), 5000.0).with_registered_color();
        let pose = look_at(DVec3::ZERO, DVec3::new(1.5, 0.7, 1.8));
        let frame = Scene::room().render(&sensor, pose, 0.0, Noise::Kinect { seed: 1 });
        let mut volume = Volume::new(&for_tests(), &VolumeOptions::new(0.01)).unwrap();
        volume.fuse(&View::new(sensor, frame.depth, pose).with_color(frame.color.unwrap())).unwrap();
        let folder = tempfile::tempdir().unwrap();
        for (name, min_piece) in [("a.ply", 0), ("b.ply", 40), ("a.glb", 40), ("a.stl", 0)] {
            let (path, mut mesh) = (folder.path().join(name), volume.mesh(0.0).unwrap());
            let whole = mesh.triangles.len();
            mesh.remove_small_pieces(min_piece);
            assert!(whole > 1 << 17 && (mesh.triangles.len() < whole) == (min_piece > 0), "{whole}");
            crate::io::mesh::write(&path, &mesh).unwrap();

            let (mut bytes, format) = (Vec::new(), crate::io::mesh::format_of(&path).unwrap());
            let (sink, options) =
                (&mut Sink { stream: &mut bytes, name: &path }, MeshOptions { min_weight: 0.0, min_piece });
            for_tests().block_on(write(&mut volume, sink, &format, &options, 0)).unwrap();
            assert!(bytes == std::fs::read(path).unwrap(), "{name}");
        }
    }
}
