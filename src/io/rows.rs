//! The lines of lists, pose files and matrices, whatever separates their fields.

/// A line that is neither blank nor a comment.
pub(crate) struct Row {
    /// Counted from 1.
    pub line: usize,
    pub fields: Vec<String>,
}

impl Row {
    /// The fields as numbers, if all of them are.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.fields.iter().map(|field| number(field)).collect()
    }
}

pub(crate) fn rows(text: &str) -> impl Iterator<Item = Row> {
    let row = |(index, line): (usize, &str)| Row { line: index + 1, fields: fields(without_comment(line)) };
    text.lines().enumerate().map(row).filter(|row| !row.fields.is_empty())
}

const INDENT: [char; 4] = [' ', '\t', '"', '\u{feff}'];
/// What a spreadsheet saves for a formula that failed. A row that begins with one is bad, not a comment.
const FAILED_CELLS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

pub(crate) fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches(INDENT);
    let is_marked = line.starts_with(['#', '%']) || line.starts_with("//");
    is_marked && !FAILED_CELLS.iter().any(|cell| line.starts_with(cell))
}

fn without_comment(line: &str) -> &str {
    let content = line.split_once(" #").map_or(line, |(content, _)| content);
    if is_comment(line) { "" } else { content.trim_start_matches(INDENT) }
}

/// Splits a line. Commas separate fields, unless something else does and they sit in numbers.
pub(crate) fn fields(line: &str) -> Vec<String> {
    let is_separator = |c: char| c.is_whitespace() || matches!(c, ';' | '"' | '[' | ']' | '|' | '\u{1a}');
    let words: Vec<&str> = line.split(is_separator).filter(|word| !word.is_empty()).collect();
    let is_decimal = |word: &str| !word.ends_with(',') && word.replace(',', ".").parse::<f64>().is_ok();
    if words.len() > 1 && words.iter().all(|word| !word.contains(',') || is_decimal(word)) {
        return words.iter().map(|word| word.replace(',', ".")).collect();
    }
    words.iter().flat_map(|word| word.split(',')).filter(|word| !word.is_empty()).map(Into::into).collect()
}

/// A number, also as Microsoft's C library spells the non-finite ones.
pub(crate) fn number(field: &str) -> Option<f64> {
    let non_finite = || field.contains("1.#") || field.contains("nan(");
    field.replace('−', "-").parse().ok().or_else(|| non_finite().then_some(f64::NAN))
}

#[cfg(test)]
mod tests {
    use super::rows;

    #[test]
    fn every_separator_gives_the_same_numbers() {
        for line in ["1.5 -2 3", "1.5,-2,3", "1.5, -2, 3,", "1,5;-2;3", "1,5\t-2\t3", "[1.5 -2 3] # note"] {
            assert_eq!(rows(line).next().unwrap().numbers().unwrap(), [1.5, -2.0, 3.0], "{line}");
        }
    }

    #[test]
    fn a_failed_cell_of_a_spreadsheet_is_no_comment() {
        let lines: Vec<usize> = rows("# time,x\n#N/A,2\n#1,2\n3,4").map(|row| row.line).collect();
        assert_eq!(lines, [2, 4]);
    }
}
