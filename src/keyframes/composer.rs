//! Making one keyframe of a frame and those that follow it.

use glam::{DAffine3, DMat4, Mat4};

use super::images::Images;
use crate::camera::Sensor;
use crate::error::Result;
use crate::gpu::{Bindings, Gpu, Image, ImagePass, Pinhole, Readback, Uniform, shader_struct};
use crate::options::Preset;
use crate::surface::Intake;

shader_struct! {
    struct Merge in "keyframes/merge" {
        live_from_key: Mat4,
        key_from_live: Mat4,
        camera: Pinhole,
        is_first: u32,
        fills: u32,
        _padding: [u32; 2],
    }
}

/// Takes its frames from one [`Intake`].
pub(crate) struct Composer {
    gpu: Gpu,
    merge: Uniform<Merge>,
    pass: ImagePass,
    depth: Image,
    depth_readback: Readback,
    color_readback: Readback,
    /// With the colour camera as it was for the photograph, if there is one.
    sensor: Sensor,
    photograph: Option<Vec<u8>>,
    shows_movers: bool,
    frames: u32,
    /// See [`Preset::keyframe_merges`].
    merges: (u32, u32),
}

impl Composer {
    pub fn new(gpu: &Gpu, images: &Intake, preset: Preset) -> Result<Self> {
        let (camera, merge) = (images.sensor.depth, Uniform::new(gpu));
        let depth = Image::new(gpu, "keyframe depth", camera.size(), wgpu::TextureFormat::R32Uint);
        let resources: &Bindings =
            &[("merge", &merge), ("live", &images.depth), ("depth_noise", &images.noise), ("key", &depth)];
        Ok(Self {
            gpu: gpu.clone(),
            pass: ImagePass::new(gpu, "keyframes/merge", &[], camera, resources)?,
            depth_readback: Readback::for_texture(gpu, &depth.texture)?,
            color_readback: Readback::for_texture(gpu, &images.color.texture)?,
            merge,
            depth,
            sensor: images.sensor,
            photograph: None,
            shows_movers: false,
            frames: 0,
            merges: preset.keyframe_merges(),
        })
    }

    /// Begins with the frame at hand, whose photograph is the keyframe's. Returns its median depth.
    pub async fn begin(
        &mut self,
        images: &Intake,
        color_from_depth: DAffine3,
        shows_movers: bool,
    ) -> Result<f64> {
        self.shows_movers = shows_movers;
        let color = images.sensor.color.filter(|_| images.has_color);
        (self.sensor, self.photograph, self.frames) =
            (Sensor { color, color_from_depth, ..images.sensor }, None, 0);
        if images.has_color {
            let rgba: Vec<[u8; 4]> =
                self.color_readback.read_texture(self.gpu.commands(), &images.color.texture).await?;
            self.photograph =
                Some(rgba.iter().map(|&[r, g, b, _]| [r, g, b]).collect::<Vec<_>>().into_flattened());
        }
        self.add(DAffine3::IDENTITY);
        Ok(self.images().await?.reach())
    }

    /// Merges the frame at hand.
    pub fn add(&mut self, key_from_live: DAffine3) {
        let (first_frames, later_stride) = self.merges;
        if self.frames < first_frames || self.frames.is_multiple_of(later_stride) {
            let [key_from_live, live_from_key] =
                [key_from_live, key_from_live.inverse()].map(|transform| DMat4::from(transform).as_mat4());
            let (camera, is_first) = (self.sensor.depth.into(), (self.frames == 0).into());
            self.merge.set(
                &self.gpu,
                Merge {
                    live_from_key,
                    key_from_live,
                    camera,
                    is_first,
                    fills: (!self.shows_movers).into(),
                    _padding: [0; 2],
                },
            );
            let mut commands = self.gpu.commands();
            self.pass.run(&mut commands);
            commands.submit();
        }
        self.frames += 1;
    }

    /// The keyframe as it is so far.
    pub async fn images(&self) -> Result<Images> {
        let words: Vec<u32> =
            self.depth_readback.read_texture(self.gpu.commands(), &self.depth.texture).await?;
        let unpack = |word: u32| (if word as u8 > 0 { f32::from_bits(word & !255) } else { 0.0 }, word as u8);
        let (depths, counts) = words.into_iter().map(unpack).unzip();
        Ok(Images { sensor: self.sensor, depths, counts, rgb: self.photograph.clone() })
    }
}
