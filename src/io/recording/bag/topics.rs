//! What a pass over a bag keeps: where the images and clouds are, the cameras, and the links between them.

use std::collections::{BTreeMap, BTreeSet};

use glam::DAffine3;

use super::chunk::Address;
use super::frame_tree::{FrameTree, Transforms};
use super::messages::{self, CameraInfo, Header, ImageMessage, Link};
use super::pixels::Content;
use super::wire::{Serialization, Wire};
use crate::warning::Warning;

/// A topic as one file numbers it.
pub(super) struct Channel {
    pub topic: String,
    /// Without its package: `Image`.
    pub type_name: String,
    pub serialization: Serialization,
}

impl Channel {
    pub fn new(topic: &str, full_type: &str, serialization: Serialization) -> Self {
        let type_name = full_type.rsplit('/').next().unwrap_or_default().into();
        Self { topic: topic.into(), type_name, serialization }
    }
}

#[derive(Default)]
pub(super) struct Topics {
    pub images: BTreeMap<String, ImageTopic>,
    pub clouds: BTreeMap<String, CloudTopic>,
    pub cameras: BTreeMap<String, CameraInfo>,
    /// The topics whose later messages state another camera than the first.
    pub changing_cameras: BTreeSet<String>,
    pub transforms: Transforms,
    /// In words, the image topics whose serialisation is not ROS's.
    pub unreadable: BTreeSet<String>,
    /// RealSense: `stream_from_device`, and each value stated for metres per depth unit, by topic.
    offsets: BTreeMap<String, DAffine3>,
    depth_units: BTreeMap<String, Vec<f32>>,
    /// How many messages of a topic were left out for want of a stamp.
    unstamped: BTreeMap<String, usize>,
}

pub(super) struct ImageTopic {
    pub name: String,
    pub content: Content,
    pub encoding: String,
    pub frame_id: String,
    pub serialization: Serialization,
    pub is_compressed: bool,
    pub entries: Vec<Entry>,
}

pub(super) struct CloudTopic {
    pub frame_id: String,
    pub serialization: Serialization,
    pub entries: Vec<Entry>,
}

pub(super) struct Entry {
    /// When the image was taken, by the camera's clock; 0 if that is not stated.
    pub stamp: f64,
    /// When the recorder got it.
    pub received: f64,
    pub address: Address,
}

impl Topics {
    /// Takes note of a message. Of those that are malformed only images are kept, so that they are
    /// reported as frames.
    pub fn add(&mut self, channel: &Channel, received: f64, data: &[u8], address: Address) -> Option<()> {
        let Channel { topic, type_name, serialization } = channel;
        let mut wire = Wire::new(data, *serialization)?;
        match type_name.as_str() {
            "Image" | "CompressedImage" => {
                let is_compressed = type_name == "CompressedImage";
                let image = ImageMessage::read(wire, is_compressed);
                // An empty first message must not decide what a topic is.
                let is_known = self.images.get(topic).is_some_and(|known| known.content != Content::Other);
                if let Some(image) = image.as_ref().filter(|_| !is_known) {
                    let entries = self.images.remove(topic).map_or(Vec::new(), |known| known.entries);
                    let new = ImageTopic {
                        name: topic.clone(),
                        content: image.content(),
                        encoding: image.encoding.into(),
                        frame_id: image.header.frame_id.into(),
                        serialization: *serialization,
                        is_compressed,
                        entries,
                    };
                    self.images.insert(topic.clone(), new);
                }
                self.note_depth_unit(topic, image.as_ref().and_then(|image| image.depth_unit));
                let stamp = image.map_or(received, |image| image.header.stamp);
                self.images.get_mut(topic)?.entries.push(Entry { stamp, received, address });
            }
            "PointCloud2" => {
                let Header { stamp, frame_id } = Header::read(&mut wire)?;
                let new = || CloudTopic {
                    frame_id: frame_id.into(),
                    serialization: *serialization,
                    entries: Vec::new(),
                };
                let clouds = self.clouds.entry(topic.clone()).or_insert_with(new);
                if clouds.frame_id.is_empty() {
                    clouds.frame_id = frame_id.into();
                }
                clouds.entries.push(Entry { stamp, received, address });
            }
            "CameraInfo" => {
                let info = CameraInfo::read(wire)?;
                match self.cameras.get(topic) {
                    Some(first) => {
                        self.changing_cameras.extend((!first.is_like(&info)).then(|| topic.clone()))
                    }
                    None => drop(self.cameras.insert(topic.clone(), info)),
                }
            }
            "TFMessage" | "tfMessage" => {
                for _ in 0..(wire.u32()? as usize).min(data.len()) {
                    Link::read(&mut wire, true)
                        .into_iter()
                        .for_each(|link| self.transforms.add_link(topic, link));
                }
            }
            "Odometry" | "TransformStamped" => {
                self.transforms.add_odometry(topic, Link::read(&mut wire, true)?)
            }
            "PoseStamped" | "PoseWithCovarianceStamped" => {
                self.transforms.add_odometry(topic, Link::read(&mut wire, false)?)
            }
            "Transform" => drop(self.offsets.insert(topic.clone(), messages::transform(&mut wire)?)),
            "Float32" | "String" if topic.replace('_', " ").ends_with("/option/Depth Units/value") => {
                let metres = if type_name == "String" {
                    wire.string()?.replace(',', ".").parse().ok()
                } else {
                    wire.f32()
                };
                self.note_depth_unit(topic, metres);
            }
            _ => {}
        }
        Some(())
    }

