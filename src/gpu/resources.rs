//! Buffers and textures, counted as they are made.

use std::marker::PhantomData;

use bytemuck::Pod;
use glam::UVec2;
use wgpu::{BufferUsages, TextureUsages};

use super::kernel::Resource;
use super::{Commands, Gpu};
use crate::camera::Camera;
use crate::error::{Error, Result};

impl Gpu {
    /// A zeroed storage buffer that can be copied from and to.
    pub(crate) fn buffer(&self, label: &str, bytes: u64) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.buffer_with_usage(label, bytes, usage)
    }

    /// A storage buffer that holds `values`.
    pub(crate) fn buffer_of<T: Pod>(&self, label: &str, values: &[T]) -> wgpu::Buffer {
        let buffer = self.buffer(label, size_of_val(values) as u64);
        self.write(&buffer, values);
        buffer
    }

    pub(crate) fn buffer_with_usage(&self, label: &str, bytes: u64, usage: BufferUsages) -> wgpu::Buffer {
        self.count(|usage| usage.allocations += 1);
        // A binding may not be empty, nor shorter than one element of its array.
        let size = bytes.next_multiple_of(4).max(256);
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.device.create_buffer(&descriptor)
    }

    /// A texture to draw into and read back.
    pub(crate) fn render_target(
        &self,
        [width, height]: [u32; 2],
        format: wgpu::TextureFormat,
    ) -> wgpu::Texture {
        self.texture(
            "render target",
            [width, height, 1],
            (format, wgpu::TextureDimension::D2),
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        )
    }

    pub(crate) fn texture(
        &self,
        label: &str,
        [width, height, depth_or_array_layers]: [u32; 3],
        (format, dimension): (wgpu::TextureFormat, wgpu::TextureDimension),
        usage: TextureUsages,
    ) -> wgpu::Texture {
        self.count(|usage| usage.allocations += 1);
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d { width, height, depth_or_array_layers },
            mip_level_count: 1,
            sample_count: 1,
            dimension,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    }

    /// Overwrites the start of a buffer before the next submission runs.
    pub(crate) fn write<T: Pod>(&self, buffer: &wgpu::Buffer, values: &[T]) {
        if !values.is_empty() {
            self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(values));
        }
    }
}

/// A uniform buffer that holds one `T`.
#[derive(Clone)]
pub(crate) struct Uniform<T> {
    buffer: wgpu::Buffer,
    value: PhantomData<fn(T)>,
}

impl<T: Pod> Uniform<T> {
    pub fn new(gpu: &Gpu) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let buffer = gpu.buffer_with_usage(std::any::type_name::<T>(), size_of::<T>() as u64, usage);
        Self { buffer, value: PhantomData }
    }

    pub fn of(gpu: &Gpu, value: T) -> Self {
        let uniform = Self::new(gpu);
        uniform.set(gpu, value);
        uniform
    }

    /// Takes effect before the whole of the next submission.
    pub fn set(&self, gpu: &Gpu, value: T) {
        gpu.write(&self.buffer, &[value]);
    }

    /// Takes one of an array's values, from this point of the commands on.
    pub fn set_from(&self, commands: &mut Commands, values: &wgpu::Buffer, index: u64) {
        let bytes = size_of::<T>() as u64;
        commands.encoder().copy_buffer_to_buffer(values, index * bytes, &self.buffer, 0, bytes);
    }
}

impl<T> Resource for Uniform<T> {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.buffer.binding()
    }
}

/// A zeroed texture that kernels load from and, where its format allows, store to.
#[derive(Clone)]
pub(crate) struct Image {
    pub texture: wgpu::Texture,
    view: wgpu::TextureView,
}

impl Image {
    pub fn new(gpu: &Gpu, label: &str, [width, height]: [u32; 2], format: wgpu::TextureFormat) -> Self {
        Self::create(gpu, label, [width, height, 1], format, wgpu::TextureViewDimension::D2)
    }

    /// Items of one texel each, as `common/list` reads them.
    pub fn list<T: Pod>(gpu: &Gpu, label: &str, items: Vec<T>, format: wgpu::TextureFormat) -> Self {
        Self::in_rows(gpu, label, items, 2048, format)
    }

    /// Items of any number of texels of 16 bytes.
    pub fn in_rows<T: Pod>(
        gpu: &Gpu,
        label: &str,
        mut items: Vec<T>,
        per_row: usize,
        format: wgpu::TextureFormat,
    ) -> Self {
        // Never a power of two, for which lavapipe would compile every kernel a second time.
        let rows = items.len().div_ceil(per_row).max(3) | 1;
        items.resize(rows * per_row, T::zeroed());
        let image = Self::new(gpu, label, [(per_row * size_of::<T>() / 16) as u32, rows as u32], format);
        image.write(gpu, &items);
        image
    }

    /// A 3D texture.
    pub fn solid(gpu: &Gpu, label: &str, size: [u32; 3], format: wgpu::TextureFormat) -> Self {
        Self::create(gpu, label, size, format, wgpu::TextureViewDimension::D3)
    }

