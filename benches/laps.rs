//! Whether laps of one place, each with its own noise and sway, cost more and more: `cargo bench --bench laps`

#[path = "../tests/engine/lidar_rig.rs"]
#[expect(dead_code)]
mod lidar_rig;

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use anyhow::ensure;
use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Noise, Scene, look_at};
use depthfuse::{Camera, Gpu, LidarSlam, Options, Sensor, Slam, Tracking};

const SENSOR: Sensor =
    Sensor::new(Camera::new(320, 240, [262.0, 262.0, 159.5, 119.5]), 5000.0).with_registered_color();

/// Each sensor has a process of its own, so that neither uses memory that the other has freed.
fn main() -> anyhow::Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("camera") => camera(&Gpu::new()?),
        Some("lidar") => lidar(&Gpu::new()?),
        _ => ["camera", "lidar"].into_iter().try_for_each(|sensor| {
            ensure!(std::process::Command::new(std::env::current_exe()?).arg(sensor).status()?.success());
            Ok(())
        }),
    }
}

/// Within ±1 on each axis, and never the same on two laps.
fn sway(laps: f64) -> DVec3 {
    DVec3::new((23.3 * laps).sin(), (17.1 * laps).sin(), (29.9 * laps).sin())
}

fn camera(gpu: &Gpu) -> anyhow::Result<()> {
    let mut options = Options::default();
    options.voxel_size = 0.02;
    let mut slam = Slam::new(gpu, SENSOR, &options)?;
    let frame = |step: u32| {
        let laps = f64::from(step) / 180.0;
        let (sin, cos) = (TAU * laps).sin_cos();
        let eye = 0.8 * DVec3::new(sin, 0.0, cos) + 0.1 * sway(laps);
        let pose = look_at(eye, DVec3::new(2.5 * sin, 0.7, 2.5 * cos) + 0.2 * sway(1.3 * laps));
        Scene::room().render(&SENSOR, pose, f64::from(step) / 30.0, Noise::Kinect { seed: step.into() })
    };
    ten_laps(gpu, "camera", 180, frame, |frame| slam.push(frame))
}

fn lidar(gpu: &Gpu) -> anyhow::Result<()> {
    let town = lidar_rig::town();
    let path = |time: f64| {
        let sway = sway(time / 15.7) * DVec3::new(0.05, 0.8, 0.05);
        lidar_rig::round_the_town(time) * DAffine3::from_translation(sway) * DAffine3::from_rotation_z(sway.x)
    };
    let sweep = |step: u32| lidar_rig::sweep(&town, path, 0.1 * f64::from(step), 16);
    let mut slam = LidarSlam::new(gpu, &Options::for_lidar(&sweep(0)))?;
    ten_laps(gpu, "lidar", 157, sweep, |sweep| slam.push(sweep))
}

fn ten_laps<T>(
    gpu: &Gpu,
    name: &str,
    steps: u32,
    input: impl Fn(u32) -> T,
    mut push: impl FnMut(&T) -> depthfuse::Result<Tracking>,
) -> anyhow::Result<()> {
    for lap in 0..10 {
        let mut time = Duration::ZERO;
        for step in lap * steps..(lap + 1) * steps {
            let (input, start) = (input(step), Instant::now());
            ensure!(push(&input)?.trusted_pose().is_some(), "frame {step} was not tracked");
            gpu.wait()?;
            time += start.elapsed();
        }
        // The process's memory is known only on Linux.
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let resident =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap_or("unknown").trim();
        println!("{name}, lap {}: {:.1?} a frame, {resident} resident", lap + 1, time / steps);
    }
    Ok(())
}
