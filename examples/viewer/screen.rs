//! The application's own side: its device, its window surface, and a pass that shows three textures.

use std::sync::Arc;

use anyhow::Context;
use depthfuse::wgpu::{self, TextureFormat, TextureUsages};
use depthfuse::{Gpu, Sensor};
use winit::window::Window;

#[derive(Clone)]
pub struct Textures {
    pub color: wgpu::Texture,
    pub depth: wgpu::Texture,
    pub model: wgpu::Texture,
}

pub struct Screen {
    pub textures: Textures,
    device: wgpu::Device,
    queue: wgpu::Queue,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    pipeline: wgpu::RenderPipeline,
    bind_group: wgpu::BindGroup,
}

impl Screen {
    pub fn new(window: Arc<Window>, sensor: Sensor) -> anyhow::Result<(Self, Gpu)> {
        let instance = wgpu::Instance::default();
        let surface = instance.create_surface(window.clone())?;
        let wanted = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&wanted))?;
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        let size = window.inner_size();
        let mut configuration = surface
            .get_default_config(&adapter, size.width, size.height)
            .context("the adapter cannot draw to this window")?;
        // The textures hold sRGB bytes, which pass through unchanged.
        configuration.format = configuration.format.remove_srgb_suffix();
        surface.configure(&device, &configuration);

        let texture = |width, height, format, usage| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: usage | TextureUsages::TEXTURE_BINDING,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let (depth, color) = (sensor.depth, sensor.color.unwrap_or(sensor.depth));
        let textures = Textures {
            color: texture(color.width, color.height, TextureFormat::Rgba8Unorm, TextureUsages::COPY_DST),
            depth: texture(depth.width, depth.height, TextureFormat::R32Float, TextureUsages::COPY_DST),
            model: texture(800, 600, TextureFormat::Rgba8Unorm, TextureUsages::RENDER_ATTACHMENT),
        };

        let module = &device.create_shader_module(wgpu::include_wgsl!("screen.wgsl"));
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("screen"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(configuration.format.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let views = [&textures.color, &textures.depth, &textures.model]
            .map(|texture| texture.create_view(&Default::default()));
        let entry = |(binding, view)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::BindingResource::TextureView(view),
        };
        let entries: Vec<_> = (0..).zip(&views).map(entry).collect();
        let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        });
        let gpu = Gpu::from_device(device.clone(), queue.clone());
        Ok((Self { textures, device, queue, surface, configuration, pipeline, bind_group }, gpu))
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        (self.configuration.width, self.configuration.height) = (width.max(1), height.max(1));
        // Configuring is refused while another thread submits work; `draw` then tries again.
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::Validation);
        self.surface.configure(&self.device, &self.configuration);
        drop(scope.pop());
    }

    pub fn draw(&mut self) {
        let frame = match self.surface.get_current_texture() {
            wgpu::CurrentSurfaceTexture::Success(frame) => frame,
            stale => {
                drop(stale);
                return self.resize(self.configuration.width, self.configuration.height);
            }
        };
        let view = frame.texture.create_view(&Default::default());
        let attachment = wgpu::RenderPassColorAttachment {
            view: &view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
        self.queue.present(frame);
    }
}
