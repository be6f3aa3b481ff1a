//! Decimal points and commas, and the thousands separators that look like them.

use super::cells::Separator;
use super::layout::Layout;
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;
use crate::io::cloud::number;

const REMEDY: &str = "write all numbers with one decimal mark and without thousands separators";

/// The marks seen in coordinates so far. Where both occur, one of them may separate thousands.
#[derive(Default)]
pub(super) struct DecimalMark {
    point: bool,
    comma: bool,
}

impl DecimalMark {
    pub fn parse(&mut self, cell: &str, is_coordinate: bool) -> Parsed<f64> {
        let value = if cell.is_empty() {
            f64::NAN
        } else if let Some(value) = number::parse(cell) {
            self.point = self.point || is_coordinate && value.is_finite() && cell.contains('.');
            value
        } else if let Some(value) = number::parse_with_comma(cell) {
            self.comma |= is_coordinate;
            value
        } else if cell.replace([',', '.', '\'', ' ', '\u{a0}', '\u{202f}'], "").parse::<i64>().is_ok() {
            return Err(Defect::new(format!("{} seems to have thousands separators", quote(cell)), REMEDY));
        } else {
            return Err(number::not_a_number(cell));
        };
        if self.point && self.comma {
            let cause =
                format!("{} is ambiguous, as the file has both decimal points and commas", quote(cell));
            return Err(Defect::new(cause, REMEDY));
        }
        Ok(value)
    }
}

/// Refuses coordinates that all look like `1,234` or `567`: whole millimetres, perhaps.
pub(super) fn check_no_thousands(rows: &[&str], layout: &Layout) -> Parsed<()> {
    // Semicolons come from the countries in which a point separates thousands.
    let mark = if layout.separator == Separator::Mark(b';') { '.' } else { ',' };
    let cells = rows.iter().flat_map(|row| layout.separator.split(row).into_iter().zip(&layout.fields));
    let coordinates = cells.filter(|(_, field)| field.is_some_and(|field| Field::POSITION.contains(&field)));
    let (marked, plain): (Vec<&str>, Vec<&str>) =
        coordinates.map(|(cell, _)| cell.trim_start_matches('-')).partition(|cell| cell.contains(mark));

    let is_group = |digits: &str| digits.len() <= 3 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = |cell: &&str| {
        let groups = cell.split_once(mark).filter(|(high, low)| is_group(high) && is_group(low));
        groups.is_some_and(|(high, low)| !high.starts_with('0') && low.len() == 3)
    };
    let has_hundreds = plain.iter().all(|cell| is_group(cell)) && plain.iter().any(|cell| cell.len() == 3);
    match marked.first() {
        Some(example) if has_hundreds && marked.iter().all(is_grouped) => {
            let cause =
                format!("is ambiguous: the mark in {} may separate decimals or thousands", quote(example));
            Err(Defect::new(
                cause,
                "write all numbers with the same number of decimals, and no thousands separators",
            ))
        }
        _ => Ok(()),
    }
}
