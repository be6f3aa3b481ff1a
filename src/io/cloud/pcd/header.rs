//! The header of a PCD file: its columns, the number of points and their encoding.

use std::collections::HashMap;

use crate::io::cloud::cursor::Cursor;
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;
use crate::io::cloud::number;
use crate::io::cloud::scalar::Scalar;

const KEYWORDS: [&str; 11] = [
    "version",
    "fields",
    "columns",
    "size",
    "type",
    "count",
    "width",
    "height",
    "viewpoint",
    "points",
    "data",
];
/// PCL's longest descriptor has about 2,000 values.
const MAX_VALUES_A_POINT: usize = 1 << 20;

pub(super) enum Encoding {
    Ascii,
    Binary,
    Compressed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Field(Field),
    /// 0xAARRGGBB in four bytes, whichever type they claim to have.
    PackedColor,
    Unknown,
}

pub(super) struct Column {
    pub meaning: Meaning,
    pub scalar: Scalar,
    /// Values a point; at least one.
    pub count: usize,
}

impl Column {
    pub fn size(&self) -> usize {
        self.scalar.size() * self.count
    }
}

pub(super) struct Header {
    pub columns: Vec<Column>,
    pub points: usize,
    pub encoding: Encoding,
    /// Whether it states a pose of the sensor other than the identity.
    pub has_viewpoint: bool,
}

impl Header {
    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let entries = Entries::parse(cursor)?;
        let encoding = match entries.words("data")[..] {
            ["ascii"] => Encoding::Ascii,
            ["binary"] => Encoding::Binary,
            ["binary_compressed"] => Encoding::Compressed,
            ref other => {
                return Err(Defect::damaged(format!("{} is no PCD encoding", quote(&other.join(" ")))));
            }
        };
        // A position, then a quaternion with w first.
        let is_moved =
            |(place, word): (usize, &&str)| place != 3 && number::value(word).is_ok_and(|it| it.abs() > 1e-9);
        let has_viewpoint = entries.words("viewpoint").iter().enumerate().any(is_moved);
        Ok(Self { columns: entries.columns()?, points: entries.points()?, encoding, has_viewpoint })
    }

    pub fn point_size(&self) -> usize {
        self.columns.iter().map(Column::size).sum()
    }
}

/// What follows each keyword, in lower case.
struct Entries(HashMap<&'static str, String>);

impl Entries {
    fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let mut entries = HashMap::new();
        while !entries.contains_key("data") {
            let line = cursor.filled_line().ok_or_else(|| Defect::cut_short("it has no `DATA` line"))?;
            let line = line.trim().to_ascii_lowercase();
            if line.starts_with('#') {
                continue;
            }
            let (keyword, values) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            let Some(keyword) = KEYWORDS.into_iter().find(|&known| known == keyword) else {
                let cause = format!("{} does not belong in a PCD header", quote(&line));
                return Err(Defect::damaged(cause).on_line(cursor.line_number()));
            };
            entries.insert(keyword, values.to_owned());
        }
        Ok(Self(entries))
    }

    fn words(&self, keyword: &str) -> Vec<&str> {
        self.0.get(keyword).map_or_else(Vec::new, |values| values.split_ascii_whitespace().collect())
    }

    fn count(&self, keyword: &str) -> Parsed<Option<usize>> {
        self.0.get(keyword).map(|value| number::count(value.trim())).transpose()
    }

    fn points(&self) -> Parsed<usize> {
        let height = self.count("height")?.unwrap_or(1);
        let grid = self.count("width")?.map(|width| width.saturating_mul(height));
        match (self.count("points")?, grid) {
            (Some(points), Some(grid)) if points != grid && grid != 0 => Err(Defect::damaged(format!(
                "has a header that claims {points} points, and {grid} by its WIDTH and HEIGHT"
            ))),
            (Some(points), _) | (None, Some(points)) => Ok(points),
            (None, None) => Err(Defect::damaged("has no `POINTS` line in its header")),
        }
    }

    fn columns(&self) -> Parsed<Vec<Column>> {
        // The earliest files say COLUMNS, and have nothing but single floats.
        let names = self.words(if self.0.contains_key("fields") { "fields" } else { "columns" });
        let per_column = |keyword: &str, default| match self.words(keyword) {
            words if words.is_empty() => Ok(vec![default; names.len()]),
            words if words.len() == names.len() => Ok(words),
            words => Err(Defect::damaged(format!(
                "has {} FIELDS in its header, and {} entries for their {}",
                names.len(),
                words.len(),
                keyword.to_ascii_uppercase()
            ))),
        };
        let (sizes, kinds, counts) =
            (per_column("size", "4")?, per_column("type", "f")?, per_column("count", "1")?);

        let mut columns = Vec::new();
        let mut values = 0usize;
        for (index, field) in Field::of_columns(&names)?.into_iter().enumerate() {
            let scalar = scalar_of(kinds[index], sizes[index])?;
            let count = number::count(counts[index])?;
            values = values.saturating_add(count);
            let meaning = match field {
                Some(field) => Meaning::Field(field),
                None if matches!(names[index], "rgb" | "rgba") && scalar.size() == 4 => Meaning::PackedColor,
                None => Meaning::Unknown,
            };
            if count > 0 {
                columns.push(Column { meaning, scalar, count });
            }
        }
        if values > MAX_VALUES_A_POINT {
            return Err(Defect::damaged(format!("has a header that claims {values} values a point")));
        }
        Ok(columns)
    }
}

fn scalar_of(kind: &str, size: &str) -> Parsed<Scalar> {
    Ok(match (kind, size) {
        ("i", "1") => Scalar::I8,
        ("u", "1") => Scalar::U8,
        ("i", "2") => Scalar::I16,
        ("u", "2") => Scalar::U16,
        ("i", "4") => Scalar::I32,
        ("u", "4") => Scalar::U32,
        ("i", "8") => Scalar::I64,
        ("u", "8") => Scalar::U64,
        ("f", "4") => Scalar::F32,
        ("f", "8") => Scalar::F64,
        _ => {
            return Err(Defect::damaged(format!(
                "TYPE {} of SIZE {} is no PCD type",
                quote(kind),
                quote(size)
            )));
        }
    })
}
