//! Point-cloud files, through the library and `depthfuse inspect`.
#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod bad_input;
mod formats;
mod inspect;
mod limits;
mod meshes;
mod mutations;
mod real_files;
mod samples;
mod text;
mod writing;

use std::path::PathBuf;

use depthfuse::io::cloud::{self, CloudFile};
use tempfile::TempDir;

/// Saves `content` under `name` in a folder that lasts as long as the first value.
fn save(name: &str, content: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, content).unwrap();
    (folder, path)
}

fn read(name: &str, content: impl AsRef<[u8]>) -> depthfuse::Result<CloudFile> {
    let (_folder, path) = save(name, content);
    cloud::read(path)
}

fn points_of(file: &CloudFile) -> Vec<[f64; 3]> {
    file.cloud.points.iter().map(|point| point.to_array()).collect()
}

/// Asserts that the file is refused with a message that has its name and `cause`.
#[track_caller]
fn assert_refused(name: &str, content: impl AsRef<[u8]>, cause: &str) {
    let message = read(name, content).expect_err(cause).to_string();
    assert!(message.contains(name) && message.contains(cause), "{message}\nshould say: {cause}");
}
