//! A table whose header names its columns, and whose cells may hold any text.

use super::rows::{self, Row};
use super::separator::Separator;

/// Titles and comments must end within this many lines.
const HEADER_LINES: usize = 50;

pub(crate) struct Table {
    pub header_line: usize,
    /// In lower case.
    pub names: Vec<String>,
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
        let (mut rows, mut has_marks) = (Vec::new(), false);
        while let Some((number, line)) = lines.next() {
            let mut line = line.to_owned();
            // A quoted cell may run over several lines, as NumPy's arrays do.
            let mut is_open = has_odd_quotes(&line) && !rows::is_comment(&line);
            while is_open && let Some((_, more)) = lines.next() {
                is_open ^= has_odd_quotes(more);
                line.extend([" ", more]);
            }
            let Some(Row { mut fields, .. }) = rows::rows(&line).next() else { continue };
            let cells = separator.split(line.split_once(" # ").map_or(&line, |(content, _)| content));
            // A header may have commas above rows that have none.
            let is_marked = separator != Separator::Blanks && 2 * cells.len() > names.len();
            if is_marked || line.contains('"') && cells.len() == names.len() {
                fields = cells.into_iter().map(with_decimal_point).collect();
            }
            has_marks |= is_marked;
            rows.push(Row { line: number, fields });
        }
        Some(Self { header_line, names, rows, has_marks })
    }

    /// A row's value in the column of this name, if it is a finite number.
    pub fn number(&self, row: &Row, column: &str) -> Option<f64> {
        let cell = row.fields.get(self.names.iter().position(|name| name == column)?)?;
        rows::number(cell).filter(|value| value.is_finite())
    }
}

fn has_odd_quotes(line: &str) -> bool {
    line.matches('"').count() % 2 == 1
}

fn with_decimal_point(cell: &str) -> String {
    Some(cell.replace(',', ".")).filter(|text| rows::number(text).is_some()).unwrap_or_else(|| cell.into())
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
