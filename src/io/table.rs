//! A table whose header names its columns, and whose cells may hold any text.

use super::rows::{self, Row};
use super::separator::Separator;

/// Titles and comments must end within this many lines.
const HEADER_LINES: usize = 50;
/// A quoted cell may run over so many lines, as NumPy's arrays do.
const CELL_LINES: usize = 50;

pub(crate) struct Table {
    pub header_line: usize,
    /// In lower case.
    pub names: Vec<String>,
    /// In lower case, those of a row of units under the names, if any.
    pub units: Vec<String>,
    /// Numbers have decimal points.
    pub rows: Vec<Row>,
    /// Whether a mark ends each cell, so that a cell may be empty or hold spaces.
    pub has_marks: bool,
}

impl Table {
    /// The table under the first line whose names are those of a header. That line may be a comment.
    pub fn find(text: &str, is_header: impl Fn(&[String]) -> bool) -> Option<Self> {
        let mut lines = (1..).zip(text.lines());
        let (header_line, (separator, names)) = (lines.by_ref().take(HEADER_LINES))
            .map(|(number, line)| (number, names_in(line)))
            .find(|(_, (_, names))| is_header(names))?;
        let (mut rows, mut units, mut has_marks) = (Vec::new(), Vec::new(), false);
        while let Some((number, line)) = lines.next() {
            let is_open = !rows::is_comment(line) && separator.split_into(line, &mut Vec::new());
            let closes = |(_, later): (_, &str)| later.matches('"').count() % 2 == 1;
            let last = is_open.then(|| lines.clone().take(CELL_LINES).position(closes)).flatten();
            let more = lines.by_ref().take(last.map_or(0, |last| last + 1));
            let line = more.fold(line.to_owned(), |line, (_, more)| line + " " + more);
            let Some(Row { mut fields, .. }) = rows::rows(&line).next() else { continue };
            if rows.is_empty() && fields.iter().all(|field| rows::number(field).is_none()) {
                let bare = |unit: &str| unit.trim_matches(['[', ']', '(', ')', '"', ' ']).to_lowercase();
                units = separator.split(&line).into_iter().map(bare).collect();
                continue;
            }
            let cells = separator.split(&line);
            // Rows that people edited may not keep to the header's separator.
            let are_cells_better = match separator {
                _ if cells.len() == names.len() => separator != Separator::Blanks || line.contains('"'),
                Separator::Mark(_) => fields.len() != names.len() && 2 * cells.len() > names.len(),
                Separator::Blanks => false,
            };
            if are_cells_better {
                fields = cells.into_iter().map(as_number_or_text).collect();
                has_marks |= separator != Separator::Blanks;
            }
            rows.push(Row { line: number, fields });
        }
        Some(Self { header_line, names, units, rows, has_marks })
    }

    /// A row's value in the column of this name, if it is a finite number.
    pub fn number(&self, row: &Row, column: &str) -> Option<f64> {
        let cell = row.fields.get(self.names.iter().position(|name| name == column)?)?;
        rows::number(cell).filter(|value| value.is_finite())
    }
}

/// A number loses its brackets and any comment, and gets a decimal point.
fn as_number_or_text(cell: &str) -> String {
    let bare = cell.split(" #").next().unwrap_or(cell).trim_matches(['[', ']', ';', ' ', '\u{1a}']);
    Some(bare.replace(',', ".")).filter(|text| rows::number(text).is_some()).unwrap_or_else(|| cell.into())
}

fn names_in(line: &str) -> (Separator, Vec<String>) {
    let line = (line.to_lowercase().replace(['#', '%'], ""))
        .replace(|c: char| c.is_whitespace() && c != '\t', " ")
        .replace(" [", "[")
        .replace(" (", "(");
    // A pose has seven columns, and a comment may have a few commas.
    let separator = Separator::ALL.into_iter().find(|separator| separator.split(&line).len() >= 7);
    match separator.filter(|separator| *separator != Separator::Blanks) {
        Some(mark) => (mark, mark.split(&line).into_iter().map(Into::into).collect()),
        None => {
            let words = line.split([' ', '\t', ',', '"']).filter(|word| !word.is_empty());
            (Separator::Blanks, words.map(Into::into).collect())
        }
    }
}
