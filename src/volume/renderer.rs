//! Drawing raycasts of the model into textures.

use std::collections::HashMap;

use glam::DAffine3;
use wgpu::TextureFormat;

use super::Volume;
use super::raycast::Picture;
use crate::camera::Camera;
use crate::error::{Error, Result};
use crate::gpu::{Commands, Gpu, Pinhole, Uniform, shader_struct, shaders};
use crate::pose::check_rigid;

/// An application may draw views of this many sizes without their textures being made again.
const REMEMBERED_SIZES: usize = 4;

/// What a render of the model shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RenderStyle {
    /// The shape alone, as lit clay.
    #[default]
    Shaded,
    /// The fused colours, and clay where there are none.
    Color,
    /// The normal n in the camera's frame, as (n + 1) / 2.
    Normals,
    /// Depth along z: as it is in a float texture. In others it is a share of the maximum depth, or
    /// of 400 voxels if there is none.
    #[serde(skip)]
    Depth,
}

shader_struct! {
    struct Shading in "render/shade" {
        camera: Pinhole,
        style: u32,
        encodes: u32,
        depth_scale: f32,
        _padding: u32,
    }
}

pub(super) struct Renderer {
    gpu: Gpu,
    /// The latest first, each with the bind group that shades it.
    pictures: Vec<(Picture, wgpu::BindGroup)>,
    pipelines: HashMap<TextureFormat, wgpu::RenderPipeline>,
    layout: wgpu::BindGroupLayout,
    shading: Uniform<Shading>,
}

impl Renderer {
    pub fn new(gpu: &Gpu) -> Self {
        let uniform = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let texture = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: false },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::FRAGMENT,
            ty,
            count: None,
        };
        let entries = [(0, uniform), (1, texture), (2, texture)].map(entry);
        let layout = gpu.device().create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: Some("shade"),
            entries: &entries,
        });
        Self {
            gpu: gpu.clone(),
            pictures: Vec::new(),
            pipelines: HashMap::new(),
            layout,
            shading: Uniform::new(gpu),
        }
    }

    /// Records a raycast, which [`Self::map`] and [`Self::shade`] then refer to.
    pub async fn raycast(
        &mut self,
        volume: &mut Volume,
        camera: &Camera,
        world_from_camera: DAffine3,
    ) -> Result<Commands> {
        camera.validate()?;
        check_rigid(world_from_camera)?;
        let fits = |(picture, _): &(Picture, _)| {
            [picture.map.texture.width(), picture.map.texture.height()] == camera.size()
        };
        let entry = match self.pictures.iter().position(fits) {
            Some(index) => self.pictures.remove(index),
            None => {
                let picture = Picture::new(&self.gpu, *camera);
                let bind_group = self.gpu.bind_group(
                    "shade",
                    &self.layout,
                    &[(0, &self.shading), (1, &picture.map), (2, &picture.color)],
                );
                (picture, bind_group)
            }
        };
        self.pictures.insert(0, entry);
        self.pictures.truncate(REMEMBERED_SIZES);
        self.pictures[0].0.take(volume, *camera, world_from_camera).await
    }

    pub fn map(&self) -> &wgpu::Texture {
        &self.pictures[0].0.map.texture
    }

    pub fn shade(
        &mut self,
        commands: &mut Commands,
        camera: &Camera,
        style: RenderStyle,
        max_depth: f64,
        target: &wgpu::Texture,
    ) -> Result<()> {
        use TextureFormat::{R16Float, R32Float, Rg16Float, Rg32Float, Rgba16Float, Rgba32Float};
        let format = target.format();
        let holds_floats =
            matches!(format, R16Float | R32Float | Rg16Float | Rg32Float | Rgba16Float | Rgba32Float);
        let shading = Shading {
            camera: (*camera).into(),
            style: style as u32,
            encodes: format.has_srgb_suffix().into(),
            depth_scale: if holds_floats { 1.0 } else { max_depth.recip() as f32 },
            _padding: 0,
        };
        self.shading.set(&self.gpu, shading);
        if !self.pipelines.contains_key(&format) {
            self.pipelines.insert(format, self.compile(format)?);
        }
        let view = target
            .create_view(&wgpu::TextureViewDescriptor { mip_level_count: Some(1), ..Default::default() });
        let attachment = wgpu::RenderPassColorAttachment {
            view: &view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let descriptor = wgpu::RenderPassDescriptor {
            label: Some("shade"),
            color_attachments: &[Some(attachment)],
            ..Default::default()
        };
        let mut pass = commands.encoder().begin_render_pass(&descriptor);
        pass.set_pipeline(&self.pipelines[&format]);
        pass.set_bind_group(0, &self.pictures[0].1, &[]);
        pass.draw(0..3, 0..1);
        Ok(())
    }

    fn compile(&self, format: TextureFormat) -> Result<wgpu::RenderPipeline> {
        let takes_floats =
            matches!(format.sample_type(None, None), Some(wgpu::TextureSampleType::Float { .. }));
        if !takes_floats {
            return Err(Error::input(
                format!("the target texture is {format:?}"),
                "give a colour format that is not an integer one",
            ));
        }
        let device = self.gpu.device();
        let source = wgpu::ShaderSource::Wgsl(shaders::compose("render/shade")?.into());
        let module =
            &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("shade"), source });
        let layout = wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&self.layout)],
            immediate_size: 0,
        };
        Ok(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("shade"),
            layout: Some(&device.create_pipeline_layout(&layout)),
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
                targets: &[Some(format.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        }))
    }
}
