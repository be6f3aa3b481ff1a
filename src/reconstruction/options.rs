//! What a user can choose, and what follows from it.

use crate::error::{Error, Result};
use crate::tracking::{Effort, TrackingMode};
use crate::volume::Weighting;

/// The trade between time and accuracy. Every preset processes every frame at the chosen voxel
/// size, and fuses the full depth image and its colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// Tracks and raycasts at about 160×120, and leaves colour out of [`TrackingMode::Auto`].
    Fast,
    /// Tracks and raycasts at about 320×240.
    #[default]
    Balanced,
    /// Tracks and raycasts at about 640×480, and iterates longer.
    Quality,
}

/// The settings of a [`Reconstruction`](crate::Reconstruction). Start from `Options::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The side of a voxel in metres, from 0.0005 to 1. The default is 0.01.
    pub voxel_size: f64,
    /// Depth beyond this many metres is ignored; at most 8,192 voxels. The default is 4.
    pub max_depth: f64,
    /// Time against accuracy.
    pub preset: Preset,
    /// What frames are aligned by.
    pub tracking: TrackingMode,
    /// How measurements of one voxel are weighted.
    pub weighting: Weighting,
    /// The most GPU memory for the volume, in bytes, and at least 1 MiB. Blocks that do not fit
    /// move to host memory. Without a budget that begins at 2 GiB, or 1 GiB without colour.
    pub memory_budget: Option<u64>,
    /// Whether to wait for the GPU after each stage of a frame, so that
    /// [`stage_times`](crate::Reconstruction::stage_times) counts.
    pub time_stages: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            voxel_size: 0.01,
            max_depth: 4.0,
            preset: Preset::default(),
            tracking: TrackingMode::default(),
            weighting: Weighting::default(),
            memory_budget: None,
            time_stages: false,
        }
    }
}

impl Options {
    /// Refuses values past their limits. [`Reconstruction::new`](crate::Reconstruction::new) does
    /// too; this needs no GPU.
    pub fn validate(&self) -> Result<()> {
        let Self { voxel_size, max_depth, .. } = *self;
        if !(0.0005..=1.0).contains(&voxel_size) {
            let cause = format!("the voxel size is {voxel_size:?} m, and the limits are 0.0005 and 1");
            return Err(Error::input(cause, "give it in metres: 0.01 suits a room"));
        }
        let limit = 8192.0 * voxel_size;
        if !(0.05..=limit).contains(&max_depth) {
            let cause = format!(
                "the maximum depth is {max_depth:?} m, and the limits are 0.05 and {limit:.2} (8,192 voxels)"
            );
            return Err(Error::input(cause, "give it in metres, or use larger voxels"));
        }
        if let Some(bytes) = self.memory_budget.filter(|&bytes| bytes < 1 << 20) {
            let cause = format!("the memory budget is {bytes} bytes, and the lower limit is 1 MiB");
            return Err(Error::input(cause, "give a larger one, such as 512MiB"));
        }
        Ok(())
    }

    /// Depth is halved until it has at most this many pixels, and tracked from there.
    pub(super) fn tracked_pixels(&self) -> usize {
        match self.preset {
            Preset::Fast => 30_000,
            Preset::Balanced => 120_000,
            Preset::Quality => 480_000,
        }
    }

    pub(super) fn effective_tracking(&self) -> TrackingMode {
        match (self.preset, self.tracking) {
            (Preset::Fast, TrackingMode::Auto) => TrackingMode::Depth,
            (_, mode) => mode,
        }
    }

    pub(super) fn effort(&self) -> Effort {
        match self.preset {
            Preset::Fast | Preset::Balanced => {
                Effort { tolerance_pixels: 0.15, fine_iterations: 5, max_pixels: 40_000 }
            }
            Preset::Quality => Effort { tolerance_pixels: 0.05, fine_iterations: 8, max_pixels: 160_000 },
        }
    }
}
