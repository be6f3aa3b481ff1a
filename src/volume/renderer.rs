//! Drawing raycasts of the model into textures.

use std::collections::HashMap;

use wgpu::TextureFormat;

use super::REMEMBERED_SIZES;
use super::block_map::BlockMap;
use super::frustum::Frustum;
use super::raycast::Picture;
use crate::camera::Camera;
use crate::error::{Error, Result};
use crate::gpu::{Commands, Gpu, Pinhole, Uniform, shader_struct, shaders};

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
    /// The latest first, each with the bind groups that shade it into targets of each format.
    pictures: Vec<(Picture, HashMap<TextureFormat, wgpu::BindGroup>)>,
    pipelines: HashMap<TextureFormat, wgpu::RenderPipeline>,
    shading: Uniform<Shading>,
}

impl Renderer {
    pub fn new(gpu: &Gpu) -> Self {
        Self { gpu: gpu.clone(), pictures: Vec::new(), pipelines: HashMap::new(), shading: Uniform::new(gpu) }
    }

    /// Records a raycast, which [`Self::map`] and [`Self::shade`] then refer to.
    pub async fn raycast(&mut self, map: &mut BlockMap, frustum: &Frustum) -> Result<Commands> {
        let camera = &frustum.camera;
        let fits = |(picture, _): &(Picture, _)| {
            [picture.map.texture.width(), picture.map.texture.height()] == camera.size()
        };
        let entry = match self.pictures.iter().position(fits) {
            Some(index) => self.pictures.remove(index),
            None => (Picture::new(&self.gpu, *camera), HashMap::new()),
        };
        self.pictures.insert(0, entry);
        self.pictures.truncate(REMEMBERED_SIZES);
        self.pictures[0].0.take(map, frustum).await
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
        let (pipeline, (picture, bind_groups)) = (&self.pipelines[&format], &mut self.pictures[0]);
        let bind_group = bind_groups.entry(format).or_insert_with(|| {
            let layout = pipeline.get_bind_group_layout(0);
            self.gpu.bind_group(
                "shade",
                &layout,
                &[(0, &self.shading), (1, &picture.map), (2, &picture.color)],
            )
        });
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
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &*bind_group, &[]);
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
        Ok(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("shade"),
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
