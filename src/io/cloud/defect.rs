//! What a parser reports. It sees only bytes; the file's name is added later.

use std::fmt::Display;
use std::path::Path;

use crate::error::Error;

pub(super) type Parsed<T> = Result<T, Defect>;

#[derive(Debug)]
pub(super) struct Defect {
    cause: String,
    remedy: &'static str,
    /// How many points the header claims, if the defect is that they are not there or too many.
    pub claimed_points: usize,
}

impl Defect {
    pub fn new(cause: impl Display, remedy: &'static str) -> Self {
        Self { cause: cause.to_string(), remedy, claimed_points: 0 }
    }

    pub fn damaged(cause: impl Display) -> Self {
        Self::new(cause, "check that it is the right file, and export it again")
    }

    pub fn no_points(reason: impl Display) -> Self {
        Self::new(format!("has no points: {reason}"), "give a file that holds a point cloud")
    }

    /// The header promises `claimed` of `what`, and there is room for only `held`.
    pub fn cut(claimed: usize, what: &str, held: usize) -> Self {
        let cut = Self::cut_short(format!("its header claims {claimed} {what}, and it holds at most {held}"));
        cut.claiming(if what.eq_ignore_ascii_case("points") { claimed } else { 0 })
    }

    pub fn cut_short(evidence: impl Display) -> Self {
        Self::new(format!("is cut short: {evidence}"), "copy or export it again")
    }

    pub fn claiming(self, claimed_points: usize) -> Self {
        Self { claimed_points, ..self }
    }

    pub fn on_line(self, number: usize) -> Self {
        Self { cause: format!("line {number}: {}", self.cause), ..self }
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error::file(path, self.cause, self.remedy)
    }
}

/// A piece of a file, made short and harmless enough for a terminal.
pub(super) fn quote(text: &str) -> String {
    const MAX_CHARS: usize = 40;
    let printable = |char: char| if char.is_control() { ' ' } else { char };
    let shown: String = text.chars().take(MAX_CHARS).map(printable).collect();
    let ellipsis = if text.chars().nth(MAX_CHARS).is_some() { "…" } else { "" };
    format!("`{shown}{ellipsis}`")
}
