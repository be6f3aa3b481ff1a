//! What a user can choose.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::mesh::MeshOptions;
use crate::sweep::Sweep;

/// Depth of more voxels than this is background, whatever the limits say.
const MAX_DEPTH_VOXELS: f64 = 65_536.0;
/// The most that a voxel's 16 bits of weight hold.
const MAX_WEIGHT: f64 = 8000.0;

/// The trade between time and accuracy. Every preset tracks every frame, and all fuse it alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Preset {
    /// Leaves colour out of automatic tracking, lets a raycast serve up to eight frames, and averages fewer
    /// frames into a keyframe.
    Fast,
    /// Tracks at about 160×120. A raycast serves up to four frames.
    #[default]
    Balanced,
    /// Tracks at about 320×240 against a new raycast, and iterates longer.
    Quality,
}

impl Preset {
    /// A keyframe averages so many first frames, by when noise is mostly gone, and then one in so many.
    pub(crate) fn keyframe_merges(self) -> (u32, u32) {
        match self {
            Self::Fast => (1, 6),
            Self::Balanced => (8, 4),
            Self::Quality => (16, 2),
        }
    }

    /// For how many frames a raycast may serve.
    pub(crate) fn frames_per_raycast(self) -> u32 {
        match self {
            Self::Fast => 8,
            Self::Balanced => 4,
            Self::Quality => 1,
        }
    }
}

/// What frames are aligned by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TrackingMode {
    /// Depth, and colour as far as there is colour that agrees with the depth.
    #[default]
    Auto,
    /// Depth alone. Colour is still fused.
    Depth,
    /// Depth and colour, whether or not they agree.
    Rgbd,
}

/// How much one measurement counts against others of the same voxel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Weighting {
    /// cos θ / distance, θ being the angle between ray and normal.
    #[default]
    AngleAndDistance,
    /// 1 for every measurement.
    Constant,
}

/// The settings of a [`Volume`](crate::Volume). Lengths are in the unit of its views, whichever
/// that is. Start from [`VolumeOptions::new`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolumeOptions {
    /// The side of a voxel, from 1e-9 to 1e9.
    pub voxel_size: f64,
    /// How far from a surface distances are kept, from 1 to 32 voxels. The default is 4.
    pub truncation: f64,
    /// Nearer depth is ignored. The default is 0.
    pub min_depth: f64,
    /// Farther depth only carves. The default is infinity; past 65,536 voxels all is background.
    pub max_depth: f64,
    /// The lowest and the highest corner of a box in the world. Depth outside it only carves.
    pub crop: Option<[DVec3; 2]>,
    /// How measurements of one voxel are weighted. A view straight on from 100 voxels away adds 1.
    pub weighting: Weighting,
    /// The cap on a voxel's weight, past which older views fade. The default is infinity.
    pub max_weight: f64,
    /// Whether seeing through a voxel wears its weight down, so that what has left the scene soon
    /// leaves the model. On by default.
    pub carving: bool,
    /// Whether to note the space that sensors see through, within 512 voxels of them, which a
    /// [`distance_field`](crate::Volume::distance_field) needs. Off by default, as each view then waits for the GPU.
    pub free_space: bool,
    /// The most GPU memory for voxels, in bytes, and at least 1 MiB. Blocks that do not fit move to
    /// host memory. Without a budget that begins when the GPU is full, or at 8 MiB for each of the
    /// device's `max_texture_array_layers`, and half that without colour.
    pub memory_budget: Option<u64>,
}

