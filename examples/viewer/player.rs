//! Feeding frames to the engine, and asking it for pictures, without ever waiting for it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use depthfuse::dataset::Dataset;
use depthfuse::{
    Background, Camera, Color, Depth, Frame, Gpu, Options, Pending, Reconstruction, RenderStyle, Tracking,
    wgpu,
};

use crate::orbit::Orbit;
use crate::screen::Textures;

/// A recording, or else the demo.
pub fn open(path: Option<&PathBuf>) -> depthfuse::Result<Dataset> {
    path.map_or_else(|| Ok(Dataset::demo()), |path| Dataset::open(path, &Default::default()))
}

#[derive(Clone, Copy, PartialEq)]
pub struct View {
    pub orbit: Orbit,
    style: RenderStyle,
}

impl View {
    pub fn next_style(&mut self) {
        self.style = match self.style {
            RenderStyle::Color => RenderStyle::Shaded,
            RenderStyle::Shaded => RenderStyle::Normals,
            RenderStyle::Normals => RenderStyle::Depth,
            _ => RenderStyle::Color,
        };
    }
}

pub struct Player {
    pub view: View,
    pub paused: bool,
    queue: wgpu::Queue,
    engine: Background,
    path: Option<PathBuf>,
    /// Only the engine's thread takes frames, since the next may not be decoded yet.
    frames: Arc<Mutex<Dataset>>,
    has_ended: bool,
    /// The sign of the sensor's fy.
    down: f64,
    textures: Textures,
    /// Its result is `None` if no frame was asked for, and `Some(None)` if there was none left.
    job: Option<Pending<Option<Option<Tracking>>>>,
    /// The view that the model's texture shows; `None` after a reset.
    shown: Option<View>,
    latest: Option<Tracking>,
    played: usize,
}

impl Player {
    pub fn new(
        gpu: &Gpu,
        path: Option<PathBuf>,
        frames: Dataset,
        textures: Textures,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            view: View { orbit: Orbit::default(), style: RenderStyle::Color },
            paused: false,
            queue: gpu.queue().clone(),
            engine: Background::new(Reconstruction::new(gpu, frames.sensor(), &Options::default())?),
            down: frames.sensor().depth.fy.signum(),
            frames: Arc::new(frames.into()),
            has_ended: false,
            path,
            textures,
            job: None,
            shown: None,
            latest: None,
            played: 0,
        })
    }

    pub fn reset(&mut self) {
        match open(self.path.as_ref()) {
            Ok(frames) => (self.frames, self.shown, self.has_ended) = (Arc::new(frames.into()), None, false),
            Err(error) => eprintln!("{error}"),
        }
    }

    pub fn status(&self) -> String {
        let verdict =
            self.latest.as_ref().map(|tracking| format!(", {} ({})", tracking.verdict, tracking.reason));
        format!(
            "frame {}{}{}",
            self.played,
            verdict.unwrap_or_default(),
            if self.paused { ", paused" } else { "" }
        )
    }

    /// Collects the running job and starts the next. Returns whether there is a new picture.
    pub fn advance(&mut self) -> anyhow::Result<bool> {
        let finished = self.job.as_mut().and_then(Pending::try_take).transpose()?;
        match &finished {
            Some(Some(Some(tracking))) => {
                (self.latest, self.played) = (Some(tracking.clone()), self.played + 1)
            }
            Some(Some(None)) => self.has_ended = self.shown.is_some(),
            _ => {}
        }
        self.job.take_if(|_| finished.is_some());
        let plays = !self.paused && !self.has_ended;
        if self.job.is_none() && (plays || self.shown != Some(self.view)) {
            self.start_job(plays);
        }
        Ok(finished.is_some())
    }

    fn start_job(&mut self, plays: bool) {
        let start_anew = self.shown.replace(self.view).is_none();
        self.played *= usize::from(!start_anew);
        let (queue, textures, frames) = (self.queue.clone(), self.textures.clone(), self.frames.clone());
        let (view, target, down) = (self.view, self.textures.model.clone(), self.down);
        let [width, height] = [target.width(), target.height()].map(f64::from);
        let camera = Camera::new(
            target.width(),
            target.height(),
            [0.7 * width, 0.7 * width * down, width / 2.0, height / 2.0],
        );
        self.job = Some(self.engine.run(move |scan| {
            if start_anew {
                scan.reset()?;
            }
            let scale = scan.sensor().depth_scale as f32;
            let frame = plays.then(|| frames.lock().ok()?.next());
            let mut push = |frame| scan.push(&upload(&queue, &textures, frame, scale));
            let tracking = frame.map(|frame| frame.map(&mut push).transpose()).transpose()?;
            let pose = scan.world_from_camera() * view.orbit.sensor_from_camera(down);
            scan.render(&camera, pose, view.style, &target)?;
            Ok(tracking)
        }));
    }
}

/// Puts the images into the textures that both the window and the engine read.
fn upload(queue: &wgpu::Queue, textures: &Textures, mut frame: Frame<'static>, scale: f32) -> Frame<'static> {
    let write = |texture: &wgpu::Texture, bytes: &[u8]| {
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * texture.width()), ..Default::default() };
        queue.write_texture(texture.as_image_copy(), bytes, layout, texture.size());
        texture.clone()
    };
    let metres: Vec<f32> = match &frame.depth {
        Depth::U16(units) => units.iter().map(|&units| f32::from(units % u16::MAX) / scale).collect(),
        Depth::F32(metres) => metres.to_vec(),
        _ => return frame,
    };
    frame.depth = Depth::Texture(write(&textures.depth, bytemuck::cast_slice(&metres)));
    let rgba: Vec<u8> = match &frame.color {
        Some(Color::Rgb(bytes)) => bytes.as_chunks().0.iter().flat_map(|&[r, g, b]| [r, g, b, 255]).collect(),
        Some(Color::Rgba(bytes)) => bytes.to_vec(),
        _ => return frame,
    };
    frame.with_color(Color::Texture(write(&textures.color, &rgba)))
}
