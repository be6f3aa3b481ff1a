//! The settings of a volume, and of tracking against it. What is not given keeps the value that suits the input.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::text::{ByteSize, Numbers};
use crate::{Options, Preset, Result, TrackingMode, Weighting};

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(allow_negative_numbers = true))]
#[serde(default)]
pub struct VolumeSettings {
    /// The side of a voxel: in metres, or with known poses in their unit [default: 0.01, or by a lidar's range or COLMAP's depth]
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES"))]
    voxel_size: Option<f64>,
    /// Ignore depth nearer than this [default: two voxels, and at most 0.02, or by a lidar's range]
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES"))]
    min_depth: Option<f64>,
    /// Make no surface of depth beyond this [default: 4, no limit with known poses, or by a lidar's range]
    #[cfg_attr(feature = "cli", arg(long, value_name = "METRES"))]
    max_depth: Option<f64>,
    /// Track and fuse only what is in this box of the world, which without poses is the first camera's
    /// frame: x right, y down, z forward
    #[cfg_attr(feature = "cli", arg(long, value_name = "X0,Y0,Z0,X1,Y1,Z1", allow_hyphen_values = true))]
    crop: Option<Numbers<6>>,
    /// How measurements of one voxel are weighted [default: angle-and-distance]
    #[cfg_attr(feature = "cli", arg(long))]
    weighting: Option<Weighting>,
    /// How many voxels from a surface distances are kept, from 1 to 32 [default: 4]
    #[cfg_attr(feature = "cli", arg(long, value_name = "VOXELS"))]
    truncation: Option<f64>,
    /// The cap on a voxel's weight, past which older frames fade [default: 64, and none with known poses]
    #[cfg_attr(feature = "cli", arg(long, value_name = "WEIGHT"))]
    max_weight: Option<f64>,
    /// Whether what the camera sees through fades from the model [default: on]
    #[cfg_attr(feature = "cli", arg(long, value_name = "on|off", value_parser = super::text::on_or_off))]
    carving: Option<bool>,
    /// Note the space that the sensor sees through, which a distance field needs
    #[cfg_attr(feature = "cli", arg(long))]
    free_space: bool,
    #[cfg_attr(feature = "cli", command(flatten))]
    budget: BudgetSettings,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct BudgetSettings {
    /// The most GPU memory for the volume, such as 512MiB; the rest moves to host memory
    #[cfg_attr(feature = "cli", arg(long, value_name = "SIZE"))]
    memory_budget: Option<ByteSize>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct EngineSettings {
    #[cfg_attr(feature = "cli", command(flatten))]
    volume: VolumeSettings,
    /// How to trade speed for accuracy [default: balanced]
    #[cfg_attr(feature = "cli", arg(long))]
    preset: Option<Preset>,
    /// What frames are aligned by [default: auto]
    #[cfg_attr(feature = "cli", arg(long))]
    tracking: Option<TrackingMode>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
pub struct ScanSettings {
    #[cfg_attr(feature = "cli", command(flatten))]
    pub engine: EngineSettings,
    /// Whether to correct drift on coming back to a place, and to go on after a loss [default: on]
    #[cfg_attr(feature = "cli", arg(long, value_name = "on|off", value_parser = super::text::on_or_off))]
    pub loop_closure: Option<bool>,
}

impl BudgetSettings {
    pub fn bytes(&self) -> Option<u64> {
        self.memory_budget.map(|size| size.0)
    }
}

impl EngineSettings {
    /// `defaults`, with all that was given.
    pub fn options(&self, defaults: Options) -> Result<Options> {
        let volume = &self.volume;
        let crop =
            volume.crop.map(|Numbers(corners)| [0, 3].map(|first| DVec3::from_slice(&corners[first..])));
        let options = Options {
            voxel_size: volume.voxel_size.unwrap_or(defaults.voxel_size),
            min_depth: volume.min_depth.or(defaults.min_depth),
            max_depth: volume.max_depth.unwrap_or(defaults.max_depth),
            crop: crop.or(defaults.crop),
            weighting: volume.weighting.unwrap_or(defaults.weighting),
            truncation: volume.truncation.unwrap_or(defaults.truncation),
            max_weight: volume.max_weight.unwrap_or(defaults.max_weight),
            carving: volume.carving.unwrap_or(defaults.carving),
            free_space: volume.free_space || defaults.free_space,
            memory_budget: volume.budget.bytes(),
            preset: self.preset.unwrap_or(defaults.preset),
            tracking: self.tracking.unwrap_or(defaults.tracking),
            ..defaults
        };
        options.validate().map(|()| options)
    }
}
