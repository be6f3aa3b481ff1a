//! The `depthfuse` command line.
#![deny(clippy::print_stdout, clippy::print_stderr, reason = "they panic on a closed pipe; see `terminal`")]

mod adapter;
mod bench;
mod canvas;
mod demo;
mod doctor;
mod engine_flags;
mod evaluate;
mod input;
mod inspect;
mod inspect_recording;
mod mesh;
mod preview;
mod reconstruct;
mod register;
mod register_init;
mod register_preview;
mod scan;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// KinectFusion and ICP for every GPU.
#[derive(Parser)]
#[command(version)]
enum Command {
    Reconstruct(Box<reconstruct::Arguments>),
    Demo(demo::Arguments),
    Mesh(mesh::Arguments),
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
        Command::Doctor(arguments) => doctor::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Register(arguments) => register::run(arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(format!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
