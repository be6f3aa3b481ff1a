//! Bringing a frame's images, from slices or the caller's textures, into textures of one form.

use wgpu::TextureFormat::{
    self, Bgra8Unorm, Bgra8UnormSrgb, R16Uint, R32Float, R32Uint, Rgba8Unorm, Rgba8UnormSrgb,
};

use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth};
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Uniform, shader_struct};

/// No depth camera measures closer than this, in metres.
const NEAREST_DEPTH: f32 = 0.02;
/// A caller may rotate through this many textures without a bind group being made again.
const REMEMBERED_TEXTURES: usize = 16;

shader_struct! {
    struct DepthRange in "surface/depth_range" {
        metres_per_unit: f32,
        nearest: f32,
        farthest: f32,
    }
}

pub(crate) struct Intake {
    gpu: Gpu,
    sensor: Sensor,
    /// Samples in metres, unfiltered; 0 where there is no reading in range.
    pub depth: Image,
    /// A single pixel if the sensor has no colour.
    pub color: Image,
    range: Uniform<DepthRange>,
    /// Where depth slices go, made when the first arrives.
    upload: Option<Image>,
    conversions: Vec<(wgpu::Texture, ImagePass)>,
    rgba: Vec<[u8; 4]>,
}

impl Intake {
    pub fn new(gpu: &Gpu, sensor: Sensor, max_depth: f64) -> Self {
        let metres_per_unit = sensor.depth_scale.recip() as f32;
        Self {
            gpu: gpu.clone(),
            sensor,
            depth: Image::new(gpu, "depth", sensor.depth.size(), R32Uint),
            color: Image::new(gpu, "colour", sensor.color.map_or([1, 1], |camera| camera.size()), Rgba8Unorm),
            range: Uniform::of(
                gpu,
                DepthRange { metres_per_unit, nearest: NEAREST_DEPTH, farthest: max_depth as f32 },
            ),
            upload: None,
            conversions: Vec::new(),
            rgba: Vec::new(),
        }
    }

    pub fn take_depth(&mut self, commands: &mut Commands, depth: &Depth) -> Result<()> {
        let texture = match depth {
            Depth::U16(values) => self.upload_depth(values, R16Uint)?,
            Depth::F32(values) => self.upload_depth(values, R32Float)?,
            Depth::Texture(texture) => {
                check_texture("depth", texture, &self.sensor.depth, &[R16Uint, R32Float])?;
                texture.clone()
            }
        };
        self.convert(commands, texture, self.sensor.depth)
    }

    /// Returns whether the colour was taken: a sensor without a colour camera ignores it.
    pub fn take_color(&mut self, commands: &mut Commands, color: Option<&Color>) -> Result<bool> {
        let (Some(color), Some(camera)) = (color, self.sensor.color) else { return Ok(false) };
        match color {
            Color::Rgb(bytes) => {
                check_length("RGB", bytes.len(), &camera, 3)?;
                self.rgba.clear();
                self.rgba.extend(bytes.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255]));
                self.color.write(&self.gpu, &self.rgba);
            }
            Color::Rgba(bytes) => {
                check_length("RGBA", bytes.len(), &camera, 4)?;
                self.color.write(&self.gpu, bytes);
            }
            Color::Texture(texture) => {
                let formats = [Rgba8Unorm, Rgba8UnormSrgb, Bgra8Unorm, Bgra8UnormSrgb];
                check_texture("colour", texture, &camera, &formats)?;
                self.convert(commands, texture.clone(), camera)?;
            }
        }
        Ok(true)
    }

    fn upload_depth<T: bytemuck::Pod>(
        &mut self,
        values: &[T],
        format: TextureFormat,
    ) -> Result<wgpu::Texture> {
        check_length("depth", values.len(), &self.sensor.depth, 1)?;
        self.upload.take_if(|image| image.texture.format() != format);
        let new = || Image::new(&self.gpu, "depth upload", self.sensor.depth.size(), format);
        let image = self.upload.get_or_insert_with(new);
        image.write(&self.gpu, values);
        Ok(image.texture.clone())
    }

    fn convert(&mut self, commands: &mut Commands, texture: wgpu::Texture, camera: Camera) -> Result<()> {
        if let Some((_, pass)) = self.conversions.iter().find(|(known, _)| *known == texture) {
            pass.run(commands);
            return Ok(());
        }
        let decoded = [("DECODED", matches!(texture.format(), Rgba8UnormSrgb | Bgra8UnormSrgb).into())];
        let (kernel, constants, destination) = match texture.format() {
            R16Uint => ("surface/depth_from_u16", &[][..], &self.depth),
            R32Float => ("surface/depth_from_f32", &[][..], &self.depth),
            _ => ("surface/copy_color", &decoded[..], &self.color),
        };
        let source = texture.create_view(&Default::default());
        let resources: &Bindings =
            &[("source", &source), ("depth_range", &self.range), ("destination", destination)];
        let pass = ImagePass::new(&self.gpu, kernel, constants, camera, resources)?;
        pass.run(commands);
        self.conversions.insert(0, (texture, pass));
        self.conversions.truncate(REMEMBERED_TEXTURES);
        Ok(())
    }
}

fn check_length(kind: &str, length: usize, camera: &Camera, per_pixel: usize) -> Result<()> {
    let (expected, Camera { width, height, .. }) = (camera.pixel_count() * per_pixel, camera);
    if length == expected {
        return Ok(());
    }
    Err(Error::input(
        format!("the {kind} image has {length} values, and the sensor's {width}×{height} needs {expected}"),
        "give rows without padding, and a sensor of the image's size",
    ))
}

fn check_texture(
    kind: &str,
    texture: &wgpu::Texture,
    camera: &Camera,
    formats: &[TextureFormat],
) -> Result<()> {
    crate::gpu::check_texture(kind, texture, camera, wgpu::TextureUsages::TEXTURE_BINDING)?;
    if formats.contains(&texture.format()) {
        return Ok(());
    }
    Err(Error::input(
        format!("the {kind} texture is {:?}", texture.format()),
        format!("give one of {formats:?}"),
    ))
}
