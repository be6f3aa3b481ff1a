//! How a line of a table falls into cells.

use crate::io::cloud::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// Each of these ends a cell, so cells may be empty.
    Mark(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const COMMA: Self = Self::Mark(b',');
    /// The first wins where several split a table equally well.
    pub const ALL: [Self; 5] =
        [Self::Mark(b';'), Self::Mark(b'\t'), Self::COMMA, Self::Mark(b'|'), Self::Blanks];

    /// The separator under which `lines` look most like rows of numbers.
    pub fn of(lines: &[&str]) -> Self {
        let merit = |separator: &Self| -> isize {
            let rows = lines.iter().map(|line| separator.split(line)).filter(|cells| cells.len() > 1);
            // A wrong separator leaves cells that hold several numbers, or the right separator.
            let merit = |cell: &str| match is_number(cell) {
                true => 1,
                false => {
                    -isize::from(cell.contains(|char: char| char.is_ascii_digit() || ",;|".contains(char)))
                }
            };
            rows.map(|cells| cells.into_iter().map(merit).sum::<isize>().max(0)).sum()
        };
        Self::ALL.into_iter().rev().max_by_key(merit).unwrap_or(Self::Blanks)
    }

    pub fn split(self, line: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        self.split_into(line, &mut cells);
        cells
    }

    /// Replaces `cells` with those of `line`, without their padding and quotes.
    pub fn split_into<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) {
        cells.clear();
        let (mut start, mut in_quotes) = (0, false);
        let mut end_cell = |end: usize| {
            if end > start || self != Self::Blanks {
                cells.push(bare(&line[start..end]));
            }
            start = end + 1;
        };
        let (mark, other_mark) = match self {
            Self::Mark(mark) => (mark, mark),
            Self::Blanks => (b' ', b'\t'),
        };
        for (index, &byte) in line.as_bytes().iter().enumerate() {
            if byte == b'"' {
                in_quotes = !in_quotes;
            } else if (byte == mark || byte == other_mark) && !in_quotes {
                end_cell(index);
            }
        }
        end_cell(line.len());
    }
}

fn bare(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'-' | b'0'..=b'9', .., b'0'..=b'9'] => cell,
        _ => cell.trim_matches(|char: char| char.is_whitespace() || matches!(char, '"' | '\'' | '\u{feff}')),
    }
}

/// The value of a cell with either decimal mark.
pub(super) fn value_of(cell: &str) -> Option<f64> {
    number::parse(cell).or_else(|| number::parse_with_comma(cell))
}

pub(super) fn is_number(cell: &str) -> bool {
    value_of(cell).is_some()
}

/// Whether a cell is a number, or starts as one and may be a mistyped one.
pub(super) fn looks_numeric(cell: &str) -> bool {
    is_number(cell)
        || cell.trim_start_matches(['-', '+', '.', '(']).starts_with(|char: char| char.is_ascii_digit())
}

/// The number of cells up to the last that is not empty.
pub(super) fn filled_width(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// Whether a line is blank, or a spreadsheet's row of empty cells. 0x1a ends a DOS file.
pub(super) fn is_empty_row(line: &str) -> bool {
    line.chars().all(|char| char.is_whitespace() || matches!(char, ',' | ';' | '|' | '"' | '\x1a'))
}

/// The text of a comment, if the line is one.
pub(super) fn comment_in(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    match line.as_bytes() {
        [b'#', b'N', b'/', b'A', ..] => None,
        [b'#' | b'%', ..] | [b'/', b'/', ..] => Some(line.trim_start_matches(['#', '%', '/'])),
        _ => None,
    }
}
