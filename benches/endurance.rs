//! Whether long scans cost more than short ones: `cargo bench --bench endurance`

use std::time::Instant;

use anyhow::ensure;
use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Demo, Material, Noise, Scene, Shape};
use depthfuse::{Camera, Frame, Gpu, Options, Reconstruction, Sensor};

const SENSOR: Sensor =
    Sensor::new(Camera::new(320, 240, [262.0, 262.0, 159.5, 119.5]), 5000.0).with_registered_color();
const STEPS_PER_METRE: u32 = 25;

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::new()?;
    let demo = Demo::new();
    let frames: Vec<_> = (demo.truth().poses().iter())
        .map(|pose| {
            demo.scene().render(&SENSOR, pose.world_from_camera, pose.time, Noise::Kinect { seed: 1 })
        })
        .collect();
    many_frames(&gpu, &frames)?;
    many_rounds(&gpu, &frames[..5])?;
    long_walk(&gpu, None)?;
    long_walk(&gpu, Some(16 << 20))
}

/// Plays the frames back and forth.
fn many_frames(gpu: &Gpu, frames: &[Frame]) -> anyhow::Result<()> {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    for (count, frame) in (1..=5000).zip(frames.iter().chain(frames.iter().rev()).cycle()) {
        let mut frame = frame.clone();
        frame.time = f64::from(count) / 30.0;
        ensure!(scan.push(&frame)?.trusted_pose().is_some(), "frame {count} was not tracked");
        if count == 500 || count % 1000 == 0 {
            println!("{count} frames: {}", memory(&scan));
        }
    }
    Ok(())
}

fn many_rounds(gpu: &Gpu, frames: &[Frame]) -> anyhow::Result<()> {
    let mut scan = Reconstruction::new(gpu, SENSOR, &Options::default())?;
    for round in 1..=200 {
        frames.iter().try_for_each(|frame| scan.push(frame).map(drop))?;
        scan.mesh(0.0)?;
        if round == 10 || round % 50 == 0 {
            println!("{round} rounds of fuse, mesh and reset: {}", memory(&scan));
        }
        scan.reset()?;
    }
    Ok(())
}

/// Each frame goes to a scan of the whole walk and to one that starts anew every 5 m, so that
/// the machine's changes of speed fall on both alike.
fn long_walk(gpu: &Gpu, memory_budget: Option<u64>) -> anyhow::Result<()> {
    let mut options = Options::default();
    (options.memory_budget, options.max_depth) = (memory_budget, 2.0);
    let mut scans =
        [Reconstruction::new(gpu, SENSOR, &options)?, Reconstruction::new(gpu, SENSOR, &options)?];
    let (steps, mut seconds) = (50 * STEPS_PER_METRE, [0.0; 2]);
    for step in 0..steps {
        if step % (5 * STEPS_PER_METRE) == 0 {
            scans[0].reset()?;
        }
        let x = f64::from(step) / f64::from(STEPS_PER_METRE);
        let (pose, time) = (DAffine3::from_translation(DVec3::X * x), f64::from(step) / 30.0);
        let frame = gallery_around(x).render(&SENSOR, pose, time, Noise::Kinect { seed: 1 });
        for which in if step % 2 == 0 { [0, 1] } else { [1, 0] } {
            let start = Instant::now();
            ensure!(scans[which].push(&frame)?.trusted_pose().is_some(), "tracking failed at {x} m");
            gpu.wait()?;
            seconds[which] += start.elapsed().as_secs_f64();
        }
    }
    let [short, long] = seconds.map(|total| 1e3 * total / f64::from(steps));
    println!(
        "budget {memory_budget:?}: {short:.1} ms a frame over 5 m, {long:.1} over 50 m ({:+.1}%), {}",
        100.0 * (long / short - 1.0),
        memory(&scans[1])
    );
    Ok(())
}

/// A wall with a floor and a ball every 70 cm, of which only those near `x` are built.
fn gallery_around(x: f64) -> Scene {
    let hall = Scene::new()
        .with(Shape::plane(DVec3::Z * 1.3, DVec3::NEG_Z), Material::textured([170, 170, 170]))
        .with(Shape::plane(DVec3::Y * 0.45, DVec3::NEG_Y), Material::textured([150, 120, 90]));
    (-2..=2).fold(hall, |scene, offset| {
        let centre = DVec3::new(0.7 * ((x / 0.7).round() + f64::from(offset)), 0.1, 1.1);
        scene.with(Shape::sphere(centre, 0.15), Material::textured([90, 120, 200]))
    })
}

/// The process's memory is known only on Linux.
fn memory(scan: &Reconstruction) -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok());
    let resident = kib.map_or("unknown".into(), |kib: u64| (kib >> 10).to_string());
    let usage = scan.volume_usage();
    format!(
        "{resident} MiB resident, {} MiB of volume, {} blocks on the GPU and {} on the host",
        usage.gpu_bytes >> 20,
        usage.gpu_blocks,
        usage.host_blocks
    )
}
