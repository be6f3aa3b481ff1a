//! Bringing a frame's images, from slices or the caller's textures, into textures of one form.

use glam::{DAffine3, DMat4, DVec3, Mat4, UVec2};
use wgpu::TextureFormat::{
    self, Bgra8Unorm, Bgra8UnormSrgb, R8Unorm, R16Uint, R32Float, R32Uint, Rgba8Unorm, Rgba8UnormSrgb,
};

use super::upload::Uploader;
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth};
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Pinhole, Uniform, Window, shader_struct};
use crate::view::{Mask, Weights};

/// A caller may rotate through this many textures without a bind group being made again.
const REMEMBERED_TEXTURES: usize = 16;

shader_struct! {
    struct DepthRange in "surface/depth_range" {
        depth_per_unit: f32,
        nearest: f32,
        farthest: f32,
    }
}

shader_struct! {
    struct Crop in "surface/crop" {
        box_from_camera: Mat4,
        camera: Pinhole,
    }
}

/// A clone shares the images.
#[derive(Clone)]
pub(crate) struct Intake {
    gpu: Gpu,
    /// That of the images at hand. Only its image sizes stay the same.
    pub sensor: Sensor,
    /// The bits of f32 depth, unfiltered; 0 where there is no reading in range.
    pub depth: Image,
    /// These two are a single pixel where they are not needed.
    pub color: Image,
    pub weights: Image,
    takes_weights: bool,
    pub has_color: bool,
    pub has_weights: bool,
    /// Outside it there is no depth.
    pub window: Window,
    /// Whether colour is needed only where there is depth, as in fusion.
    pub crops_color: bool,
    range: Uniform<DepthRange>,
    /// Where masks and weights go, by their role, each made when the first arrives.
    uploads: Vec<(Role, Image)>,
    conversions: Vec<(Role, wgpu::Texture, ImagePass)>,
    cropping: Option<(Uniform<Crop>, ImagePass)>,
    uploader: Uploader,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Depth,
    Color,
    Mask,
    Weights,
}

impl Role {
    fn name_and_formats(self) -> (&'static str, &'static [TextureFormat]) {
        match self {
            Self::Depth => ("depth", &[R16Uint, R32Float]),
            Self::Color => ("colour", &[Rgba8Unorm, Rgba8UnormSrgb, Bgra8Unorm, Bgra8UnormSrgb]),
            Self::Mask => ("mask", &[R8Unorm]),
            Self::Weights => ("weight", &[R32Float]),
        }
    }
}

impl Intake {
    /// `takes_weights` makes room for masks and weights.
    pub fn new(gpu: &Gpu, sensor: Sensor, takes_weights: bool) -> Self {
        let size = sensor.depth.size();
        Self {
            gpu: gpu.clone(),
            sensor,
            depth: Image::new(gpu, "depth", size, R32Uint),
            color: Image::new(gpu, "colour", sensor.color.map_or([1, 1], |camera| camera.size()), Rgba8Unorm),
            weights: Image::new(gpu, "weights", if takes_weights { size } else { [1, 1] }, R32Float),
            takes_weights,
            has_color: false,
            has_weights: false,
            range: Uniform::new(gpu),
            uploads: Vec::new(),
            conversions: Vec::new(),
            cropping: None,
            uploader: Uploader::default(),
            window: Window::default(),
            crops_color: false,
        }
    }

    pub fn suits(&self, sensor: &Sensor, takes_weights: bool) -> bool {
        let sizes = |sensor: &Sensor| (sensor.depth.size(), sensor.color.map(|camera| camera.size()));
        sizes(&self.sensor) == sizes(sensor) && self.takes_weights == takes_weights
    }

