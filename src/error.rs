//! The one error type. Every message gives the cause and the remedy.

use std::io;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use crate::warning::SettingValue;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and what to do about it.
///
/// A remedy names a setting by its field in backticks, as in `` `depth_scale` `` or
/// `` `depth_scale = 5000` ``, so that a front end can put its own word there.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written, or does not hold what it should.
    #[error("{}: {cause}; {remedy}", path.display())]
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
        /// What to do.
        remedy: String,
        /// The system's error, if there was one. [`std::error::Error::source`] gives it too.
        source: Option<AssertUnwindSafe<io::Error>>,
        /// See [`Error::settings`].
        settings: Vec<(&'static str, SettingValue)>,
    },
    /// An argument is out of range or does not fit the others.
    #[error("{cause}; {remedy}")]
    #[non_exhaustive]
    Input {
        /// What is wrong with it.
        cause: String,
        /// What to do.
        remedy: String,
        /// See [`Error::settings`].
        settings: Vec<(&'static str, SettingValue)>,
    },
    /// No usable adapter was found. The text says what to install or choose.
    #[error("{0}")]
    NoAdapter(String),
    /// The GPU has no memory left.
    #[error("the GPU is out of memory; set a memory budget, or use larger voxels")]
    OutOfMemory,
    /// The device is gone, and all that was on it.
    #[error("the GPU device was lost; create a new device, and resume from a snapshot if you have one")]
    DeviceLost,
    /// wgpu or the driver refused a command.
    #[error("the GPU refused a command: {0}; please report this with the output of `self_test`")]
    Gpu(String),
}

impl Error {
    /// The settings that would mend it, as [`Warning::settings`](crate::Warning::settings) has them.
    pub fn settings(&self) -> &[(&'static str, SettingValue)] {
        match self {
            Self::File { settings, .. } | Self::Input { settings, .. } => settings,
            _ => &[],
        }
    }

    #[cfg(feature = "formats")]
    pub(crate) fn mended_by(
        mut self,
        advice: impl IntoIterator<Item = (&'static str, SettingValue)>,
    ) -> Self {
        if let Self::File { settings, .. } | Self::Input { settings, .. } = &mut self {
            settings.extend(advice);
        }
        self
    }

    /// For work that goes on in spite of it.
    #[cfg(feature = "formats")]
    pub(crate) fn to_warning(&self, code: &'static str) -> crate::Warning {
        crate::Warning::new(code, self).mended_by(self.settings().iter().cloned())
    }

    pub(crate) fn file(path: &Path, cause: impl ToString, remedy: impl ToString) -> Self {
        Self::File {
            path: path.to_owned(),
            cause: cause.to_string(),
            remedy: remedy.to_string(),
            source: None,
            settings: Vec::new(),
        }
    }

    pub(crate) fn input(cause: impl ToString, remedy: impl ToString) -> Self {
        Self::Input { cause: cause.to_string(), remedy: remedy.to_string(), settings: Vec::new() }
    }

    pub(crate) fn reading(path: &Path, source: io::Error) -> Self {
        Self::file(path, format!("cannot be read: {source}"), "check the path and its permissions")
            .caused_by(source)
    }

    /// A file ends early, or its fields make no sense.
    #[cfg(feature = "formats")]
    pub(crate) fn damaged(path: &Path, source: io::Error) -> Self {
        let cause = match source.kind() {
            io::ErrorKind::UnexpectedEof => "is cut short".into(),
            _ => format!("is damaged ({source})"),
        };
        Self::file(path, cause, "copy or export it again").caused_by(source)
    }

    pub(crate) fn writing(path: &Path, source: io::Error) -> Self {
        let remedy = "check that its folder exists, may be written and has room";
        Self::file(path, format!("cannot be written: {source}"), remedy).caused_by(source)
    }

    pub(crate) fn caused_by(mut self, error: io::Error) -> Self {
        if let Self::File { source, .. } = &mut self {
            *source = Some(AssertUnwindSafe(error));
        }
        self
    }

    /// Says which file a wrong argument came from.
    #[cfg(feature = "formats")]
    pub(crate) fn in_file(self, path: &Path) -> Self {
        match self {
            Self::Input { cause, remedy, settings } => Self::file(path, cause, remedy).mended_by(settings),
            other => other,
        }
    }
}
