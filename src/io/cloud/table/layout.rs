//! What the first lines of a table tell: its separator, where its rows start, and what its
//! columns mean.

use super::cells::{Separator, comment_in, filled_width, is_number, looks_numeric, separator_of};
use super::headerless::{check_unambiguous, guess_fields};
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;

pub(super) struct Layout<'a> {
    pub separator: Separator,
    /// The index of the first row among the lines.
    pub first_row: usize,
    /// The meaning of each column.
    pub fields: Vec<Option<Field>>,
    /// The line that names the columns.
    pub header: Option<&'a str>,
}

impl<'a> Layout<'a> {
    /// Judges by `lines`, the first of the file that are not empty.
    pub fn of(lines: &[&'a str]) -> Parsed<Self> {
        let is_content = |line: &&str| comment_in(line).is_none();
        let content: Vec<&str> = lines.iter().copied().filter(is_content).collect();
        let separator = separator_of_header(&content).unwrap_or_else(|| separator_of(&content));
        let find_row = |from: usize, is_row: fn(&[&str]) -> bool| {
            (from..lines.len())
                .find(|&index| is_content(&lines[index]) && is_row(&separator.split(lines[index])))
        };
        let first_numbers = find_row(0, is_row_of_numbers);

        // The header is the last line above the numbers that names x and y, or else, since a title
        // may be made of numbers too, the first such line that is no comment.
        let names_at = |index: usize| Some((index, column_names(lines[index], separator)?));
        let above = (0..first_numbers.unwrap_or(lines.len())).rev().find_map(names_at);
        let below = || (0..lines.len().min(4)).filter(|&index| is_content(&lines[index])).find_map(names_at);
        if let Some((index, names)) = above.or_else(below) {
            let has_digits = |cells: &[&str]| cells.iter().any(|cell| looks_numeric(cell));
            let first_row = find_row(index + 1, has_digits)
                .ok_or_else(|| Defect::no_points("no row of numbers follows its header"))?;
            // A comment that does not fit the rows is prose that happens to mention x and y.
            if is_content(&lines[index]) || names.len() == filled_width(&separator.split(lines[first_row])) {
                let fields = Field::of_columns(&names)?;
                return Ok(Self { separator, first_row, fields, header: Some(lines[index]) });
            }
        }

        let first_row = first_numbers
            .ok_or_else(|| Defect::no_points("it does not start with rows of two or more numbers"))?;
        let rows = lines[first_row..].iter().copied().filter(is_content);
        let rows: Vec<Vec<&str>> = rows.map(|line| separator.split(line)).collect();
        // The first row's last cells may be empty where others' are not.
        let alike = rows.iter().filter(|row| row.len() == rows[0].len());
        let width = alike.map(|row| filled_width(row)).max().unwrap_or_default();
        if let Some(above) = lines[..first_row].last().copied().filter(is_content) {
            check_is_title(above, separator, width)?;
        }
        check_unambiguous(lines[first_row], &rows, separator, width)?;
        Ok(Self { separator, first_row, fields: guess_fields(&rows, width), header: None })
    }
}

/// The mark between the columns' names, if it also splits the rows into as many cells.
fn separator_of_header(lines: &[&str]) -> Option<Separator> {
    let last_row = lines.last()?;
    Separator::ALL.into_iter().filter(|&separator| separator != Separator::Blanks).find(|separator| {
        let header = lines.iter().map(|line| separator.split(line)).find(|cells| names_x_and_y(cells));
        header.is_some_and(|names| separator.split(last_row).len() == names.len())
    })
}

fn names_x_and_y(cells: &[&str]) -> bool {
    let has = |field| cells.iter().any(|cell| Field::named(cell) == Some(field));
    has(Field::X) && has(Field::Y) && !cells.iter().any(|cell| is_number(cell))
}

/// Tells a row, even one with a label or a typing error, from a title such as `Scan 2 of 7`.
fn is_row_of_numbers(cells: &[&str]) -> bool {
    let numbers = cells.iter().filter(|cell| is_number(cell)).count();
    let width = filled_width(cells);
    let all_look_numeric = cells[..width].iter().all(|cell| looks_numeric(cell));
    (numbers >= 2 && (2 * numbers > width || is_number(cells[0]))) || (width >= 2 && all_look_numeric)
}

/// The names in a line, if x and y are among them. A header may have a separator of its own.
fn column_names(line: &str, separator: Separator) -> Option<Vec<&str>> {
    let line = comment_in(line).unwrap_or(line);
    [separator].into_iter().chain(Separator::ALL).find_map(|separator| {
        let mut names = separator.split(line);
        names.truncate(filled_width(&names));
        if separator == Separator::Blanks {
            // The unit in `x (m)` is no column.
            names.retain(|name| !name.starts_with(['(', '[']));
        }
        names_x_and_y(&names).then_some(names)
    })
}

/// Refuses a line that has a name for each column, none of them x or y: `lat,lon,alt` or
/// `range,angle` must not pass for coordinates. Between blanks, names and prose look alike.
fn check_is_title(line: &str, separator: Separator, width: usize) -> Parsed<()> {
    let names = separator.split(line);
    if separator != Separator::Blanks && names.iter().filter(|name| !name.is_empty()).count() == width {
        let cause = format!("has the header {}, which names no x and y", quote(line));
        return Err(Defect::new(cause, "name the coordinates' columns x, y and z"));
    }
    Ok(())
}
