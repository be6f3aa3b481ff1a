//! The file of `register --init`.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use glam::{DAffine3, DMat4, DVec4};
use serde_json::Value;

use crate::pose;

const MAX_BYTES: u64 = 1 << 20;
const REMEDY: &str = "give four rows of four numbers, or what `register --json` printed";

/// Reads a matrix as rows of text, as JSON rows, or from the `target_from_source` of a report.
pub fn read(path: &Path) -> anyhow::Result<DAffine3> {
    let mut bytes = Vec::new();
    (std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)))
        .map_err(|error| anyhow!("{}: cannot be read: {error}; check the path", path.display()))?;
    parse(&bytes).map_err(|cause| anyhow!("{}: {cause:#}; {REMEDY}", path.display()))
}

fn parse(bytes: &[u8]) -> anyhow::Result<DAffine3> {
    ensure!(bytes.len() as u64 <= MAX_BYTES, "is too large to be a transform");
    // All that matters here is ASCII, which is what remains of UTF-16 and of a byte-order mark.
    let unmarked =
        [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].iter().find_map(|mark| bytes.strip_prefix(*mark));
    let text = String::from_utf8_lossy(unmarked.unwrap_or(bytes)).replace('\0', "");
    let mut numbers =
        if text.trim_start().starts_with('{') { from_report(&text)? } else { from_rows(&text)? };
    match numbers.len() {
        12 => numbers.extend(DVec4::W.to_array()),
        16 => {}
        count => bail!("holds {count} numbers"),
    }
    let matrix = DMat4::from_cols_slice(&numbers).transpose();
    pose::from_matrix("the matrix", matrix, "")
        .map_err(|_| anyhow!("its last row is not 0 0 0 1, so it may be transposed"))
}

fn from_report(text: &str) -> anyhow::Result<Vec<f64>> {
    let report: Value = serde_json::from_str(text).context("is not valid JSON")?;
    from_rows(&report.get("target_from_source").context("has no target_from_source")?.to_string())
}

fn from_rows(text: &str) -> anyhow::Result<Vec<f64>> {
    let lines: Vec<&str> = text.split(['\n', '\r']).filter_map(|line| line.split('#').next()).collect();
    let rows = lines.join(" ");
    let fields = |rows: &str| -> Vec<String> {
        let is_gap = |c: char| c.is_whitespace() || ",;[]".contains(c);
        rows.split(is_gap).filter(|field| !field.is_empty()).map(String::from).collect()
    };
    // Commas are decimal if the other separators alone give a whole matrix.
    let with_points = fields(&rows.replace(',', "."));
    let is_decimal = !rows.contains('.') && !rows.contains(", ") && [12, 16].contains(&with_points.len());
    let number = |field: String| {
        let value = field.parse().ok().filter(|value: &f64| value.is_finite());
        value.with_context(|| format!("\"{:.20}\" is not a finite number", field.escape_debug().to_string()))
    };
    if is_decimal { with_points } else { fields(&rows) }.into_iter().map(number).collect()
}
