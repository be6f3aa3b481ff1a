//! An image wherever it lies: in a file, a video or a bag.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::image::{ColorImage, DepthImage, Fault, MaskImage};
use crate::error::{Error, Result};
use crate::io::recording::cameras::calibration::Size;

pub(crate) type Location = Arc<dyn StoredImage>;

/// An image as some format stores it.
pub(crate) trait StoredImage: Send + Sync + RefUnwindSafe {
    /// Says which image has a fault.
    fn error(&self, fault: Fault) -> Error;

    /// Whether it comes out of a video or a shared chunk, so that skipping its neighbours saves no work.
    fn is_in_stream(&self) -> bool {
        false
    }

    fn depth(&self) -> Result<DepthImage> {
        Err(self.error(Fault::new("holds no depth", "give depth images")))
    }

    fn color(&self) -> Result<ColorImage> {
        Err(self.error(Fault::new("holds no colour", "give colour images")))
    }

    fn color_size(&self) -> Result<Size> {
        self.color().map(|image| image.size)
    }

    fn mask(&self) -> Result<MaskImage> {
        Err(self.error(Fault::new("holds no mask", "give PNG files")))
    }

    /// How much each pixel of its depth image counts, from 0 to 1.
    fn weights(&self) -> Result<Vec<f32>> {
        Err(self.error(Fault::new("holds no confidences", "give an array of the depth's shape")))
    }

    /// Its file's path, if it has a file to itself.
    fn name(&self) -> Option<String> {
        None
    }
}
