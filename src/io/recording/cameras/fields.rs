//! The values in a JSON, YAML or `key = value` document, whatever its structure.

use std::collections::HashMap;

use serde_json::Value;
use yaml_rust2::parser::{Event, Parser};

use crate::io::rows;

/// The scalars of a document, each under the lower-case name of the nearest key above it.
#[derive(Default)]
pub(crate) struct Fields(HashMap<String, Vec<String>>);

impl Fields {
    fn add(&mut self, key: &str, value: String) {
        self.0.entry(key.to_lowercase()).or_default().push(value);
    }

    /// Lines of a key, then `=`, `,` or `:`, then its values.
    pub fn of_lines(text: &str) -> Self {
        let mut fields = Self::default();
        for (key, values) in text.lines().filter_map(|line| line.split_once(['=', ',', ':', ';'])) {
            let key = key.trim().trim_matches('"');
            rows::fields(&format!("0 {values}")).into_iter().skip(1).for_each(|value| fields.add(key, value));
        }
        fields
    }

    /// ORB-SLAM's `Camera.fx` and `Camera1.fx` also answer to `fx`.
    pub fn with_short_keys(mut self, prefixes: &[&str]) -> Self {
        let short = |(key, values): (&String, &Vec<String>)| {
            Some((prefixes.iter().find_map(|prefix| key.strip_prefix(prefix))?.to_owned(), values.clone()))
        };
        let short: Vec<_> = self.0.iter().filter_map(short).collect();
        self.0.extend(short);
        self
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn of_json(text: &str) -> Result<Self, String> {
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
    pub fn of_yaml(text: &str) -> Result<Self, String> {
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

    pub fn texts(&self, keys: &[&str]) -> Option<&Vec<String>> {
        keys.iter().find_map(|key| self.0.get(*key))
    }

    pub fn numbers(&self, keys: &[&str]) -> Option<Vec<f64>> {
        self.texts(keys)?.iter().map(|text| rows::number(text)).collect()
    }

    /// The first value that is not zero: a region of interest has a width and a height of 0.
    pub fn number(&self, keys: &[&str]) -> Option<f64> {
        self.numbers(keys)?.into_iter().find(|&value| value != 0.0)
    }
}
