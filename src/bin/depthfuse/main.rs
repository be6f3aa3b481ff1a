//! The `depthfuse` command line.
#![deny(clippy::print_stdout, clippy::print_stderr, reason = "they panic on a closed pipe; see `terminal`")]

mod bench;
mod demo;
mod doctor;
mod evaluate;
mod flags;
mod inspect;
mod interrupt;
mod merge;
mod mesh;
mod reconstruct;
mod register;
mod scan;
mod terminal;
mod wording;

use std::process::ExitCode;

use clap::Parser;
use depthfuse::Error;

/// KinectFusion and ICP for every GPU.
#[derive(Parser)]
#[command(version)]
enum Command {
    Reconstruct(Box<reconstruct::Arguments>),
    Demo(demo::Arguments),
    Mesh(mesh::Arguments),
    Merge(merge::Arguments),
    Doctor(doctor::Arguments),
    Bench(bench::Arguments),
    Register(register::Arguments),
    Inspect(inspect::Arguments),
    Evaluate(evaluate::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Reconstruct(arguments) => reconstruct::run(*arguments),
        Command::Demo(arguments) => demo::run(arguments),
        Command::Mesh(arguments) => mesh::run(arguments),
        Command::Merge(arguments) => merge::run(arguments),
        Command::Doctor(arguments) => doctor::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Register(arguments) => register::run(arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // Only the GPU's messages have lines of their own.
            let lines = if matches!(error.downcast_ref(), Some(Error::Gpu(_) | Error::NoAdapter(_))) {
                "\n"
            } else {
                ""
            };
            terminal::note(format!("error: {}", terminal::harmless(wording::error_text(&error), lines)));
            ExitCode::FAILURE
        }
    }
}
