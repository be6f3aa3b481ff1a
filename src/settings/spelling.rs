//! How each front end writes a setting, and the library's messages in its words.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::given::{self, Given, settings_of};
use super::job::ReconstructSettings;
use super::registration::RegistrationSettings;
use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// `--depth-scale 5000`
    Flags,
    /// `depth_scale=5000`
    Python,
    /// `depthScale: 5000`
    JavaScript,
}

impl Spelling {
    /// Reads a group of settings whose names have this spelling.
    pub fn parse<T>(self, given: impl IntoIterator<Item = (String, Given)>) -> Result<T>
    where
        T: Default + Serialize + DeserializeOwned,
    {
        given::parse(given, |setting| self.name(setting))
    }

    pub fn name(self, setting: &str) -> String {
        let capitalized = |word: &str| word[..1].to_uppercase() + &word[1..];
        match self {
            Self::Flags => format!("--{}", setting.replace('_', "-")),
            Self::Python => setting.into(),
            Self::JavaScript if setting == "init" => "initial".into(),
            Self::JavaScript => {
                let mut words = setting.split('_');
                words.next().map(String::from).into_iter().chain(words.map(capitalized)).collect()
            }
        }
    }

    /// Respells each `` `depth_scale` `` and `` `depth_scale = 5000` ``. Only remedies name settings, and they
    /// follow a semicolon; what comes before may quote the user's files.
    pub fn message(self, message: &str) -> String {
        let Some((cause, remedy)) = message.split_once("; ") else { return message.into() };
        let self_test = if self == Self::JavaScript { "`gpu.selfTest()`" } else { "`depthfuse doctor`" };
        let mut remedy = remedy.replace("`self_test`", self_test);
        // A first guess is an argument of its own in each front end.
        let init = ("init".into(), serde_json::Value::Null);
        let settings =
            [settings_of::<ReconstructSettings>(), settings_of::<RegistrationSettings>(), vec![init]];
        for (setting, default) in settings.concat() {
            let alone = match self {
                Self::Python if default.is_boolean() => format!("{setting}=True"),
                Self::JavaScript if default.is_boolean() => format!("{}: true", self.name(&setting)),
                _ => self.name(&setting),
            };
            remedy = remedy.replace(&format!("`{setting}`"), &alone);
            while let Some((before, rest)) = remedy.split_once(&format!("`{setting} = ")) {
                let (value, after) = rest.split_once('`').unwrap_or((rest, ""));
                remedy = format!("{before}{}{after}", self.with_value(&setting, value));
            }
        }
        format!("{cause}; {remedy}")
    }

    fn with_value(self, setting: &str, value: &str) -> String {
        let (sign, [open, close]) = match self {
            Self::Flags => return format!("{} {value}", self.name(setting)),
            Self::Python => ("=", ['(', ')']),
            Self::JavaScript => (": ", ['[', ']']),
        };
        let literal = match value {
            list if list.contains(',') => format!("{open}{}{close}", list.replace(',', ", ")),
            number if number.parse::<f64>().is_ok() => number.into(),
            text => format!("\"{text}\""),
        };
        format!("{}{sign}{literal}", self.name(setting))
    }
}

/// Escapes, as JSON would, all but the `allowed` characters that control a terminal or reorder its text.
pub fn harmless(text: impl Display, allowed: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let shown = |c: char| {
        if steers(c) && !allowed.contains(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() }
    };
    text.to_string().chars().map(shown).collect()
}

#[cfg(test)]
mod tests {
    use super::Spelling;

    #[test]
    fn settings_in_the_remedy_are_respelled_and_nothing_else_changes() {
        let message =
            "`start` is no number; give `depth_scale = 5000`, `no_color`, `crop = 1,2` or `git lfs pull`";
        let remedies = [
            (Spelling::Flags, "--depth-scale 5000, --no-color, --crop 1,2"),
            (Spelling::Python, "depth_scale=5000, no_color=True, crop=(1, 2)"),
            (Spelling::JavaScript, "depthScale: 5000, noColor: true, crop: [1, 2]"),
        ];
        for (spelling, remedy) in remedies {
            assert_eq!(
                spelling.message(message),
                format!("`start` is no number; give {remedy} or `git lfs pull`")
            );
        }
    }
}
