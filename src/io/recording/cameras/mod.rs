//! Cameras as recordings and their files state them.

pub(crate) mod calibration;
pub(super) mod colmap;
pub(super) mod fields;
pub(super) mod file;
pub(super) mod lens;
