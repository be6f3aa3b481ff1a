//! What a depth network predicts for a set of photographs, as Depth Anything 3 and VGGT save it: an `.npz` of stacked
//! arrays. Both have OpenCV's axes, extrinsics that are `camera_from_world`, and pixel centres on integers.

use std::sync::Arc;

use super::views;
use crate::error::{Error, Result};
use crate::io::listing::{Listing, name};
use crate::io::poses::PoseConvention;
use crate::io::poses::entry::{Entry, RIGID, transform};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::cameras::file::intrinsics_of;
use crate::io::recording::codecs::image::{
    ColorImage, DepthImage, Fault, Image, MaskImage, Samples, checked_size,
};
use crate::io::recording::codecs::npy::Stack;
use crate::io::recording::codecs::stored::{Location, StoredImage};
use crate::io::recording::contents::{Contents, Shot};
use crate::statistics::median;

const DEPTH: &[&str] = &["depth", "depths"];
/// A pixel is left out if its confidence is under this share of the usual one.
const LEAST_WEIGHT: f32 = 0.1;
/// A step between two pixels is an edge if, across the whole image, it would add up to this many times the depth.
/// That is a slope of about 80°.
const EDGE_STEEPNESS: f32 = 6.0;

pub(super) fn is_in(folder: &Listing) -> bool {
    name(&folder.path).ends_with(".npz")
        && DEPTH.iter().any(|key| folder.named(&format!("{key}.npy")).is_some())
}

pub(super) fn read(folder: &Listing) -> Result<Contents> {
    let open = |keys: &[&str]| {
        let path = keys.iter().find_map(|key| folder.named(&format!("{key}.npy")));
        path.map(|path| Stack::open(&folder.system, path).map(Arc::new)).transpose()
    };
    let depth = open(DEPTH)?.expect("that is how the format is told");
    let (count, size) = match depth.shape()[..] {
        [height, width] => (1, size_of(&depth, width, height)?),
        [count @ (1..), height, width] => (count, size_of(&depth, width, height)?),
        _ => return Err(depth.misfit("(views, height, width)")),
    };
    // The shape for one view, if there is one for each.
    let of_view = |stack: &Stack| match stack.shape() {
        shape if count == 1 => shape,
        shape => shape.strip_prefix(&[count]).unwrap_or_default().into(),
    };
    let [width, height] = [size.0, size.1].map(u64::from);
    let confidence = open(&["conf", "depth_conf"])?.map(|stack| match of_view(&stack) == [height, width] {
        true => Confidence::range(&stack, count as usize, size).map(|range| (stack, range)),
        false => Err(stack.misfit(&format!("({count}, {height}, {width}), as the depth has"))),
    });
    let color = open(&["image", "images"])?.map(|stack| match of_view(&stack)[..] {
        [height, width, 3] => Ok((size_of(&stack, width, height)?, false, stack)),
        [3, height, width] => Ok((size_of(&stack, width, height)?, true, stack)),
        _ => Err(stack.misfit(&format!("({count}, height, width, 3) or ({count}, 3, height, width)"))),
    });
    let (confidence, color) = (confidence.transpose()?, color.transpose()?);
    let (intrinsics, extrinsics) = (open(&["intrinsics", "intrinsic"])?, open(&["extrinsics", "extrinsic"])?);

    let camera = |stack: &Stack, view: usize| {
        let matrix = match (&of_view(stack)[..], &stack.shape()[..]) {
            ([3, 3], _) => stack.numbers(view, 9),
            (_, [3, 3]) => stack.numbers(0, 9),
            _ => Err(stack.misfit(&format!("({count}, 3, 3) or (3, 3)"))),
        };
        let values = intrinsics_of(&matrix?).map_err(|cause| {
            Error::file(&stack.path, format!("view {view}: {cause}"), "save it in pixels, row by row")
        })?;
        Ok(Calibration::new(values, Some(size), stack.path.display().to_string()))
    };
    let pose = |stack: &Stack, view: usize| match of_view(stack)[..] {
        [rows @ (3 | 4), 4] => transform(&stack.numbers(view, 4 * rows as usize)?)
            .map_err(|cause| Error::file(&stack.path, format!("view {view} {cause}"), RIGID)),
        _ => Err(stack.misfit(&format!("({count}, 3, 4) or ({count}, 4, 4)"))),
    };
    let view = |view: usize| -> Result<_> {
        let slice = |stack: &Arc<Stack>, size| Slice { stack: stack.clone(), view, size };
        let color = color
            .as_ref()
            .map(|(size, is_planar, stack)| Arc::new(Color(slice(stack, *size), *is_planar)) as Location);
        let confidence = confidence
            .as_ref()
            .map(|(stack, range)| Arc::new(Confidence(slice(stack, size), *range)) as Location);
        let shot = Shot {
            camera: intrinsics.as_ref().map(|stack| camera(stack, view)).transpose()?,
            masks: Vec::from_iter(confidence.clone()),
            confidence,
            ..Shot::new(view as f64, Arc::new(slice(&depth, size)), color)
        };
        let pose = extrinsics.as_ref().map(|stack| pose(stack, view)).transpose()?.flatten();
        Ok((Some(shot), Entry { pose, ..Entry::default() }))
    };
    let all = (0..count as usize).map(|number| (number as f64, view(number))).collect();
    let mut contents = views::contents("npz", &folder.path, all, PoseConvention::WorldToCamera)?;
    (contents.needs_poses, contents.has_any_unit) = (extrinsics.is_some(), true);
    contents.info.frames_source += "; depth at edges or of low confidence is left out";
    Ok(contents)
}

