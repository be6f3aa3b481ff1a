//! Signals, closed pipes and kills cost as little as they can.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use depthfuse::Snapshot;

use crate::command_line::{Workspace, report};

const FRAMES: u64 = 3000;

/// A scan that would take a minute or more.
fn long_recording() -> Workspace {
    let workspace = Workspace::new(1, 0..0);
    for index in 1..FRAMES {
        std::fs::hard_link(workspace.path("depth/0.png"), workspace.path(&format!("depth/{index}.png")))
            .unwrap();
    }
    workspace
}

/// Starts the scan, waits until it listens for signals, and closes its terminal.
fn start_and_look_away(command: &mut Command) -> Child {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("adapter")));
    child.stderr = None;
    child
}

/// The same command, started by another.
fn through(wrapper: &[&str], command: &Command) -> Command {
    let mut wrapped = Command::new(wrapper[0]);
    wrapped.args(&wrapper[1..]).arg(command.get_program()).args(command.get_args());
    wrapped.current_dir(command.get_current_dir().unwrap());
    wrapped
}

fn send(signal: &str, child: &Child) {
    let twice = format!("kill -{signal} {0}; sleep 0.02; kill -{signal} {0}", child.id());
    assert!(Command::new("sh").args(["-c", &twice]).status().unwrap().success());
}

/// Returns the report.
fn assert_all_is_written(mut child: Child, workspace: &Workspace) -> serde_json::Value {
    assert!(child.wait().unwrap().success());
    for file in ["mesh.ply", "trajectory.txt", "preview.png"] {
        assert!(workspace.path("out").join(file).exists(), "{file}");
    }
    assert!(Snapshot::read(workspace.path("scan")).is_ok());
    report(&workspace.path("out"))
}

#[test]
fn each_signal_finishes_the_frame_and_writes_everything() {
    for signal in ["INT", "TERM", "HUP"] {
        let workspace = long_recording();
        let mut scan = workspace.reconstruct("out", &["--save", "scan"]);
        if cfg!(target_os = "linux") {
            // The tests themselves may run under nohup.
            scan = through(&["env", "--default-signal"], &scan);
        }
        let child = start_and_look_away(&mut scan);
        send(signal, &child);
        let report = assert_all_is_written(child, &workspace);
        assert!(report["interrupted"] == true && report["frames"].as_u64().unwrap() < FRAMES, "{signal}");
    }
}

#[test]
fn neither_a_closed_pipe_nor_a_hangup_under_nohup_stops_the_scan() {
    let workspace = long_recording();
    let scan = workspace.reconstruct("out", &["--save", "scan", "--frames", "30"]);
    let child = start_and_look_away(&mut through(&["nohup"], &scan));
    send("HUP", &child);
    assert_eq!(assert_all_is_written(child, &workspace)["frames"], 30);
}

#[test]
fn a_kill_leaves_the_last_periodic_snapshot() {
    let workspace = long_recording();
    let mut child =
        start_and_look_away(&mut workspace.reconstruct("out", &["--save", "scan", "--save-every", "0"]));
    while !workspace.path("scan").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(Snapshot::read(workspace.path("scan")).is_ok() && !workspace.path("out/report.json").exists());
}
