//! The rules of `docs/architecture.md`, checked on the source text.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Lowest first. Only the plain data of the first row may import from its own row.
const ROWS: [&str; 14] = [
    "asset camera cloud correction error frame mesh options pose statistics sweep trajectory view warning",
    "gpu io solve synthetic",
    "surface",
    "refinement registration tracking volume",
    "dataset distance keyframes",
    "snapshot",
    "reconstruction",
    "lidar",
    "finish mapping",
    "asynchronous job self_test",
    "settings",
    "model",
    "cli",
    "lib main",
];

/// Each source file under `src`, without its comments and its tests.
fn sources() -> BTreeMap<PathBuf, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut sources, mut paths) = (BTreeMap::new(), vec![root.clone()]);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if !path.to_string_lossy().ends_with("tests.rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text
                .lines()
                .take_while(|line| *line != "mod tests {")
                .filter(|line| !line.trim().starts_with("//"));
            sources.insert(
                path.strip_prefix(&root).unwrap().with_extension(""),
                code.collect::<Vec<_>>().join("\n"),
            );
        }
    }
    sources
}

/// The names that follow `prefix`, alone or in braces.
fn names_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let name = |text: &'a str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next();
    code.split(prefix).skip(1).flat_map(move |rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').filter_map(name).collect(),
        None => Vec::from_iter(name(rest)),
    })
}

#[test]
fn a_folder_imports_only_from_the_rows_below() {
    let sources = sources();
    let row_of = |module: &str| ROWS.iter().position(|row| row.split(' ').any(|name| name == module));
    let home_of = |name: &str| {
        let exports = |module: &&str| {
            names_after(&sources[Path::new("lib")], &format!("pub use {module}::")).any(|other| other == name)
        };
        ROWS.iter().flat_map(|row| row.split(' ')).find(|module| *module == name || exports(module))
    };
    for (path, code) in &sources {
        let own = path.iter().next().unwrap().to_str().unwrap();
        let row = row_of(own).unwrap_or_else(|| panic!("{own} has no row"));
        for other in names_after(code, "crate::").filter_map(home_of).filter(|other| *other != own) {
            assert!(row_of(other) < Some(row.max(1)), "{} imports from {other}", path.display());
        }
    }
}

#[test]
fn the_files_of_a_folder_import_in_no_circle() {
    let sources = sources();
    let mut imports: BTreeMap<PathBuf, BTreeSet<PathBuf>> = BTreeMap::new();
    for (path, code) in &sources {
        // What a file imports counts for each folder that it lies in.
        let module = if path.ends_with("mod") { path.parent().unwrap() } else { path };
        for member in module.ancestors().filter(|member| member.parent().is_some()) {
            let folder = member.parent().unwrap();
            let absolute = folder
                .iter()
                .fold("crate::".into(), |path: String, part| format!("{path}{}::", part.display()));
            let relative = names_after(code, "super::").filter(|_| member == module);
            let siblings = names_after(code, &absolute).chain(relative).map(|name| folder.join(name));
            imports.entry(member.into()).or_default().extend(siblings.filter(|sibling| sibling != member));
        }
    }
    // Whatever imports nothing that is left is in no circle.
    while let Some(leaf) = imports.iter().find(|(_, used)| !used.iter().any(|one| imports.contains_key(one)))
    {
        imports.remove(&leaf.0.clone());
    }
    assert!(imports.is_empty(), "{:#?}", imports.keys());
}

#[test]
fn only_the_blocking_wrappers_touch_threads_the_clock_or_the_disk() {
    let rules = [
        ("thread::", "gpu/blocking reconstruction/background dataset/ahead keyframes/store"),
        ("pollster::", "gpu/blocking"),
        (".poll(", "gpu/blocking"),
        ("time::Instant", ""),
        ("SystemTime", ""),
        ("std::fs", "io/archive io/atomic io/file_system keyframes/store snapshot/mod volume/meshing/parts"),
    ];
    for (path, code) in sources().iter().filter(|(path, _)| !path.starts_with("cli")) {
        for (pattern, allowed) in rules {
            let is_allowed = allowed.split(' ').any(|file| path == Path::new(file));
            assert!(
                is_allowed || !code.replace("web_time::", "").contains(pattern),
                "{} has {pattern}",
                path.display()
            );
        }
    }
}
