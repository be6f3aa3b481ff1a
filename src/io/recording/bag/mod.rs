//! ROS 1 and ROS 2 bags, and those of RealSense. Opening one notes where its images are; a frame
//! then unpacks only the chunks that hold it.

mod choice;
mod chunk;
pub(super) mod clouds;
mod container;
mod frame_tree;
mod mcap;
mod messages;
mod own_poses;
mod pages;
mod pixels;
mod ros1;
mod rvl;
mod scan;
mod sqlite;
mod stored;
mod topics;
mod wire;

use std::path::Path;
use std::sync::Arc;

use self::stored::Clock;
use self::topics::{Entry, ImageTopic, Topics, are_stamped, has_word};
use super::RecordingOptions;
use super::calibration::Calibration;
use super::contents::{Contents, Location, Shot, pair_by_time};
use crate::error::{Error, Result};
use crate::io::file_system::Files;
use crate::warning::{SettingValue, Warning};

/// Reads a bag, or the files that one recording was split into.
pub(super) fn read(
    system: &Files,
    path: &Path,
    files: &[impl AsRef<Path>],
    options: &RecordingOptions,
) -> Result<Contents> {
    let (topics, format, damage) = container::scan_all(system, files)?;
    let depth = choice::depth(path, &topics, options.depth_topic.as_deref()).map_err(|error| match damage
        .first()
    {
        Some((file, flaw))
            if !topics.images.values().any(|topic| topic.content == pixels::Content::Depth) =>
        {
            Error::file(file, format!("holds no whole depth image: {flaw}"), "copy or record it again")
        }
        _ => error,
    })?;
    let color = if options.no_color {
        None
    } else {
        choice::color(path, &topics, options.color_topic.as_deref(), depth)?
    };

    let format = if depth.realsense_stream().is_some() { "realsense" } else { format };
    let mut contents =
        Contents::new(format, format!("{} in {}", depth.name, depth.encoding), shots(depth, color));
    contents.warnings = damage.iter().map(container::warning).collect();
    contents.depth_camera = calibration(path, &topics, depth);
    contents
        .warnings
        .extend(doubt_about_camera(&topics, depth).map(|doubt| Warning::new("intrinsics_doubtful", doubt)));
    contents.depth_scale = topics.depth_scale(depth);
    contents.customary_scale.1 = "16-bit depth in ROS is millimetres".into();
    let passed_over =
        topics.images.values().find(|topic| topic.content == pixels::Content::Color && !options.no_color);
    match (color, passed_over) {
        (Some(color), _) => add_color(&mut contents, path, &topics, depth, color),
        (None, Some(topic)) => {
            let warning =
                format!("{} is taken for a picture of depth; give `color_topic` if it is colour", topic.name);
            let topic = ("color_topic", SettingValue::Text(topic.name.clone()));
            contents.warnings.push(Warning::new("color_topic_passed_over", warning).mended_by([topic]));
        }
        (None, None) => {}
    }
    let times = contents.shots.iter().map(|shot| shot.time);
    if let Some(poses) =
        own_poses::find(path, &topics, &depth.frame_id, times, options.pose_topic.as_deref())?
    {
        contents.set_poses(path, poses);
    }
    Ok(contents)
}

/// A `CameraInfo` that is all there is may be the colour camera's.
fn doubt_about_camera(topics: &Topics, depth: &ImageTopic) -> Option<String> {
    let (name, info) = topics.camera_of(depth)?;
    let is_color = has_word(name, &["color", "rgb"])
        && !has_word(name, &["depth"])
        && !depth.is_called(&["color", "rgb", "regist", "align"]);
    let is_beside = name
        .rsplit_once('/')
        .is_some_and(|(namespace, _)| depth.name.starts_with(namespace.trim_end_matches("/info")));
    (info.frame_id != depth.frame_id && (is_color || !is_beside)).then(|| {
        format!(
            "the depth camera is assumed to be that of {name}, which is for the frame {:?} and not {:?}; give \
             `intrinsics` unless depth is registered to it",
            info.frame_id, depth.frame_id
        )
    })
}

fn calibration(path: &Path, topics: &Topics, images: &ImageTopic) -> Result<Option<Calibration>> {
    let Some((name, info)) = topics.camera_of(images) else { return Ok(None) };
    let calibration = info.calibration(images.is_called(&["rect"]), name);
    calibration.map(Some).map_err(|cause| Error::file(path, format!("{name} {cause}"), "give `intrinsics`"))
}

fn add_color(contents: &mut Contents, path: &Path, topics: &Topics, depth: &ImageTopic, color: &ImageTopic) {
    let Contents { info, warnings, shots, color_camera, color_from_depth, .. } = contents;
    info.color_source = format!("{} in {}", color.name, color.encoding);
    if shots.iter().all(|shot| shot.color.is_none()) {
        warnings.push(Warning::new(
            "color_left_out",
            format!("colour is left out: no image on {} has a depth frame's time", color.name),
        ));
    }
    match calibration(path, topics, color) {
        Ok(camera) => *color_camera = camera,
        Err(error) => warnings
            .push(Warning::new("camera_file_ignored", format!("the colour camera is ignored: {error}"))),
    }
    match topics.offset(color, depth) {
        Some(offset) if color_camera.is_some() => *color_from_depth = offset,
        Some(_) => {}
        None => info.color_source += "; assumed: no offset, since no transform links the cameras",
    }
}

/// Pairs by the cameras' stamps, or by the recorder's clock if the cameras share none.
fn shots(depth: &ImageTopic, color: Option<&ImageTopic>) -> Vec<Shot> {
    let chunks = Arc::default();
    let (taken, received): (Clock, Clock) = (|entry| entry.stamp, |entry| entry.received);
    let is_stamped = are_stamped(&depth.entries);
    let own_clock = if is_stamped { taken } else { received };
    let depth_images = stored::images(&chunks, depth, own_clock);
    // Each with the time of its exposure, where the cameras share a clock.
    let mut partners: Vec<Option<(Location, Option<f64>)>> = vec![None; depth_images.len()];
    let attempts = |color| [(color, own_clock, is_stamped), (color, received, false)];
    for (color, clock, is_exposure_time) in color.into_iter().flat_map(attempts) {
        if partners.iter().all(Option::is_none) {
            let color_images = stored::images(&chunks, color, clock);
            let times =
                |images: &[(&Entry, _)]| images.iter().map(|(entry, _)| clock(entry)).collect::<Vec<_>>();
            let pairs = pair_by_time(&times(&depth_images), &times(&color_images));
            let partner =
                |(entry, image): &(&Entry, Location)| (image.clone(), is_exposure_time.then(|| clock(entry)));
            partners = pairs.into_iter().map(|place| Some(partner(&color_images[place?]))).collect();
        }
    }
    let shot = |((entry, depth), partner): (_, Option<_>)| {
        let (time, (color, color_time)) = (own_clock(entry), partner.unzip());
        Shot {
            color_delay: color_time.flatten().map_or(0.0, |taken: f64| taken - time),
            ..Shot::new(time, depth, color)
        }
    };
    depth_images.into_iter().zip(partners).map(shot).collect()
}
