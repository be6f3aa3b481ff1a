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

#[cfg(test)]
pub(crate) fn names() -> impl Iterator<Item = String> {
    let name = |file: &include_dir::File| file.path().with_extension("").to_string_lossy().replace('\\', "/");
    SOURCES.dirs().flat_map(Dir::files).map(name)
}

#[cfg(test)]
mod tests {
    use naga::back::pipeline_constants::process_overrides;
    use naga::back::{hlsl, msl, spv};

    use super::*;

    #[test]
    fn every_shader_validates_and_translates_to_spirv_msl_and_hlsl() {
        let sources: Vec<_> = names().map(|name| (compose(&name).unwrap(), name)).collect();
        let (programs, shared): (Vec<_>, Vec<_>) = sources
            .iter()
            .partition(|(source, _)| source.contains("@compute") || source.contains("@fragment"));
        assert!(programs.len() > 25, "only {} programs were found", programs.len());
        // A shared file may call into the kernel that imports it, so it is checked as a part of those.
        for (_, name) in shared {
            let import = format!("// import {name}");
            let is_imported = programs.iter().any(|(source, _)| source.lines().any(|line| line == import));
            assert!(is_imported, "nothing imports {name}");
        }
        for (source, name) in programs {
            let (module, info) = parse(name, source).unwrap_or_else(|error| panic!("{error}"));
            let unset = module.overrides.iter().filter(|(_, constant)| constant.init.is_none());
            let constants = unset.map(|(_, constant)| (constant.name.clone().unwrap(), 1.0)).collect();
            let (module, info) = process_overrides(&module, &info, None, &constants).unwrap();

            let spirv = spv::write_vec(&module, &info, &Default::default(), None);
            assert!(spirv.is_ok(), "{name}: {spirv:?}");
            let options = msl::Options { lang_version: (2, 2), ..Default::default() };
            let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(
                metal.entry_point_names.iter().all(Result::is_ok),
                "{name}: {:?}",
                metal.entry_point_names
            );
            let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
            let direct3d =
                hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
            assert!(
                direct3d.entry_point_names.iter().all(Result::is_ok),
                "{name}: {:?}",
                direct3d.entry_point_names
            );
        }
    }
}
