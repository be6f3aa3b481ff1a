//! What the columns of a table mean when no header says so.

use super::cells::{Separator, is_number, looks_numeric, value_of};
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;

const NAME_THE_COLUMNS: &str = "name the columns in a first line such as `id,x,y,z`";

/// Refuses tables without a header whose first columns may well not be the coordinates.
pub(super) fn check_unambiguous(
    first_line: &str,
    rows: &[Vec<&str>],
    separator: Separator,
    width: usize,
) -> Parsed<()> {
    let example = quote(first_line.trim());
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

    if !rows[0][0].is_empty() && !looks_numeric(rows[0][0]) {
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
pub(super) fn guess_fields(rows: &[Vec<&str>], width: usize) -> Vec<Option<Field>> {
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
    // A third column of words labels the points of a 2D scan.
    let has_z = rows.iter().any(|row| row.get(margin + 2).is_some_and(|cell| looks_numeric(cell)));
    fields.extend([Some(Field::X), Some(Field::Y), (has_z || width > margin + 3).then_some(Field::Z)]);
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