    /// Takes in images in place of those before, which no unsubmitted command may read. A sensor without a colour camera ignores colour.
    pub fn take(
        &mut self,
        commands: &mut Commands,
        depth: &Depth,
        color: Option<&Color>,
        range: [f64; 2],
    ) -> Result<()> {
        let ([nearest, farthest], depth_per_unit) =
            (range.map(|depth| depth as f32), self.sensor.depth_scale.recip() as f32);
        let image = (&self.depth, self.window);
        // Without `&&`, and with nothing borrowed, the conversions are vectorised.
        let in_range = move |depth: f32| if (depth >= nearest) & (depth <= farthest) { depth } else { 0.0 };
        self.window = match depth {
            Depth::U16(values) => {
                check_length("depth", values.len(), &self.sensor.depth, 1)?;
                let depth_of = move |units: u16| {
                    in_range(f32::from(if units == u16::MAX { 0 } else { units }) * depth_per_unit)
                };
                self.uploader.depth(&self.gpu, image, values, depth_of)
            }
            Depth::F32(values) => {
                check_length("depth", values.len(), &self.sensor.depth, 1)?;
                self.uploader.depth(&self.gpu, image, values, in_range)
            }
            Depth::Texture(texture) => {
                self.range.set(&self.gpu, DepthRange { depth_per_unit, nearest, farthest });
                self.convert(commands, Role::Depth, texture.clone(), self.sensor.depth)?;
                Window::all_of(self.sensor.depth.size())
            }
        };
        let (color, window) = (color.zip(self.sensor.color), self.color_window());
        (self.has_color, self.has_weights) = (color.is_some(), false);
        match color {
            Some((Color::Rgb(bytes), camera)) => {
                check_length("RGB", bytes.len(), &camera, 3)?;
                self.uploader.rgb(&self.gpu, &self.color, window, bytes);
            }
            Some((Color::Rgba(bytes), camera)) => {
                check_length("RGBA", bytes.len(), &camera, 4)?;
                self.uploader.rgba(&self.gpu, &self.color, window, bytes);
            }
            Some((Color::Texture(texture), camera)) => {
                self.convert(commands, Role::Color, texture.clone(), camera)?
            }
            None => {}
        }
        Ok(())
    }

    fn color_window(&self) -> Window {
        let is_registered = self.sensor.color == Some(self.sensor.depth)
            && self.sensor.color_from_depth == DAffine3::IDENTITY;
        let size = [self.color.texture.width(), self.color.texture.height()];
        // A voxel at the rim may round to the next pixel.
        let Window { low, end } = self.window;
        let wider = Window { low: low.saturating_sub(UVec2::ONE), end: (end + 1).min(size.into()) };
        if self.crops_color && is_registered { wider } else { Window::all_of(size) }
    }

    /// Makes `other`, which suits the sensor, hold the same images.
    pub fn copy_to(&self, commands: &mut Commands, other: &mut Self) {
        self.depth.copy_window(commands, self.window.union(other.window), &other.depth);
        if self.has_color {
            self.color.copy_window(commands, self.color_window(), &other.color);
        }
        if self.has_weights {
            self.weights.copy_window(commands, self.window, &other.weights);
        }
        (other.sensor, other.window, other.crops_color) = (self.sensor, self.window, self.crops_color);
        (other.has_color, other.has_weights) = (self.has_color, self.has_weights);
    }

    /// Applies a mask and weights to the depth that was taken last.
    pub fn weigh(
        &mut self,
        commands: &mut Commands,
        mask: Option<&Mask>,
        weights: Option<&Weights>,
    ) -> Result<()> {
        let mask = mask.map(|mask| match mask {
            Mask::U8(values) => self.upload(Role::Mask, values, R8Unorm),
            Mask::Texture(texture) => Ok(texture.clone()),
        });
        let weights = weights.map(|weights| match weights {
            Weights::F32(values) => self.upload(Role::Weights, values, R32Float),
            Weights::Texture(texture) => Ok(texture.clone()),
        });
        self.has_weights = weights.is_some();
        // Both are copied to `self.weights`, so the weights come last.
        for (role, texture) in [(Role::Mask, mask), (Role::Weights, weights)] {
            texture.map_or(Ok(()), |texture| self.convert(commands, role, texture?, self.sensor.depth))?;
        }
        Ok(())
    }

