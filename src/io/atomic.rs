//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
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
    let folder = folder_of(path);
    let mut names = tempfile::Builder::new();
    names.prefix(".depthfuse-");
    let fill = |file: &File| {
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        let value = content(&mut Sink { stream: &mut writer, name: path })?;
        writer.flush().and_then(|()| file.sync_all()).map(|()| value).map_err(failed)
    };
    #[cfg(target_os = "linux")]
    if let Some((file, handle)) = unnamed_file(folder) {
        use rustix::fs::{AtFlags, CWD, linkat};
        let value = fill(&file)?;
        let link =
            names.make_in(folder, |name| Ok(linkat(CWD, &handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?));
        link.and_then(|link| Ok(link.persist(path)?)).map_err(failed)?;
        return Ok(value);
    }
    // `File::create_new` gives the usual permissions; tempfile's own are private.
    let file = names.make_in(folder, |name| File::create_new(name)).map_err(failed)?;
    let value = fill(file.as_file())?;
    file.persist(path).map_err(|error| failed(error.into()))?;
    Ok(value)
}

/// A file that has no name until it is whole, so that a kill leaves nothing, and the path by which it gets one.
#[cfg(target_os = "linux")]
fn unnamed_file(folder: &Path) -> Option<(File, String)> {
    use rustix::fs::{Mode, OFlags, open};
    let file =
        open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from_raw_mode(0o666)).ok()?;
    let handle = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
    Path::new(&handle).exists().then(|| (file.into(), handle))
}

/// The start of a file that a write would replace, or `None` if there is no such file.
pub(crate) fn existing_start(path: &Path) -> Option<String> {
    path.symlink_metadata().ok()?;
    let mut start = Vec::new();
    if path.is_file() {
        _ = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    }
    Some(String::from_utf8_lossy(&start).into())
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

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
