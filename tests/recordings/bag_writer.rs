//! Writes small ROS 1 bags and MCAP files, with a chunk for each message.

use std::io::Write;

use depthfuse::glam::{DAffine3, DQuat, DVec3};

use crate::fixtures::{CAMERA, SHOTS};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Container {
    Ros1,
    Mcap,
}

/// A message's bytes: packed for ROS 1, CDR for MCAP.
pub struct Message(Container, Vec<u8>);

impl Message {
    fn number<const N: usize>(mut self, bytes: [u8; N]) -> Self {
        if self.0 == Container::Mcap {
            self.1.resize(self.1.len().next_multiple_of(N), 0);
        }
        self.1.extend(bytes);
        self
    }

    fn u32s(self, values: &[u32]) -> Self {
        values.iter().fold(self, |message, value| message.number(value.to_le_bytes()))
    }

    fn f64s(self, values: &[f64]) -> Self {
        values.iter().fold(self, |message, value| message.number(value.to_le_bytes()))
    }

    fn bytes(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self.u32s(&[bytes.len() as u32]), |message, &byte| message.number([byte]))
    }

    fn text(self, text: &str) -> Self {
        let end = if self.0 == Container::Mcap { "\0" } else { "" };
        self.bytes(format!("{text}{end}").as_bytes())
    }

    fn header(self, second: u32, frame: &str) -> Self {
        let sequence = if self.0 == Container::Ros1 { &[0][..] } else { &[] };
        self.u32s(sequence).u32s(&[second, 0]).text(frame)
    }
}

pub struct Bag {
    container: Container,
    compression: &'static str,
    topics: Vec<String>,
    chunks: Vec<u8>,
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn fields(fields: &[(&str, &[u8])]) -> Vec<u8> {
    fields.iter().flat_map(|(name, value)| counted(&[name.as_bytes(), b"=", value].concat())).collect()
}

pub fn ros1_record(header: &[(&str, &[u8])], data: &[u8]) -> Vec<u8> {
    [counted(&fields(header)), counted(data)].concat()
}

fn mcap_record(kind: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[kind][..], &(body.len() as u64).to_le_bytes(), &body].concat()
}

impl Bag {
    pub fn new(container: Container, compression: &'static str) -> Self {
        Self { container, compression, topics: Vec::new(), chunks: Vec::new() }
    }

    /// The fixture's frames, with depth big-endian and in padded rows.
    pub fn of_shots(container: Container, compression: &'static str, frames: usize) -> Self {
        let mut bag = Self::new(container, compression);
        bag.camera("/cam/depth/camera_info");
        for (second, shot) in (1..).zip(&SHOTS[..frames]) {
            let padded = shot.millimetres.chunks(80).flat_map(|row| row.iter().chain(&[7, 7]));
            bag.image(
                "/cam/depth/image",
                second,
                "16UC1",
                &padded.flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>(),
            );
            let bgr: Vec<u8> = shot.rgb.chunks(3).flat_map(|rgb| [rgb[2], rgb[1], rgb[0]]).collect();
            bag.image("/cam/color/image", second, "bgr8", &bgr);
        }
        bag
    }

    fn message(&self) -> Message {
        Message(self.container, Vec::new())
    }

    /// The frame is named after the topic's last part but one.
    fn stamped(&self, topic: &str, second: u32) -> Message {
        self.message().header(second, topic.rsplit('/').nth(1).unwrap())
    }

    pub fn image(&mut self, topic: &str, second: u32, encoding: &str, data: &[u8]) {
        let message = self.stamped(topic, second).u32s(&[60, 80]).text(encoding).number([1]);
        self.add(topic, "Image", message.u32s(&[data.len() as u32 / 60]).bytes(data));
    }

    /// Depth as the RealSense SDK writes it, with its metres per unit.
    pub fn realsense_depth(&mut self, second: u32, unit: f32) {
        let message = self.message().header(second, "1").u32s(&[60, 80]).text("mono16").number([0]);
        let message = message.u32s(&[160]).bytes(&[4; 160 * 60]).number(unit.to_le_bytes());
        self.add("/device_0/sensor_0/Depth_0/image/data", "Image", message);
    }

