//! Settles the sensor from the caller's options, what the recording states, and its images.

use std::path::Path;

use super::cameras::calibration::{Calibration, Fitted, Size, same_aspect};
use super::cameras::file as camera_file;
use super::cameras::lens::Lens;
use super::codecs::image::Samples;
use super::contents::{Contents, Shot};
use super::frames::{Decoder, Playback};
use super::{Intrinsics, RecordingInfo, RecordingOptions};
use crate::camera::Sensor;
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::warning::Warning;

const EARLIER: &str = "as in the scan that is carried on";

/// What the caller gives beats what is stated, and that beats what is assumed.
pub(super) fn settle(
    files: &Files,
    path: &Path,
    contents: Contents,
    options: &RecordingOptions,
) -> Result<(Playback, RecordingInfo, Vec<Warning>)> {
    let Contents { mut shots, mut info, mut warnings, .. } = contents;
    let given = options.intrinsics.as_ref().map(|intrinsics| given_camera(files, intrinsics)).transpose()?;
    let (example, (size, float_depth)) = prevailing(&shots.iter().collect::<Vec<_>>(), |shot| {
        shot.depth.depth().map(|image| (image.size, matches!(image.pixels, Samples::Float(_))))
    })?
    .ok_or_else(|| Error::file(path, "holds no depth frames", "check that it was copied whole"))?;

    let stated = example.camera.clone().map_or(contents.depth_camera, |own| Ok(Some(own)));
    let stated_scale = stated.as_ref().ok().and_then(|camera| scale_in(camera.as_ref()?));
    if given.is_some() || shots.iter().all(|shot| shot.camera == shots[0].camera) {
        shots.iter_mut().for_each(|shot| shot.camera = None);
    }
    let earlier = options.earlier_sensor.map(|sensor| sensor.depth);
    let earlier = earlier.filter(|camera| size == camera.size().into());
    let earlier = earlier.map(|camera| Calibration::new(camera.intrinsics(), Some(size), EARLIER));
    let fits = |camera: &Calibration| camera.size.is_some_and(|usual| same_aspect(usual, size));
    let calibration = given.map_or(stated, |given| Ok(Some(given)))?;
    let calibration =
        calibration.or(earlier).or(contents.customary_camera.filter(fits)).ok_or_else(|| {
            let cause = format!("states no intrinsics for its {}×{} depth images", size.0, size.1);
            let unread = warnings.iter().map(|warning| format!(" (note: {warning})"));
            let remedy = "give `intrinsics = fx,fy,cx,cy`, or `intrinsics` with a camera file";
            Error::file(path, cause, format!("{remedy}{}", unread.collect::<String>()))
        })?;
    let Fitted { lens: depth_lens, source, warning } =
        calibration.fit(size).map_err(|error| error.in_file(path))?;
    info.intrinsics_source =
        source + if shots[0].camera.is_some() { ", with one for each frame" } else { "" };
    warnings.extend(warning);
    let says_rectified =
        info.frames_source.split(['/', '_', ' ']).any(|word| ["rect", "rectified"].contains(&word));
    if says_rectified && calibration.distortion.is_some() {
        let message = format!(
            "the lens distortion in {} is removed from images that are called rectified; if they are, give \
             `intrinsics` the four numbers of the projection matrix",
            calibration.source
        );
        warnings.push(Warning::new("intrinsics_doubtful", message));
    }

    // A scale of 1 is that of floats, and says nothing about integers.
    let earlier_scale = options.earlier_sensor.map(|sensor| sensor.depth_scale).filter(|&scale| scale != 1.0);
    let (depth_scale, depth_scale_source) = match options.depth_scale {
        Some(scale) => (scale, "given".into()),
        None if float_depth => {
            contents.float_depth_scale.unwrap_or((1.0, "floating-point depth is in metres".into()))
        }
        None => (scale_in(&calibration).or(stated_scale).or(contents.depth_scale))
            .or(earlier_scale.map(|scale| (scale, EARLIER.into())))
            .unwrap_or(contents.customary_scale),
    };
    info.depth_scale_source = depth_scale_source;

    let mut sensor = Sensor::new(depth_lens.camera, depth_scale);
    let mut color_lens = None;
    match (!options.no_color).then(|| color_camera(&shots, contents.color_camera, depth_lens)) {
        None => info.color_source = "switched off".into(),
        Some(Ok(Some(Fitted { lens, source, warning }))) => {
            sensor = sensor.with_color(lens.camera, contents.color_from_depth);
            sensor.color_is_approximate = contents.color_is_approximate;
            color_lens = Some(lens);
            info.color_source += &format!("; {source}");
            warnings.extend(warning);
        }
        Some(Ok(None)) => info.color_source = "none found".into(),
        Some(Err(error)) => {
            info.color_source = "unusable".into();
            warnings
                .push(Warning::new("color_left_out", format!("colour is left out: {}", error.in_file(path))));
        }
    }
    sensor.validate().map_err(|error| error.in_file(path))?;
    let decoder = Decoder {
        sensor,
        float_depth,
        ray_distance: options.ray_distance,
        inverse_depth: options.inverse_depth,
        inverse_depth_offsets: calibration.inverse_depth_offsets,
        depth_lens,
        color_lens,
        resamplings: Default::default(),
    };
    Ok((Playback { shots, decoders: vec![decoder] }, info, warnings))
}

