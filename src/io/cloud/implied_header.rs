//! Text tables whose ending says what their columns are.

use super::defect::{Defect, Parsed};

/// The same table as one that says so itself.
pub(super) fn with_header(text: String, ending: &str) -> Parsed<String> {
    let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let words = || first.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    let is_bare = words().count() == 6 && words().all(|word| word.parse::<f64>().is_ok());
    let separator = [",", ";", "\t"].into_iter().find(|separator| first.contains(separator)).unwrap_or(" ");
    match ending {
        "xyzn" if is_bare => Ok(format!("{}\n{text}", "x y z nx ny nz".replace(' ', separator))),
        "xyzrgb" if is_bare => Ok(format!("{}\n{text}", "x y z red green blue".replace(' ', separator))),
        "pts" => without_counts(&text),
        _ => Ok(text),
    }
}

/// In PTS, each scan starts with the number of its points. Those lines become empty.
fn without_counts(text: &str) -> Parsed<String> {
    let (mut table, mut claimed, mut held) = (String::with_capacity(text.len()), 0_usize, 0);
    for line in text.lines() {
        match line.trim_matches([' ', '\t', ',', ';', '"']).parse() {
            Ok(count) => claimed = claimed.saturating_add(count),
            Err(_) => {
                held += usize::from(!line.trim().is_empty());
                table += line;
            }
        }
        table.push('\n');
    }
    if claimed > held { Err(Defect::cut(claimed, "points", held)) } else { Ok(table) }
}