    pub fn compressed(&mut self, topic: &str, format: &str, data: &[u8]) {
        self.add(topic, "CompressedImage", self.stamped(topic, 1).text(format).bytes(data));
    }

    pub fn camera(&mut self, topic: &str) {
        let [fx, fy, cx, cy] = CAMERA.intrinsics();
        let message = self.stamped(topic, 1).u32s(&[60, 80]).text("plumb_bob").u32s(&[5]).f64s(&[0.0; 5]);
        let message = message.f64s(&[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]).f64s(&[0.0; 21]);
        self.add(topic, "CameraInfo", message.u32s(&[0; 6]).number([0]));
    }

    /// Places a frame at `x` in the frame `base`.
    pub fn link(&mut self, child: &str, x: f64) {
        self.transform("/tf_static", 1, ["base", child], DAffine3::from_translation(DVec3::X * x));
    }

    pub fn transform(&mut self, topic: &str, second: u32, [parent, child]: [&str; 2], pose: DAffine3) {
        let message = self.message().u32s(&[1]).header(second, parent).text(child);
        let rotation = DQuat::from_mat3(&pose.matrix3).to_array();
        self.add(topic, "TFMessage", message.f64s(&pose.translation.to_array()).f64s(&rotation));
    }

    fn add(&mut self, topic: &str, kind: &str, Message(_, data): Message) {
        if !self.topics.iter().any(|known| known == topic) {
            self.topics.push(topic.into());
        }
        let id = (self.topics.iter().position(|known| known == topic).unwrap() as u32 + 1).to_le_bytes();
        let (topic, kind, name) = (topic.as_bytes(), kind.as_bytes(), self.compression.as_bytes());
        let records = match self.container {
            Container::Ros1 => vec![
                ros1_record(&[("op", &[7]), ("conn", &id), ("topic", topic)], &fields(&[("type", kind)])),
                ros1_record(&[("op", &[2]), ("conn", &id), ("time", &[0; 8])], &data),
            ],
            Container::Mcap => vec![
                mcap_record(3, &[&id[..2], &counted(kind), &[0; 8]]),
                mcap_record(4, &[&id[..2], &id[..2], &counted(topic), &counted(b"cdr"), &[0; 4]]),
                mcap_record(5, &[&id[..2], &[0; 20], &[0, 1, 0, 0], &data]),
            ],
        }
        .concat();
        let (size, packed) = ((records.len() as u64).to_le_bytes(), self.pack(&records));
        self.chunks.extend(match self.container {
            Container::Ros1 => {
                ros1_record(&[("op", &[5]), ("compression", name), ("size", &size[..4])], &packed)
            }
            Container::Mcap => mcap_record(
                6,
                &[&[0; 16], &size, &[0; 4], &counted(name), &(packed.len() as u64).to_le_bytes(), &packed],
            ),
        });
    }

    fn pack(&self, records: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        let mut writer: Box<dyn Write> = match self.compression {
            "lz4" => Box::new(lz4_flex::frame::FrameEncoder::new(&mut packed).auto_finish()),
            "bz2" => Box::new(bzip2::write::BzEncoder::new(&mut packed, bzip2::Compression::fast())),
            "zstd" => Box::new(zstd::Encoder::new(&mut packed, 1).unwrap().auto_finish()),
            _ => Box::new(&mut packed),
        };
        writer.write_all(records).unwrap();
        drop(writer);
        packed
    }

    pub fn finish(self) -> Vec<u8> {
        let (start, end) = match self.container {
            Container::Ros1 => {
                let header = ros1_record(&[("op", &[3]), ("index_pos", &13_u64.to_le_bytes())], &[]);
                ([&b"#ROSBAG V2.0\n"[..], &header].concat(), Vec::new())
            }
            Container::Mcap => (b"\x89MCAP0\r\n".into(), mcap_record(15, &[&[0; 4]])),
        };
        [start, self.chunks, end].concat()
    }
}

pub const KINDS: [(Container, &str); 6] = [
    (Container::Ros1, "none"),
    (Container::Ros1, "lz4"),
    (Container::Ros1, "bz2"),
    (Container::Mcap, ""),
    (Container::Mcap, "lz4"),
    (Container::Mcap, "zstd"),
];
