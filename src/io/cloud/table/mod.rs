//! Text with one point a line: CSV, XYZ and TXT, as programs, spreadsheets and people write them.

mod cells;
mod decimal_mark;
mod headerless;
mod layout;

use super::collector::Collector;
use super::cursor::MAX_LINE_BYTES;
use super::defect::{Defect, Parsed};
use super::field::{Field, Row};
use cells::{Separator, comment_in, filled_width, is_empty_row};
use decimal_mark::DecimalMark;
use layout::Layout;

/// How many lines decide the layout. Titles and comments must end within them.
const SAMPLE_LINES: usize = 500;

pub(super) fn parse(text: &str) -> Parsed<Collector> {
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| !is_empty_row(line));
    let sample: Vec<&str> = lines().take(SAMPLE_LINES).map(|(_, line)| line).collect();
    if sample.iter().any(|line| line.len() > MAX_LINE_BYTES || line.contains('\0')) {
        let remedy = "export it as text with one point a line, or give it its format's ending";
        return Err(Defect::new("is no text table: it holds binary data or an endless line", remedy));
    }
    let layout = Layout::of(&sample)?;
    decimal_mark::check_no_thousands(&sample[layout.first_row..], &layout)?;

    let mut collector = Collector::new(layout.fields.iter().copied().flatten())?;
    let mut decimal_mark = DecimalMark::default();
    let (mut cells, mut row) = (Vec::new(), Row::default());
    for (number, line) in lines().skip(layout.first_row) {
        // Files that were joined repeat their header.
        if comment_in(line).is_some() || Some(line) == layout.header {
            continue;
        }
        layout.separator.split_into(line, &mut cells);
        read_row(&cells, &layout, &mut decimal_mark, &mut row)
            .and_then(|()| collector.push(&row))
            .map_err(|defect| defect.on_line(number))?;
    }
    Ok(collector)
}

fn read_row(cells: &[&str], layout: &Layout, decimal_mark: &mut DecimalMark, row: &mut Row) -> Parsed<()> {
    let (width, expected) = (filled_width(cells), layout.fields.len());
    if cells.len() < expected {
        let cause = format!("the row has {} of {expected} values", cells.len());
        return Err(Defect::new(cause, "complete or remove it, or copy the file again if it is cut short"));
    }
    if width > expected {
        let remedy = match layout.separator {
            Separator::COMMA => "if the numbers have decimal commas, separate the columns by semicolons",
            _ => "give every row the same columns, and write numbers without thousands separators",
        };
        return Err(Defect::new(format!("the row has {width} values instead of {expected}"), remedy));
    }
    for (cell, field) in cells.iter().zip(&layout.fields) {
        match *field {
            // A column of this name may as well hold dates, or nothing.
            Some(Field::Time) => row[Field::Time] = cell.trim().replace(',', ".").parse().unwrap_or(f64::NAN),
            Some(field) => row[field] = decimal_mark.parse(cell, Field::POSITION.contains(&field))?,
            None => {}
        }
    }
    Ok(())
}
