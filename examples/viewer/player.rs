//! Feeding frames to the engine, and asking it for pictures, without ever waiting for it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use depthfuse::synthetic::Demo;
use depthfuse::{
    Background, Camera, Color, Depth, Frame, Gpu, Options, Pending, Reconstruction, Recording, RenderStyle,
    Sensor, Tracking, wgpu,
};

use crate::orbit::Orbit;
use crate::screen::Textures;

pub enum Source {
    Demo(Arc<Demo>),
    Recording(Box<Recording>),
}

impl Source {
    pub fn open(path: Option<PathBuf>) -> anyhow::Result<Self> {
        Ok(match path {
            Some(path) => Self::Recording(Box::new(Recording::open(path)?)),
            None => Self::Demo(Arc::new(Demo::new())),
        })
    }

    pub fn sensor(&self) -> Sensor {
        match self {
            Self::Demo(demo) => demo.sensor(),
            Self::Recording(recording) => recording.sensor(),
        }
    }

    /// The frames from the start, made ahead on a thread.
    fn play(&self) -> Receiver<Frame<'static>> {
        let mut frames: Box<dyn Iterator<Item = Frame<'static>> + Send> = match self {
            Self::Demo(demo) => {
                let demo = demo.clone();
                Box::new((0..demo.len()).map(move |index| demo.frame(index)))
            }
            Self::Recording(recording) => Box::new(
                recording
                    .frames()
                    .filter_map(|frame| frame.inspect_err(|error| eprintln!("skipped {error}")).ok()),
            ),
        };
        let (sender, receiver) = mpsc::sync_channel(2);
        std::thread::spawn(move || frames.try_for_each(|frame| sender.send(frame).ok()));
        receiver
    }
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
    source: Source,
    frames: Receiver<Frame<'static>>,
    textures: Textures,
    job: Option<Pending<Option<Tracking>>>,
    /// The view that the model's texture shows; `None` after a reset.
    shown: Option<View>,
    latest: Option<Tracking>,
    played: usize,
}

impl Player {
    pub fn new(gpu: &Gpu, source: Source, textures: Textures) -> anyhow::Result<Self> {
        Ok(Self {
            view: View { orbit: Orbit::default(), style: RenderStyle::Color },
            paused: false,
            queue: gpu.queue().clone(),
            engine: Background::new(Reconstruction::new(gpu, source.sensor(), &Options::default())?),
            frames: source.play(),
            source,
            textures,
            job: None,
            shown: None,
            latest: None,
            played: 0,
        })
    }

    pub fn reset(&mut self) {
        (self.frames, self.shown, self.played) = (self.source.play(), None, 0);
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
        if let Some(tracking) = &finished {
            self.latest = tracking.clone().or(self.latest.take());
            self.job = None;
        }
        if self.job.is_none() {
            let frame = if self.paused { None } else { self.frames.try_recv().ok() };
            if frame.is_some() || self.shown != Some(self.view) {
                self.start_job(frame);
            }
        }
        Ok(finished.is_some())
    }

    fn start_job(&mut self, frame: Option<Frame<'static>>) {
        let frame = frame.map(|frame| self.upload(frame));
        self.played += usize::from(frame.is_some());
        let start_anew = self.shown.replace(self.view).is_none();
        let (view, target) = (self.view, self.textures.model.clone());
        let down = self.source.sensor().depth.fy.signum();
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
            let tracking = frame.map(|frame| scan.push(&frame)).transpose()?;
            let pose = scan.world_from_camera() * view.orbit.sensor_from_camera(down);
            scan.render(&camera, pose, view.style, &target)?;
            Ok(tracking)
        }));
    }

    /// Puts the images into the textures that both the window and the engine read.
    fn upload(&self, mut frame: Frame<'static>) -> Frame<'static> {
        let write = |texture: &wgpu::Texture, bytes: &[u8]| {
            let layout = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(4 * texture.width()),
                ..Default::default()
            };
            self.queue.write_texture(texture.as_image_copy(), bytes, layout, texture.size());
            texture.clone()
        };
        let scale = self.source.sensor().depth_scale as f32;
        let metres: Vec<f32> = match &frame.depth {
            Depth::U16(units) => units.iter().map(|&units| f32::from(units % u16::MAX) / scale).collect(),
            Depth::F32(metres) => metres.to_vec(),
            _ => return frame,
        };
        frame.depth = Depth::Texture(write(&self.textures.depth, bytemuck::cast_slice(&metres)));
        let rgba: Vec<u8> = match &frame.color {
            Some(Color::Rgb(bytes)) => {
                bytes.as_chunks().0.iter().flat_map(|&[r, g, b]| [r, g, b, 255]).collect()
            }
            Some(Color::Rgba(bytes)) => bytes.to_vec(),
            _ => return frame,
        };
        frame.with_color(Color::Texture(write(&self.textures.color, &rgba)))
    }
}
