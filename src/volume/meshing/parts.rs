//! The parts of a mesh, kept to be gone through several times: in memory, or past a size in a temporary file.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::io::folder_of;
use crate::mesh::{Mesh, MeshPart};

pub(super) struct Parts<'a> {
    /// The mesh's file. The temporary one lies beside it if it can, since the system's folder may be in memory.
    output: &'a Path,
    /// How many more triangles may stay in memory.
    room: usize,
    first: Vec<MeshPart<'static>>,
    /// With the number of parts in it.
    rest: Option<(File, usize)>,
}

impl<'a> Parts<'a> {
    /// A browser has no temporary files, and keeps all in memory.
    pub fn new(output: &'a Path, max_triangles_in_memory: usize) -> Self {
        let room = if cfg!(target_family = "wasm") { usize::MAX } else { max_triangles_in_memory };
        Self { output, room, first: Vec::new(), rest: None }
    }

    pub fn push(&mut self, part: MeshPart<'static>) -> Result<()> {
        self.room = self.room.saturating_sub(part.mesh.triangles.len());
        if self.room > 0 {
            self.first.push(part);
            return Ok(());
        }
        self.spill(&part).map_err(|source| Error::writing(self.output, source))
    }

    fn spill(&mut self, MeshPart { mesh, numbers, is_new }: &MeshPart) -> io::Result<()> {
        let beside = || tempfile::tempfile_in(folder_of(self.output));
        let (file, count) = match &mut self.rest {
            Some(rest) => rest,
            unmade => unmade.insert((beside().or_else(|_| tempfile::tempfile())?, 0)),
        };
        *count += 1;
        write_list(file, &[mesh.origin])?;
        write_list(file, &mesh.positions)?;
        write_list(file, &mesh.normals)?;
        write_list(file, &mesh.colors)?;
        write_list(file, &mesh.triangles)?;
        write_list(file, numbers)?;
        write_list(file, bytemuck::cast_slice::<bool, u8>(is_new))
    }

    /// In the order that they came in.
    pub fn for_each(&self, mut visit: impl FnMut(&MeshPart) -> Result<()>) -> Result<()> {
        self.first.iter().try_for_each(&mut visit)?;
        let Some((file, count)) = &self.rest else { return Ok(()) };
        let (mut file, failed) = (BufReader::new(file), |source| Error::writing(self.output, source));
        file.rewind().map_err(failed)?;
        (0..*count).try_for_each(|_| visit(&read_part(&mut file).map_err(failed)?))
    }
}

fn read_part(file: &mut impl Read) -> io::Result<MeshPart<'static>> {
    let mesh = Mesh {
        origin: read_list(file)?[0],
        positions: read_list(file)?,
        normals: read_list(file)?,
        colors: read_list(file)?,
        triangles: read_list(file)?,
    };
    let (numbers, is_new) = (read_list(file)?, read_list::<u8>(file)?);
    Ok(MeshPart { mesh: Cow::Owned(mesh), numbers, is_new: is_new.iter().map(|&byte| byte != 0).collect() })
}

fn write_list<T: Pod>(file: &mut File, values: &[T]) -> io::Result<()> {
    file.write_all(&values.len().to_ne_bytes())?;
    file.write_all(bytemuck::cast_slice(values))
}

fn read_list<T: Pod>(file: &mut impl Read) -> io::Result<Vec<T>> {
    let mut length = [0; size_of::<usize>()];
    file.read_exact(&mut length)?;
    let mut values = bytemuck::zeroed_vec(usize::from_ne_bytes(length));
    file.read_exact(bytemuck::cast_slice_mut(&mut values)).map(|()| values)
}
