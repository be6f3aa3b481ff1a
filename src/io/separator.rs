//! How a line of a table falls into cells.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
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
