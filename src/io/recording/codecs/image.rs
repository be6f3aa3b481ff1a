//! Decoded images, and why one may be unusable.

use crate::camera::Camera;
use crate::io::recording::cameras::calibration::Size;

/// Enough for the largest image that [`Camera::MAX_SIDE`] allows, in 32-bit floats.
pub(crate) const MAX_BYTES: u64 = 257 << 20;

pub(crate) struct Image<P> {
    pub size: Size,
    pub pixels: P,
}

pub(crate) type DepthImage = Image<Samples>;
/// Three bytes a pixel.
pub(crate) type ColorImage = Image<Vec<u8>>;
/// Whether to use each pixel.
pub(crate) type MaskImage = Image<Vec<bool>>;

/// Depth as stored, in units yet to be settled.
pub(crate) enum Samples {
    Integer(Vec<u16>),
    Float(Vec<f32>),
}

/// Why an image cannot be used. Faults of one kind share their remedy.
#[derive(Debug)]
pub(crate) struct Fault {
    pub cause: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(cause: impl ToString, remedy: impl ToString) -> Self {
        Self { cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub fn damaged(detail: impl std::fmt::Display) -> Self {
        Self::new(format!("is cut short or damaged ({detail})"), "copy or record it again")
    }

    pub fn picture_of_depth(kind: &str) -> Self {
        let remedy = "export the sensor's own 16-bit or floating-point values instead";
        Self::new(format!("is {kind}: a picture of depth, not depth"), remedy)
    }
}

/// Refuses a size before anything is allocated for it.
pub(crate) fn checked_size(width: u64, height: u64) -> Result<Size, Fault> {
    let sides = 1..=u64::from(Camera::MAX_SIDE);
    if sides.contains(&width) && sides.contains(&height) {
        return Ok((width as u32, height as u32));
    }
    let remedy = format!("the limit is 1 to {} pixels a side", Camera::MAX_SIDE);
    Err(Fault::new(format!("is {width}×{height} pixels"), remedy))
}
