//! What the integration tests share.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::OnceLock;

use depthfuse::Gpu;

/// One device a test binary, at default limits and without features.
pub fn gpu() -> Gpu {
    static GPU: OnceLock<Gpu> = OnceLock::new();
    GPU.get_or_init(|| Gpu::new().expect("GPU tests need an adapter")).clone()
}

/// A path in the real data, which lies beside the project unless `DEPTHFUSE_DATA` names a folder.
/// Tests that use it are `#[ignore]`d, and `scripts/test` includes them where it is present.
pub fn real_data(path: &str) -> PathBuf {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    std::env::var_os("DEPTHFUSE_DATA").map_or_else(beside, PathBuf::from).join(path)
}

/// Runs the binary.
pub fn depthfuse(arguments: &[&dyn AsRef<OsStr>]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_depthfuse")).args(arguments).output().unwrap()
}

/// The standard output of a run that must have succeeded.
#[track_caller]
pub fn success(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The standard error of a run that must have exited with 1.
#[track_caller]
pub fn failure(output: Output) -> String {
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{message}");
    message
}
