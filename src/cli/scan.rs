//! Running a job on a terminal, for `reconstruct` and `demo`.

use std::ops::ControlFlow;

use crate::Gpu;
use crate::dataset::Input;
use crate::job::{Job, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::{interrupt, terminal};
use crate::settings::{AdapterSettings, Spelling};

pub fn run(mut job: Job, input: Input, adapter: &AdapterSettings) -> anyhow::Result<()> {
    job.wording = |message| Spelling::Flags.message(message);
    terminal::rows(input.description());
    let gpu = super::open_gpu(adapter)?;
    interrupt::listen()?;
    terminal::rows([("adapter", Gpu::describe(&gpu.device().adapter_info()))]);

    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {msg}, {eta} left")?;
    let bar = ProgressBar::new(input.len() as u64).with_style(style);
    let report = job.run(&gpu, input, |progress| {
        match progress {
            Progress::Frame(tracking) => {
                bar.set_message(format!("tracking {}", tracking.verdict));
                bar.inc(1);
            }
            Progress::Warning(warning) => bar.suspend(|| terminal::warn(warning)),
            Progress::Refining(share) => show_share(&bar, "refining", share),
            Progress::Finishing(share) => show_finishing(&bar, share),
            _ => {}
        }
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    bar.finish_and_clear();
    let report = report?;
    terminal::rows(report.summary());
    Ok(report.into_result()?)
}

pub fn show_finishing(bar: &ProgressBar, share: f64) {
    show_share(bar, "finishing the mesh", share);
}

fn show_share(bar: &ProgressBar, work: &str, share: f64) {
    if let Ok(style) = ProgressStyle::with_template(&format!("{{wide_bar}} {work}, {{pos}}%")) {
        bar.set_style(style);
    }
    bar.set_length(100);
    bar.set_position((100.0 * share) as u64);
}
