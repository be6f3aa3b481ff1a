//! Ctrl-C, SIGTERM and SIGHUP: once to stop and keep the scan, again to quit.

use std::ffi::c_int;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use signal_hook::consts::signal;
use web_time::Instant;

use super::terminal;

/// Wrappers such as `timeout` deliver one interruption twice, and a held key repeats.
const ECHO: Duration = Duration::from_secs(1);
/// On Windows a handler can only set a flag, so a thread looks at that this often.
const POLL: Duration = Duration::from_millis(10);

static FIRST: OnceLock<Instant> = OnceLock::new();

pub fn listen() -> std::io::Result<()> {
    let last = Arc::new(AtomicUsize::new(0));
    for signal in stopping_signals() {
        signal_hook::flag::register_usize(signal, last.clone(), signal as usize)?;
    }
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(POLL);
            match last.swap(0, Ordering::Relaxed) as c_int {
                0 => {}
                // A closing terminal is no request to give up the outputs.
                #[cfg(unix)]
                signal::SIGHUP => interrupt(false),
                _ => interrupt(true),
            }
        }
    });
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

#[cfg(windows)]
fn stopping_signals() -> Vec<c_int> {
    vec![signal::SIGINT, signal::SIGBREAK]
}

#[cfg(unix)]
fn stopping_signals() -> Vec<c_int> {
    let hangup = (!may_be_under_nohup()).then_some(signal::SIGHUP);
    [signal::SIGINT, signal::SIGTERM].into_iter().chain(hangup).collect()
}

/// Linux lists the signals that a process ignores. Elsewhere asking takes `unsafe`, but `nohup` never leaves
/// standard error on a terminal.
#[cfg(unix)]
fn may_be_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    match ignored {
        Some(mask) => mask >> (signal::SIGHUP - 1) & 1 == 1,
        None => !std::io::IsTerminal::is_terminal(&std::io::stderr()),
    }
}
