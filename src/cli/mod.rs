//! The `depthfuse` command line. The binary runs it, and so does the Python package's command.
#![deny(clippy::print_stdout, clippy::print_stderr, reason = "they panic on a closed pipe; see `terminal`")]

mod align;
mod bench;
mod demo;
mod doctor;
mod evaluate;
mod inspect;
mod interrupt;
mod merge;
mod mesh;
mod quiet;
mod reconstruct;
mod register;
mod scan;
mod terminal;

use std::ffi::OsString;

use clap::Parser;

use crate::settings::{AdapterSettings, Spelling, harmless};
use crate::{Error, Gpu};

/// KinectFusion and ICP for every GPU.
#[derive(Parser)]
#[command(name = "depthfuse", bin_name = "depthfuse", version)]
enum Command {
    Reconstruct(Box<reconstruct::Arguments>),
    Demo(Box<demo::Arguments>),
    Mesh(mesh::Arguments),
    Merge(merge::Arguments),
    Doctor(doctor::Arguments),
    Bench(bench::Arguments),
    Register(register::Arguments),
    Align(align::Arguments),
    Inspect(inspect::Arguments),
    Evaluate(evaluate::Arguments),
}

impl Command {
    /// Finds the errors of usage that the parser cannot.
    fn check(&self) -> crate::Result<()> {
        match self {
            Self::Reconstruct(arguments) => arguments.settings.check(),
            Self::Demo(arguments) => arguments.mesh.options().map(drop),
            Self::Mesh(arguments) => arguments.mesh.options().map(drop),
            Self::Inspect(arguments) => arguments.recording.check(),
            _ => Ok(()),
        }
    }
}

/// Returns the exit code. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::parse_from(arguments);
    if let Err(error) = command.check() {
        terminal::note(format!("error: {}", harmless(error_text(&error.into()), "")));
        return 2;
    }
    quiet::hide_panics_at_a_loss();
    let outcome = match command {
        Command::Reconstruct(arguments) => reconstruct::run(*arguments),
        Command::Demo(arguments) => demo::run(*arguments),
        Command::Mesh(arguments) => mesh::run(arguments),
        Command::Merge(arguments) => merge::run(arguments),
        Command::Doctor(arguments) => doctor::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Register(arguments) => register::run(arguments),
        Command::Align(arguments) => align::run(arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments),
    };
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            // Only the GPU's messages have lines of their own.
            let lines = if matches!(error.downcast_ref(), Some(Error::Gpu(_) | Error::NoAdapter(_))) {
                "\n"
            } else {
                ""
            };
            terminal::note(format!("error: {}", harmless(error_text(&error), lines)));
            1
        }
    }
}

fn open_gpu(settings: &AdapterSettings) -> crate::Result<Gpu> {
    open_gpu_with(settings, wgpu::Features::empty())
}

fn open_gpu_with(settings: &AdapterSettings, features: wgpu::Features) -> crate::Result<Gpu> {
    let adapters = quiet::without_desktop_complaint(|| Gpu::candidates(settings.adapter.as_deref()))?;
    Gpu::open_first(&adapters, features, |failure| terminal::warn(failure))
}

/// An error with its causes, down to the library's, whose message says all.
fn error_text(error: &anyhow::Error) -> String {
    let own = error.chain().take_while(|cause| !cause.is::<Error>()).count();
    let causes: Vec<_> = error.chain().take(own + 1).map(ToString::to_string).collect();
    Spelling::Flags.message(&causes.join(": "))
}