impl VolumeOptions {
    /// The defaults for a voxel size.
    pub const fn new(voxel_size: f64) -> Self {
        Self {
            voxel_size,
            truncation: 4.0,
            min_depth: 0.0,
            max_depth: f64::INFINITY,
            crop: None,
            weighting: Weighting::AngleAndDistance,
            max_weight: f64::INFINITY,
            carving: true,
            free_space: false,
            memory_budget: None,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let Self { voxel_size, truncation, min_depth, max_depth, max_weight, .. } = *self;
        let refuse = |cause: String, remedy: &str| Err(Error::input(cause, remedy));
        if !(1e-9..=1e9).contains(&voxel_size) {
            let cause = format!("the voxel size is {voxel_size:?}, and the limits are 1e-9 and 1e9");
            return refuse(cause, "give `voxel_size` in the unit of the depth: 0.01 suits a room in metres");
        }
        if !(1.0..=32.0).contains(&truncation) {
            return refuse(
                format!("the truncation is {truncation:?}, and the limits are 1 and 32"),
                "give `truncation` in voxels",
            );
        }
        let limit = MAX_DEPTH_VOXELS * voxel_size;
        if !(0.0..max_depth).contains(&min_depth) || max_depth.is_finite() && max_depth > limit {
            let cause = format!(
                "depth is to be used from {min_depth:?} to {max_depth:?}, and the limits are 0 and {limit:?} (65,536 voxels)"
            );
            return refuse(
                cause,
                "give `min_depth` and `max_depth` in the unit of `voxel_size`, or use larger voxels",
            );
        }
        if let Some([low, high]) =
            self.crop.filter(|[low, high]| !(low.cmplt(*high).all() && (*high - *low).is_finite()))
        {
            return refuse(
                format!("the box from {low} to {high} is empty or endless"),
                "give `crop` its lowest corner first",
            );
        }
        if max_weight.is_nan() || max_weight <= 0.0 {
            return refuse(
                "the weight's cap is not above its limit of 0".into(),
                "give a `max_weight` such as 64",
            );
        }
        if let Some(bytes) = self.memory_budget.filter(|&bytes| bytes < 1 << 20) {
            let cause = format!("the memory budget is {bytes} bytes, and the lower limit is 1 MiB");
            return refuse(cause, "give a larger one, such as 512MiB");
        }
        Ok(())
    }

    /// The nearest and the farthest depth that is a surface.
    pub(crate) fn depth_range(&self) -> [f64; 2] {
        [self.min_depth.max(1e-3 * self.voxel_size), self.max_depth.min(MAX_DEPTH_VOXELS * self.voxel_size)]
    }

    pub(crate) fn weight_cap(&self) -> f32 {
        self.max_weight.min(MAX_WEIGHT) as f32
    }

    /// What a view straight on from a metre away adds, which is the unit of weights in [`Options`].
    /// Voxels larger than 1 are not in metres, and keep the volume's own unit.
    pub(crate) fn weight_from_a_metre(&self) -> f64 {
        let is_by_distance = self.weighting == Weighting::AngleAndDistance && self.voxel_size <= 1.0;
        if is_by_distance { 100.0 * self.voxel_size } else { 1.0 }
    }

    /// Takes the least weight from the unit of [`Options`] into this volume's.
    pub(crate) fn mesh_options(&self, options: MeshOptions) -> MeshOptions {
        MeshOptions { min_weight: options.min_weight * self.weight_from_a_metre() as f32, ..options }
    }
}

/// The settings of a [`Reconstruction`](crate::Reconstruction). Start from `Options::default()`.
///
/// Tracking needs metres. With a known pose for every frame, any unit will do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The side of a voxel; for tracking, from 0.0005 to 1. The default is 0.01.
    pub voxel_size: f64,
    /// Nearer depth is ignored. Without this the limit is two voxels, and at most 0.02.
    pub min_depth: Option<f64>,
    /// Farther depth only carves; infinity for no limit. The default is 4.
    pub max_depth: f64,
    /// See [`VolumeOptions::crop`]. Tracking ignores what is outside, so that the world can be an
    /// object on a turntable.
    pub crop: Option<[DVec3; 2]>,
    /// Time against accuracy.
    pub preset: Preset,
    /// What frames are aligned by.
    pub tracking: TrackingMode,
    /// How measurements of one voxel are weighted. A frame straight on from a metre away adds 1.
    pub weighting: Weighting,
    /// See [`VolumeOptions::truncation`].
    pub truncation: f64,
    /// The cap on a voxel's weight, past which older frames fade. The default is 64.
    pub max_weight: f64,
    /// See [`VolumeOptions::carving`].
    pub carving: bool,
    /// See [`VolumeOptions::free_space`].
    pub free_space: bool,
    /// See [`VolumeOptions::memory_budget`].
    pub memory_budget: Option<u64>,
    /// Whether to wait for the GPU after each stage of a frame, so that
    /// [`stage_times`](crate::Reconstruction::stage_times) counts.
    pub time_stages: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { max_depth: 4.0, max_weight: 64.0, ..Self::for_known_poses() }
    }
}

