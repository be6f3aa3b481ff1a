//! A run replaces only its own files, leaves nothing behind, and names what is stale.

use std::path::Path;
use std::process::{Command, Output, Stdio};

use tempfile::tempdir;

use crate::common::{failure, success};
use crate::fixtures::*;

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_depthfuse"));
    command.args(line.split(' ').map(|word| word.replace('~', " "))).current_dir(folder);
    command
}

fn run_in(folder: &Path, line: &str) -> Output {
    command(folder, line).output().unwrap()
}

#[test]
fn outputs_that_clash_are_refused_before_the_work() {
    let folder = open3d();
    write(folder.path().join("lens.yaml"), "K: [70, 0, 39.5, 0, 71, 29.5, 0, 0, 1]");
    for flags in [
        "--save o/mesh.ply",
        "--save depth/../o/piece-2-mesh.ply",
        "--save map.yaml --occupancy-map map",
        "--intrinsics lens.yaml --occupancy-map lens",
        "--intrinsics lens.yaml --save lens.yaml",
        "--save intrinsics.txt",
    ] {
        assert_says(
            failure(run_in(folder.path(), &format!("reconstruct . --out o {flags}"))),
            &["would replace it"],
        );
        assert_eq!(folder.path().join("o").read_dir().unwrap().count(), 0);
    }
    write(folder.path().join("own/trajectory.txt"), "0 0 0 0 0 0 0 1\n");
    let refusal = failure(run_in(folder.path(), "reconstruct . --out own --poses own/trajectory.txt"));
    assert_says(refusal, &["would replace it"]);
    for name in ["a.xyz", "joined.ply"] {
        write(
            folder.path().join(name),
            "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nend_header\n1 2\n",
        );
    }
    for line in [
        "register a.xyz joined.ply --out joined.ply",
        "register a.xyz joined.ply --out b.ply --deviation b.ply",
        "align a.xyz joined.ply --out .",
    ] {
        assert_says(failure(run_in(folder.path(), line)), &["would replace it"]);
    }
}

#[test]
fn a_users_picture_is_kept_and_stale_outputs_are_named() {
    let folder = open3d();
    let (folder, picture) = (folder.path(), write(folder.path().join("o/my_desk.jpg"), "a photograph"));
    let stale = ["mesh.glb", "piece-2-mesh.ply"].map(|name| write(folder.join("o").join(name), "earlier"));
    success(run_in(folder, "reconstruct . --out o --voxel-size 0.04 --frames 3 --save a.snapshot"));
    let warning =
        report(&folder.join("o"))["warning_details"].as_array().unwrap().last().unwrap().to_string();
    assert_says(&warning, &["outputs_stale", "mesh.glb", "piece-2-mesh.ply"]);
    assert!(!warning.contains("my_desk") && stale.iter().all(|path| path.exists()));
    // The second run replaces the files of the first.
    for _ in 0..2 {
        assert_says(
            success(run_in(folder, "mesh a.snapshot --out o/my~desk.obj --texture")),
            &["my_desk-2.jpg"],
        );
    }
    assert_eq!(std::fs::read(picture).unwrap(), b"a photograph");
    assert_says(std::fs::read_to_string(folder.join("o/my_desk-2.mtl")).unwrap(), &["map_Kd my_desk-2.jpg"]);
}

#[test]
fn a_killed_run_leaves_no_temporary_file() {
    use std::io::BufRead;
    let (root, temporary) = (tempdir().unwrap(), tempdir().unwrap());
    let bag = crate::bag_writer::Bag::of_shots(crate::bag_writer::Container::Mcap, "", FRAMES).finish();
    write(root.path().join("scan.mcap.zstd"), zstd::encode_all(&bag[..], 1).unwrap());
    let mut run = command(root.path(), "reconstruct scan.mcap.zstd --out o");
    let mut child = run.env("TMPDIR", temporary.path()).stdout(Stdio::piped()).spawn().unwrap();
    // The first line comes once the bag has been unpacked.
    let first = std::io::BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(first.contains("12 frames") && temporary.path().read_dir().unwrap().count() == 0, "{first}");
}
