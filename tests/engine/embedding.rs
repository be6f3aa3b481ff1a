//! Living inside an application: its device, its textures, its threads and its error handlers.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use depthfuse::glam::{DAffine3, DVec3};
use depthfuse::synthetic::{Material, Noise, Scene, Shape};
use depthfuse::wgpu::{self, TextureFormat, TextureUsages, util::DeviceExt};
use depthfuse::{
    Background, Color, Depth, Error, Frame, Gpu, GpuMesh, Options, Reconstruction, RenderStyle, Verdict,
};

use crate::common::gpu;
use crate::rig::*;

fn texture(gpu: &Gpu, format: TextureFormat, usage: TextureUsages) -> wgpu::Texture {
    gpu.device().create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: 160, height: 120, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

pub fn filled(format: TextureFormat, bytes: &[u8]) -> wgpu::Texture {
    let texture = texture(&gpu(), format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
    let layout =
        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(bytes.len() as u32 / 120), ..Default::default() };
    gpu().queue().write_texture(texture.as_image_copy(), bytes, layout, texture.size());
    texture
}

fn read(size: u64, copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer)) -> Vec<u8> {
    let gpu = gpu();
    let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
    let staging = gpu.device().create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: &vec![0; size as usize],
        usage,
    });
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    copy(&mut encoder, &staging);
    gpu.queue().submit([encoder.finish()]);
    let (sender, mapped) = mpsc::channel();
    staging.map_async(wgpu::MapMode::Read, .., move |result| sender.send(result).unwrap());
    gpu.wait().unwrap();
    mapped.recv().unwrap().unwrap();
    staging.get_mapped_range(..).unwrap().to_vec()
}

/// The four bytes of the pixel in the middle of a render.
fn rendered(scan: &mut Reconstruction, style: RenderStyle, format: TextureFormat) -> [u8; 4] {
    let target = texture(&gpu(), format, TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC);
    scan.render(&SMALL.depth, DAffine3::IDENTITY, style, &target).unwrap();
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(768), ..Default::default() };
    let bytes = read(768 * 120, |encoder, buffer| {
        encoder.copy_texture_to_buffer(
            target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            target.size(),
        );
    });
    bytes.as_chunks().0[60 * 192 + 80]
}

/// The corners of every triangle that has an area, sorted.
fn triangles_of(mesh: &GpuMesh) -> Vec<[[u32; 3]; 3]> {
    let words = |buffer: &wgpu::Buffer| -> Vec<u32> {
        bytemuck::pod_collect_to_vec(&read(buffer.size(), |encoder, staging| {
            encoder.copy_buffer_to_buffer(buffer, 0, staging, 0, None)
        }))
    };
    let stride = depthfuse::MeshBuffers::VERTEX_LAYOUT.array_stride as usize / 4;
    let mut triangles = Vec::new();
    for part in &mesh.parts {
        let (vertices, indices) = (words(&part.vertices), words(&part.indices));
        let drawn = indices[..part.index_count as usize].as_chunks::<3>().0.iter().filter(|[a, b, _]| a != b);
        triangles
            .extend(drawn.map(|triangle| {
                triangle.map(|i| [0, 1, 2].map(|axis| vertices[stride * i as usize + axis]))
            }));
    }
    triangles.sort_unstable();
    triangles
}

