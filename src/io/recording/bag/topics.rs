//! What a pass over a bag keeps: where the images are, the cameras, and the links between them.

use std::collections::{BTreeMap, HashMap};

use glam::DAffine3;

use super::chunk::Address;
use super::messages::{self, CameraInfo, ImageMessage};
use super::pixels::Content;
use super::wire::{Serialization, Wire};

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
    pub cameras: BTreeMap<String, CameraInfo>,
    /// The parent and `parent_from_child` of each frame, as `/tf` and `/tf_static` first give them.
    links: HashMap<String, (String, DAffine3)>,
    /// RealSense: `stream_from_device`, and metres per depth unit, by topic.
    offsets: BTreeMap<String, DAffine3>,
    depth_units: BTreeMap<String, f32>,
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
                if let Some(image) = image.as_ref().filter(|_| !self.images.contains_key(topic)) {
                    let new = ImageTopic {
                        name: topic.clone(),
                        content: image.content(),
                        encoding: image.encoding.into(),
                        frame_id: image.header.frame_id.into(),
                        serialization: *serialization,
                        is_compressed,
                        entries: Vec::new(),
                    };
                    self.images.insert(topic.clone(), new);
                }
                let stamp = image.map_or(received, |image| image.header.stamp);
                self.images.get_mut(topic)?.entries.push(Entry { stamp, received, address });
            }
            "CameraInfo" if !self.cameras.contains_key(topic) => {
                self.cameras.insert(topic.clone(), CameraInfo::read(wire)?);
            }
            "TFMessage" | "tfMessage" => {
                for (parent, child, parent_from_child) in messages::links(wire)? {
                    self.links.entry(child.into()).or_insert_with(|| (parent.into(), parent_from_child));
                }
            }
            "Transform" => drop(self.offsets.insert(topic.clone(), messages::transform(&mut wire)?)),
            "Float32" if topic.replace('_', " ").ends_with("/option/Depth Units/value") => {
                self.depth_units.insert(topic.clone(), wire.f32().filter(|&metres| metres > 0.0)?);
            }
            _ => {}
        }
        Some(())
    }

    /// The `CameraInfo` topic of an image topic: the one in its namespace, else one for its frame,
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
        own.max_by_key(|(name, info)| (name.rfind('/'), same_frame(info)))
            .or_else(|| cameras().find(|(_, info)| same_frame(info) && images.realsense_stream().is_none()))
            .or_else(|| cameras().find(|(name, _)| unclaimed(name)))
    }

    /// `color_from_depth`, if the bag connects the two cameras.
    pub fn offset(&self, color: &ImageTopic, depth: &ImageTopic) -> Option<DAffine3> {
        if let (Some(color), Some(depth)) = (color.realsense_stream(), depth.realsense_stream()) {
            let from_device = |stream| Some(*under(&self.offsets, &format!("{stream}/tf/"))?.1);
            return Some(from_device(color)? * from_device(depth)?.inverse());
        }
        let (color, depth) = (self.ancestors(&color.frame_id), self.ancestors(&depth.frame_id));
        color.iter().find_map(|(frame, common_from_color)| {
            let (_, common_from_depth) = depth.iter().find(|(other, _)| other == frame)?;
            Some(common_from_color.inverse() * *common_from_depth)
        })
    }

    /// A frame and those above it, each with `ancestor_from_frame`.
    fn ancestors<'a>(&'a self, frame: &'a str) -> Vec<(&'a str, DAffine3)> {
        /// Ends the walk where the links form a loop.
        const DEEPEST: usize = 64;
        let up = |&(child, child_from_frame): &(&str, DAffine3)| {
            let (parent, parent_from_child) = self.links.get(child)?;
            Some((parent.as_str(), *parent_from_child * child_from_frame))
        };
        std::iter::successors(Some((frame, DAffine3::IDENTITY)), up).take(DEEPEST).collect()
    }

    /// A RealSense sensor's depth units per metre, and the topic that states them.
    pub fn depth_scale(&self, depth: &ImageTopic) -> Option<(f64, String)> {
        let (sensor, _) = depth.realsense_stream()?.rsplit_once('/')?;
        let (topic, metres) = under(&self.depth_units, &format!("{sensor}/"))?;
        // As an f32, 0.001 would give 999.99995.
        Some(((100.0 / f64::from(*metres)).round() / 100.0, topic.clone()))
    }
}

fn under<'a, T>(topics: &'a BTreeMap<String, T>, prefix: &str) -> Option<(&'a String, &'a T)> {
    topics.iter().find(|(topic, _)| topic.starts_with(prefix))
}

impl ImageTopic {
    /// Such as `/device_0/sensor_0/Depth_0`, in a bag of the RealSense SDK.
    pub fn realsense_stream(&self) -> Option<&str> {
        self.name.strip_suffix("/image/data").filter(|stream| stream.starts_with("/device_"))
    }

    /// Whether any part of the name, between slashes and underscores, starts with one of `words`.
    pub fn is_called(&self, words: &[&str]) -> bool {
        self.name.to_lowercase().split(['/', '_']).any(|part| words.iter().any(|word| part.starts_with(word)))
    }
}