    /// A 2D array of `[width, height, layers]`.
    pub fn array(gpu: &Gpu, label: &str, size: [u32; 3], format: wgpu::TextureFormat) -> Self {
        Self::create(gpu, label, size, format, wgpu::TextureViewDimension::D2Array)
    }

    fn create(
        gpu: &Gpu,
        label: &str,
        size: [u32; 3],
        format: wgpu::TextureFormat,
        dimension: wgpu::TextureViewDimension,
    ) -> Self {
        let allowed = format.guaranteed_format_features(wgpu::Features::empty()).allowed_usages;
        let copied = TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        let usage = TextureUsages::TEXTURE_BINDING | copied | (allowed & TextureUsages::STORAGE_BINDING);
        let texture = gpu.texture(label, size, (format, dimension.compatible_texture_dimension()), usage);
        let view = texture
            .create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() });
        Self { texture, view }
    }

    /// Replaces every texel before the next submission runs.
    pub fn write<T: Pod>(&self, gpu: &Gpu, texels: &[T]) {
        let size = [self.texture.width(), self.texture.height()];
        self.write_window(gpu, Window::all_of(size), texels, size_of_val(texels) / size[1] as usize);
    }

    /// The same for the first rows of one layer.
    pub fn write_rows<T: Pod>(&self, gpu: &Gpu, layer: u32, texels: &[T]) {
        let (width, origin) = (self.texture.width(), wgpu::Origin3d { x: 0, y: 0, z: layer });
        gpu.queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin, ..self.texture.as_image_copy() },
            bytemuck::cast_slice(texels),
            wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(width * size_of::<T>() as u32),
                ..Default::default()
            },
            wgpu::Extent3d { width, height: texels.len() as u32 / width, depth_or_array_layers: 1 },
        );
    }

    /// The same for the texels in a window, whose rows begin `row_bytes` apart in `texels`.
    pub fn write_window<T: Pod>(&self, gpu: &Gpu, window: Window, texels: &[T], row_bytes: usize) {
        if window != Window::default() {
            let layout =
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes as u32), ..Default::default() };
            gpu.queue.write_texture(
                self.corner_of(window),
                bytemuck::cast_slice(texels),
                layout,
                window.extent(),
            );
        }
    }

    /// The same from the texels of the whole image.
    pub fn write_part<T: Pod>(&self, gpu: &Gpu, window: Window, texels: &[T]) {
        let width = self.texture.width() as usize;
        let first = window.low.y as usize * width + window.low.x as usize;
        self.write_window(gpu, window, &texels[first..], width * size_of::<T>());
    }

    pub fn copy_window(&self, commands: &mut Commands, window: Window, destination: &Self) {
        commands.encoder().copy_texture_to_texture(
            self.corner_of(window),
            destination.corner_of(window),
            window.extent(),
        );
    }

    fn corner_of(&self, Window { low, .. }: Window) -> wgpu::TexelCopyTextureInfo<'_> {
        wgpu::TexelCopyTextureInfo {
            origin: wgpu::Origin3d { x: low.x, y: low.y, z: 0 },
            ..self.texture.as_image_copy()
        }
    }
}

/// The pixels from `low` to before `end`. The default is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Window {
    pub low: UVec2,
    pub end: UVec2,
}

impl Window {
    pub fn all_of(size: [u32; 2]) -> Self {
        Self { low: UVec2::ZERO, end: size.into() }
    }

    pub fn size(self) -> [u32; 2] {
        (self.end - self.low).into()
    }

    pub fn union(self, other: Self) -> Self {
        match [self, other].map(|window| window == Self::default()) {
            [true, _] => other,
            [_, true] => self,
            _ => Self { low: self.low.min(other.low), end: self.end.max(other.end) },
        }
    }

    /// Its part of each row of an image.
    pub fn rows<T>(self, pixels: &[T], width: u32) -> impl Iterator<Item = &[T]> {
        let rows = pixels.chunks_exact(width as usize).take(self.end.y as usize).skip(self.low.y as usize);
        rows.map(move |row| &row[self.low.x as usize..self.end.x as usize])
    }

    fn extent(self) -> wgpu::Extent3d {
        let [width, height] = self.size();
        wgpu::Extent3d { width, height, depth_or_array_layers: 1 }
    }
}

impl Resource for Image {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.view.binding()
    }
}

/// Refuses a caller's texture unless it is one plain image of the camera's size with `usage`.
pub(crate) fn check_texture(
    kind: &str,
    texture: &wgpu::Texture,
    camera: &Camera,
    usage: TextureUsages,
) -> Result<()> {
    let plain = texture.dimension() == wgpu::TextureDimension::D2
        && texture.depth_or_array_layers() == 1
        && texture.sample_count() == 1;
    if plain && [texture.width(), texture.height()] == camera.size() && texture.usage().contains(usage) {
        return Ok(());
    }
    Err(Error::input(
        format!("the {kind} texture is {}×{} with {:?}", texture.width(), texture.height(), texture.usage()),
        format!(
            "give a 2D texture of {}×{}, one layer and one sample, with {usage:?}",
            camera.width, camera.height
        ),
    ))
}
