//! What is kept of a scan's frames, to recognise places by and to make its model again at other poses.

mod composer;
mod graph;
mod images;
mod keyframe;
mod photographs;
mod store;
mod sweeps;

pub(crate) use composer::Composer;
pub use graph::Loop;
pub(crate) use graph::{AnchoredPose, Graph};
pub(crate) use images::Images;
pub(crate) use keyframe::{Keyframe, Readings, Source, Standing, Viewpoint};
pub use photographs::Photographs;
pub(crate) use photographs::{Photograph, Up};
pub(crate) use store::Stored;
pub(crate) use sweeps::Sweeps;
