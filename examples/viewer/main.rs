//! A live view of a scan: `cargo run --release --example viewer -- [RECORDING]`
//!
//! The input is on the left, and the growing model on the right. Drag to orbit and scroll to zoom.
//! Space pauses, R resets, and Tab changes the style. No image is read back from the GPU.

mod orbit;
mod player;
mod screen;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use depthfuse::dataset::Dataset;
use depthfuse::glam::DVec2;
use winit::application::ApplicationHandler;
use winit::event::{ElementState, MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use crate::player::Player;
use crate::screen::Screen;

const REDRAW_INTERVAL: Duration = Duration::from_millis(16);

/// The recording, and the path to open it again by.
type Source = (Option<PathBuf>, Dataset);

struct Viewer {
    window: Arc<Window>,
    screen: Screen,
    player: Player,
    cursor: DVec2,
    dragging: bool,
}

impl Viewer {
    fn new(event_loop: &ActiveEventLoop, (path, frames): Source) -> anyhow::Result<Self> {
        let size = winit::dpi::LogicalSize::new(1200, 600);
        let window = Arc::new(event_loop.create_window(Window::default_attributes().with_inner_size(size))?);
        let (screen, gpu) = Screen::new(window.clone(), frames.sensor())?;
        let player = Player::new(&gpu, path, frames, screen.textures.clone())?;
        Ok(Self { window, screen, player, cursor: DVec2::ZERO, dragging: false })
    }

    fn handle(&mut self, event: WindowEvent) {
        match event {
            WindowEvent::Resized(size) => self.screen.resize(size.width, size.height),
            WindowEvent::RedrawRequested => self.screen.draw(),
            WindowEvent::MouseInput { button: MouseButton::Left, state, .. } => {
                self.dragging = state.is_pressed()
            }
            WindowEvent::CursorMoved { position, .. } => {
                let before = std::mem::replace(&mut self.cursor, DVec2::new(position.x, position.y));
                if self.dragging {
                    self.player.view.orbit.turn(self.cursor - before);
                }
            }
            WindowEvent::MouseWheel { delta, .. } => self.player.view.orbit.zoom(match delta {
                MouseScrollDelta::LineDelta(_, lines) => lines.into(),
                MouseScrollDelta::PixelDelta(pixels) => pixels.y / 40.0,
            }),
            WindowEvent::KeyboardInput { event, .. } if event.state == ElementState::Pressed => {
                match event.logical_key.as_ref() {
                    Key::Named(NamedKey::Space) => self.player.paused = !self.player.paused,
                    Key::Named(NamedKey::Tab) => self.player.view.next_style(),
                    Key::Character("r" | "R") => self.player.reset(),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn tick(&mut self) -> anyhow::Result<()> {
        if self.player.advance()? {
            self.window.request_redraw();
        }
        self.window.set_title(&format!("depthfuse: {}", self.player.status()));
        Ok(())
    }
}

struct Application {
    source: Option<Source>,
    viewer: anyhow::Result<Option<Viewer>>,
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if let Some(source) = self.source.take() {
            self.viewer = Viewer::new(event_loop, source).map(Some);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if event == WindowEvent::CloseRequested {
            event_loop.exit();
        } else if let Ok(Some(viewer)) = &mut self.viewer {
            viewer.handle(event);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        if let Ok(Some(viewer)) = &mut self.viewer
            && let Err(error) = viewer.tick()
        {
            self.viewer = Err(error);
        }
        if self.viewer.is_err() {
            event_loop.exit();
        }
        event_loop.set_control_flow(ControlFlow::WaitUntil(Instant::now() + REDRAW_INTERVAL));
    }
}

fn main() -> anyhow::Result<()> {
    let path = std::env::args_os().nth(1).map(PathBuf::from);
    let source = (path.clone(), player::open(path.as_ref())?);
    let mut application = Application { source: Some(source), viewer: Ok(None) };
    EventLoop::new()?.run_app(&mut application)?;
    application.viewer.map(drop)
}
