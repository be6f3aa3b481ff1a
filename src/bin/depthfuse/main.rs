//! The `depthfuse` command line. The Python package compiles it too, for its command and its options.
#![deny(clippy::print_stdout, clippy::print_stderr, reason = "they panic on a closed pipe; see `terminal`")]

mod align;
mod bench;
mod demo;
mod doctor;
mod evaluate;
pub(crate) mod flags;
mod inspect;
pub(crate) mod interrupt;
mod merge;
mod mesh;
pub(crate) mod reconstruct;
pub(crate) mod register;
pub(crate) mod scan;
pub(crate) mod terminal;
pub(crate) mod wording;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use depthfuse::Error;

/// KinectFusion and ICP for every GPU.
#[derive(Parser)]
#[command(name = "depthfuse", bin_name = "depthfuse", version)]
enum Command {
    Reconstruct(Box<reconstruct::Arguments>),
    Demo(demo::Arguments),
    Mesh(mesh::Arguments),
    Merge(merge::Arguments),
    Doctor(doctor::Arguments),
    Bench(bench::Arguments),
    Register(register::Arguments),
    Align(align::Arguments),
    Inspect(inspect::Arguments),
    Evaluate(evaluate::Arguments),
}

fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

/// Returns the exit code. The first argument is the program's name.
pub(crate) fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Command::parse_from(arguments) {
        Command::Reconstruct(arguments) => reconstruct::run(*arguments),
        Command::Demo(arguments) => demo::run(arguments),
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
            terminal::note(format!("error: {}", terminal::harmless(wording::error_text(&error), lines)));
            1
        }
    }
}
