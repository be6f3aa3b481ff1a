//! Tells which kind of bag a file is, and has its reader pass over it.

use std::path::{Path, PathBuf};

use super::scan::Scan;
use super::topics::Topics;
use super::{mcap, ros1, sqlite};
use crate::error::{Error, Result};
use crate::io::archive;
use crate::io::file_system::{Files, Kind};
use crate::warning::Warning;

type Damage<'a> = (&'a Path, String);

/// The topics of a recording's files, the container's name, and what damage they have. A part that cannot be
/// read costs only itself.
pub(super) fn scan_all<'a>(
    system: &Files,
    files: &'a [PathBuf],
) -> Result<(Topics, &'static str, Vec<Damage<'a>>)> {
    let (mut topics, mut format, mut damage, mut first_error) = (Topics::default(), None, Vec::new(), None);
    for file in files {
        let flaw = match scan(system, file, &mut topics) {
            Ok((container, flaw)) => {
                format = Some(container);
                flaw
            }
            Err(error) => {
                let flaw = if let Error::File { cause, .. } = &error {
                    format!("it {cause}")
                } else {
                    error.to_string()
                };
                first_error.get_or_insert(error);
                Some(flaw)
            }
        };
        damage.extend(flaw.map(|flaw| (file.as_path(), flaw)));
    }
    topics.drop_unstamped();
    match (format, first_error) {
        (None, Some(error)) => Err(error),
        _ => Ok((topics, format.unwrap_or_default(), damage)),
    }
}

pub(super) fn warning((file, flaw): &Damage) -> Warning {
    Warning::new("file_damaged", format!("{}: {flaw}; what is whole is used", file.display()))
}

/// Adds a file's messages to `topics`, and returns the container's name and what damage it has.
fn scan(files: &Files, path: &Path, topics: &mut Topics) -> Result<(&'static str, Option<String>)> {
    let files = &archive::mount(files, path)?;
    let mut scan = Scan::open(files, path, topics).map_err(|source| Error::reading(path, source))?;
    let start = scan.read(0..16);
    let (format, outcome) = if start.starts_with(ros1::MAGIC) {
        ("ros1", ros1::scan(&mut scan))
    } else if start.starts_with(mcap::MAGIC) {
        ("mcap", mcap::scan(&mut scan))
    } else if start.starts_with(sqlite::MAGIC) {
        let log = files.kind(&path.with_extension("db3-wal"));
        let unmerged = "its last messages are in a -wal file, until `sqlite3 FILE vacuum` merges them";
        let is_closed =
            if matches!(log, Ok(Kind::File { bytes: 1.. })) { Err(unmerged.into()) } else { Ok(()) };
        ("ros2", is_closed.and(sqlite::scan(&mut scan)))
    } else {
        return Err(not_a_bag(path, &start));
    };
    let chunks =
        (scan.damaged_chunks > 0).then(|| format!("{} of its chunks are damaged", scan.damaged_chunks));
    Ok((format, outcome.err().into_iter().chain(chunks).reduce(|a, b| format!("{a}, and {b}"))))
}

fn not_a_bag(path: &Path, start: &[u8]) -> Error {
    let (cause, remedy) = match start {
        [] => ("is empty", "copy or record it again"),
        _ if start.starts_with(b"version https") => {
            ("is a Git LFS pointer", "fetch the file with `git lfs pull`")
        }
        [b'P', b'K', ..] | [0x1f, 0x8b, ..] | [b'7', b'z', ..] | [b'R', b'a', b'r', ..] => {
            ("is an archive", "unpack it first")
        }
        _ => (
            "is neither a ROS 1 bag (version 2.0), nor MCAP, nor SQLite",
            "give a bag, or the folder that holds the images",
        ),
    };
    Error::file(path, cause, remedy)
}
