//! Legacy VTK, in ASCII and binary: a sequence of sections, each a line that announces an array.

use super::collector::Collector;
use super::cursor::Cursor;
use super::defect::{Defect, Parsed, quote};
use super::field::{Field, Row};
use super::number;
use super::scalar::{ByteOrder, Scalar};

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let mut reader = Reader::after_header(bytes)?;
    while let Some(line) = reader.cursor.filled_line() {
        reader.read_section(&line.to_ascii_lowercase())?;
    }
    reader.collect()
}

/// An array with a tuple for each point, whose first values are `fields`.
struct Attribute {
    fields: Vec<Field>,
    tuple_length: usize,
    values: Vec<f64>,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_binary: bool,
    points: Option<usize>,
    /// The number of tuples in each array since the last POINT_DATA or CELL_DATA.
    tuples: usize,
    in_point_data: bool,
    has_faces: bool,
    attributes: Vec<Attribute>,
}

impl<'a> Reader<'a> {
    fn after_header(bytes: &'a [u8]) -> Parsed<Self> {
        let mut cursor = Cursor::new(bytes);
        if !cursor.filled_line().is_some_and(|line| line.to_ascii_lowercase().contains("vtk datafile")) {
            let cause = "is no legacy VTK file, as it does not start with `# vtk DataFile`";
            return Err(Defect::new(cause, "export it as legacy VTK or as PLY"));
        }
        // The title before the encoding may be blank.
        let mut lines = std::iter::from_fn(|| cursor.filled_line()).take(2);
        let is_binary = lines.find_map(|line| match line.trim().to_ascii_lowercase().as_str() {
            "ascii" => Some(false),
            "binary" => Some(true),
            _ => None,
        });
        let is_binary =
            is_binary.ok_or_else(|| Defect::damaged("says neither ASCII nor BINARY on line 3"))?;
        Ok(Self {
            cursor,
            is_binary,
            points: None,
            tuples: 0,
            in_point_data: false,
            has_faces: false,
            attributes: Vec::new(),
        })
    }