    /// Removes from the depth that was taken last what lies outside a box in the world.
    pub fn crop(
        &mut self,
        commands: &mut Commands,
        corners: Option<[DVec3; 2]>,
        world_from_camera: DAffine3,
    ) -> Result<()> {
        let Some([low, high]) = corners else { return Ok(()) };
        let (crop, pass) = match &mut self.cropping {
            Some(cropping) => cropping,
            unmade => {
                let crop = Uniform::new(&self.gpu);
                let resources: &Bindings = &[("crop", &crop), ("depth", &self.depth)];
                let pass = ImagePass::new(&self.gpu, "surface/crop", &[], self.sensor.depth, resources)?;
                unmade.insert((crop, pass))
            }
        };
        let box_from_world =
            DAffine3::from_scale(2.0 / (high - low)) * DAffine3::from_translation(-low.midpoint(high));
        let box_from_camera = DMat4::from(box_from_world * world_from_camera).as_mat4();
        crop.set(&self.gpu, Crop { box_from_camera, camera: self.sensor.depth.into() });
        pass.run(commands);
        Ok(())
    }

    fn upload<T: bytemuck::Pod>(
        &mut self,
        role: Role,
        values: &[T],
        format: TextureFormat,
    ) -> Result<wgpu::Texture> {
        check_length(role.name_and_formats().0, values.len(), &self.sensor.depth, 1)?;
        let known =
            self.uploads.iter().position(|(other, image)| *other == role && image.texture.format() == format);
        let index = known.unwrap_or_else(|| {
            self.uploads.push((role, Image::new(&self.gpu, "upload", self.sensor.depth.size(), format)));
            self.uploads.len() - 1
        });
        self.uploads[index].1.write(&self.gpu, values);
        Ok(self.uploads[index].1.texture.clone())
    }

    fn convert(
        &mut self,
        commands: &mut Commands,
        role: Role,
        texture: wgpu::Texture,
        camera: Camera,
    ) -> Result<()> {
        if let Some((.., pass)) =
            self.conversions.iter().find(|(other, known, _)| *other == role && *known == texture)
        {
            pass.run(commands);
            return Ok(());
        }
        check_texture(role, &texture, &camera)?;
        let decoded = [("DECODED", matches!(texture.format(), Rgba8UnormSrgb | Bgra8UnormSrgb).into())];
        let (kernel, constants, destination) = match (role, texture.format()) {
            (Role::Depth, R16Uint) => ("surface/depth_from_u16", &[][..], &self.depth),
            (Role::Depth, _) => ("surface/depth_from_f32", &[][..], &self.depth),
            (Role::Color, _) => ("surface/copy_color", &decoded[..], &self.color),
            (Role::Mask | Role::Weights, _) => ("surface/weigh", &[][..], &self.depth),
        };
        let source = texture.create_view(&Default::default());
        let resources: &Bindings = &[
            ("source", &source),
            ("depth_range", &self.range),
            ("destination", destination),
            ("weights", &self.weights),
        ];
        let pass = ImagePass::new(&self.gpu, kernel, constants, camera, resources)?;
        pass.run(commands);
        self.conversions.insert(0, (role, texture, pass));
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

fn check_texture(role: Role, texture: &wgpu::Texture, camera: &Camera) -> Result<()> {
    let (kind, formats) = role.name_and_formats();
    crate::gpu::check_texture(kind, texture, camera, wgpu::TextureUsages::TEXTURE_BINDING)?;
    if formats.contains(&texture.format()) {
        return Ok(());
    }
    Err(Error::input(
        format!("the {kind} texture is {:?}", texture.format()),
        format!("give one of {formats:?}"),
    ))
}
