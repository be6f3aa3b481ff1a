//! Something that is amiss and does not stop the work.

use std::fmt;

use serde::Serialize;

/// Something that is amiss, for people and for programs.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    code: &'static str,
    message: String,
    settings: Vec<(&'static str, SettingValue)>,
}

/// A value that a [`Warning`] advises. It prints as the command line takes it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum SettingValue {
    /// On or off.
    Switch(bool),
    /// A length, a scale or a count.
    Number(f64),
    /// Such as a camera's intrinsics, or the corners of a box.
    Numbers(Vec<f64>),
    /// One of a setting's choices, or the name of a topic.
    Text(String),
}

impl Warning {
    #[doc(hidden)]
    pub fn new(code: &'static str, message: impl ToString) -> Self {
        Self { code, message: message.to_string(), settings: Vec::new() }
    }

    #[cfg(feature = "formats")]
    pub(crate) fn mended_by(
        mut self,
        settings: impl IntoIterator<Item = (&'static str, SettingValue)>,
    ) -> Self {
        self.settings.extend(settings);
        self
    }

    /// The same warning in other words.
    #[doc(hidden)]
    pub fn reworded(&self, reword: impl FnOnce(&str) -> String) -> Self {
        Self { message: reword(&self.message), ..self.clone() }
    }

    /// The kind of warning, such as `depth_cut_off`. A code keeps its meaning in later releases.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// The sentence for people. Its wording may change. It names settings as [`Error`](crate::Error) does.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The settings that would mend it when given together, by the names of their fields. There are none
    /// if the remedy is not a setting, or its value is not known.
    pub fn settings(&self) -> &[(&'static str, SettingValue)] {
        &self.settings
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// An object with `code`, `message` and `settings`.
impl Serialize for Warning {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            code: &'a str,
            message: &'a str,
            settings: std::collections::BTreeMap<&'a str, SettingValue>,
        }
        let settings = self.settings.iter().cloned().collect();
        Fields { code: self.code, message: &self.message, settings }.serialize(serializer)
    }
}

impl fmt::Display for SettingValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(is_on) => f.write_str(if *is_on { "on" } else { "off" }),
            Self::Number(number) => write!(f, "{number}"),
            Self::Numbers(numbers) => {
                f.write_str(&Vec::from_iter(numbers.iter().map(f64::to_string)).join(","))
            }
            Self::Text(text) => f.write_str(text),
        }
    }
}
