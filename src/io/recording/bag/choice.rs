//! Chooses between a bag's clouds and images, and its depth and colour topics.

use std::path::Path;

use super::pixels::Content;
use super::topics::{ImageTopic, Topics, has_word};
use crate::error::{Error, Result};
use crate::io::recording::RecordingOptions;

/// Depth images come first. But some lidars publish 16-bit images too, which are not called depth.
pub(super) fn is_lidar(path: &Path, topics: &Topics, options: &RecordingOptions) -> bool {
    let is_called_depth = |topic: &ImageTopic| topic.content == Content::Depth && topic.is_called(&["depth"]);
    let has_camera = |topic: &ImageTopic| {
        topic.content == Content::Depth && (options.intrinsics.is_some() || topics.camera_of(topic).is_some())
    };
    let has_depth = options.depth_topic.is_some()
        || topics.images.values().any(is_called_depth)
        || depth(path, topics, None).is_ok_and(has_camera);
    options.lidar_topic.is_some() || !topics.clouds.is_empty() && !has_depth
}

/// The depth and the colour of each camera, of which there is at least one.
pub(super) fn cameras<'a>(
    path: &Path,
    topics: &'a Topics,
    options: &RecordingOptions,
) -> Result<Vec<(&'a ImageTopic, Option<&'a ImageTopic>)>> {
    fn names(given: &Option<String>) -> Option<Vec<Option<&str>>> {
        Some(given.as_ref()?.split(',').map(|name| Some(name.trim())).collect())
    }
    let depths = names(&options.depth_topic).unwrap_or(vec![None]);
    let colors = names(&options.color_topic).unwrap_or(vec![None; depths.len()]);
    if colors.len() != depths.len() {
        let cause = format!("{} colour topics are given for {} cameras", colors.len(), depths.len());
        return Err(Error::input(cause, "give a `color_topic` for each `depth_topic`, in the same order"));
    }
    let camera = |(depth_name, color_name)| {
        let depth = depth(path, topics, depth_name)?;
        Ok((depth, if options.no_color { None } else { color(path, topics, color_name, depth)? }))
    };
    let chosen: Vec<_> = depths.into_iter().zip(colors).map(camera).collect::<Result<_>>()?;
    match chosen
        .iter()
        .enumerate()
        .find(|(place, (one, _))| chosen[..*place].iter().any(|(other, _)| other.name == one.name))
    {
        Some((_, (twice, _))) => {
            Err(Error::input(format!("{} is given twice", twice.name), "give each `depth_topic` once"))
        }
        None => Ok(chosen),
    }
}

fn depth<'a>(path: &Path, topics: &'a Topics, given: Option<&str>) -> Result<&'a ImageTopic> {
    const SETTING: &str = "`depth_topic`";
    if let Some(name) = given {
        return named(path, topics, name, SETTING);
    }
    let says_depth = |topic: &ImageTopic| topic.is_called(&["depth"]);
    let is_infrared = |topic: &ImageTopic| topic.is_called(&["infra"]) || topic.name.contains("/ir/");
    let mut fitting = with(topics, |topic| topic.content == Content::Depth && !is_infrared(topic));
    prefer(&mut fitting, says_depth);
    if fitting.is_empty() {
        // Decoding these says why they are not depth.
        fitting = with(topics, |topic| says_depth(topic) && !says_color(topic) && !is_infrared(topic));
    }
    only(path, fitting, "depth", SETTING)?.ok_or_else(|| {
        if let Some(unreadable) = topics.unreadable.first() {
            let cause = format!("has no images in a serialisation of ROS: {unreadable}");
            return Error::file(
                path,
                cause,
                "record sensor_msgs/Image in CDR, or save the depth as image files",
            );
        }
        let cause = format!("has no topic of depth images (image topics: {})", list(topics.images.values()));
        Error::file(path, cause, "record sensor_msgs/Image in 16UC1 or 32FC1, or compressedDepth")
    })
}