fn given_camera(files: &Files, intrinsics: &Intrinsics) -> Result<Calibration> {
    let calibration = match intrinsics {
        Intrinsics::Values(values) => Calibration::new(*values, None, "given"),
        Intrinsics::Camera(camera) => {
            Calibration::new(camera.intrinsics(), Some(camera.size().into()), "given")
        }
        Intrinsics::File(file) => camera_file::read(files, file)?,
    };
    Ok(Calibration { is_given: true, ..calibration })
}

fn scale_in(calibration: &Calibration) -> Option<(f64, String)> {
    Some((calibration.depth_scale?, calibration.source.clone()))
}

/// Colour that has no camera of its own is taken to show what the depth camera sees.
fn color_camera(shots: &[Shot], stated: Option<Calibration>, depth: Lens) -> Result<Option<Fitted>> {
    let images: Vec<_> = shots.iter().filter_map(|shot| shot.color.as_ref()).collect();
    let size: Option<(_, Size)> = prevailing(&images, |image| image.color_size())?;
    let Some((_, size @ (width, height))) = size else { return Ok(None) };
    if let Some(calibration) = stated {
        let fitted = calibration.fit(size)?;
        return Ok(Some(Fitted { source: format!("camera: {}", fitted.source), ..fitted }));
    }
    if !same_aspect(size, depth.camera.size().into()) && shots[0].camera.is_none() {
        let cause =
            format!("has {width}×{height} colour, of another aspect than its depth, and no colour camera");
        return Err(Error::input(cause, "add the colour camera's matrix as intrinsic_color.txt"));
    }
    Ok(Some(Fitted {
        lens: depth.resized(size),
        source: "taken as registered to depth".into(),
        warning: None,
    }))
}

/// What most images have in common, and one that has it, so that an odd first one does not decide.
/// Images spread over the recording are looked at until two agree. If none is readable, the first error.
fn prevailing<I: Copy, T: PartialEq>(
    images: &[I],
    mut look: impl FnMut(I) -> Result<T>,
) -> Result<Option<(I, T)>> {
    let mut places = Vec::new();
    for sixteenths in [0, 8, 12, 4, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15] {
        let place = sixteenths * images.len() / 16;
        if place < images.len() && !places.contains(&place) {
            places.push(place);
        }
    }
    let (mut seen, mut first_error) = (Vec::new(), None);
    for image in places.into_iter().map(|place| images[place]) {
        match look(image) {
            Ok(value) if seen.iter().any(|(_, other)| *other == value) => return Ok(Some((image, value))),
            Ok(value) => seen.push((image, value)),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    seen.into_iter().next().map(Ok).or(first_error.map(Err)).transpose()
}
