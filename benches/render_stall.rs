//! How long an application's render thread waits while `Background` works:
//! `cargo bench --bench render_stall`

use std::time::{Duration, Instant};

use depthfuse::synthetic::Demo;
use depthfuse::{Background, Gpu, Options, Reconstruction, wgpu};

fn main() -> anyhow::Result<()> {
    let (gpu, demo) = (Gpu::new()?, Demo::new());
    let frames: Vec<_> = (0..40).map(|index| demo.frame(index)).collect();
    let engine = Background::new(Reconstruction::new(&gpu, demo.sensor(), &Options::default())?);
    let usage = wgpu::BufferUsages::UNIFORM;
    let descriptor = wgpu::BufferDescriptor { label: None, size: 256, usage, mapped_at_creation: false };
    let mut waits = Vec::new();
    for frame in frames {
        let mut pending = engine.push(frame);
        while pending.try_take().transpose()?.is_none() {
            // Destroying a buffer takes the same lock as presenting, and needs no window.
            let buffer = gpu.device().create_buffer(&descriptor);
            let start = Instant::now();
            buffer.destroy();
            waits.push(start.elapsed());
            std::thread::sleep(Duration::from_millis(2));
        }
    }
    waits.sort();
    let [median, most, worst] = [50, 99, 100].map(|percent| waits[(waits.len() - 1) * percent / 100]);
    println!("{} waits: median {median:.2?}, 99% within {most:.2?}, worst {worst:.2?}", waits.len());
    Ok(())
}
