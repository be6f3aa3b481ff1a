//! Writing the mesh to a stream without ever holding all of it.
//!
//! A header states counts, and vertices come before faces, so the parts are gone through several
//! times. They are made once.

use super::parts::Parts;
use crate::error::Result;
use crate::io::Sink;
use crate::io::mesh::{Format, Outline};
use crate::mesh::{MeshOptions, MeshPart, MeshSize, Pieces};
use crate::volume::Volume;

/// About 50 MB.
pub(in crate::volume) const MAX_KEPT_TRIANGLES: usize = 1_500_000;

/// Writes nothing if there are no triangles.
pub(in crate::volume) async fn write(
    volume: &mut Volume,
    sink: &mut Sink<'_>,
    format: &Format,
    options: &MeshOptions,
    may_keep_triangles: usize,
) -> Result<MeshSize> {
    let (mut parts, mut pieces) = (Parts::new(sink.name, may_keep_triangles), Pieces::default());
    let drops_pieces = options.min_piece > 1;
    let keep = |part: MeshPart<'static>| {
        if drops_pieces {
            pieces.add(&part);
        }
        parts.push(part)
    };
    volume.mesh_in_parts(options.min_weight, keep).await?;
    let numbers = drops_pieces.then(|| pieces.numbers_without_small(options.min_piece));
    let for_each_part = |visit: &mut dyn FnMut(&MeshPart) -> Result<()>| {
        parts.for_each(|part| match &numbers {
            Some(numbers) => visit(&part.renumbered(numbers)),
            None => visit(part),
        })
    };
    let mut outline = Outline::default();
    for_each_part(&mut |part| {
        outline.add(part);
        Ok(())
    })?;
    if outline.size.triangles > 0 {
        sink.put(|out| (format.header)(out, &outline))?;
        for section in format.sections {
            for_each_part(&mut |part| sink.put(|out| section(out, part)))?;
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
            for_tests().block_on(write(&mut volume, sink, &format, &options, whole / 2)).unwrap();
            assert!(bytes == std::fs::read(path).unwrap(), "{name}");
        }
    }
}