impl Options {
    /// The defaults for frames that bring their poses: no limit to depth, and none to weight.
    pub fn for_known_poses() -> Self {
        Self::of_volume(&VolumeOptions::new(0.01), Preset::default(), TrackingMode::default())
    }

    /// The defaults for a lidar that sees as far as in this sweep. Nine points of ten lie within 100
    /// voxels, and ranges count from 3 to 300.
    pub fn for_lidar(sweep: &Sweep) -> Self {
        Self::for_reach(sweep.reach().unwrap_or(10.0))
    }

    pub(crate) fn for_reach(reach: f64) -> Self {
        let decade = 10_f64.powf(3.0 - reach.log10().floor());
        let steps = [10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0, 80.0];
        let step = steps.into_iter().rfind(|step| step / decade <= reach / 100.0).unwrap_or(steps[0]);
        let [voxel_size, near, max_depth] = [1.0, 3.0, 300.0].map(|voxels| voxels * step / decade);
        Self { voxel_size, min_depth: Some(near), max_depth, ..Self::for_known_poses() }
    }

    /// Refuses values past their limits. [`Reconstruction::new`](crate::Reconstruction::new) does
    /// too; this needs no GPU. The narrower limits of tracking apply from the first frame without a pose.
    pub fn validate(&self) -> Result<()> {
        self.volume().validate()
    }

    pub(crate) fn validate_for_tracking(&self) -> Result<()> {
        if (0.0005..=1.0).contains(&self.voxel_size) {
            return self.validate();
        }
        let cause = format!(
            "the voxel size is {:?} m, and the limits for tracking are 0.0005 and 1",
            self.voxel_size
        );
        Err(Error::input(cause, "give it in metres: 0.01 suits a room"))
    }

    pub(crate) fn volume(&self) -> VolumeOptions {
        let Self { voxel_size, truncation, max_depth, weighting, max_weight, carving, memory_budget, .. } =
            *self;
        let min_depth = self.min_depth.unwrap_or(usual_min_depth(voxel_size));
        let volume = VolumeOptions {
            crop: self.crop,
            free_space: self.free_space,
            voxel_size,
            truncation,
            min_depth,
            max_depth,
            weighting,
            max_weight,
            carving,
            memory_budget,
        };
        VolumeOptions { max_weight: max_weight * volume.weight_from_a_metre(), ..volume }
    }

    pub(crate) fn of_volume(volume: &VolumeOptions, preset: Preset, tracking: TrackingMode) -> Self {
        let VolumeOptions { voxel_size, truncation, max_depth, weighting, carving, memory_budget, .. } =
            *volume;
        let max_weight = volume.max_weight / volume.weight_from_a_metre();
        Self {
            min_depth: Some(volume.min_depth)
                .filter(|depth| ![0.0, usual_min_depth(voxel_size)].contains(depth)),
            crop: volume.crop,
            free_space: volume.free_space,
            voxel_size,
            max_depth,
            preset,
            tracking,
            weighting,
            truncation,
            max_weight,
            carving,
            memory_budget,
            time_stages: false,
        }
    }

    /// Depth is halved until it has at most this many pixels, and tracked from there.
    pub(crate) fn tracked_pixels(&self) -> usize {
        match self.preset {
            Preset::Fast => 30_000,
            Preset::Balanced => 60_000,
            Preset::Quality => 240_000,
        }
    }

    pub(crate) fn effective_tracking(&self) -> TrackingMode {
        match (self.preset, self.tracking) {
            (Preset::Fast, TrackingMode::Auto) => TrackingMode::Depth,
            (_, mode) => mode,
        }
    }
}

/// The same numbers, for a volume in any unit: weights count as a volume's do, and depth has no lower limit
/// unless it is given.
impl From<Options> for VolumeOptions {
    fn from(options: Options) -> Self {
        Self {
            min_depth: options.min_depth.unwrap_or(0.0),
            max_weight: options.max_weight,
            ..options.volume()
        }
    }
}

/// No depth camera measures within 2 cm, but fine voxels may mean a closer or a smaller world.
fn usual_min_depth(voxel_size: f64) -> f64 {
    (2.0 * voxel_size).min(0.02)
}