fn color<'a>(
    path: &Path,
    topics: &'a Topics,
    given: Option<&str>,
    depth: &ImageTopic,
) -> Result<Option<&'a ImageTopic>> {
    if let Some(name) = given {
        return named(path, topics, name, "`color_topic`").map(Some);
    }
    // "Depth" may be in the device's name, as in /depth_camera/depth/image and /depth_camera/image.
    let (device, _) = depth.name.rsplit_once("/depth").unwrap_or_default();
    let own_name = |topic: &'_ ImageTopic| {
        topic.name.strip_prefix(&format!("{device}/")).unwrap_or(&topic.name).to_owned()
    };
    let shows_depth = |topic: &ImageTopic| has_word(&own_name(topic), &["depth"]) && !says_color(topic);
    // Colour belongs to the camera whose name is most like its own.
    let is_other_cameras = |color: &ImageTopic| {
        let mut others = topics
            .images
            .values()
            .filter(|other| other.content == Content::Depth && other.is_called(&["depth"]));
        others.any(|other| kinship(other, color) > kinship(depth, color))
    };
    let fitting = with(topics, |topic| {
        topic.content == Content::Color
            && !shows_depth(topic)
            && topic.name != depth.name
            && !is_other_cameras(topic)
    });
    only(path, fitting, "colour", "`color_topic`, or give `no_color`")
}

/// How many parts two topics' names start with alike, before any that names a stream, and then how many words for a
/// place they share, as in `/front_depth` and `/front_color`.
fn kinship(a: &ImageTopic, b: &ImageTopic) -> (usize, usize) {
    const SIDES: [&str; 8] = ["front", "rear", "back", "left", "right", "top", "head", "wrist"];
    let [parts, other_parts] = [a, b].map(|topic| topic.name.trim_start_matches('/').split('/'));
    let is_device = |part: &&str| !["color", "rgb"].contains(part) && !part.starts_with("sensor_");
    let [words, other_words] = [a, b].map(|topic| topic.name.split(['/', '_']));
    let is_place =
        |word: &&str| SIDES.contains(word) || word.starts_with("cam") && word.ends_with(char::is_numeric);
    (
        parts.zip(other_parts).take_while(|(a, b)| a == b && is_device(a)).count(),
        words.filter(is_place).filter(|word| other_words.clone().any(|other| other == *word)).count(),
    )
}

fn says_color(topic: &ImageTopic) -> bool {
    topic.name.contains("/rgb") || topic.name.contains("/color/")
}

/// The topics that fit, without compressed copies of others that do.
fn with(topics: &Topics, fits: impl Fn(&ImageTopic) -> bool) -> Vec<&ImageTopic> {
    let is_copy = |topic: &ImageTopic| {
        let original = topic.name.rsplit_once('/').and_then(|(base, _)| topics.images.get(base));
        topic.is_compressed && original.is_some_and(&fits)
    };
    topics.images.values().filter(|topic| fits(topic) && !is_copy(topic)).collect()
}

fn prefer(topics: &mut Vec<&ImageTopic>, is_better: impl Fn(&ImageTopic) -> bool) {
    if topics.iter().any(|topic| is_better(topic)) {
        topics.retain(|topic| is_better(topic));
    }
}

fn only<'a>(
    path: &Path,
    mut fitting: Vec<&'a ImageTopic>,
    kind: &str,
    setting: &str,
) -> Result<Option<&'a ImageTopic>> {
    if fitting.len() > 1 {
        let cause = format!("has several {kind} topics: {}", list(fitting.into_iter()));
        return Err(Error::file(path, cause, format!("choose one with {setting}")));
    }
    Ok(fitting.pop())
}

fn named<'a>(path: &Path, topics: &'a Topics, name: &str, setting: &str) -> Result<&'a ImageTopic> {
    topics.images.values().find(|topic| topic.name.trim_matches('/') == name.trim_matches('/')).ok_or_else(
        || {
            let cause = format!("has no images on {name} (image topics: {})", list(topics.images.values()));
            Error::file(path, cause, format!("give one of those to {setting}"))
        },
    )
}

fn list<'a>(topics: impl Iterator<Item = &'a ImageTopic>) -> String {
    let entries = topics.map(|topic| format!("{} in {}", topic.name, topic.encoding));
    entries.reduce(|a, b| format!("{a}, {b}")).unwrap_or("none".into())
}
