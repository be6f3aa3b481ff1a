//! From images to what tracking and fusion read: pyramids of depth, normals and brightness.

mod intake;
mod map;
mod measurement;
mod noise;
mod pyramid;
mod upload;

pub(crate) use intake::Intake;
pub use map::SurfaceMap;
pub(crate) use measurement::Measurement;
pub(crate) use noise::{DepthNoise, MAX_SLOPE};
pub(crate) use pyramid::{Surface, pack_sample, unpack_sample};
