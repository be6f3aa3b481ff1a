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

    /// Replaces `cells` with those of `line`, without their padding and quotes. Returns whether a quote is left open.
    pub fn split_into<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) -> bool {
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
        let first = line.len() - line.trim_start_matches('\u{feff}').len();
        for (index, &byte) in line.as_bytes().iter().enumerate() {
            if byte == b'"' {
                // Within a cell, as in `12" pipe`, it is a letter. Two in a row close and open again.
                let mut before = line.as_bytes()[first..index].iter().rev();
                let before = before.find(|&&byte| byte == mark || byte != b' ');
                in_quotes = !in_quotes && before.is_none_or(|byte| [mark, other_mark, b'"'].contains(byte));
            } else if (byte == mark || byte == other_mark) && !in_quotes {
                end_cell(index);
            }
        }
        end_cell(line.len());
        in_quotes
    }
}

fn bare(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'-' | b'0'..=b'9', .., b'0'..=b'9'] => cell,
        _ => cell.trim_matches(|char: char| char.is_whitespace() || matches!(char, '"' | '\'' | '\u{feff}')),
    }
}