    fn read_section(&mut self, line: &str) -> Parsed<()> {
        let count = number::count;
        match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
            ["dataset", "polydata" | "unstructured_grid" | "structured_grid"] => {}
            ["dataset", kind] => return Err(Defect::no_points(format!("its dataset is a {}", quote(kind)))),
            ["dimensions" | "field", ..] => {}
            ["metadata"] => while self.cursor.line().is_some_and(|line| !line.trim().is_empty()) {},
            ["points", points, kind] if self.points.is_none() => {
                let points = *self.points.insert(count(points)?);
                let values = self.read_array(points, 3, kind, "points")?;
                self.attributes.push(Attribute { fields: Field::POSITION.into(), tuple_length: 3, values });
            }
            [kind @ ("vertices" | "lines" | "polygons" | "triangle_strips" | "cells"), cells, size] => {
                self.has_faces |= matches!(kind, "polygons" | "triangle_strips") && count(size)? > 0;
                self.skip_cells(count(cells)?, count(size)?)?;
            }
            // The first four types are points and lines.
            ["cell_types", cells] => {
                self.has_faces |=
                    self.read_array(count(cells)?, 1, "int", "cell types")?.iter().any(|&kind| kind > 4.0)
            }
            [data @ ("point_data" | "cell_data"), tuples] => {
                (self.tuples, self.in_point_data) = (count(tuples)?, data == "point_data");
            }
            ["normals", _, kind] => self.read_attribute("normals", self.tuples, 3, kind)?,
            ["vectors", name, kind] => self.read_attribute(name, self.tuples, 3, kind)?,
            ["tensors", name, kind] => self.read_attribute(name, self.tuples, 9, kind)?,
            ["global_ids" | "pedigree_ids", name, kind] => self.read_attribute(name, self.tuples, 1, kind)?,
            ["texture_coordinates", _, length, kind] => {
                self.read_attribute("", self.tuples, count(length)?, kind)?
            }
            ["scalars", name, kind, ref length @ ..] => {
                self.next_line_if("lookup_table");
                self.read_attribute(name, self.tuples, count(length.first().unwrap_or(&"1"))?, kind)?;
            }
            // Colours are bytes in a binary file, and run to 1 in an ASCII one.
            ["color_scalars", _, length] => {
                self.read_attribute("rgb", self.tuples, count(length)?, "unsigned_char")?
            }
            ["lookup_table", _, colors] => {
                drop(self.read_array(count(colors)?, 4, "unsigned_char", "colours")?)
            }
            // One of a FIELD's arrays.
            [name, length, tuples, kind] if scalar_named(kind).is_ok() => {
                self.read_attribute(name, count(tuples)?, count(length)?, kind)?;
            }
            _ => {
                return Err(Defect::damaged(format!("has {} where a VTK section should start", quote(line))));
            }
        }
        Ok(())
    }

    /// Since version 5, the cells are two arrays with lines of their own.
    fn skip_cells(&mut self, cells: usize, size: usize) -> Parsed<()> {
        let mut kind = "int".to_owned();
        if let Some(offsets_kind) = self.next_line_if("offsets") {
            self.read_array(cells, 1, &offsets_kind, "cell offsets")?;
            kind = self
                .next_line_if("connectivity")
                .ok_or_else(|| Defect::cut_short("it has no CONNECTIVITY"))?;
        }
        self.read_array(size, 1, &kind, "cell indices").map(drop)
    }

    /// Takes the next line if it starts with `keyword`, and gives the rest of it.
    fn next_line_if(&mut self, keyword: &str) -> Option<String> {
        let mut ahead = self.cursor.clone();
        ahead.word().filter(|word| word.eq_ignore_ascii_case(keyword))?;
        let rest = ahead.line()?.trim().to_ascii_lowercase();
        self.cursor = ahead;
        Some(rest)
    }

    fn read_attribute(&mut self, name: &str, tuples: usize, tuple_length: usize, kind: &str) -> Parsed<()> {
        let values = self.read_array(tuples, tuple_length, kind, &format!("values of {}", quote(name)))?;
        let fields = match (name, tuple_length, Field::named(name)) {
            ("normals", 3, _) => Field::NORMAL.into(),
            ("rgb" | "rgba" | "color" | "colors", 3 | 4, _) => Field::COLOR.into(),
            (_, 1, Some(field)) if !Field::POSITION.contains(&field) => vec![field],
            _ => return Ok(()),
        };
        if self.in_point_data && self.points == Some(tuples) {
            self.attributes.push(Attribute { fields, tuple_length, values });
        }
        Ok(())
    }

    fn read_array(&mut self, tuples: usize, tuple_length: usize, kind: &str, what: &str) -> Parsed<Vec<f64>> {
        let scalar = scalar_named(kind)?;
        if self.is_binary {
            let bytes = self.cursor.records(tuples, tuple_length.saturating_mul(scalar.size()), what)?;
            return Ok(bytes.chunks_exact(scalar.size()).map(|it| scalar.read(it, ByteOrder::Big)).collect());
        }
        let mut values = Vec::new();
        for held in 0..tuples.saturating_mul(tuple_length) {
            let word = self.cursor.word().ok_or_else(|| Defect::cut(tuples, what, held / tuple_length))?;
            values.push(number::value(&word).map_err(|_| {
                let (word, held) = (quote(&word), held / tuple_length);
                Defect::damaged(format!("claims {tuples} {what}, and has {word} after {held} of them"))
            })?);
        }
        Ok(values)
    }

    fn collect(self) -> Parsed<Collector> {
        let points = self.points.ok_or_else(|| Defect::no_points("it has no POINTS section"))?;
        let mut collector = Collector::new(self.attributes.iter().flat_map(|it| it.fields.iter().copied()))?;
        if self.has_faces {
            collector
                .warn("has faces, of which only the points are read; export it as PLY to use its surface");
        }
        let mut row = Row::default();
        for point in 0..points {
            for Attribute { fields, tuple_length, values } in &self.attributes {
                for (&field, &value) in fields.iter().zip(&values[point * tuple_length..]) {
                    row[field] = value;
                }
            }
            collector.push(&row)?;
        }
        Ok(collector)
    }
}

fn scalar_named(name: &str) -> Parsed<Scalar> {
    Ok(match name {
        "char" | "signed_char" => Scalar::I8,
        "unsigned_char" => Scalar::U8,
        "short" => Scalar::I16,
        "unsigned_short" => Scalar::U16,
        "int" | "vtkidtype" | "vtktypeint32" => Scalar::I32,
        "unsigned_int" | "vtktypeuint32" => Scalar::U32,
        "long" | "vtktypeint64" => Scalar::I64,
        "unsigned_long" | "vtktypeuint64" => Scalar::U64,
        "float" => Scalar::F32,
        "double" => Scalar::F64,
        _ => return Err(Defect::damaged(format!("has an array of the unknown type {}", quote(name)))),
    })
}
