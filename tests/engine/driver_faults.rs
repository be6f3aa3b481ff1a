//! A Vulkan driver that loses the device or runs out of memory, on a real recording.

use std::path::Path;
use std::process::{Command, Output};

use crate::command_line::report;
use crate::common::{failure, real_data, success};

const DESK: &str = "recordings/rgbd_dataset_freiburg1_xyz";

/// Builds the faulty driver, which lies beside the real data, and scans a recording on it into `folder`.
fn scan_with_fault(recording: &str, folder: &Path, (fault, value): (&str, &str), flags: &[&str]) -> Output {
    let (driver, manifest) = (folder.join("faulty.so"), folder.join("faulty.json"));
    let source = real_data("../tools/faulty_driver.c");
    success(Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&driver, &source]).output().unwrap());
    let icd = serde_json::json!({ "file_format_version": "1.0.0", "ICD": { "library_path": driver, "api_version": "1.3.0" } });
    std::fs::write(&manifest, icd.to_string()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_depthfuse"));
    command.arg("reconstruct").arg(real_data(recording)).arg("--out").arg(folder);
    command.args(flags).env("VK_ICD_FILENAMES", manifest).env(fault, value).output().unwrap()
}

#[test]
#[ignore = "needs the real data"]
fn a_lost_device_is_an_error_that_leaves_the_trajectory_and_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let message = failure(scan_with_fault(DESK, folder.path(), ("FAULT_LOSE_AT", "230"), &[]));
    assert!(message.contains("device was lost") && !message.contains("panicked"), "{message}");
    let poses = depthfuse::io::poses::read(folder.path().join("trajectory.txt")).unwrap().poses().len();
    let report = report(folder.path());
    assert!(poses >= 10 && report["tracked"] == poses, "{poses}: {report}");
    assert!(report["error"].as_str().unwrap().contains("device was lost"));
}

#[test]
#[ignore = "needs the real data"]
fn a_lost_device_leaves_the_trajectory_of_every_piece() {
    let input = "../cases/piece-lost-with-device/input";
    let pieces = (100..).step_by(15).map_while(|submission: u32| {
        let folder = tempfile::tempdir().unwrap();
        let fault = ("FAULT_LOSE_AT", &submission.to_string()[..]);
        let has_failed =
            !scan_with_fault(input, folder.path(), fault, &["--voxel-size", "0.04"]).status.success();
        let report = report(folder.path());
        let is_apart = report["warnings"].to_string().contains("never joined");
        let is_written =
            folder.path().join("piece-2-trajectory.txt").exists() && report["pieces"][0]["frames"] != 0;
        assert_eq!(is_apart, is_written, "{report}");
        has_failed.then_some(is_apart)
    });
    assert!(pieces.filter(|&is_apart| is_apart).take(2).count() > 0);
}

#[test]
#[ignore = "needs the real data"]
fn a_full_gpu_pages_to_the_host_and_says_so_once() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["--voxel-size", "0.003", "--frames", "20"];
    let output = scan_with_fault(DESK, folder.path(), ("FAULT_VRAM_MIB", "100"), &flags);
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches("out of memory").count(), 1);
    assert!(success(output).contains("trajectory.txt, mesh.ply, preview.png, report.json"));
    let report = report(folder.path());
    assert!(report["tracked"] == 20 && report["ate_rmse_m"].as_f64().unwrap() < 0.01, "{report}");
    assert!(report["volume"]["host_blocks"] != 0 && report["volume"]["dropped_blocks"] == 0);
}

#[test]
#[ignore = "needs the real data"]
fn a_gpu_too_full_to_draw_the_texture_gives_the_plain_preview() {
    let (folder, input) = (tempfile::tempdir().unwrap(), "../cases/texture-preview-full-gpu/input");
    let output = scan_with_fault(
        input,
        folder.path(),
        ("FAULT_VRAM_MIB", "70"),
        &["--voxel-size", "0.04", "--texture"],
    );
    assert!(success(output).contains("mesh.glb, preview.png"));
}
