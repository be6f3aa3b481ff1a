//! Mesh files: PLY, GLB, OBJ and STL, chosen by the file's ending.

mod asset;
mod format;
mod glb;
mod obj;
mod ply;
mod stl;

use std::path::Path;

#[cfg(feature = "formats")]
pub(crate) use self::asset::{check_holds_texture, companions};
pub(crate) use self::format::{Format, Outline};
use crate::error::{Error, Result};
use crate::io::write_atomically;
use crate::mesh::{Mesh, MeshPart};

/// Writes a mesh, whole or not at all, as `.ply`, `.glb`, `.obj` or `.stl`.
///
/// Every format stores the mesh's own coordinates. A GLB's node adds a half turn about x, so that
/// a world with the first camera's axes (y down) stands upright in glTF's (y up). STL has no colours.
/// With a [`Mesh::origin`], PLY holds doubles, a GLB's node is moved there, and STL is refused.
pub fn write(path: impl AsRef<Path>, mesh: &Mesh) -> Result<()> {
    let path = path.as_ref();
    let format = format_of(path)?;
    check(path, mesh)?;
    let (part, mut outline) = (MeshPart::whole(mesh), Outline::default());
    outline.add(&part);
    write_atomically(path, |out| {
        (format.header)(out, &outline)?;
        format.sections.iter().try_for_each(|section| section(out, &part))
    })
}

/// Fails unless [`write()`] knows the ending of `path`. Call it before long work.
pub fn check_ending(path: impl AsRef<Path>) -> Result<()> {
    format_of(path.as_ref()).map(drop)
}

pub(crate) fn format_of(path: &Path) -> Result<Format> {
    match ending_of(path).as_str() {
        "ply" => Ok(ply::FORMAT),
        "glb" => Ok(glb::FORMAT),
        "obj" => Ok(obj::FORMAT),
        "stl" => Ok(stl::FORMAT),
        _ => Err(Error::file(
            path,
            "has no ending that names a mesh format",
            "end it in .ply, .glb, .obj or .stl",
        )),
    }
}

fn ending_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn check(path: &Path, mesh: &Mesh) -> Result<()> {
    let refused = |flaw| Error::file(path, format!("was not written, as {flaw}"), "correct the mesh");
    flaw_of(mesh).map(refused).map_or(Ok(()), Err)
}

/// What would make a file that other programs refuse or misread.
pub(crate) fn flaw_of(mesh: &Mesh) -> Option<String> {
    let vertices = mesh.positions.len();
    for (name, count) in [("normals", mesh.normals.len()), ("colours", mesh.colors.len())] {
        if count != 0 && count != vertices {
            return Some(format!("the mesh has {count} {name} for {vertices} vertices"));
        }
    }
    if let Some(index) = mesh.triangles.as_flattened().iter().find(|&&index| index as usize >= vertices) {
        return Some(format!("a triangle uses vertex {index} of {vertices}"));
    }
    let index = mesh.positions.iter().position(|position| !position.is_finite())?;
    Some(format!("vertex {index} is not finite"))
}
