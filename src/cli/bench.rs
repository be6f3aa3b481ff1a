//! `depthfuse bench`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use crate::synthetic::{Demo, Noise};
use crate::{Camera, Frame, Gpu, Reconstruction, Sensor, Verdict};
use anyhow::{Context, ensure};
use serde_json::{Value, json};
use web_time::Instant;

use crate::cli::terminal;
use crate::settings::{AdapterSettings, EngineSettings};

/// These frames compile the kernels and start the model, and are not counted.
const WARM_UP_FRAMES: usize = 5;

/// Time the engine on this machine, stage by stage and kernel by kernel
#[derive(clap::Args)]
pub struct Arguments {
    /// A recording to play in place of the synthetic room
    recording: Option<PathBuf>,
    /// How many frames to time
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u16).range(1..=140))]
    frames: u16,
    /// The size of the synthetic frames, up to 1920x1440
    #[arg(long, value_name = "WxH", default_value = "640x480", value_parser = size, conflicts_with = "recording")]
    size: [u32; 2],
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    engine: EngineSettings,
    #[command(flatten)]
    adapter: AdapterSettings,
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let sides = text
        .split_once(['x', '×'])
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides
        .filter(|[width, height]| (32..=1920).contains(width) && (32..=1440).contains(height))
        .ok_or_else(|| "give a size from 32x32 to 1920x1440".into())
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    let options = arguments.engine.options(Default::default())?;
    let gpu = super::open_gpu_with(&arguments.adapter, wgpu::Features::TIMESTAMP_QUERY)?;
    let (sensor, frames) = load_frames(&arguments)?;
    let (warm_up, timed) = frames.split_at(WARM_UP_FRAMES);
    let warmed_up = || -> crate::Result<Reconstruction> {
        let mut reconstruction = Reconstruction::new(&gpu, sensor, &options)?;
        warm_up.iter().try_for_each(|frame| reconstruction.push(frame).map(drop))?;
        gpu.wait().map(|()| reconstruction)
    };
    let per_frame = |total: f64| total / timed.len() as f64;
    let milliseconds = |time: Duration| per_frame(1e3 * time.as_secs_f64());

    // Timestamps cost time of their own, so the frames are played once without and once with.
    let mut reconstruction = warmed_up()?;
    let (before, start, mut lost) = (gpu.usage(), Instant::now(), 0);
    for frame in timed {
        lost += usize::from(reconstruction.push(frame)?.verdict == Verdict::Lost);
    }
    gpu.wait()?;
    let (elapsed, usage) = (start.elapsed(), gpu.usage() - before);

    let mut kernels = BTreeMap::<_, f64>::new();
    let mut stages = BTreeMap::<_, f64>::new();
    if gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY) {
        reconstruction = warmed_up()?;
        for frame in timed {
            for (kernel, time) in gpu.time_kernels(|| reconstruction.push(frame).map(drop))? {
                *kernels.entry(kernel).or_default() += milliseconds(time);
                *stages.entry(stage_of(kernel)).or_default() += milliseconds(time);
            }
        }
    }

    let report = json!({
        "adapter": Gpu::describe(&gpu.device().adapter_info()),
        "width": sensor.depth.width,
        "height": sensor.depth.height,
        "voxel_size_m": options.voxel_size,
        "frames": timed.len(),
        "lost": lost,
        "ms_per_frame": milliseconds(elapsed),
        "per_frame": {
            "dispatches": per_frame(usage.dispatches as f64),
            "submissions": per_frame(usage.submissions as f64),
            "readbacks": per_frame(usage.readbacks as f64),
            "bytes_read": per_frame(usage.bytes_read as f64),
            "allocations": per_frame(usage.allocations as f64),
        },
        "stage_ms_per_frame": stages,
        "kernel_ms_per_frame": kernels,
    });
    if arguments.json {
        terminal::answer(format!("{report:#}"))?
    } else {
        print(&report)
    }
    Ok(())
}

fn load_frames(arguments: &Arguments) -> anyhow::Result<(Sensor, Vec<Frame<'static>>)> {
    let count = WARM_UP_FRAMES + usize::from(arguments.frames);
    if let Some(path) = &arguments.recording {
        let recording = crate::Recording::open(path)?;
        let frames: Vec<_> =
            recording.frames().take(count).collect::<Result<_, _>>().context("a frame is unusable")?;
        ensure!(
            frames.len() > WARM_UP_FRAMES,
            "{}: has only {} frames; give a longer recording",
            path.display(),
            frames.len()
        );
        return Ok((recording.sensor(), frames));
    }
    let demo = Demo::new();
    let [width, height] = arguments.size;
    let Camera { fx, cx, cy, .. } = demo.sensor().depth.resized(width, height);
    let sensor = Sensor::new(Camera::new(width, height, [fx, fx, cx, cy]), demo.sensor().depth_scale)
        .with_registered_color();
    let truth = demo.truth();
    let poses = truth.poses().iter().take(count);
    Ok((
        sensor,
        poses
            .map(|pose| {
                demo.scene().render(&sensor, pose.world_from_camera, pose.time, Noise::Kinect { seed: 1 })
            })
            .collect(),
    ))
}

/// `surface` builds the pyramids of both the live frame and the raycast.
fn stage_of(kernel: &str) -> &str {
    match kernel {
        "volume/ray_bounds" | "volume/coarse_raycast" | "volume/predict" => "raycast",
        _ if kernel.starts_with("volume/") => "fuse",
        _ => kernel.split('/').next().unwrap_or(kernel),
    }
}

fn print(report: &Value) {
    let number = |value: &Value| value.as_f64().unwrap_or_default();
    terminal::say(report["adapter"].as_str().unwrap_or_default());
    terminal::say(format!(
        "{} frames of {}×{} at {} m voxels, {} lost: {:.2} ms a frame",
        report["frames"],
        report["width"],
        report["height"],
        report["voxel_size_m"],
        report["lost"],
        number(&report["ms_per_frame"])
    ));
    let tables = [
        ("per frame", "per_frame"),
        ("GPU ms per frame, by stage", "stage_ms_per_frame"),
        ("GPU ms per frame, by kernel", "kernel_ms_per_frame"),
    ];
    for (title, key) in tables {
        terminal::say(format!("\n{title}"));
        match report[key].as_object().filter(|rows| !rows.is_empty()) {
            Some(rows) => rows
                .iter()
                .for_each(|(name, value)| terminal::say(format!("  {name:<28}{:>10.2}", number(value)))),
            None => terminal::say("  this adapter has no timestamp queries"),
        }
    }
}
