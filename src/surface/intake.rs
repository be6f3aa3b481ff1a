//! Bringing a frame's images, from slices or the caller's textures, into textures of one form.

use glam::{DAffine3, DMat4, DVec3, Mat4, UVec2, Vec4};
use wgpu::TextureFormat::{
    self, Bgra8Unorm, Bgra8UnormSrgb, R8Unorm, R16Uint, R32Float, R32Uint, Rgba8Unorm, Rgba8UnormSrgb,
};

use super::noise::{DepthNoise, MAX_SLOPE};
use super::upload::{DepthConverter, DepthIntake, LEFT_OUT, RawDepth, window_of, write_rgb};
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::frame::{Color, Depth};
use crate::gpu::{Bindings, Commands, Gpu, Image, ImagePass, Pinhole, Uniform, Window, shader_struct};
use crate::view::{Mask, Weights};

/// A caller may rotate through this many textures without a bind group being made again.
const REMEMBERED_TEXTURES: usize = 16;

shader_struct! {
    struct Crop in "surface/crop" {
        box_from_camera: Mat4,
        camera: Pinhole,
    }
}

pub(crate) struct Intake {
    gpu: Gpu,
    /// That of the images at hand. Only its image sizes stay the same.
    pub sensor: Sensor,
    /// The bits of f32 depth, unfiltered. It is 0 where there is no reading, and negative where one only shows
    /// that space is empty for so far.
    pub depth: Image,
    /// These two are a single pixel where they are not needed.
    pub color: Image,
    pub weights: Image,
    pub takes_weights: bool,
    pub has_color: bool,
    pub has_weights: bool,
    /// Outside it there is no depth.
    pub window: Window,
    /// Whether the images are only fused. Then nothing is needed of a pixel that has no reading.
    pub only_fuses: bool,
    /// For the kernels that filter, align and merge these images.
    pub noise: Uniform<DepthNoise>,
    settings: Uniform<DepthIntake>,
    /// Where depth, masks and weights go as they come, by their role, each made when the first arrives.
    uploads: Vec<(Role, Image)>,
    conversions: Vec<(Role, wgpu::Texture, ImagePass)>,
    cropping: Option<(Uniform<Crop>, ImagePass)>,
    converter: DepthConverter,
    rgba: Vec<u32>,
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
            noise: Uniform::of(gpu, DepthNoise::UNKNOWN),
            settings: Uniform::new(gpu),
            uploads: Vec::new(),
            conversions: Vec::new(),
            cropping: None,
            converter: DepthConverter::default(),
            rgba: Vec::new(),
            window: Window::default(),
            only_fuses: false,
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
        let Pinhole { inverse_focal: [across, down], .. } = self.sensor.depth.into();
        let edge_steps =
            2.0 * MAX_SLOPE * Vec4::new(across, down, across.hypot(down), across.hypot(down)).abs();
        let settings = DepthIntake { edge_steps, depth_per_unit, nearest, farthest, ..Default::default() };
        match depth {
            Depth::U16(values) => self.take_values(commands, values, settings)?,
            Depth::F32(values) => self.take_values(commands, values, settings)?,
            Depth::Texture(texture) => self.take_texture(
                commands,
                texture.clone(),
                Window::all_of(self.sensor.depth.size()),
                settings,
            )?,
        }
        let (color, window) = (color.zip(self.sensor.color), self.color_window());
        (self.has_color, self.has_weights) = (color.is_some(), false);
        match color {
            Some((Color::Rgb(bytes), camera)) => {
                check_length("RGB", bytes.len(), &camera, 3)?;
                write_rgb(&self.gpu, &self.color, window, bytes, &mut self.rgba);
            }
            Some((Color::Rgba(bytes), camera)) => {
                check_length("RGBA", bytes.len(), &camera, 4)?;
                self.color.write_part(&self.gpu, window, bytes.as_chunks::<4>().0);
            }
            Some((Color::Texture(texture), camera)) => {
                self.conversion(Role::Color, texture.clone(), camera)?.run(commands)
            }
            None => {}
        }
        Ok(())
    }

    fn take_values<T: RawDepth>(
        &mut self,
        commands: &mut Commands,
        values: &[T],
        settings: DepthIntake,
    ) -> Result<()> {
        check_length("depth", values.len(), &self.sensor.depth, 1)?;
        let is_wanted = |reading: f32| (reading != 0.0) & (reading != LEFT_OUT);
        let window =
            window_of(values, self.sensor.depth.size(), move |value| is_wanted(value.reading(settings)));
        if !self.gpu.is_software() {
            let texture = self.upload(Role::Depth, values, T::FORMAT, window)?;
            return self.take_texture(commands, texture, window, settings);
        }
        let written = self.move_window(window);
        self.converter.write(&self.gpu, &self.depth, written, values, settings);
        Ok(())
    }

    fn take_texture(
        &mut self,
        commands: &mut Commands,
        texture: wgpu::Texture,
        window: Window,
        settings: DepthIntake,
    ) -> Result<()> {
        let pass = self.conversion(Role::Depth, texture, self.sensor.depth)?.clone();
        let written = self.move_window(window);
        let [window_low, window_end, corner] = [window.low, window.end, written.low].map(Into::into);
        self.settings.set(&self.gpu, DepthIntake { window_low, window_end, corner, ..settings });
        pass.run_over(commands, written.size());
        Ok(())
    }

    /// Returns the pixels to write, which include those of the image before.
    fn move_window(&mut self, window: Window) -> Window {
        window.union(std::mem::replace(&mut self.window, window))
    }

    fn color_window(&self) -> Window {
        let is_registered = self.sensor.color == Some(self.sensor.depth)
            && self.sensor.color_from_depth == DAffine3::IDENTITY;
        let size = [self.color.texture.width(), self.color.texture.height()];
        // A voxel at the rim may round to the next pixel.
        let Window { low, end } = self.window;
        let wider = Window { low: low.saturating_sub(UVec2::ONE), end: (end + 1).min(size.into()) };
        if self.only_fuses && is_registered { wider } else { Window::all_of(size) }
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
        (other.sensor, other.window, other.only_fuses) = (self.sensor, self.window, self.only_fuses);
        (other.has_color, other.has_weights) = (self.has_color, self.has_weights);
    }

    /// Applies a mask and weights to the depth that was taken last.
    pub fn weigh(
        &mut self,
        commands: &mut Commands,
        mask: Option<&Mask>,
        weights: Option<&Weights>,
    ) -> Result<()> {
        let window = self.window;
        let mask = mask.map(|mask| match mask {
            Mask::U8(values) => self.upload(Role::Mask, values, R8Unorm, window),
            Mask::Texture(texture) => Ok(texture.clone()),
        });
        let weights = weights.map(|weights| match weights {
            Weights::F32(values) => self.upload(Role::Weights, values, R32Float, window),
            Weights::Texture(texture) => Ok(texture.clone()),
        });
        self.has_weights = weights.is_some();
        // Both are copied to `self.weights`, so the weights come last.
        for (role, texture) in [(Role::Mask, mask), (Role::Weights, weights)] {
            if let Some(texture) = texture.transpose()? {
                self.conversion(role, texture, self.sensor.depth)?.run(commands);
            }
        }
        Ok(())
    }

    /// Of the depth that was taken last, leaves only empty space where it lies outside a box in the world.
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

    /// Sends the part of an image that `window` names.
    fn upload<T: bytemuck::Pod>(
        &mut self,
        role: Role,
        values: &[T],
        format: TextureFormat,
        window: Window,
    ) -> Result<wgpu::Texture> {
        check_length(role.name_and_formats().0, values.len(), &self.sensor.depth, 1)?;
        let known =
            self.uploads.iter().position(|(other, image)| *other == role && image.texture.format() == format);
        let index = known.unwrap_or_else(|| {
            self.uploads.push((role, Image::new(&self.gpu, "upload", self.sensor.depth.size(), format)));
            self.uploads.len() - 1
        });
        let image = &self.uploads[index].1;
        image.write_part(&self.gpu, window, values);
        Ok(image.texture.clone())
    }

    fn conversion(&mut self, role: Role, texture: wgpu::Texture, camera: Camera) -> Result<&ImagePass> {
        if let Some(index) =
            self.conversions.iter().position(|(other, known, _)| *other == role && *known == texture)
        {
            return Ok(&self.conversions[index].2);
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
            ("intake", &self.settings),
            ("destination", destination),
            ("weights", &self.weights),
        ];
        let pass = ImagePass::new(&self.gpu, kernel, constants, camera, resources)?;
        self.conversions.insert(0, (role, texture, pass));
        self.conversions.truncate(REMEMBERED_TEXTURES);
        Ok(&self.conversions[0].2)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_and_the_kernels_take_in_depth_to_the_same_bits() {
        let (mut rng, sensor) = (
            fastrand::Rng::with_seed(1),
            Sensor::new(Camera::new(75, 50, [60.0, -70.0, 37.0, 25.0]), 1000.0),
        );
        let gpus = crate::gpu::for_tests().both_shapes();
        let mut intakes = gpus.each_ref().map(|gpu| Intake::new(gpu, sensor, false));
        for round in 0..20 {
            let [columns, rows] = [75, 50].map(|side| rng.usize(..side / 2)..=rng.usize(side / 2..side));
            let units = Vec::from_iter((0..75 * 50).map(|pixel| {
                let is_inside = columns.contains(&(pixel % 75)) && rows.contains(&(pixel / 75));
                let value =
                    [0, 0, u16::MAX, 9000, 2000].get(rng.usize(..16)).copied().unwrap_or(rng.u16(1000..1100));
                if is_inside { value } else { 0 }
            }));
            let odd = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -2.0, -0.0, 0.01];
            let metres = units
                .iter()
                .map(|&units| if units == u16::MAX { odd[rng.usize(..6)] } else { f32::from(units) / 1e3 });
            let depth = if round % 2 == 0 {
                Depth::U16(units.as_slice().into())
            } else {
                Depth::F32(metres.collect())
            };
            let [on_host, on_gpu] = intakes.each_mut().map(|images| {
                let mut commands = images.gpu.commands();
                images.only_fuses = round % 3 == 0;
                images.take(&mut commands, &depth, None, [0.1, 4.0]).unwrap();
                images.gpu.block_on(commands.read_texture::<u32>(&images.depth.texture)).unwrap()
            });
            assert!(
                on_host == on_gpu && units.iter().zip(on_host).any(|(&units, bits)| units == 0 && bits != 0),
                "{round}"
            );
        }
    }
}
