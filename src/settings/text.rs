//! Values that have a form of their own as text. A refusal says what to give instead.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Camera;
use crate::io::recording::Intrinsics;

pub fn on_or_off(text: &str) -> Result<bool, &'static str> {
    match text.to_lowercase().as_str() {
        "on" | "true" | "t" | "yes" | "y" | "1" => Ok(true),
        "off" | "false" | "f" | "no" | "n" | "0" => Ok(false),
        _ => Err("give on or off"),
    }
}

/// Numbers with commas between them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Numbers<const N: usize>(pub [f64; N]);

impl<const N: usize> FromStr for Numbers<N> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
        let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
        numbers.map(Self).ok_or_else(|| format!("give {N} numbers, with commas between them"))
    }
}

impl<const N: usize> TryFrom<String> for Numbers<N> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl<const N: usize> From<Numbers<N>> for String {
    fn from(numbers: Numbers<N>) -> Self {
        numbers.0.map(|number| number.to_string()).join(",")
    }
}

/// A number of bytes, perhaps with a unit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ByteSize(pub u64);

impl FromStr for ByteSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let factor = match unit.to_lowercase().as_str() {
            "" | "b" => Some(1_u64),
            "kb" => Some(1_000),
            "mb" => Some(1_000_000),
            "gb" => Some(1_000_000_000),
            "k" | "kib" => Some(1 << 10),
            "m" | "mib" => Some(1 << 20),
            "g" | "gib" => Some(1 << 30),
            _ => None,
        };
        let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
        let bytes = number.zip(factor).map(|(number, factor)| Self((number * factor as f64) as u64));
        bytes.ok_or("give a number of bytes, or one with a unit: 512MiB, 1.5GiB, 800MB")
    }
}

impl TryFrom<String> for ByteSize {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<ByteSize> for String {
    fn from(size: ByteSize) -> Self {
        size.0.to_string()
    }
}

/// A camera's numbers, or the name of its file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct CameraText {
    text: String,
    pub intrinsics: Intrinsics,
}

impl FromStr for CameraText {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let fields: Vec<&str> = text.split([',', ' ']).filter(|field| !field.is_empty()).collect();
        let values: Vec<f64> = fields.iter().map_while(|field| field.parse().ok()).collect();
        let is_side = |side: f64| side.fract() == 0.0 && side >= 1.0;
        let intrinsics = match (&values[..], fields.len()) {
            _ if values.is_empty() || Path::new(text).exists() => Intrinsics::File(text.into()),
            (&[fx, fy, cx, cy], 4) => Intrinsics::Values([fx, fy, cx, cy]),
            (&[fx, fy, cx, cy, width, height], 6) if is_side(width) && is_side(height) => {
                Intrinsics::Camera(Camera::new(width as u32, height as u32, [fx, fy, cx, cy]))
            }
            _ => {
                return Err(
                    "give four numbers, fx,fy,cx,cy, perhaps with width,height after them, or a camera file",
                );
            }
        };
        Ok(Self { text: text.into(), intrinsics })
    }
}

impl TryFrom<String> for CameraText {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<CameraText> for String {
    fn from(camera: CameraText) -> Self {
        camera.text
    }
}

#[cfg(test)]
mod tests {
    use super::ByteSize;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        let sizes = ["512MiB", "1.5 gib", "800MB", "4096"].map(|text| text.parse::<ByteSize>().unwrap().0);
        assert_eq!(sizes, [512 << 20, 3 << 29, 800_000_000, 4096]);
        assert!(
            ["", "MiB", "-1MiB", "12 parsecs", "NaN"].iter().all(|text| text.parse::<ByteSize>().is_err())
        );
    }
}
