//! Numbers in text files.

use super::defect::{Defect, Parsed, quote};

/// How C runtimes, R, databases and spreadsheets spell a value that is missing or not finite,
/// beyond the `nan` and `inf` that Rust reads.
const NOT_A_NUMBER: [&str; 10] =
    ["nan(ind)", "1.#qnan", "1.#qnan0", "1.#ind", "1.#ind00", "1.#inf", "na", "n/a", "#n/a", "null"];

/// A number with a decimal point.
pub(super) fn parse(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| {
        if let Some(magnitude) = word.strip_prefix('\u{2212}') {
            return magnitude.parse().ok().map(|magnitude: f64| -magnitude);
        }
        let unsigned = word.trim_start_matches('-');
        NOT_A_NUMBER.iter().any(|name| name.eq_ignore_ascii_case(unsigned)).then_some(f64::NAN)
    })
}

/// A number with a decimal comma.
pub(super) fn parse_with_comma(word: &str) -> Option<f64> {
    let comma = word.find(',')?;
    let mut buffer = [0; 64];
    let copy = buffer.get_mut(..word.len())?;
    copy.copy_from_slice(word.as_bytes());
    copy[comma] = b'.';
    // A comma without a digit after it separates two numbers.
    copy.get(comma + 1).filter(|next| next.is_ascii_digit())?;
    parse(str::from_utf8(copy).ok()?)
}

/// A number in a format that separates by spaces, where a comma can only be a decimal one.
pub(super) fn value(word: &str) -> Parsed<f64> {
    parse(word).or_else(|| parse_with_comma(word)).ok_or_else(|| not_a_number(word))
}

/// A count in a header.
pub(super) fn count(word: &str) -> Parsed<usize> {
    word.parse().map_err(|_| Defect::damaged(format!("{} stands where a count should", quote(word))))
}

pub(super) fn not_a_number(word: &str) -> Defect {
    Defect::new(format!("{} is not a number", quote(word)), "correct or remove that line")
}
