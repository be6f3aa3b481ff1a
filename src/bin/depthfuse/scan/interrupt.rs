//! Ctrl-C: once to stop and keep the scan, again to quit.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Wrappers such as `timeout` deliver one interruption twice, and a held key repeats.
const ECHO: Duration = Duration::from_secs(1);

static FIRST: OnceLock<Instant> = OnceLock::new();

pub fn listen() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| {
        if FIRST.set(Instant::now()).is_ok() {
            eprintln!("\nstopping after this frame and writing the outputs; Ctrl-C again quits without them");
        } else if FIRST.get().is_some_and(|first| first.elapsed() > ECHO) {
            std::process::exit(130);
        }
    })
}

pub fn requested() -> bool {
    FIRST.get().is_some()
}