    fn note_depth_unit(&mut self, topic: &str, metres: Option<f32>) {
        if let Some(metres) = metres.filter(|&metres| metres > 0.0 && metres.is_finite()) {
            self.depth_units.entry(topic.into()).or_default().push(metres);
        }
    }

    /// Leaves out messages with a stamp of zero among others that are far from it, as a driver sends while it starts.
    pub fn drop_unstamped(&mut self) {
        const NEAR_ZERO_S: f64 = 100.0;
        let images = self.images.iter_mut().map(|(name, topic)| (name, &mut topic.entries));
        for (name, entries) in
            images.chain(self.clouds.iter_mut().map(|(name, topic)| (name, &mut topic.entries)))
        {
            let earliest =
                entries.iter().map(|entry| entry.stamp).filter(|&stamp| stamp > 0.0).reduce(f64::min);
            if earliest.is_some_and(|earliest| earliest > NEAR_ZERO_S) {
                self.unstamped
                    .insert(name.clone(), entries.extract_if(.., |entry| entry.stamp == 0.0).count());
            }
        }
    }

    pub fn doubts_about(&self, topic: &str) -> Vec<Warning> {
        let warning = |count| {
            Warning::new("times_doubtful", format!("{topic}: messages without a stamp are left out: {count}"))
        };
        Vec::from_iter(self.unstamped.get(topic).filter(|&&count| count > 0).map(warning))
    }

    /// The `CameraInfo` topic of an image topic: the likest in its namespace, else one for its frame,
    /// else the only one, if that belongs to no other images.
    pub fn camera_of(&self, images: &ImageTopic) -> Option<(&String, &CameraInfo)> {
        let in_namespace = |info: &str, images: &ImageTopic| {
            let namespace =
                info.rsplit_once('/').map_or("", |(namespace, _)| namespace).trim_end_matches("/info");
            images.name.strip_prefix(namespace).is_some_and(|rest| rest.starts_with('/'))
        };
        let same_frame = |info: &CameraInfo| info.frame_id == images.frame_id;
        let unclaimed =
            |name: &str| self.cameras.len() == 1 && !self.images.values().any(|any| in_namespace(name, any));
        let cameras = || self.cameras.iter();
        let own = cameras().filter(|(name, _)| in_namespace(name, images));
        let shared_start =
            |name: &str| name.bytes().zip(images.name.bytes()).take_while(|(a, b)| a == b).count();
        own.max_by_key(|(name, info)| (name.rfind('/'), shared_start(name), same_frame(info)))
            .or_else(|| cameras().find(|(_, info)| same_frame(info) && images.realsense_stream().is_none()))
            .or_else(|| cameras().find(|(name, _)| unclaimed(name)))
    }

    /// `color_from_depth`, if the bag connects the two cameras.
    pub fn offset(&self, tree: &FrameTree, color: &ImageTopic, depth: &ImageTopic) -> Option<DAffine3> {
        let from_device = |images: &ImageTopic| {
            Some(*under(&self.offsets, &format!("{}/tf/", images.realsense_stream()?))?.1)
        };
        let by_sdk = || Some(from_device(color)? * from_device(depth)?.inverse());
        // The SDK's ROS 1 bags give all streams one frame.
        let is_named = color.realsense_stream().is_none() || color.frame_id != depth.frame_id;
        by_sdk().or_else(|| tree.between(&color.frame_id, &depth.frame_id, None).filter(|_| is_named))
    }

    /// A RealSense sensor's depth units per metre, and the topic that states them. As in the SDK, the images' own
    /// beat the sensor's option.
    pub fn depth_scale(&self, depth: &ImageTopic, warnings: &mut Vec<Warning>) -> Option<(f64, String)> {
        let (sensor, _) = depth.realsense_stream()?.rsplit_once('/')?;
        let (topic, units) = (self.depth_units.get_key_value(&depth.name))
            .or_else(|| under(&self.depth_units, &format!("{sensor}/option/")))?;
        let metres = units[units.len() / 2];
        warnings.extend(units.iter().find(|other| **other != metres).map(|other| {
            let message = format!(
                "{topic} states depth units of both {metres} and {other} m, and one scale serves all frames; \
                 choose the frames of one unit, and give their `depth_scale`"
            );
            Warning::new("depth_scale_wanders", message)
        }));
        // As an f32, 0.001 would give 999.99995.
        Some(((100.0 / f64::from(metres)).round() / 100.0, topic.clone()))
    }
}

fn under<'a, T>(topics: &'a BTreeMap<String, T>, prefix: &str) -> Option<(&'a String, &'a T)> {
    topics.iter().find(|(topic, _)| topic.starts_with(prefix))
}

impl ImageTopic {
    /// Such as `/device_0/sensor_0/Depth_0`, in a bag of the RealSense SDK.
    pub fn realsense_stream(&self) -> Option<&str> {
        Some(self.name.split_once("/image/data")?.0).filter(|stream| stream.starts_with("/device_"))
    }

    pub fn is_called(&self, words: &[&str]) -> bool {
        has_word(&self.name, words)
    }
}

/// Whether any part of a name, between slashes and underscores, starts with one of `words`.
pub(super) fn has_word(name: &str, words: &[&str]) -> bool {
    name.to_lowercase().split(['/', '_']).any(|part| words.iter().any(|word| part.starts_with(word)))
}

/// Whether the sensor's stamps tell its messages apart.
pub(super) fn are_stamped(entries: &[Entry]) -> bool {
    entries.len() == 1 || entries.iter().any(|entry| entry.stamp != entries[0].stamp)
}
