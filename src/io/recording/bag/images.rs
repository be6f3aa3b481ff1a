//! A bag's topics of images, as the frames of a depth camera or of a rig's cameras.

use std::path::Path;
use std::sync::Arc;

use super::frame_tree::FrameTree;
use super::pixels::Content;
use super::stored::{self, Clock};
use super::topics::{Entry, ImageTopic, Topics, are_stamped, has_word};
use super::{choice, own_poses};
use crate::error::{Error, Result};
use crate::io::recording::RecordingOptions;
use crate::io::recording::cameras::calibration::Calibration;
use crate::io::recording::codecs::stored::Location;
use crate::io::recording::contents::{Contents, Shot, pair_by_time};
use crate::warning::{SettingValue, Warning};

/// One for each camera. The first has the poses.
pub(super) fn read(
    path: &Path,
    topics: &Topics,
    format: &'static str,
    options: &RecordingOptions,
) -> Result<Vec<Contents>> {
    let (chosen, pose_topic) = (choice::cameras(path, topics, options)?, options.pose_topic.as_deref());
    let first = chosen[0].0;
    let tree = own_poses::tree(&topics.transforms, &first.name, pose_topic);
    let mut cameras = Vec::new();
    for &(depth, color) in &chosen {
        let mut contents = of_camera(path, topics, format, depth, color);
        match color {
            Some(color) => add_color(&mut contents, path, (topics, &tree), depth, color),
            None if options.no_color || chosen.len() > 1 => {}
            None => contents.warnings.extend(passed_over(topics, depth)),
        }
        if !cameras.is_empty() {
            place_on_rig(&mut contents, path, &tree, [first, depth])?;
        }
        contents.needs_poses = chosen.len() > 1;
        cameras.push(contents);
    }
    let times = cameras.iter().flat_map(|contents| &contents.shots).map(|shot| shot.time);
    if let Some(poses) =
        own_poses::find(path, &topics.transforms, (&first.name, &first.frame_id), times, pose_topic)?
    {
        cameras[0].set_poses(path, poses);
    }
    Ok(cameras)
}

fn of_camera(
    path: &Path,
    topics: &Topics,
    format: &'static str,
    depth: &ImageTopic,
    color: Option<&ImageTopic>,
) -> Contents {
    let format = if depth.realsense_stream().is_some() { "realsense" } else { format };
    let mut contents =
        Contents::new(format, format!("{} in {}", depth.name, depth.encoding), shots(depth, color));
    contents.depth_camera = calibration(path, topics, depth);
    contents
        .warnings
        .extend(doubt_about_camera(topics, depth).map(|doubt| Warning::new("intrinsics_doubtful", doubt)));
    contents.warnings.extend(topics.doubts_about(&depth.name));
    contents.depth_scale = topics.depth_scale(depth, &mut contents.warnings);
    contents.customary_scale.1 = "16-bit depth in ROS is millimetres".into();
    contents
}

fn passed_over(topics: &Topics, depth: &ImageTopic) -> Option<Warning> {
    let Some(topic) = topics.images.values().find(|topic| topic.content == Content::Color) else {
        let planar = topics.images.values().find(|topic| topic.encoding.starts_with("nv"))?;
        let message = format!(
            "colour is left out: {} is in {}, which is not read; record it as rgb8 or JPEG",
            planar.name, planar.encoding
        );
        return Some(Warning::new("color_left_out", message));
    };
    let warning = format!(
        "{} is taken for a picture of depth or for another camera's; give `color_topic` if it is the colour of {}",
        topic.name, depth.name
    );
    let setting = ("color_topic", SettingValue::Text(topic.name.clone()));
    Some(Warning::new("color_topic_passed_over", warning).mended_by([setting]))
}

/// Notes where a further camera is in the first one's frame. A frame at whose time that is not known is left out.
fn place_on_rig(
    contents: &mut Contents,
    path: &Path,
    tree: &FrameTree,
    [first, own]: [&ImageTopic; 2],
) -> Result<()> {
    let count = contents.shots.len();
    let is_one_robot = !tree.is_other_robots(&own.name) && first.frame_id != own.frame_id;
    contents.shots.retain_mut(|shot| {
        let offset = tree.between(&first.frame_id, &own.frame_id, Some(shot.time)).filter(|_| is_one_robot);
        offset.map(|offset| shot.rig_from_camera = offset).is_some()
    });
    let unplaced = format!(
        "{} does not say where {} (frame {:?}) is beside {} (frame {:?})",
        tree.topic, own.name, own.frame_id, first.name, first.frame_id
    );
    if contents.shots.is_empty() {
        return Err(Error::file(
            path,
            unplaced,
            "give `depth_topic` the cameras of one robot, each with its own frame",
        ));
    }
    if contents.shots.len() < count {
        let message =
            format!("{} frames are skipped, as at their times {unplaced}", count - contents.shots.len());
        contents.warnings.push(Warning::new("frames_without_pose", message));
    }
    Ok(())
}

/// A `CameraInfo` that is all there is may be the colour camera's.
fn doubt_about_camera(topics: &Topics, depth: &ImageTopic) -> Option<String> {
    let (name, info) = topics.camera_of(depth)?;
    if topics.changing_cameras.contains(name) {
        return Some(format!(
            "{name} changes during the recording, and only its first camera is used; split the bag there"
        ));
    }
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

fn add_color(
    contents: &mut Contents,
    path: &Path,
    (topics, tree): (&Topics, &FrameTree),
    depth: &ImageTopic,
    color: &ImageTopic,
) {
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
    if let (Some((name, a)), Some((_, b))) = (topics.camera_of(color), topics.camera_of(depth))
        && color.frame_id == depth.frame_id
        && (a.baseline - b.baseline).abs() > 1e-3
    {
        let message = format!(
            "{name} and the depth's camera state different places in a stereo pair, but share a frame, so colour is \
             taken as seen from the depth camera; if it is not, give each its own frame"
        );
        warnings.push(Warning::new("intrinsics_doubtful", message));
    }
    match topics.offset(tree, color, depth) {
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