#[test]
fn textures_give_the_same_model_as_slices() {
    let frame = Scene::room().render(&SMALL, sweep(0), 0.0, Noise::None);
    let Depth::U16(units) = &frame.depth else { panic!() };
    let metres: Vec<f32> = units.iter().map(|&units| f32::from(units) * 0.0002).collect();
    let rgba: Vec<u8> =
        (0..160 * 120).flat_map(|i: usize| [i % 160, i / 160, 200, 255]).map(|value| value as u8).collect();
    let bgra: Vec<u8> = rgba.as_chunks().0.iter().flat_map(|&[r, g, b, a]| [b, g, r, a]).collect();
    let rgb: Vec<u8> = rgba.as_chunks().0.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let mesh_of = |depth: Depth, color: Color| {
        let mut rig = Rig::new(SMALL, voxels(0.02));
        rig.scan.push(&Frame::new(0.0, depth).with_color(color)).unwrap();
        rig.mesh()
    };
    let expected = mesh_of(frame.depth.clone(), Color::Rgb(rgb.into()));
    assert!(expected.triangles.len() > 10_000);
    let units = Depth::Texture(filled(TextureFormat::R16Uint, bytemuck::cast_slice(units)));
    let floats = Depth::Texture(filled(TextureFormat::R32Float, bytemuck::cast_slice(&metres)));
    assert!(mesh_of(Depth::F32(metres.into()), Color::Rgba(rgba.as_slice().into())) == expected);
    assert!(mesh_of(units, Color::Texture(filled(TextureFormat::Rgba8Unorm, &rgba))) == expected);
    let from_srgb = mesh_of(floats, Color::Texture(filled(TextureFormat::Bgra8UnormSrgb, &bgra)));
    assert!(from_srgb.positions == expected.positions);
    assert!(
        from_srgb
            .colors
            .as_flattened()
            .iter()
            .zip(expected.colors.as_flattened())
            .all(|(a, b)| a.abs_diff(*b) <= 1)
    );
}

#[test]
fn every_style_renders_into_the_callers_formats() {
    let mut rig = Rig::new(SMALL, Options::default());
    let frame = wall(1.503, Material::plain(GREY)).render(&SMALL, DAffine3::IDENTITY, 0.0, Noise::None);
    rig.scan.push(&frame.with_color(Color::Rgb([200, 100, 50].repeat(160 * 120).into()))).unwrap();
    let mut near = |style, format, expected: [u8; 4]| {
        let found = rendered(&mut rig.scan, style, format);
        assert!((0..4).all(|i| found[i].abs_diff(expected[i]) <= 1), "{style:?}, {format:?}: {found:?}");
    };
    near(RenderStyle::Color, TextureFormat::Rgba8Unorm, [200, 100, 50, 255]);
    near(RenderStyle::Color, TextureFormat::Bgra8UnormSrgb, [50, 100, 200, 255]);
    near(RenderStyle::Normals, TextureFormat::Rgba8Unorm, [128, 128, 0, 255]);
    near(RenderStyle::Depth, TextureFormat::Rgba8Unorm, [96, 96, 96, 255]);
    assert!(
        (f32::from_ne_bytes(rendered(&mut rig.scan, RenderStyle::Depth, TextureFormat::R32Float)) - 1.503)
            .abs()
            < 1e-4
    );
    assert!(
        rendered(&mut rig.scan, RenderStyle::Shaded, TextureFormat::Rgba8Unorm)
            .iter()
            .all(|&value| value > 150)
    );
    let away =
        rig.scan.render_to_host(&SMALL.depth, DAffine3::from_rotation_y(3.0), RenderStyle::Shaded).unwrap();
    assert!(away.iter().all(|&value| value == 0));
}

#[test]
fn the_gpu_mesh_follows_the_model_and_remeshes_only_what_changed() {
    let bare = wall(1.003, Material::plain(GREY));
    let with_ball = bare.clone().with(Shape::sphere(DVec3::new(0.0, 0.0, 0.8), 0.1), Material::plain(GREY));
    let mut rig = Rig::new(SMALL, Options::default());
    (0..12).for_each(|x| rig.fuse(&bare, DAffine3::from_translation(DVec3::X * f64::from(x))));
    let all = rig.scan.gpu_mesh(0.0).unwrap().remeshed_blocks;
    assert_eq!(rig.scan.gpu_mesh(0.0).unwrap().remeshed_blocks, 0);

    // The last stretch is long enough for a ball's blocks to be collected between two updates.
    for (scene, views) in [(&with_ball, 1), (&bare, 1), (&bare, 1), (&with_ball, 2), (&bare, 50)] {
        (0..views).for_each(|_| rig.fuse(scene, DAffine3::IDENTITY));
        let (updated, host) = (rig.scan.gpu_mesh(0.0).unwrap(), rig.mesh());
        assert!((1..all / 5).contains(&updated.remeshed_blocks), "{} of {all}", updated.remeshed_blocks);
        let corners =
            |triangle: &[u32; 3]| triangle.map(|i| host.positions[i as usize].to_array().map(f32::to_bits));
        let mut expected: Vec<_> = host.triangles.iter().map(corners).collect();
        expected.sort_unstable();
        assert!(triangles_of(&updated) == expected);
    }
}

