//! Images as they are stored, and their decoders.

mod exr;
pub(super) mod files;
pub(crate) mod image;
pub(super) mod npy;
pub(super) mod raw;
mod realsense;
pub(crate) mod stored;
pub(super) mod video;
