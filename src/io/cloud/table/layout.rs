//! What the first lines of a table tell: its separator, where its rows start, and what its
//! columns mean.

use super::cells::{Separator, comment_in, filled_width, is_number, value_of};
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;

const NAME_THE_COLUMNS: &str = "name the columns in a first line such as `id,x,y,z`";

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
        let separator = Separator::of(&lines.iter().copied().filter(is_content).collect::<Vec<_>>());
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
            let has_digits =
                |cells: &[&str]| cells.iter().any(|cell| is_number(cell) || starts_as_number(cell));
            let first_row = find_row(index + 1, has_digits).ok_or_else(no_rows)?;
            // A comment that does not fit the rows is prose that happens to mention x and y.
            if is_content(&lines[index]) || names.len() == filled_width(&separator.split(lines[first_row])) {
                let fields = Field::of_columns(&names)?;
                return Ok(Self { separator, first_row, fields, header: Some(lines[index]) });
            }
        }

        let first_row = first_numbers.ok_or_else(no_rows)?;
        let rows = lines[first_row..].iter().copied().filter(is_content);
        let rows: Vec<Vec<&str>> = rows.map(|line| separator.split(line)).collect();
        let width = filled_width(&rows[0]);
        if let Some(above) = lines[..first_row].last().copied().filter(is_content) {
            check_is_title(above, separator, width)?;
        }
        check_unambiguous(&lines[first_row..], &rows, separator, width)?;
        Ok(Self { separator, first_row, fields: guess_fields(&rows, width), header: None })
    }
}

fn no_rows() -> Defect {
    Defect::no_points("it does not start with rows of two or more numbers")
}

fn starts_as_number(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '.']).starts_with(|char: char| char.is_ascii_digit())
}

/// Tells a row, even one with a label or a typing error, from a title such as `Scan 2 of 7`.
fn is_row_of_numbers(cells: &[&str]) -> bool {
    let numbers = cells.iter().filter(|cell| is_number(cell)).count();
    let width = filled_width(cells);
    let all_start_as_numbers = cells[..width].iter().all(|cell| starts_as_number(cell));
    (numbers >= 2 && (2 * numbers > width || is_number(cells[0]))) || (width >= 2 && all_start_as_numbers)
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
        let has = |field| names.iter().any(|name| Field::named(name) == Some(field));
        (has(Field::X) && has(Field::Y) && !names.iter().any(|name| is_number(name))).then_some(names)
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

/// Refuses tables without a header whose first columns may well not be the coordinates.
fn check_unambiguous(lines: &[&str], rows: &[Vec<&str>], separator: Separator, width: usize) -> Parsed<()> {
    let example = quote(lines[0].trim());
    let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    let is_split_number = |pair: &[&str]| is_digits(pair[0].trim_start_matches('-')) && is_digits(pair[1]);
    let has_split_numbers = |row: &Vec<&str>| row.len() == width && row.chunks_exact(2).all(is_split_number);
    if separator == Separator::COMMA
        && width >= 4
        && width.is_multiple_of(2)
        && rows.iter().all(has_split_numbers)
    {
        let cause = format!(
            "is ambiguous: {example} may be {width} whole numbers, or {} with decimal commas",
            width / 2
        );
        return Err(Defect::new(cause, "name the columns in a first line, or separate them by semicolons"));
    }

    if !rows[0][0].is_empty() && !is_number(rows[0][0]) && !starts_as_number(rows[0][0]) {
        return Err(Defect::new(format!("has no header, and {example} starts with text"), NAME_THE_COLUMNS));
    }
    let counts_up =
        |pair: &[Vec<&str>]| match [&pair[0], &pair[1]].map(|row| row.first()?.parse::<u32>().ok()) {
            [Some(number), Some(next)] => next.checked_sub(number) == Some(1),
            _ => false,
        };
    if width >= 4 && rows.len() >= 3 && rows.windows(2).all(counts_up) {
        let cause = "is ambiguous: it has no header, and its first column may be x or the points' numbers";
        return Err(Defect::new(cause, NAME_THE_COLUMNS));
    }
    Ok(())
}

/// Without a header, the position comes first. A single value after it, or before a final colour,
/// is an intensity; three are a normal or a colour if they look like one.
fn guess_fields(rows: &[Vec<&str>], width: usize) -> Vec<Option<Field>> {
    let all_triples = |start: usize, fits: fn([f64; 3]) -> bool| {
        let value = |row: &[&str], column: usize| row.get(column).and_then(|cell| value_of(cell));
        let triple =
            |row: &Vec<&str>| Some([value(row, start)?, value(row, start + 1)?, value(row, start + 2)?]);
        rows.iter().all(|row| triple(row).is_some_and(|it| it.iter().any(|value| value.is_nan()) || fits(it)))
    };
    let is_normal = |triple: [f64; 3]| {
        let length = glam::DVec3::from(triple).length();
        length == 0.0 || (length - 1.0).abs() < 0.02
    };
    let is_color = |triple: [f64; 3]| triple.iter().all(|it| (0.0..=255.0).contains(it) && it.fract() == 0.0);

    // Columns that are empty from the top are a spreadsheet's margin.
    let margin = (0..width).take_while(|&column| rows.iter().all(|row| row.get(column) == Some(&""))).count();
    let mut fields = vec![None; margin];
    fields.extend(Field::POSITION.map(Some));
    let extra = width.saturating_sub(fields.len());
    let has_numbers =
        |column: usize| rows.iter().all(|row| row.get(column).is_some_and(|cell| is_number(cell)));
    if (extra == 1 || extra == 4 && all_triples(fields.len() + 1, is_color)) && has_numbers(fields.len()) {
        fields.push(Some(Field::Intensity));
    }
    while fields.len() + 3 <= width {
        let is_new = |field| !fields.contains(&Some(field));
        if is_new(Field::NormalX) && all_triples(fields.len(), is_normal) {
            fields.extend(Field::NORMAL.map(Some));
        } else if is_new(Field::Red) && all_triples(fields.len(), is_color) {
            fields.extend(Field::COLOR.map(Some));
        } else {
            break;
        }
    }
    fields.resize(width, None);
    fields
}
