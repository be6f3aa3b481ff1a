//! What the cells of a table hold.

use crate::io::cloud::number;
pub(super) use crate::io::separator::Separator;

/// The separator under which `lines` look most like rows of numbers.
pub(super) fn separator_of(lines: &[&str]) -> Separator {
    let merit = |separator: &Separator| -> isize {
        let rows = lines.iter().map(|line| separator.split(line)).filter(|cells| cells.len() > 1);
        // A wrong separator leaves cells that hold several numbers, or the right separator.
        let merit = |cell: &str| match is_number(cell) {
            true => 1,
            false => -isize::from(cell.contains(|char: char| char.is_ascii_digit() || ",;|".contains(char))),
        };
        rows.map(|cells| cells.into_iter().map(merit).sum::<isize>().max(0)).sum()
    };
    Separator::ALL.into_iter().rev().max_by_key(merit).unwrap_or(Separator::Blanks)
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
