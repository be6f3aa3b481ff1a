//! The header of a PLY file: its encoding, and its elements with their properties.

use crate::io::cloud::cursor::Cursor;
use crate::io::cloud::defect::{Defect, Parsed, quote};
use crate::io::cloud::field::Field;
use crate::io::cloud::number;
use crate::io::cloud::scalar::{ByteOrder, Scalar};

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Ascii,
    Binary(ByteOrder),
}

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    /// The first line that is a comment without saying so, quoted.
    pub stray: Option<String>,
}

pub(super) struct Element {
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
}

pub(super) struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// The type of the length that precedes the values, if this is a list.
    pub list_length: Option<Scalar>,
    /// What the property means, if it belongs to the points.
    pub field: Option<Field>,
    /// Whether it lists a face's vertices.
    pub holds_corners: bool,
}

impl Header {
    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        if !cursor.filled_line().is_some_and(|line| line.trim().eq_ignore_ascii_case("ply")) {
            return Err(Defect::damaged("is no PLY file, as it does not start with `ply`"));
        }
        let mut encoding = None;
        let (mut elements, mut stray) = (Vec::new(), None);
        loop {
            let line = cursor.filled_line().ok_or_else(|| Defect::cut_short("it has no `end_header`"))?;
            if line.trim().eq_ignore_ascii_case("end_header") {
                break;
            }
            // Among the elements, it might be a misspelt property, without which all would shift.
            let first_word = line.split_ascii_whitespace().next().unwrap_or_default().to_ascii_lowercase();
            let is_keyword =
                ["comment", "obj_info", "format", "element", "property"].contains(&first_word.as_str());
            if !is_keyword && elements.is_empty() {
                stray.get_or_insert_with(|| quote(&line));
                continue;
            }
            declare(&line.to_ascii_lowercase(), &mut encoding, &mut elements)
                .map_err(|defect| defect.on_line(cursor.line_number()))?;
        }
        let encoding = encoding.ok_or_else(|| Defect::damaged("has no `format` line in its header"))?;
        Ok(Self { encoding, elements, stray })
    }

    /// Finds the element that holds the points, and gives its properties their fields.
    pub fn choose_points(&mut self) -> Parsed<usize> {
        let position = |name: &&str| self.elements.iter().position(|element| element.name == *name);
        let index = ["vertex", "vertices", "point", "points"].iter().find_map(position);
        let index = index.ok_or_else(|| Defect::no_points("its header has no `vertex` element"))?;
        let properties = &mut self.elements[index].properties;
        let mut scalars: Vec<_> = properties.iter_mut().filter(|it| it.list_length.is_none()).collect();
        let names: Vec<&str> = scalars.iter().map(|property| property.name.as_str()).collect();
        for (field, property) in Field::of_columns(&names)?.into_iter().zip(&mut scalars) {
            property.field = field;
        }
        Ok(index)
    }
}

/// Takes in one line of the header.
fn declare(line: &str, encoding: &mut Option<Encoding>, elements: &mut Vec<Element>) -> Parsed<()> {
    match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        ["comment" | "obj_info", ..] => {}
        ["format", "ascii", ..] => *encoding = Some(Encoding::Ascii),
        ["format", "binary_little_endian", ..] => *encoding = Some(Encoding::Binary(ByteOrder::Little)),
        ["format", "binary_big_endian", ..] => *encoding = Some(Encoding::Binary(ByteOrder::Big)),
        ["element", name, count] => {
            elements.push(Element {
                name: name.into(),
                count: number::count(count)?,
                properties: Vec::new(),
            });
        }
        ["property", "list", length, values, name] => {
            add_property(elements, name, scalar_named(values)?, Some(scalar_named(length)?))?;
        }
        // CloudCompare lets names have spaces.
        ["property", scalar, ref name @ ..] if !name.is_empty() => {
            add_property(elements, &name.join(" "), scalar_named(scalar)?, None)?;
        }
        _ => return Err(Defect::damaged(format!("{} does not belong in a PLY header", quote(line)))),
    }
    Ok(())
}

fn add_property(
    elements: &mut [Element],
    name: &str,
    scalar: Scalar,
    list_length: Option<Scalar>,
) -> Parsed<()> {
    let element = elements.last_mut().ok_or_else(|| Defect::damaged("a property precedes every element"))?;
    let holds_corners = element.name == "face" && list_length.is_some() && name.starts_with("vertex_ind");
    element.properties.push(Property { name: name.into(), scalar, list_length, field: None, holds_corners });
    Ok(())
}

fn scalar_named(name: &str) -> Parsed<Scalar> {
    Ok(match name {
        "char" | "int8" => Scalar::I8,
        "uchar" | "uint8" => Scalar::U8,
        "short" | "int16" => Scalar::I16,
        "ushort" | "uint16" => Scalar::U16,
        "int" | "int32" => Scalar::I32,
        "uint" | "uint32" => Scalar::U32,
        "int64" => Scalar::I64,
        "uint64" => Scalar::U64,
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => return Err(Defect::damaged(format!("{} is no PLY type", quote(name)))),
    })
}
