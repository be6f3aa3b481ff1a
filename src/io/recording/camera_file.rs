//! Camera files: Open3D and Replica JSON, ROS and OpenCV YAML, and bare matrices.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;
use yaml_rust2::parser::{Event, Parser};

use super::calibration::Calibration;
use super::lens::Distortion;
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::io::{rows, text};

const MAX_BYTES: u64 = 1 << 20;

pub(super) fn read(files: &Files, path: &Path) -> Result<Calibration> {
    let text = text::read(files, path, MAX_BYTES)?;
    let calibration = if text.trim_start().starts_with('{') {
        Fields::of_json(&text).and_then(|fields| fields.calibration())
    } else if rows::rows(&text).any(|row| row.fields[0].ends_with(':')) {
        Fields::of_yaml(&text)
            .and_then(|fields| fields.calibration())
            .or_else(|cause| bare(&text).or(Err(cause)))
    } else {
        bare(&text)
    };
    let remedy = "give Open3D JSON, a 3×3 or 4×4 camera matrix, or ROS camera YAML";
    let calibration = calibration.map_err(|cause| Error::file(path, cause, remedy))?;
    Ok(Calibration { source: path.display().to_string(), ..calibration })
}

/// A matrix or `fx fy cx cy`, perhaps under a title.
fn bare(text: &str) -> Result<Calibration, String> {
    let mut values = Vec::new();
    for row in rows::rows(text).skip_while(|row| rows::number(&row.fields[0]).is_none()) {
        values.extend(row.numbers().ok_or_else(|| format!("line {} is not all numbers", row.line))?);
    }
    Ok(Calibration::new(intrinsics_of(&values)?, None, ""))
}

/// Takes a matrix by rows or by columns: the places of its zeros tell which.
fn intrinsics_of(values: &[f64]) -> Result<[f64; 4], String> {
    match *values {
        [fx, fy, cx, cy]
        | [fx, _, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
        | [fx, 0.0, 0.0, _, fy, 0.0, cx, cy, 1.0]
        | [fx, _, cx, _, 0.0, fy, cy, _, 0.0, 0.0, 1.0, _]
        | [fx, _, cx, _, 0.0, fy, cy, _, 0.0, 0.0, 1.0, _, 0.0, 0.0, 0.0, _] => Ok([fx, fy, cx, cy]),
        _ => Err(format!("its {} numbers are not a camera matrix", values.len())),
    }
}

/// The scalars of a document, each under the lower-case name of the nearest key above it.
#[derive(Default)]
struct Fields(HashMap<String, Vec<String>>);

impl Fields {
    fn add(&mut self, key: &str, value: String) {
        self.0.entry(key.to_lowercase()).or_default().push(value);
    }

    fn of_json(text: &str) -> Result<Self, String> {
        let root: Value = serde_json::from_str(text).map_err(|error| format!("is not JSON: {error}"))?;
        let mut fields = Self::default();
        let mut pending = vec![("", &root)];
        while let Some((key, value)) = pending.pop() {
            match value {
                Value::Object(members) => pending.extend(
                    members
                        .iter()
                        .map(|(name, value)| (if name == "data" { key } else { name.as_str() }, value)),
                ),
                Value::Array(items) => pending.extend(items.iter().rev().map(|item| (key, item))),
                Value::String(text) => fields.add(key, text.clone()),
                other => fields.add(key, other.to_string()),
            }
        }
        Ok(fields)
    }

    /// Walks the first document's events, so that aliases are never expanded.
    fn of_yaml(text: &str) -> Result<Self, String> {
        /// An open mapping or sequence.
        struct Level {
            name: String,
            is_mapping: bool,
            key: Option<String>,
        }
        // OpenCV's first line is not YAML.
        let text = text.replacen("%YAML:", "#", 1);
        let mut parser = Parser::new_from_str(&text);
        let mut fields = Self::default();
        let mut levels: Vec<Level> = Vec::new();
        loop {
            let (event, _) = parser.next_token().map_err(|error| format!("is not YAML: {error}"))?;
            let mut name_of_value = || {
                let level = levels.last_mut()?;
                Some(level.key.take().filter(|key| key != "data").unwrap_or_else(|| level.name.clone()))
            };
            match event {
                Event::DocumentEnd | Event::StreamEnd => return Ok(fields),
                Event::MappingStart(..) | Event::SequenceStart(..) => {
                    let name = name_of_value().unwrap_or_default();
                    levels.push(Level {
                        name,
                        is_mapping: matches!(event, Event::MappingStart(..)),
                        key: None,
                    });
                }
                Event::MappingEnd | Event::SequenceEnd => drop(levels.pop()),
                Event::Alias(_) => drop(name_of_value()),
                Event::Scalar(value, ..) => match levels.last_mut() {
                    Some(Level { is_mapping: true, key: key @ None, .. }) => {
                        *key = Some(value.chars().take(64).collect());
                    }
                    Some(level) => {
                        let key = level.key.take().filter(|key| key != "data");
                        fields.add(key.as_ref().unwrap_or(&level.name), value);
                    }
                    None => {}
                },
                _ => {}
            }
        }
    }

    fn texts(&self, keys: &[&str]) -> Option<&Vec<String>> {
        keys.iter().find_map(|key| self.0.get(*key))
    }

    fn numbers(&self, keys: &[&str]) -> Option<Vec<f64>> {
        self.texts(keys)?.iter().map(|text| rows::number(text)).collect()
    }

    /// The first value that is not zero: a region of interest has a width and a height of 0.
    fn number(&self, keys: &[&str]) -> Option<f64> {
        self.numbers(keys)?.into_iter().find(|&value| value != 0.0)
    }

    fn calibration(&self) -> Result<Calibration, String> {
        let named = || {
            let keys: [&[&str]; 4] = [&["fx"], &["fy"], &["cx", "ppx"], &["cy", "ppy"]];
            keys.into_iter()
                .map(|keys| self.numbers(keys))
                .collect::<Option<Vec<_>>>()
                .map(|all| all.concat())
        };
        let matrix = self.numbers(&["intrinsic_matrix", "camera_matrix", "k", "intrinsics"]).or_else(named);
        let intrinsics = intrinsics_of(&matrix.ok_or("has no camera matrix, nor fx, fy, cx and cy")?)?;
        let width = self.number(&["width", "image_width", "w"]);
        let height = self.number(&["height", "image_height", "h"]);
        let size = width.zip(height).map(|(width, height)| (width as u32, height as u32));
        let model = self.texts(&["distortion_model"]).map_or("plumb_bob", |texts| &texts[0]);
        let coefficients = self.numbers(&["distortion_coefficients", "d", "coeffs"]).unwrap_or_default();
        Ok(Calibration {
            distortion: Distortion::new(model, &coefficients)?,
            depth_scale: self.number(&["depth_scale", "scale"]).map(units_per_metre),
            ..Calibration::new(intrinsics, size, "")
        })
    }
}

/// RealSense tools write metres per unit under the same name.
fn units_per_metre(scale: f64) -> f64 {
    if scale < 1.0 { (1e2 / scale).round() / 1e2 } else { scale }
}
