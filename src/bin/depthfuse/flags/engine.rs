//! The flags that set the engine's options.

use depthfuse::glam::DVec3;
use depthfuse::{Options, Preset, TrackingMode, Weighting};

#[derive(clap::Args)]
pub struct EngineFlags {
    /// The side of a voxel: in metres, or with --poses in their unit [default: 0.01, or by a lidar's range]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    voxel_size: Option<f64>,
    /// Ignore depth nearer than this [default: two voxels, and at most 0.02, or by a lidar's range]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    min_depth: Option<f64>,
    /// Ignore depth beyond this [default: 4, no limit with --poses, or by a lidar's range]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    max_depth: Option<f64>,
    /// Track and fuse only what is in this box of the world, which without poses is the first camera's
    /// frame: x right, y down, z forward
    #[arg(long, value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = corners, allow_hyphen_values = true)]
    crop: Option<[DVec3; 2]>,
    /// Time against accuracy [default: balanced]
    #[arg(long)]
    preset: Option<PresetName>,
    /// What frames are aligned by [default: auto]
    #[arg(long)]
    tracking: Option<TrackingName>,
    /// How measurements of one voxel are weighted [default: angle-and-distance]
    #[arg(long)]
    weighting: Option<WeightingName>,
    /// How far from a surface distances are kept, from 1 to 32 [default: 4]
    #[arg(long, value_name = "VOXELS", allow_negative_numbers = true)]
    truncation: Option<f64>,
    /// The cap on a voxel's weight, past which older frames fade [default: 64, and none with --poses]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    max_weight: Option<f64>,
    /// Whether what the camera sees through fades from the model [default: on]
    #[arg(long, value_name = "on|off", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    carving: Option<bool>,
    /// Note what the sensor sees through, for a distance field from the snapshot
    #[arg(long)]
    free_space: bool,
    #[command(flatten)]
    budget: BudgetFlag,
}

#[derive(clap::Args)]
pub struct BudgetFlag {
    /// The most GPU memory for the volume, such as 512MiB; the rest moves to host memory
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub memory_budget: Option<u64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PresetName {
    Fast,
    Balanced,
    Quality,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TrackingName {
    Auto,
    Depth,
    Rgbd,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum WeightingName {
    AngleAndDistance,
    Constant,
}

impl EngineFlags {
    /// `options` with what the flags say.
    pub fn apply_to(&self, mut options: Options) -> depthfuse::Result<Options> {
        options.voxel_size = self.voxel_size.unwrap_or(options.voxel_size);
        options.max_depth = self.max_depth.unwrap_or(options.max_depth);
        (options.min_depth, options.crop) =
            (self.min_depth.or(options.min_depth), self.crop.or(options.crop));
        options.preset = self.preset.map_or(options.preset, |name| match name {
            PresetName::Fast => Preset::Fast,
            PresetName::Balanced => Preset::Balanced,
            PresetName::Quality => Preset::Quality,
        });
        options.tracking = self.tracking.map_or(options.tracking, |name| match name {
            TrackingName::Auto => TrackingMode::Auto,
            TrackingName::Depth => TrackingMode::Depth,
            TrackingName::Rgbd => TrackingMode::Rgbd,
        });
        options.weighting = self.weighting.map_or(options.weighting, |name| match name {
            WeightingName::AngleAndDistance => Weighting::AngleAndDistance,
            WeightingName::Constant => Weighting::Constant,
        });
        options.truncation = self.truncation.unwrap_or(options.truncation);
        options.max_weight = self.max_weight.unwrap_or(options.max_weight);
        options.carving = self.carving.unwrap_or(options.carving);
        options.free_space |= self.free_space;
        options.memory_budget = self.budget.memory_budget;
        options.validate().map(|()| options)
    }
}

fn corners(text: &str) -> Result<[DVec3; 2], &'static str> {
    match text.split(',').map(|value| value.trim().parse()).collect::<Result<Vec<f64>, _>>().as_deref() {
        Ok(&[x0, y0, z0, x1, y1, z1]) => Ok([DVec3::new(x0, y0, z0), DVec3::new(x1, y1, z1)]),
        _ => Err("give six numbers, x0,y0,z0,x1,y1,z1"),
    }
}

fn bytes(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = match unit.to_lowercase().as_str() {
        "" | "b" => Some(1_u64),
        "kb" => Some(1_000),
        "mb" => Some(1_000_000),
        "gb" => Some(1_000_000_000),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let bytes = number.zip(factor).map(|(number, factor)| (number * factor as f64) as u64);
    bytes.ok_or_else(|| "give a number of bytes, or one with a unit: 512MiB, 1.5GiB, 800MB".into())
}

#[cfg(test)]
mod tests {
    use super::bytes;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        let sizes = ["512MiB", "1.5 gib", "800MB", "4096"].map(|text| bytes(text).unwrap());
        assert_eq!(sizes, [512 << 20, 3 << 29, 800_000_000, 4096]);
        assert!(["", "MiB", "-1MiB", "12 parsecs", "NaN"].iter().all(|text| bytes(text).is_err()));
    }
}
