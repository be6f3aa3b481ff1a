//! depthfuse inside an application: on its device, from its textures, into its textures, and
//! without blocking its loop. `cargo run --release --example own_device`

use depthfuse::synthetic::Demo;
use depthfuse::wgpu::{self, TextureFormat, TextureUsages};
use depthfuse::{Background, Depth, Frame, Gpu, Options, Reconstruction, RenderStyle, Sensor};

fn main() -> anyhow::Result<()> {
    // What the application has already: a device at default limits, and textures on it.
    let adapter = pollster::block_on(wgpu::Instance::default().request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let demo = Demo::new();
    let camera = demo.sensor().depth;
    let texture = |format, usage| {
        device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: camera.width, height: camera.height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: usage | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    };
    let depth = texture(TextureFormat::R16Uint, TextureUsages::COPY_DST);
    let picture = texture(TextureFormat::Rgba8UnormSrgb, TextureUsages::RENDER_ATTACHMENT);

    let gpu = Gpu::from_device(device.clone(), queue.clone());
    let sensor = Sensor::new(camera, demo.sensor().depth_scale);
    let engine = Background::new(Reconstruction::new(&gpu, sensor, &Options::default())?);

    for index in 0..30 {
        // A camera driver's part: depth arrives in a texture.
        let Frame { time, depth: Depth::U16(pixels), .. } = demo.frame(index) else { continue };
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(2 * camera.width), ..Default::default() };
        queue.write_texture(depth.as_image_copy(), bytemuck::cast_slice(&pixels), layout, depth.size());

        let (frame, picture) = (Frame::new(time, Depth::Texture(depth.clone())), picture.clone());
        let mut pending = engine.run(move |scan| {
            let tracking = scan.push(&frame)?;
            scan.render(&camera, scan.world_from_camera(), RenderStyle::Shaded, &picture)?;
            Ok(tracking)
        });
        let tracking = loop {
            match pending.try_take() {
                Some(tracking) => break tracking?,
                // The application would draw a frame of its own here, `picture` and all.
                None => std::thread::sleep(std::time::Duration::from_millis(4)),
            }
        };
        println!("frame {index}: {}, {:.1} mm from the model", tracking.verdict, 1e3 * tracking.rmse);
    }

    let mesh = engine.finish().gpu_mesh(0.0)?;
    println!("{} indices are ready to draw", mesh.parts.iter().map(|part| part.index_count).sum::<u32>());
    Ok(())
}
