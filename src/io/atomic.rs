//! Files that appear whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Writes a file through a temporary one beside it, so that a failure or a kill leaves any
/// earlier file at `path` as it was.
pub fn write_atomically(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace_file(path.as_ref(), |sink| sink.put(content))
}

/// The same for content that can fail in other ways than by writing.
pub(crate) fn replace_file<T>(path: &Path, content: impl FnOnce(&mut Sink) -> Result<T>) -> Result<T> {
    let failed = |source| Error::writing(path, source);
    // `File::create_new` gives the usual permissions; tempfile's own are private.
    let file = tempfile::Builder::new()
        .prefix(".depthfuse-")
        .make_in(folder_of(path), |path| std::fs::File::create_new(path));
    let mut file = file.map_err(failed)?;
    let mut writer = BufWriter::with_capacity(1 << 16, file.as_file_mut());
    let value = content(&mut Sink { stream: &mut writer, name: path })?;
    writer.into_inner().map_err(io::Error::from).and_then(|file| file.sync_all()).map_err(failed)?;
    file.persist(path).map_err(|error| failed(error.into()))?;
    Ok(value)
}

/// A stream, and what errors call it.
pub(crate) struct Sink<'a> {
    pub stream: &'a mut dyn Write,
    pub name: &'a Path,
}

impl Sink<'_> {
    pub fn put(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write(self.stream).map_err(|source| Error::writing(self.name, source))
    }
}

/// Makes sure, before any work, that files can be written to `folder`.
#[cfg(feature = "formats")]
pub(crate) fn prepare_folder(folder: &Path) -> Result<()> {
    let probe = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    probe.map(drop).map_err(|source| {
        Error::file(folder, format!("the output folder cannot be written: {source}"), "choose another")
            .caused_by(source)
    })
}

/// The same for one file.
#[cfg(feature = "formats")]
pub(crate) fn prepare_file(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::file(path, "is a folder", "give a file's name"));
    }
    prepare_folder(folder_of(path))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
