//! The `depthfuse` command line.

mod adapter;
mod canvas;
mod evaluate;
mod input;
mod inspect;
mod inspect_recording;
mod preview;
mod register;
mod register_init;
mod register_preview;

use std::process::ExitCode;

use clap::Parser;

/// KinectFusion and ICP for every GPU.
#[derive(Parser)]
#[command(version)]
enum Command {
    Register(register::Arguments),
    Inspect(inspect::Arguments),
    Evaluate(evaluate::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Register(arguments) => register::run(arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