#[test]
fn two_engines_share_a_device_from_threads_and_agree_with_one_alone() {
    let scene = Scene::room();
    let frames: Vec<_> = (0..12)
        .map(|index| scene.render(&SMALL, sweep(index), index as f64, Noise::Kinect { seed: 2 }))
        .collect();
    let new = || Reconstruction::new(&gpu(), SMALL, &voxels(0.02)).unwrap();
    let mut alone = new();
    frames.iter().for_each(|frame| drop(alone.push(frame).unwrap()));

    let engines = [Background::new(new()), Background::new(new())];
    let pending: Vec<_> =
        frames.iter().flat_map(|frame| engines.each_ref().map(|engine| engine.push(frame.clone()))).collect();
    assert!(pending.into_iter().all(|tracking| tracking.wait().unwrap().verdict == Verdict::Good));
    for mut scan in engines.map(Background::finish) {
        assert!(
            scan.trajectory() == alone.trajectory() && scan.mesh(0.0).unwrap() == alone.mesh(0.0).unwrap()
        );
    }
}

#[test]
fn a_background_push_returns_while_the_engine_is_busy() {
    let engine = Background::new(Reconstruction::new(&gpu(), SMALL, &Options::default()).unwrap());
    let (release, gate) = mpsc::channel::<()>();
    let busy = engine.run(move |_| Ok(gate.recv().is_ok()));
    let mut pushed = engine.push(Scene::room().render(&SMALL, sweep(0), 0.0, Noise::None));
    assert!(pushed.try_take().is_none());
    release.send(()).unwrap();
    assert!(busy.wait().unwrap());
    engine.finish();
    assert_eq!(pushed.try_take().unwrap().unwrap().verdict, Verdict::Good);
    assert!(pushed.try_take().is_none());
}

#[test]
fn mistakes_and_device_loss_are_errors_and_the_callers_handlers_stay_theirs() {
    let own = Gpu::new().unwrap();
    let (errors, losses) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let (error_count, loss_count) = (errors.clone(), losses.clone());
    own.device().on_uncaptured_error(Arc::new(move |_| _ = error_count.fetch_add(1, Ordering::SeqCst)));
    own.device().set_device_lost_callback(move |_, _| _ = loss_count.fetch_add(1, Ordering::SeqCst));
    let mut scan = Reconstruction::new(&own, SMALL, &Options::default()).unwrap();
    let frame = Scene::room().render(&SMALL, sweep(0), 0.0, Noise::None);
    scan.push(&frame).unwrap();

    let mut push = |texture| scan.push(&Frame::new(0.0, Depth::Texture(texture))).unwrap_err();
    assert!(
        push(texture(&own, TextureFormat::R8Unorm, TextureUsages::TEXTURE_BINDING))
            .to_string()
            .contains("R16Uint")
    );
    assert!(
        push(texture(&own, TextureFormat::R16Uint, TextureUsages::COPY_DST))
            .to_string()
            .contains("TEXTURE_BINDING")
    );
    let destroyed = texture(&own, TextureFormat::R16Uint, TextureUsages::TEXTURE_BINDING);
    destroyed.destroy();
    assert!(matches!(push(destroyed), Error::Gpu(_)));
    assert_eq!(scan.trajectory().poses().len(), 1);
    assert_eq!(scan.push(&frame).unwrap().verdict, Verdict::Good);
    assert_eq!(errors.load(Ordering::SeqCst), 0);
    texture(&own, TextureFormat::R8Unorm, TextureUsages::empty());
    assert_eq!(errors.load(Ordering::SeqCst), 1);

    own.device().destroy();
    assert!(matches!(scan.push(&frame), Err(Error::DeviceLost)));
    assert!(matches!(scan.mesh(0.0), Err(Error::DeviceLost)));
    assert!(matches!(
        scan.render_to_host(&SMALL.depth, sweep(0), RenderStyle::Shaded),
        Err(Error::DeviceLost)
    ));
    assert!(matches!(Reconstruction::new(&own, SMALL, &Options::default()), Err(Error::DeviceLost)));
    assert_eq!((errors.load(Ordering::SeqCst), losses.load(Ordering::SeqCst)), (1, 1));
}
