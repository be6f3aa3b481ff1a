//! `depthfuse doctor`.

use crate::Gpu;
use anyhow::ensure;

use crate::cli::terminal;
use crate::settings::AdapterSettings;

/// List the adapters, and test every kernel on one of them against known answers
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    adapter: AdapterSettings,
}

pub fn run(arguments: Arguments) -> anyhow::Result<()> {
    terminal::say(format!(
        "depthfuse {} on {} {}",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::OS,
        std::env::consts::ARCH
    ));
    for (index, adapter) in super::quiet::without_desktop_complaint(Gpu::adapters).iter().enumerate() {
        let info = adapter.get_info();
        terminal::say(format!(
            "adapter {index}: {}; driver: {} {}",
            Gpu::describe(&info),
            info.driver,
            info.driver_info
        ));
    }
    let gpu = super::open_gpu(&arguments.adapter)?;
    let name = gpu.device().adapter_info().name;
    terminal::say(format!("\ntesting {name}"));
    let mut failures = 0;
    for check in crate::self_test(&gpu) {
        failures += usize::from(check.problem.is_some());
        terminal::say(format!(
            "  {:<28}{}",
            check.name,
            check.problem.map_or("ok".into(), |problem| format!("FAILED: {problem}"))
        ));
    }
    ensure!(
        failures == 0,
        "{name} fails {failures} of the checks; update its driver or choose another with --adapter, and report the output above"
    );
    terminal::say(format!("\n{name} computes correctly"));
    Ok(())
}
