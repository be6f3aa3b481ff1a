//! The WGSL sources, compiled into the binary.
//!
//! A shader is named by its path under `shaders/` without the ending. A line `// import NAME`
//! adds that file, once. A file with a `fn main` is a kernel.

use include_dir::{Dir, include_dir};
use wgpu::naga;

use crate::error::{Error, Result};

static SOURCES: Dir = include_dir!("$CARGO_MANIFEST_DIR/shaders");

/// A shader's text followed by all it imports. Its own lines keep their numbers.
pub(crate) fn compose(name: &str) -> Result<String> {
    let mut names = vec![name];
    let mut composed = String::new();
    let mut next = 0;
    while let Some(&name) = names.get(next) {
        let source = (SOURCES.get_file(format!("{name}.wgsl")).and_then(|file| file.contents_utf8()))
            .ok_or_else(|| Error::Gpu(format!("there is no shader {name}")))?;
        for import in source.lines().filter_map(|line| line.strip_prefix("// import ")) {
            if !names.contains(&import) {
                names.push(import);
            }
        }
        composed += source;
        next += 1;
    }
    Ok(composed)
}

/// Parses and validates WGSL with no optional capability.
pub(crate) fn parse(name: &str, source: &str) -> Result<(naga::Module, naga::valid::ModuleInfo)> {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let module = naga::front::wgsl::parse_str(source)
        .map_err(|error| Error::Gpu(error.emit_to_string_with_path(source, name)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::default())
        .validate(&module)
        .map_err(|error| Error::Gpu(error.emit_to_string_with_path(source, name)))?;
    Ok((module, info))
}

/// The names of all kernels.
#[cfg(test)]
pub(crate) fn kernel_names() -> Vec<String> {
    (SOURCES.dirs().flat_map(Dir::files))
        .filter(|file| file.contents_utf8().is_some_and(|source| source.contains("fn main(")))
        .map(|file| file.path().with_extension("").to_string_lossy().replace('\\', "/"))
        .collect()
}
