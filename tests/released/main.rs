//! What the releases promised is still there. `.ci/released` also checks their examples, Python and JavaScript.
//!
//! The `api_` files name every public item with its signature, and `command_line.txt` every flag, output file
//! and JSON field. Lines are added to them at a release, and never changed or removed.
#![cfg(feature = "cli")]

#[rustfmt::skip]
mod api_5d57acf;
#[rustfmt::skip]
mod api_8959f17;
#[path = "../common/mod.rs"]
mod common;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use depthfuse::synthetic::{Demo, Noise};
use depthfuse::{Camera, Color, Depth, Sensor};
use serde_json::Value;

use crate::common::success;

/// Four frames with colour and poses, of which the third is blank.
fn write_recording(folder: &Path) {
    let sensor =
        Sensor::new(Camera::new(160, 120, [131.0, 131.0, 79.5, 59.5]), 1000.0).with_registered_color();
    let demo = Demo::new();
    let truth: depthfuse::Trajectory = (0..4)
        .map(|index| depthfuse::TimedPose { time: index as f64, ..demo.truth().poses()[3 * index] })
        .collect();
    ["depth", "rgb"].iter().for_each(|name| std::fs::create_dir_all(folder.join(name)).unwrap());
    for (index, pose) in truth.poses().iter().enumerate() {
        let frame = demo.scene().render(&sensor, pose.world_from_camera, 0.0, Noise::None);
        let (Depth::U16(depth), Some(Color::Rgb(color) | Color::Rgba(color))) = (frame.depth, frame.color)
        else {
            panic!()
        };
        let depth = image::ImageBuffer::from_fn(160, 120, |x, y| {
            image::Luma([depth[(160 * y + x) as usize] * u16::from(index != 2)])
        });
        depth.save(folder.join(format!("depth/{index}.png"))).unwrap();
        let kind =
            if color.len() == 3 * 160 * 120 { image::ColorType::Rgb8 } else { image::ColorType::Rgba8 };
        image::save_buffer(folder.join(format!("rgb/{index}.png")), &color, 160, 120, kind).unwrap();
    }
    std::fs::write(folder.join("K.txt"), "131 0 79.5\n0 131 59.5\n0 0 1").unwrap();
    depthfuse::io::poses::write_tum(folder.join("groundtruth.txt"), &truth).unwrap();
}

/// Adds `path: type` for every value. The names of kernels and stages in `bench` are not promised.
fn add_fields(lines: &mut BTreeSet<String>, path: &str, value: &Value) {
    let kind = match value {
        Value::Object(_) if path.starts_with("bench.") && path.ends_with("_ms_per_frame") => "object",
        Value::Object(fields) => {
            return fields
                .iter()
                .for_each(|(name, value)| add_fields(lines, &format!("{path}.{name}"), value));
        }
        Value::Array(items) => {
            items.iter().for_each(|item| add_fields(lines, &format!("{path}[]"), item));
            "array"
        }
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Bool(_) => "boolean",
        Value::Null => "null",
    };
    lines.insert(format!("field {path}: {kind}"));
}

/// Adds each flag of a command's short help, and each value that it lists.
fn add_flags(lines: &mut BTreeSet<String>, command: &str, help: &str) {
    for entry in help.split("\n      --").skip(1) {
        let flag = entry.split_whitespace().next().unwrap();
        let takes_value = entry[flag.len()..].starts_with(" <");
        lines.insert(format!("flag {command} --{flag}{}", if takes_value { " VALUE" } else { "" }));
        let values = entry.split_once("[possible values: ").and_then(|(_, rest)| rest.split(']').next());
        lines.extend(
            values
                .iter()
                .flat_map(|values| values.split(", "))
                .map(|value| format!("flag {command} --{flag} {value}")),
        );
    }
}

#[test]
fn every_released_flag_file_and_field_is_still_there() {
    let folder = tempfile::tempdir().unwrap();
    write_recording(&folder.path().join("recording"));
    let run = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_depthfuse"));
        success(command.current_dir(folder.path()).args(line.split(' ')).output().unwrap())
    };
    let mut lines = BTreeSet::new();
    for command in "reconstruct demo mesh merge doctor bench register align inspect evaluate".split(' ') {
        add_flags(&mut lines, command, &run(&format!("{command} -h")));
    }
    run("reconstruct recording --out out --voxel-size 0.04");
    let files = folder.path().join("out").read_dir().unwrap();
    lines.extend(files.map(|file| format!("file {}", file.unwrap().file_name().display())));
    run("reconstruct recording --out finished --voxel-size 0.04 --texture --fill-holes --triangles 900");
    run("align out/mesh.ply out/mesh.ply --out aligned");
    let text_of = |path: &str| std::fs::read_to_string(folder.path().join(path)).unwrap();
    for (name, json) in [
        ("report", text_of("finished/report.json")),
        ("align", text_of("aligned/report.json")),
        ("report", text_of("out/report.json")),
        ("inspect recording", run("inspect recording --json")),
        ("inspect cloud", run("inspect out/mesh.ply --json")),
        ("evaluate", run("evaluate recording out/trajectory.txt --json")),
        ("register", run("register out/mesh.ply out/mesh.ply --json --deviation gaps.ply")),
        ("bench", run("bench --frames 1 --size 160x120 --json")),
    ] {
        add_fields(&mut lines, name, &serde_json::from_str(&json).unwrap());
    }
    let missing: Vec<_> =
        include_str!("command_line.txt").lines().filter(|line| !lines.contains(*line)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}
