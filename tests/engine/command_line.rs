//! The binary, on a recording that the tests write.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use depthfuse::synthetic::{Noise, Scene};
use depthfuse::{Depth, Snapshot};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{depthfuse, failure, success};
use crate::rig::*;

const CAMERA: [&str; 6] =
    ["--intrinsics", "131,131,79.5,59.5", "--depth-scale", "5000", "--voxel-size", "0.02"];

pub fn report(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap()).unwrap()
}

pub struct Workspace(TempDir);

impl Workspace {
    /// A folder of depth images, of which those numbered in `covered` are blank.
    pub fn new(frames: usize, covered: std::ops::Range<usize>) -> Self {
        let (workspace, scene) = (Self(tempfile::tempdir().unwrap()), Scene::room());
        std::fs::create_dir(workspace.path("depth")).unwrap();
        for index in 0..frames {
            let seen = || scene.render(&SMALL, sweep(index), index as f64, Noise::Kinect { seed: 1 });
            let Depth::U16(pixels) = if covered.contains(&index) { blank(&SMALL, 0.0) } else { seen() }.depth
            else {
                panic!()
            };
            let image =
                image::ImageBuffer::<image::Luma<u16>, _>::from_raw(160, 120, pixels.into_owned()).unwrap();
            image.save(workspace.path(&format!("depth/{index}.png"))).unwrap();
        }
        workspace
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn reconstruct(&self, out: &str, flags: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_depthfuse"));
        command
            .current_dir(self.0.path())
            .args(["reconstruct", "depth", "--out", out])
            .args(CAMERA)
            .args(flags);
        command
    }

    fn run(&self, out: &str, flags: &[&str]) -> String {
        success(self.reconstruct(out, flags).output().unwrap())
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }
}

#[test]
fn runs_repeat_byte_for_byte_also_across_a_snapshot() {
    let workspace = Workspace::new(16, 0..0);
    workspace.run("once", &[]);
    workspace.run("again", &[]);
    workspace.run("half", &["--frames", "8", "--save", "half.snapshot"]);
    workspace.run(
        "rest",
        &[
            "--start",
            "8",
            "--resume",
            "half.snapshot",
            "--save",
            "whole.snapshot",
            "--memory-budget",
            "64MiB",
        ],
    );
    for file in ["trajectory.txt", "mesh.ply"] {
        let once = workspace.bytes(&format!("once/{file}"));
        assert!(
            once == workspace.bytes(&format!("again/{file}"))
                && once == workspace.bytes(&format!("rest/{file}")),
            "{file}"
        );
    }
    success(depthfuse(&[
        &"mesh",
        &workspace.path("whole.snapshot"),
        &"--out",
        &workspace.path("meshed.ply"),
    ]));
    assert!(workspace.bytes("meshed.ply") == workspace.bytes("once/mesh.ply"));
}

#[test]
fn the_report_and_the_summary_name_a_lost_stretch() {
    let workspace = Workspace::new(16, 6..10);
    let summary = workspace.run("out", &[]);
    assert!(
        summary.contains("frames 6 to 9") && summary.contains("no depth") && summary.contains("adapter"),
        "{summary}"
    );
    let report = report(&workspace.path("out"));
    assert_eq!([&report["frames"], &report["tracked"], &report["lost"]], [16, 12, 4]);
    assert_eq!([&report["verdicts"][7]["verdict"], &report["verdicts"][12]["verdict"]], ["lost", "good"]);
    let stages: f64 =
        report["stage_ms_per_frame"].as_object().unwrap().values().filter_map(Value::as_f64).sum();
    assert!(
        stages > 0.0
            && stages <= report["ms_per_frame"].as_f64().unwrap()
            && report.get("ate_rmse_m").is_none()
    );
    assert_eq!(depthfuse::io::poses::read(workspace.path("out/trajectory.txt")).unwrap().poses().len(), 12);
    assert!(image::open(workspace.path("out/preview.png")).unwrap().width() > 640);
}

#[test]
fn no_surface_and_no_such_adapter_are_errors() {
    let workspace = Workspace::new(2, 0..0);
    let refused = |flags: &[&str]| failure(workspace.reconstruct("out", flags).output().unwrap());
    assert!(refused(&["--min-weight", "1000"]).contains("--min-weight"));
    assert!(refused(&["--adapter", "abacus"]).contains("choose from 0: "));
    assert!(!workspace.path("out/mesh.ply").exists());
    failure(Workspace::new(2, 0..2).reconstruct("out", &[]).output().unwrap());
    let without_backends = workspace.reconstruct("out", &[]).env("WGPU_BACKEND", "gl").output().unwrap();
    assert!(failure(without_backends).contains("mesa-vulkan-drivers"));
    for misuse in [["--preset", "turbo"], ["--save-every", "4"], ["--depth-scale", "0"]] {
        assert_eq!(workspace.reconstruct("out", &misuse).output().unwrap().status.code(), Some(2));
    }
}

#[test]
fn a_kill_while_saving_leaves_the_earlier_snapshot_whole() {
    let workspace = Workspace::new(3, 0..0);
    std::fs::create_dir(workspace.path("saves")).unwrap();
    std::fs::copy(crate::snapshots::fixture(), workspace.path("saves/scan")).unwrap();
    let mut child =
        workspace.reconstruct("out", &["--save", "saves/scan"]).stdout(Stdio::null()).spawn().unwrap();
    while std::fs::read_dir(workspace.path("saves")).unwrap().count() < 2
        && child.try_wait().unwrap().is_none()
    {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // If the save won the race after all, the new snapshot must be whole.
    let interrupted = std::fs::read_dir(workspace.path("saves")).unwrap().count() == 2;
    let voxel_size = Snapshot::read(workspace.path("saves/scan")).unwrap().options().voxel_size;
    assert_eq!(voxel_size, if interrupted { 0.08 } else { 0.02 });
}

#[test]
fn the_demo_is_accurate() {
    let folder = tempfile::tempdir().unwrap();
    assert!(success(depthfuse(&[&"demo", &"--out", &folder.path()])).contains("mm from the true one"));
    let report = report(folder.path());
    assert!(
        report["lost"] == 0 && report["ate_rmse_m"].as_f64().unwrap() < 0.005,
        "{}",
        report["ate_rmse_m"]
    );
}

#[test]
fn doctor_and_bench_need_no_data() {
    let mut doctor = Command::new(env!("CARGO_BIN_EXE_depthfuse"));
    let doctor =
        doctor.arg("doctor").env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").output().unwrap();
    assert!(!String::from_utf8_lossy(&doctor.stderr).contains("XDG_RUNTIME_DIR"));
    assert!(success(doctor).contains("computes correctly"));
    let bench: Value = serde_json::from_str(&success(depthfuse(&[
        &"bench",
        &"--frames",
        &"3",
        &"--size",
        &"160x120",
        &"--json",
    ])))
    .unwrap();
    assert!(bench["lost"] == 0 && bench["per_frame"]["dispatches"].as_f64().unwrap() > 10.0, "{bench}");
}

#[test]
fn a_piece_that_never_joins_is_written_apart_and_reported() {
    let workspace = Workspace::new(20, 0..0);
    let turned = depthfuse::glam::DAffine3::from_rotation_y(3.0);
    for index in 20..36 {
        let frame = Scene::room().render(&SMALL, turned * sweep(index), 0.0, Noise::None);
        let Depth::U16(pixels) = frame.depth else { panic!() };
        let path = workspace.path(&format!("depth/{index}.png"));
        image::save_buffer(path, bytemuck::cast_slice(&pixels), 160, 120, image::ColorType::L16).unwrap();
    }
    let lines = |name: &str| {
        std::fs::read_to_string(workspace.path(name))
            .unwrap()
            .lines()
            .filter(|line| !line.starts_with('#'))
            .count()
    };
    success(workspace.reconstruct("on", &[]).output().unwrap());
    let on = report(&workspace.path("on"));
    assert_eq!(
        (&on["tracked"], &on["pieces"][0]["frames"], &on["verdicts"][35]["reason"]),
        (&20.into(), &8.into(), &"other piece".into())
    );
    assert_eq!([lines("on/trajectory.txt"), lines("on/piece-2-trajectory.txt")], [20, 8]);
    assert!(
        workspace.path("on/piece-2-mesh.ply").exists() && on["warnings"].to_string().contains("never joined")
    );
    success(workspace.reconstruct("off", &["--loop-closure", "off"]).output().unwrap());
    assert_eq!(report(&workspace.path("off"))["pieces"], Value::Array(Vec::new()));
}

#[test]
fn a_reports_getters_and_its_json_tell_the_same() {
    use depthfuse::dataset::Input;
    use depthfuse::job::Job;

    let workspace = Workspace::new(4, 2..3);
    let mut job = Job::new(workspace.path("out"));
    job.options.voxel_size = 0.15;
    let camera = r#"{"fx": 131, "fy": 131, "cx": 79.5, "cy": 59.5, "depth_scale": 5000}"#;
    std::fs::write(workspace.path("camera.json"), camera).unwrap();
    let input = Input::open(workspace.path("depth"), &Default::default()).unwrap();
    let typed = job.run(&crate::common::gpu(), input, |_| std::ops::ControlFlow::Continue(())).unwrap();
    let (json, warning) = (report(&workspace.path("out")), &typed.warnings()[0]);
    assert_eq!(Vec::from_iter(typed.frames().iter().map(|frame| frame.fused)), [true, true, false, true]);
    assert!(json["tracked"] == typed.tracked() && json["triangles"] == typed.mesh_size().triangles);
    assert_eq!((warning.code(), warning.settings()[0].0), ("voxels_coarse", "voxel_size"));
    assert_eq!(json["warning_details"][0], serde_json::json!(warning));
    assert_eq!(json["warnings"][0], warning.message());
}
