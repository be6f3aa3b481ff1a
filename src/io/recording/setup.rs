//! Settles the sensor from the caller's options, what the recording states, and its images.

use std::path::Path;

use super::calibration::{Calibration, Size, same_aspect};
use super::contents::{Contents, Location, Shot};
use super::frames::Playback;
use super::images::Samples;
use super::lens::{Distortion, Undistortion};
use super::{Intrinsics, RecordingInfo, RecordingOptions, camera_file};
use crate::camera::{Camera, Sensor};
use crate::error::{Error, Result};
use crate::io::file_system::Files;

pub(super) fn settle(
    files: &Files,
    path: &Path,
    contents: Contents,
    options: &RecordingOptions,
) -> Result<(Playback, RecordingInfo)> {
    let Contents { shots, mut info, .. } = contents;
    let (size, float_depth) = prevailing(shots.iter().map(|shot| &shot.depth).collect(), |location| {
        location.depth().map(|image| (image.size, matches!(image.pixels, Samples::Float(_))))
    })?
    .ok_or_else(|| Error::file(path, "holds no depth frames", "check that it was copied whole"))?;

    let stated_scale = contents.depth_camera.as_ref().ok().and_then(|camera| scale_in(camera.as_ref()?));
    let calibration = match &options.intrinsics {
        Some(Intrinsics::Values(values)) => Some(Calibration::new(*values, None, "given")),
        Some(Intrinsics::File(file)) => Some(camera_file::read(files, file)?),
        None => contents.depth_camera?,
    };
    let fits = |camera: &Calibration| camera.size.is_some_and(|usual| same_aspect(usual, size));
    let calibration = calibration.or(contents.customary_camera.filter(fits)).ok_or_else(|| {
        let cause = format!("states no intrinsics for its {}×{} depth images", size.0, size.1);
        Error::file(path, cause, "give `intrinsics = fx,fy,cx,cy`, or `intrinsics` with a camera file")
    })?;
    let (camera, intrinsics_source) = calibration.fit(path, size)?;
    let (depth_scale, depth_scale_source) = match options.depth_scale {
        Some(scale) => (scale, "given".into()),
        None if float_depth => (1.0, "floating-point depth is in metres".into()),
        None => scale_in(&calibration).or(stated_scale).unwrap_or(contents.depth_scale),
    };
    (info.intrinsics_source, info.depth_scale_source) = (intrinsics_source, depth_scale_source);

    let mut sensor = Sensor::new(camera, depth_scale);
    let mut color_lens = None;
    if options.no_color {
        info.color_source = "switched off".into();
    } else {
        match color_camera(path, &shots, contents.color_camera, (camera, calibration.distortion)) {
            Ok(Some((color, distortion, source))) => {
                sensor = sensor.with_color(color, contents.color_from_depth);
                sensor.color_is_approximate = contents.color_is_approximate;
                color_lens = distortion.map(|distortion| Undistortion::new(&color, distortion));
                info.color_source += &format!("; {source}");
            }
            Ok(None) => info.color_source = "none found".into(),
            Err(error) => {
                info.color_source = "unusable".into();
                info.warnings.push(format!("colour is left out: {error}"));
            }
        }
    }
    sensor.validate()?;
    let depth_lens = calibration.distortion.map(|distortion| Undistortion::new(&camera, distortion));
    Ok((Playback { shots, sensor, float_depth, depth_lens, color_lens }, info))
}

fn scale_in(calibration: &Calibration) -> Option<(f64, String)> {
    Some((calibration.depth_scale?, calibration.source.clone()))
}

/// The colour camera, its distortion and its source. Colour that has no camera of its own is
/// taken to show what the depth camera sees.
fn color_camera(
    path: &Path,
    shots: &[Shot],
    stated: Option<Calibration>,
    (depth, depth_distortion): (Camera, Option<Distortion>),
) -> Result<Option<(Camera, Option<Distortion>, String)>> {
    let locations = shots.iter().filter_map(|shot| shot.color.as_ref()).collect();
    let size: Option<Size> = prevailing(locations, |location| location.color().map(|image| image.size))?;
    let Some((width, height)) = size else { return Ok(None) };
    if let Some(calibration) = stated {
        let (camera, source) = calibration.fit(path, (width, height))?;
        return Ok(Some((camera, calibration.distortion, format!("camera: {source}"))));
    }
    if !same_aspect((width, height), (depth.width, depth.height)) {
        let cause =
            format!("has {width}×{height} colour, of another aspect than its depth, and no colour camera");
        return Err(Error::file(path, cause, "add the colour camera's matrix as intrinsic_color.txt"));
    }
    let same_size = (width, height) == (depth.width, depth.height);
    let camera = if same_size { depth } else { depth.resized(width, height) };
    Ok(Some((camera, depth_distortion, "taken as registered to depth".into())))
}

/// What most images have in common, so that an odd or broken first one does not decide. Images
/// spread over the recording are looked at until two agree. If none is readable, the first error.
fn prevailing<T: PartialEq>(
    locations: Vec<&Location>,
    mut look: impl FnMut(&Location) -> Result<T>,
) -> Result<Option<T>> {
    let mut places = Vec::new();
    for sixteenths in [0, 8, 12, 4, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15] {
        let place = sixteenths * locations.len() / 16;
        if place < locations.len() && !places.contains(&place) {
            places.push(place);
        }
    }
    let (mut seen, mut first_error) = (Vec::new(), None);
    for location in places.into_iter().map(|place| locations[place]) {
        match look(location) {
            Ok(value) if seen.contains(&value) => return Ok(Some(value)),
            Ok(value) => seen.push(value),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    seen.into_iter().next().map(Ok).or(first_error.map(Err)).transpose()
}