fn size_of(stack: &Stack, width: u64, height: u64) -> Result<Size> {
    checked_size(width, height).map_err(|fault| Error::file(&stack.path, fault.cause, fault.remedy))
}

/// One view's image in a stack. By itself it is depth.
struct Slice {
    stack: Arc<Stack>,
    view: usize,
    size: Size,
}

impl Slice {
    fn pixels(&self) -> usize {
        self.size.0 as usize * self.size.1 as usize
    }
}

impl StoredImage for Slice {
    fn error(&self, fault: Fault) -> Error {
        Error::file(&self.stack.path, format!("view {} {}", self.view, fault.cause), fault.remedy)
    }

    fn depth(&self) -> Result<DepthImage> {
        let mut pixels = self.stack.depth(self.view, self.pixels())?;
        if let Samples::Float(depths) = &mut pixels {
            remove_smear(depths, self.size.0 as usize);
        }
        Ok(Image { size: self.size, pixels })
    }
}

/// A network blurs an edge into a ramp between the two surfaces. This clears the ramp's pixels, and those beside them.
fn remove_smear(depths: &mut [f32], width: usize) {
    let (given, height) = (depths.to_vec(), depths.len() / width);
    let limit = 1.0 + EDGE_STEEPNESS / width.max(height) as f32;
    for (step, length) in [(1, width), (width, height)] {
        for (index, (&own, &next)) in given.iter().zip(&given[step..]).enumerate() {
            let (near, far) = (own.min(next), own.max(next));
            if near > 0.0 && far > limit * near && index / step % length + 1 < length {
                let place = index / step % length;
                let around = place.saturating_sub(1)..(place + 3).min(length);
                around.for_each(|other| depths[index - place * step + other * step] = 0.0);
            }
        }
    }
}

/// With whether its channels come before its rows.
struct Color(Slice, bool);

impl StoredImage for Color {
    fn error(&self, fault: Fault) -> Error {
        self.0.error(fault)
    }

    fn color(&self) -> Result<ColorImage> {
        let Self(slice, is_planar) = self;
        let values = slice.stack.numbers(slice.view, 3 * slice.pixels())?;
        let scale = if values.iter().any(|&value| value > 1.5) { 1.0 } else { 255.0 };
        let place = |index: usize| if *is_planar { index % 3 * slice.pixels() + index / 3 } else { index };
        Ok(Image {
            size: slice.size,
            pixels: (0..values.len()).map(|index| (scale * values[place(index)] + 0.5) as u8).collect(),
        })
    }
}

/// With the values that mean no confidence, and the usual one.
struct Confidence(Slice, [f64; 2]);

impl Confidence {
    /// The networks give 1 + eˣ, so theirs begin at 1.
    fn range(stack: &Stack, views: usize, size: Size) -> Result<[f64; 2]> {
        let mut values = Vec::new();
        for view in (0..views).step_by(views.div_ceil(5)) {
            values.extend(stack.numbers(view, size.0 as usize * size.1 as usize)?.into_iter().step_by(13));
        }
        let is_above_one =
            values.iter().any(|&value| value > 1.0) && !values.iter().any(|&value| value < 1.0);
        let least = f64::from(is_above_one);
        values.retain(|&value| value > least && value.is_finite());
        let none = || Error::file(&stack.path, "gives no pixel any confidence", "leave that array out");
        Ok([least, median(values).ok_or_else(none)?])
    }
}

impl StoredImage for Confidence {
    fn error(&self, fault: Fault) -> Error {
        self.0.error(fault)
    }

    fn weights(&self) -> Result<Vec<f32>> {
        let Self(slice, [least, usual]) = self;
        let weight = |value: f64| ((value - least) / (usual - least)).clamp(0.0, 1.0) as f32;
        Ok(slice.stack.numbers(slice.view, slice.pixels())?.into_iter().map(weight).collect())
    }

    fn mask(&self) -> Result<MaskImage> {
        Ok(Image {
            size: self.0.size,
            pixels: self.weights()?.iter().map(|&weight| weight > LEAST_WEIGHT).collect(),
        })
    }
}
