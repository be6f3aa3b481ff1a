//! Rasterising a mesh, to tell what a photograph can see and to show the result.

use glam::{DAffine3, DMat4, Mat4, Vec2};
use wgpu::TextureFormat::{Depth32Float, Rgba32Float};
use wgpu::{BufferUsages, TextureUsages};

use crate::asset::Texture;
use crate::camera::Camera;
use crate::error::Result;
use crate::gpu::{Commands, Gpu, Pinhole, Uniform, shader_struct, shaders};
use crate::mesh::Mesh;

/// The near plane, as a share of the mesh's size.
const NEAR_SHARE: f32 = 1e-5;

shader_struct! {
    struct Drawing in "texture/draw" {
        camera_from_mesh: Mat4,
        camera: Pinhole,
        near: f32,
        _padding: [u32; 3],
    }
}

pub(super) struct Drawer {
    gpu: Gpu,
    pipeline: wgpu::RenderPipeline,
    drawing: Uniform<Drawing>,
    bind_group: wgpu::BindGroup,
    /// Positions, texture coordinates and indices.
    buffers: [wgpu::Buffer; 3],
    indices: u32,
    pub origin: glam::DVec3,
    near: f32,
}

/// What is drawn into.
pub(super) struct Canvas {
    /// See `shaders/texture/draw.wgsl`; zero where there is no surface.
    pub image: wgpu::TextureView,
    depth: wgpu::TextureView,
}

impl Canvas {
    pub fn new(gpu: &Gpu, [width, height]: [u32; 2]) -> Self {
        let readable = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC;
        let [image, depth] =
            [(Rgba32Float, readable), (Depth32Float, TextureUsages::empty())].map(|(format, usage)| {
                let texture = gpu.texture(
                    "drawn mesh",
                    [width, height, 1],
                    (format, wgpu::TextureDimension::D2),
                    usage | TextureUsages::RENDER_ATTACHMENT,
                );
                texture.create_view(&Default::default())
            });
        Self { image, depth }
    }
}

impl Drawer {
    pub fn new(gpu: &Gpu, mesh: &Mesh, texture: &Texture) -> Result<Self> {
        let (mesh, coordinates) = texture.cut(mesh);
        let (pipeline, drawing) = (compile(gpu)?, Uniform::new(gpu));
        let contents: [(&[u8], _); 3] = [
            (bytemuck::cast_slice(&mesh.positions), BufferUsages::VERTEX),
            (bytemuck::cast_slice(&coordinates), BufferUsages::VERTEX),
            (bytemuck::cast_slice(&mesh.triangles), BufferUsages::INDEX),
        ];
        let buffers = contents.map(|(bytes, usage)| {
            let buffer =
                gpu.buffer_with_usage("drawn mesh", bytes.len() as u64, usage | BufferUsages::COPY_DST);
            gpu.write(&buffer, bytes);
            buffer
        });
        Ok(Self {
            gpu: gpu.clone(),
            bind_group: gpu.bind_group("draw", &pipeline.get_bind_group_layout(0), &[(0, &drawing)]),
            indices: 3 * mesh.triangles.len() as u32,
            origin: mesh.origin,
            near: NEAR_SHARE * mesh.area_of(&mesh.triangles).sqrt() as f32,
            pipeline,
            drawing,
            buffers,
        })
    }

    pub fn draw(&self, commands: &mut Commands, canvas: &Canvas, camera: Camera, camera_from_mesh: DAffine3) {
        let (camera_from_mesh, camera) = (DMat4::from(camera_from_mesh).as_mat4(), camera.into());
        self.drawing.set(&self.gpu, Drawing { camera_from_mesh, camera, near: self.near, _padding: [0; 3] });
        let image = wgpu::RenderPassColorAttachment {
            view: &canvas.image,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let depth = wgpu::RenderPassDepthStencilAttachment {
            view: &canvas.depth,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(0.0),
                store: wgpu::StoreOp::Discard,
            }),
            stencil_ops: None,
        };
        let mut pass = commands.encoder().begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("draw"),
            color_attachments: &[Some(image)],
            depth_stencil_attachment: Some(depth),
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.set_vertex_buffer(0, self.buffers[0].slice(..));
        pass.set_vertex_buffer(1, self.buffers[1].slice(..));
        pass.set_index_buffer(self.buffers[2].slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..self.indices, 0, 0..1);
    }
}

fn compile(gpu: &Gpu) -> Result<wgpu::RenderPipeline> {
    let source = wgpu::ShaderSource::Wgsl(shaders::compose("texture/draw")?.into());
    let module =
        &gpu.device().create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("draw"), source });
    let attributes = wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x2]
        .map(|attribute| [wgpu::VertexAttribute { offset: 0, ..attribute }]);
    let buffers = attributes.each_ref().map(|attributes| {
        let array_stride = attributes[0].format.size();
        Some(wgpu::VertexBufferLayout { array_stride, step_mode: wgpu::VertexStepMode::Vertex, attributes })
    });
    Ok(gpu.device().create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("draw"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &buffers,
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(Rgba32Float.into())],
        }),
        primitive: Default::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: Depth32Float,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    }))
}

/// A textured mesh as a camera sees it: each pixel's texel, and how squarely it faces the camera.
pub(crate) async fn draw(
    gpu: &Gpu,
    (mesh, texture): (&Mesh, &Texture),
    camera: Camera,
    world_from_camera: DAffine3,
) -> Result<Vec<Option<([u8; 3], f32)>>> {
    let (drawer, canvas, mut commands) =
        (Drawer::new(gpu, mesh, texture)?, Canvas::new(gpu, camera.size()), gpu.commands());
    drawer.draw(
        &mut commands,
        &canvas,
        camera,
        world_from_camera.inverse() * DAffine3::from_translation(mesh.origin),
    );
    let size = glam::UVec2::new(texture.width, texture.height);
    let shown = |[u, v, depth, facing]: [f32; 4]| {
        let texel = (Vec2::new(u, v) * size.as_vec2()).as_uvec2().min(size - 1);
        (depth > 0.0).then(|| (texture.texels[(texel.y * size.x + texel.x) as usize], facing))
    };
    Ok(commands.read_texture(canvas.image.texture()).await?.into_iter().map(shown).collect())
}
