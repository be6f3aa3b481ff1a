//! Reads a group of settings from the names and values that a binding was given.
//!
//! Values come as text, as on the command line, so that every front end takes the same forms. The names are flat,
//! although one group may hold another.

use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde::{Serialize, forward_to_deserialize_any};
use serde_json::Value;

use super::text::on_or_off;
use crate::{Error, Result};

/// What a setting is set to. Switching off one that takes a value is the same as leaving it out.
#[derive(Clone, Debug)]
pub enum Given {
    Switch(bool),
    Text(OsString),
}

/// The names of a group's settings, with those of the groups that it holds.
pub fn names<T: Default + Serialize>() -> Vec<String> {
    settings_of::<T>().into_iter().map(|(name, _)| name).collect()
}

/// The same, each with its value when it is not given.
pub(super) fn settings_of<T: Default + Serialize>() -> Vec<(String, Value)> {
    fn flattened((name, value): (String, Value)) -> Vec<(String, Value)> {
        match value {
            Value::Object(group) => group.into_iter().flat_map(flattened).collect(),
            value => vec![(name, value)],
        }
    }
    flattened((String::new(), layout::<T>()))
}

/// The defaults, as JSON with an object for each group.
fn layout<T: Default + Serialize>() -> Value {
    serde_json::to_value(T::default()).expect("the defaults are plain values")
}

/// Reads a group of settings whose names are written as `spell` writes them.
pub(super) fn parse<T>(
    given: impl IntoIterator<Item = (String, Given)>,
    spell: impl Fn(&str) -> String,
) -> Result<T>
where
    T: Default + Serialize + DeserializeOwned,
{
    let (layout, names, mut accepted) = (layout::<T>(), names::<T>(), Vec::new());
    for (spelled, value) in given {
        let Some(name) = names.iter().find(|name| spell(name) == spelled) else {
            let known = Vec::from_iter(names.iter().map(|name| spell(name))).join(", ");
            return Err(Error::input(format!("{spelled} is no option here"), format!("there are {known}")));
        };
        // Each is tried alone, so that a refusal can name it.
        let setting = (name.as_str(), value);
        match T::deserialize(Node::of(&layout, std::slice::from_ref(&setting))) {
            Ok(_) => accepted.push(setting),
            Err(_) if matches!(setting.1, Given::Switch(false)) => {}
            Err(Remedy(remedy)) => return Err(refusal(&spelled, &setting.1, remedy)),
        }
    }
    T::deserialize(Node::of(&layout, &accepted))
        .map_err(|remedy| Error::input("the settings conflict", remedy))
}

/// Reads one of an enum's choices, for the argument called `name`.
pub fn choice<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    let given = Given::Text(text.into());
    T::deserialize(Node::Setting(&given)).map_err(|Remedy(remedy)| refusal(name, &given, remedy))
}

fn refusal(name: &str, value: &Given, remedy: String) -> Error {
    match value {
        Given::Switch(_) => Error::input(format!("{name} needs a value"), remedy),
        Given::Text(text) => Error::input(format!("{name} cannot be {text:?}"), remedy),
    }
}

/// Reads the name of a file. Serde's own reader refuses one that is not UTF-8.
pub(super) fn path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<PathBuf>, D::Error> {
    struct FileName;
    impl Visitor<'_> for FileName {
        type Value = Option<PathBuf>;

        fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            f.write_str("the name of a file")
        }

        fn visit_str<E: de::Error>(self, name: &str) -> Result<Self::Value, E> {
            if name.is_empty() {
                Err(E::invalid_type(de::Unexpected::Str(name), &self))
            } else {
                Ok(Some(name.into()))
            }
        }

        #[cfg(unix)]
        fn visit_bytes<E>(self, name: &[u8]) -> Result<Self::Value, E> {
            Ok(Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()))
        }
    }
    deserializer.deserialize_any(FileName)
}

/// Says what to give in place of a value that was refused.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Remedy(String);

impl de::Error for Remedy {
    fn custom<T: Display>(remedy: T) -> Self {
        Self(remedy.to_string())
    }

    fn invalid_type(_: de::Unexpected, expected: &dyn de::Expected) -> Self {
        Self(format!("give {expected}"))
    }

    fn invalid_value(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        match found {
            de::Unexpected::Unsigned(0) => Self("give 1 or more".into()),
            _ => Self(format!("give {expected}")),
        }
    }

    fn unknown_variant(_: &str, choices: &'static [&'static str]) -> Self {
        // A choice that a switch stands for has "true" as a second name.
        let names = Vec::from_iter(choices.iter().copied().filter(|&name| name != "true"));
        Self(format!("give one of {}", names.join(", ")))
    }
}

/// The given settings, arranged as the groups hold them.
enum Node<'a> {
    Group(Vec<(&'a str, Node<'a>)>),
    Setting(&'a Given),
}

impl<'a> Node<'a> {
    fn of(group: &'a Value, given: &'a [(&str, Given)]) -> Self {
        let member = |(name, field): (&'a String, &'a Value)| {
            let setting =
                || given.iter().rfind(|(own, _)| own == name).map(|(_, value)| Self::Setting(value));
            Some((name.as_str(), if field.is_object() { Self::of(field, given) } else { setting()? }))
        };
        Self::Group(group.as_object().into_iter().flatten().filter_map(member).collect())
    }

    fn text(&self) -> &'a str {
        match self {
            Self::Setting(Given::Text(text)) => text.to_str().unwrap_or_default(),
            Self::Setting(Given::Switch(true)) => "true",
            _ => "false",
        }
    }

    fn number<T: FromStr>(&self, remedy: &str) -> Result<T, Remedy> {
        self.text().parse().map_err(|_| Remedy(remedy.into()))
    }
}

macro_rules! numbers {
    ($remedy:literal: $($deserialize:ident $visit:ident),+) => {$(
        fn $deserialize<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Remedy> {
            visitor.$visit(self.number($remedy)?)
        }
    )+};
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Remedy;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Remedy> {
        match self {
            Self::Group(members) => visitor.visit_map(MapDeserializer::new(members.into_iter())),
            Self::Setting(Given::Switch(is_on)) => visitor.visit_bool(*is_on),
            Self::Setting(Given::Text(text)) => match text.to_str() {
                Some(text) => visitor.visit_str(text),
                None => visitor.visit_bytes(text.as_encoded_bytes()),
            },
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Remedy> {
        visitor.visit_some(self)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Remedy> {
        visitor.visit_bool(on_or_off(self.text()).map_err(de::Error::custom)?)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Remedy> {
        visitor.visit_enum(self.text().into_deserializer())
    }

    /// A list has commas between its items.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Remedy> {
        match self {
            Self::Setting(Given::Text(_)) => visitor.visit_seq(SeqDeserializer::new(self.text().split(','))),
            _ => Err(Remedy("give one name, or a list of names".into())),
        }
    }

    numbers!("give a number": deserialize_f32 visit_f32, deserialize_f64 visit_f64);
    numbers!("give a whole number": deserialize_i32 visit_i32, deserialize_i64 visit_i64);
    numbers!("give a whole number that is not negative": deserialize_u8 visit_u8, deserialize_u16 visit_u16);
    numbers!("give a whole number that is not negative": deserialize_u32 visit_u32, deserialize_u64 visit_u64);

    forward_to_deserialize_any! {
        i8 i16 char str string bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct map struct
        identifier ignored_any
    }
}

impl IntoDeserializer<'_, Remedy> for Node<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
