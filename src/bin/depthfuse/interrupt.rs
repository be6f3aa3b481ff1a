//! Ctrl-C, SIGTERM and SIGHUP: once to stop and keep the scan, again to quit.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::terminal;

/// Wrappers such as `timeout` deliver one interruption twice, and a held key repeats.
const ECHO: Duration = Duration::from_secs(1);

static FIRST: OnceLock<Instant> = OnceLock::new();

pub fn listen() -> anyhow::Result<()> {
    ctrlc::set_handler(|| interrupt(true))?;
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGTERM};
        let wanted = [Some(SIGTERM), (!hangup_is_ignored()).then_some(SIGHUP)];
        let mut signals = signal_hook::iterator::Signals::new(wanted.into_iter().flatten())?;
        // A closing terminal is no request to give up the outputs.
        std::thread::spawn(move || signals.forever().for_each(|signal| interrupt(signal != SIGHUP)));
    }
    Ok(())
}

pub fn requested() -> bool {
    FIRST.get().is_some()
}

fn interrupt(may_quit: bool) {
    if FIRST.set(Instant::now()).is_ok() {
        terminal::note(
            "\nstopping after this frame and writing the outputs; Ctrl-C again quits without them",
        );
    } else if may_quit && FIRST.get().is_some_and(|first| first.elapsed() > ECHO) {
        std::process::exit(130);
    }
}

/// Whether this runs under `nohup`. A child inherits that, and asking directly takes `unsafe`.
#[cfg(unix)]
fn hangup_is_ignored() -> bool {
    let child = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status();
    child.is_ok_and(|status| status.success())
}
