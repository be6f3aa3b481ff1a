//! The values that a point can have, and the names that files give them.

use std::ops::{Index, IndexMut};

use super::defect::{Defect, Parsed, quote};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    X,
    Y,
    Z,
    NormalX,
    NormalY,
    NormalZ,
    Red,
    Green,
    Blue,
    Intensity,
    Time,
    Weight,
}

impl Field {
    pub const POSITION: [Self; 3] = [Self::X, Self::Y, Self::Z];
    pub const NORMAL: [Self; 3] = [Self::NormalX, Self::NormalY, Self::NormalZ];
    pub const COLOR: [Self; 3] = [Self::Red, Self::Green, Self::Blue];

    /// The field that a column's name stands for, whatever its case, punctuation and unit.
    pub fn named(name: &str) -> Option<Self> {
        Self::by_usual_name(name).or_else(|| Self::by_other_name(name))
    }

    /// The field of each column. Where two could be the same field, the usual name wins.
    pub fn of_columns(names: &[&str]) -> Parsed<Vec<Option<Self>>> {
        let mut fields = vec![None; names.len()];
        for lookup in [Self::by_usual_name, Self::by_other_name] {
            let taken: Vec<Self> = fields.iter().copied().flatten().collect();
            for (column, name) in names.iter().enumerate() {
                let Some(field) = lookup(name).filter(|field| !taken.contains(field)) else { continue };
                match fields.iter().position(|&other| other == Some(field)) {
                    None => fields[column] = Some(field),
                    Some(other) if Self::POSITION.contains(&field) => {
                        let (first, second) = (quote(names[other]), quote(name));
                        let cause = format!("has two columns for one coordinate, {first} and {second}");
                        return Err(Defect::new(cause, "rename or remove one of them"));
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(fields)
    }

    fn by_usual_name(name: &str) -> Option<Self> {
        Some(match essence(name).as_str() {
            "x" => Self::X,
            "y" => Self::Y,
            "z" => Self::Z,
            "nx" | "normalx" => Self::NormalX,
            "ny" | "normaly" => Self::NormalY,
            "nz" | "normalz" => Self::NormalZ,
            "red" => Self::Red,
            "green" => Self::Green,
            "blue" => Self::Blue,
            "intensity" => Self::Intensity,
            "weight" => Self::Weight,
            "t" | "time" => Self::Time,
            _ => return None,
        })
    }

    /// The names of surveyors, ParaView, CloudCompare and scanner software.
    fn by_other_name(name: &str) -> Option<Self> {
        Some(match essence(name).as_str() {
            "easting" | "east" | "px" | "posx" | "positionx" | "pointx" | "points0" | "xm" => Self::X,
            "northing" | "north" | "py" | "posy" | "positiony" | "pointy" | "points1" | "ym" => Self::Y,
            "elevation" | "elev" | "height" | "h" | "altitude" | "alt" | "up" => Self::Z,
            "pz" | "posz" | "positionz" | "pointz" | "points2" | "zm" => Self::Z,
            "normals0" => Self::NormalX,
            "normals1" => Self::NormalY,
            "normals2" => Self::NormalZ,
            "r" | "diffusered" => Self::Red,
            "g" | "diffusegreen" => Self::Green,
            "b" | "diffuseblue" => Self::Blue,
            "i" | "intensities" | "scalarintensity" | "reflectance" | "reflectivity" => Self::Intensity,
            "weights" | "scalarweight" => Self::Weight,
            "times" | "timestamp" | "timestamps" | "gpstime" | "offsettime" | "timeoffset" | "scalartime" => {
                Self::Time
            }
            _ => return None,
        })
    }
}

/// The letters and digits of a name, in lower case and without a unit in brackets.
fn essence(name: &str) -> String {
    let before_unit = name.chars().take_while(|char| !matches!(char, '(' | '['));
    before_unit.filter(|char| char.is_alphanumeric()).map(|char| char.to_ascii_lowercase()).collect()
}

/// One point's values. Those that the file lacks stay zero.
#[derive(Default)]
pub(super) struct Row([f64; Field::Weight as usize + 1]);

impl Index<Field> for Row {
    type Output = f64;

    #[inline]
    fn index(&self, field: Field) -> &f64 {
        &self.0[field as usize]
    }
}

impl IndexMut<Field> for Row {
    #[inline]
    fn index_mut(&mut self, field: Field) -> &mut f64 {
        &mut self.0[field as usize]
    }
}
