//! Printing that survives a closed pipe or terminal, where `println!` would panic.

use std::fmt::Display;
use std::io::{self, Write};

use crate::wording::with_flags;

/// A line about the work. If nobody is there to read it, the work goes on.
pub fn say(line: impl Display) {
    drop(writeln!(io::stdout(), "{line}"));
}

/// The same, for the rows of a summary.
pub fn rows(rows: impl IntoIterator<Item = (&'static str, String)>) {
    rows.into_iter().for_each(|(label, text)| say(format_args!("{label:<14}{text}")));
}

/// The same on standard error.
pub fn note(line: impl Display) {
    drop(writeln!(io::stderr(), "{line}"));
}

pub fn warn(warning: impl Display) {
    note(format_args!("warning: {}", with_flags(&warning.to_string())));
}

/// A command's result. A reader may stop early, as `head` does, but a full disk is an error.
pub fn answer(text: impl Display) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("standard output cannot be written: {error}; send it somewhere with room")
        }
        _ => Ok(()),
    }
}
