//! What is kept of a scan's frames, so that its model can be made again at other poses.

mod composer;
mod images;
mod map;
mod photographs;
mod store;

pub(crate) use composer::Composer;
pub(crate) use images::Images;
pub use map::Loop;
pub(crate) use map::{AnchoredPose, Keyframe, Map, Standing, view_change};
pub use photographs::Photographs;
pub(crate) use photographs::{Photograph, Up};
pub(crate) use store::{Store, Stored};
