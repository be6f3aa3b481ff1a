//! Printing that survives a closed pipe or terminal, where `println!` would panic, and that lets no
//! name in a file steer the terminal.

use std::fmt::Display;
use std::io::{self, Write};

use crate::settings::{Spelling, harmless};

/// A line about the work. If nobody is there to read it, the work goes on.
pub fn say(line: impl Display) {
    drop(writeln!(io::stdout(), "{}", harmless(line, "\n")));
}

/// The same, for the rows of a summary.
pub fn rows(rows: impl IntoIterator<Item = (&'static str, String)>) {
    rows.into_iter().for_each(|(label, text)| say(format_args!("{label:<14}{}", harmless(text, ""))));
}

/// The same on standard error.
pub fn note(line: impl Display) {
    drop(writeln!(io::stderr(), "{}", harmless(line, "\n")));
}

pub fn warn(warning: impl Display) {
    note(format_args!("warning: {}", Spelling::Flags.message(&harmless(warning, ""))));
}

/// A command's result. A reader may stop early, as `head` does, but a full disk is an error.
pub fn answer(text: impl Display) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{}", harmless(text, "\n")) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("standard output cannot be written: {error}; send it somewhere with room")
        }
        _ => Ok(()),
    }
}
