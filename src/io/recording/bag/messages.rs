//! The ROS messages that a recording is made of.

use glam::{DAffine3, DQuat, DVec3};

use super::wire::{Serialization, Wire};
use crate::io::cloud::{RosCloud, RosField};
use crate::io::recording::cameras::calibration::{Calibration, Size};
use crate::io::recording::cameras::lens::Distortion;

/// `std_msgs/Header`.
pub(super) struct Header<'a> {
    pub stamp: f64,
    pub frame_id: &'a str,
}

impl<'a> Header<'a> {
    pub fn read(wire: &mut Wire<'a>) -> Option<Self> {
        if wire.serialization == Serialization::Ros1 {
            let _sequence = wire.u32()?;
        }
        Some(Self { stamp: wire.time()?, frame_id: wire.string()?.trim_start_matches('/') })
    }
}

/// `sensor_msgs/Image` or `CompressedImage`.
pub(super) struct ImageMessage<'a> {
    pub header: Header<'a>,
    /// The encoding, or a compressed image's format.
    pub encoding: &'a str,
    /// `None` for a compressed image.
    pub rows: Option<Rows>,
    pub data: &'a [u8],
    /// Metres per depth unit, which the RealSense SDK appends to the images whose frame it calls "1".
    pub depth_unit: Option<f32>,
}

#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub size: Size,
    /// Bytes from one row to the next.
    pub step: u32,
    pub big_endian: bool,
}

impl<'a> ImageMessage<'a> {
    pub fn read(mut wire: Wire<'a>, is_compressed: bool) -> Option<Self> {
        let header = Header::read(&mut wire)?;
        if is_compressed {
            return Some(Self {
                header,
                encoding: wire.string()?,
                rows: None,
                data: wire.bytes()?,
                depth_unit: None,
            });
        }
        let (height, width, encoding) = (wire.u32()?, wire.u32()?, wire.string()?);
        let rows = Rows { size: (width, height), big_endian: wire.u8()? != 0, step: wire.u32()? };
        let (data, is_realsense) =
            (wire.bytes()?, wire.serialization == Serialization::Ros1 && header.frame_id == "1");
        Some(Self {
            header,
            encoding,
            rows: Some(rows),
            data,
            depth_unit: wire.f32().filter(|_| is_realsense),
        })
    }
}

/// `sensor_msgs/CameraInfo`.
pub(super) struct CameraInfo {
    pub frame_id: String,
    /// Along x, in metres, where the second camera of a stereo pair is in the first one's frame.
    pub baseline: f64,
    size: Size,
    model: String,
    coefficients: Vec<f64>,
    raw: [f64; 4],
    rectified: [f64; 4],
}

impl CameraInfo {
    /// `None` also for an uncalibrated camera, whose matrix is all zeros.
    pub fn read(mut wire: Wire) -> Option<Self> {
        let frame_id = Header::read(&mut wire)?.frame_id.into();
        let (height, width, model) = (wire.u32()?, wire.u32()?, wire.string()?.into());
        let coefficients = (0..wire.u32()?).map(|_| wire.f64()).collect::<Option<_>>()?;
        let (k, _rotation, p) = (wire.f64s::<9>()?, wire.f64s::<9>()?, wire.f64s::<12>()?);
        // Binning shows in the images' size, and is undone like any other change of size.
        let _binning = (wire.u32()?, wire.u32()?);
        let (left, top) = (f64::from(wire.u32()?), f64::from(wire.u32()?));
        let size = match (wire.u32()?, wire.u32()?) {
            (0, _) | (_, 0) => (width, height),
            (cropped_height, cropped_width) => (cropped_width, cropped_height),
        };
        let raw = [k[0], k[4], k[2] - left, k[5] - top];
        let rectified = if p[0] == 0.0 { raw } else { [p[0], p[5], p[2] - left, p[6] - top] };
        let baseline = if p[0] == 0.0 { 0.0 } else { -p[3] / p[0] };
        (k[0] != 0.0).then_some(Self { frame_id, baseline, size, model, coefficients, raw, rectified })
    }

    /// Whether it is the same camera, to within half a pixel.
    pub fn is_like(&self, other: &Self) -> bool {
        self.size == other.size && self.raw.iter().zip(other.raw).all(|(a, b)| (a - b).abs() < 0.5)
    }

    /// The camera of the raw images, or of those that a ROS node has rectified already.
    pub fn calibration(&self, is_rectified: bool, source: &str) -> Result<Calibration, String> {
        let size = Some(self.size).filter(|&size| size != (0, 0));
        if is_rectified {
            return Ok(Calibration::new(self.rectified, size, source));
        }
        let distortion = Distortion::new(&self.model, &self.coefficients)?;
        Ok(Calibration { distortion, ..Calibration::new(self.raw, size, source) })
    }
}

/// `sensor_msgs/PointCloud2`.
pub(super) fn point_cloud(mut wire: Wire<'_>) -> Option<RosCloud<'_>> {
    Header::read(&mut wire)?;
    let (height, width, mut fields) = (wire.u32()? as usize, wire.u32()? as usize, Vec::new());
    for _ in 0..wire.u32()? {
        fields.push(RosField { name: wire.string()?, offset: wire.u32()? as usize, datatype: wire.u8()? });
        let _count = wire.u32()?;
    }
    let (big_endian, point_step, row_step) = (wire.u8()? != 0, wire.u32()? as usize, wire.u32()? as usize);
    Some(RosCloud { height, width, fields, big_endian, point_step, row_step, data: wire.bytes()? })
}

/// `geometry_msgs/Transform`.
pub(super) fn transform(wire: &mut Wire) -> Option<DAffine3> {
    let (translation, rotation) = (DVec3::from_array(wire.f64s()?), DQuat::from_array(wire.f64s()?));
    let is_rigid = translation.is_finite() && (rotation.length() - 1.0).abs() < 0.02;
    is_rigid.then(|| DAffine3::from_rotation_translation(rotation.normalize(), translation))
}

/// Where one frame was in another at some time.
pub(super) struct Link<'a> {
    /// Its `frame_id` is the parent.
    pub header: Header<'a>,
    /// Empty where the message does not say.
    pub child: &'a str,
    pub parent_from_child: DAffine3,
}

impl<'a> Link<'a> {
    /// `TransformStamped` and `Odometry` start with a child, and the stamped poses without. A link that is not
    /// rigid is `None` too, and the next can be read after it.
    pub fn read(wire: &mut Wire<'a>, has_child: bool) -> Option<Self> {
        let header = Header::read(wire)?;
        let child = if has_child { wire.string()?.trim_start_matches('/') } else { "" };
        Some(Self { header, child, parent_from_child: transform(wire)? })
    }
}
