//! A recording made ready for the engine: frames chosen, posed, checked, and decoded ahead.
//!
//! ```no_run
//! use depthfuse::dataset::{Dataset, DatasetOptions, PoseSource};
//!
//! let mut options = DatasetOptions::default();
//! options.poses = PoseSource::Recording;
//! for frame in Dataset::open("rgbd_dataset_freiburg1_xyz", &options)? {
//!     println!("{:?}", frame.pose);
//! }
//! # Ok::<(), depthfuse::Error>(())
//! ```

mod ahead;
mod corrections;
mod decoding;
mod demo;
mod depth;
mod depth_map;
mod description;
mod diagnosis;
mod input;
mod lidar_poses;
mod options;
mod poses;
mod review;
mod selection;
mod sweeps;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use self::corrections::Corrections;
use self::decoding::Reader;
pub use self::input::Input;
pub use self::options::{DatasetOptions, PoseSource};
use self::selection::Selection;
pub use self::sweeps::Sweeps;
pub use crate::io::poses::PoseConvention;
use crate::refinement::Unknowns;
use crate::{Frame, Options, Recording, Result, Sensor, TimedPose, Trajectory, Warning};

/// The formats of phones and robots, whose worlds have an axis along gravity.
const LEVEL_FORMATS: [&str; 8] =
    ["scanner-app", "stray", "record3d", "polycam", "arkitscenes", "ros1", "ros2", "mcap"];

/// An iterator over the usable frames, which threads decode ahead. Afterwards it tells what was
/// skipped.
pub struct Dataset {
    /// What messages call it.
    pub(crate) name: PathBuf,
    selection: Box<Selection>,
    reader: Reader<Frame<'static>>,
    /// They apply to frames that are decoded again.
    corrections: Arc<Corrections>,
}

impl Dataset {
    /// Opens a recording, and refuses it if its poses do not fit its depth as they are read.
    pub fn open(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        let mut dataset = Self::select(path.as_ref(), options)?;
        dataset.selection.problem.take().map_or(Ok(dataset), Err)
    }

    /// The same, but what [`Self::open`] would refuse is only among the warnings.
    pub fn inspect(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::select(path.as_ref(), options)
    }

    fn select(path: &Path, options: &DatasetOptions) -> Result<Self> {
        let recording = Recording::open_with(path, &options.recording)?;
        Ok(Self::of(path, Selection::new(recording, path, options)?))
    }

    /// The frames of [`Demo`](crate::synthetic::Demo).
    pub fn demo() -> Self {
        Self::of(Path::new(demo::NAME), Selection::unchecked(demo::recording().expect("the demo is whole")))
    }

    fn of(path: &Path, selection: Selection) -> Self {
        Self {
            name: path.into(),
            reader: Reader::new(selection.skipped),
            selection: selection.into(),
            corrections: Arc::default(),
        }
    }

    /// Refuses options that would leave nearly no depth, and adds warnings for those that suit it
    /// badly. A [`Job`](crate::job::Job) does this by itself.
    pub fn check_depth(&mut self, options: &Options) -> Result<()> {
        self.selection.check_depth(options).map_err(|problem| problem.in_file(&self.name))
    }

    /// The cameras and the depth scale.
    pub fn sensor(&self) -> Sensor {
        self.corrections.sensor(self.selection.recording.sensor())
    }

    /// The number of frames chosen, which is at least 1. Some may yet turn out to be unusable.
    #[expect(clippy::len_without_is_empty, reason = "a dataset without frames does not open")]
    pub fn len(&self) -> usize {
        self.selection.places.len()
    }

    /// One of the frames chosen, decoded now. `None` if it is unusable, which the warnings then say.
    pub fn frame(&mut self, index: usize) -> Option<Frame<'static>> {
        let (frame, failure) = self.selection.decode(self.selection.places.get(index..=index)?).next()?;
        self.reader.note(failure);
        frame
    }

    /// All warnings so far, with one for many alike. They name settings as [`Error`](crate::Error) does.
    pub fn warnings(&self) -> Vec<String> {
        self.warning_details().iter().map(Warning::to_string).collect()
    }

    /// The same warnings, each with its code and the settings that would mend it.
    pub fn warning_details(&self) -> Vec<Warning> {
        let problem = self.selection.problem.iter().map(|problem| problem.to_warning("poses_misread"));
        problem.chain(self.selection.warnings.iter().cloned()).chain(self.reader.warnings()).collect()
    }

    /// The number of frames so far that were missing, unusable or without a pose.
    pub(crate) fn skipped(&self) -> usize {
        self.reader.skipped
    }

    /// Whether its frames bring known poses, so that nothing is tracked.
    pub fn has_poses(&self) -> bool {
        self.selection.poses.as_ref().is_some_and(|poses| !poses.are_rough)
    }

    /// Those that frames are tracked from.
    pub(crate) fn rough_poses(&self) -> Option<Trajectory> {
        let poses = self.selection.poses.as_ref().filter(|poses| poses.are_rough)?;
        let timed = |(time, pose): (f64, &Option<_>)| Some(TimedPose { time, world_from_camera: (*pose)? });
        Some(self.selection.recording.times().zip(&poses.world_from_camera).filter_map(timed).collect())
    }

    pub(crate) fn median_depth(&self) -> Option<f64> {
        Some(self.selection.sample.median()?.0)
    }

    /// Where the unit is arbitrary, the size of a pixel at the median depth, but no finer than suits a room.
    fn own_voxel_size(&self) -> Option<f64> {
        const MAX_DEPTH_VOXELS: f64 = 200.0;
        let depth =
            self.median_depth().filter(|_| self.selection.recording.has_any_unit && !self.is_tracked())?;
        Some(diagnosis::significant(depth / self.sensor().depth.fx.abs().min(MAX_DEPTH_VOXELS), 1))
    }

    pub(crate) fn default_options(&self) -> Options {
        let options = if self.is_tracked() { Options::default() } else { Options::for_known_poses() };
        Options { voxel_size: self.own_voxel_size().unwrap_or(options.voxel_size), ..options }
    }

    /// Whether a job tracks its frames.
    fn is_tracked(&self) -> bool {
        !self.has_poses() && !self.unknowns().poses
    }

    /// What a job is to refine jointly, after a first pass.
    pub(crate) fn unknowns(&self) -> Unknowns {
        self.selection.unknowns
    }

    /// Poses that are refined jointly are not tracked from. The first pass takes them as they are.
    pub(crate) fn prepare_refinement(&mut self) {
        let is_joint = self.unknowns().poses;
        self.selection.poses.iter_mut().for_each(|poses| poses.are_rough &= !is_joint);
    }

    /// Whether a distortion of depth is undone, from a camera file or from refinement.
    pub(crate) fn is_calibrated(&self) -> bool {
        self.corrections.camera.is_some_and(|camera| camera != Default::default())
            || self.selection.recording.undoes_depth_distortion()
    }

    pub(crate) fn corrections(&self) -> Corrections {
        Corrections::clone(&self.corrections)
    }

    /// Returns those that it had.
    pub(crate) fn set_corrections(&mut self, corrections: Corrections) -> Corrections {
        Arc::unwrap_or_clone(std::mem::replace(&mut self.corrections, corrections.into()))
    }

    /// The text of a file for `intrinsics`, with the corrections.
    pub(crate) fn camera_file(&self) -> String {
        self.selection.recording.camera_file(&self.corrections.camera.unwrap_or_default())
    }

    /// The usable ones of the frames with these times, decoded again and corrected.
    pub(crate) fn frames_at(&self, times: impl Iterator<Item = f64>) -> ahead::Lane<Frame<'static>> {
        let (Selection { recording, places, .. }, times) =
            (&*self.selection, HashSet::<_>::from_iter(times.map(f64::to_bits)));
        let (all, usual) = (Vec::from_iter(recording.times()), recording.sensor());
        let places =
            Vec::from_iter(places.iter().copied().filter(|&place| times.contains(&all[place].to_bits())));
        let lanes = ahead::decode_ahead(&places, recording.is_sequential(), |places| {
            let corrections = self.corrections.clone();
            Box::new(
                self.selection.decode(&places).map(move |(frame, _)| Some(corrections.apply(frame?, usual))),
            )
        });
        Box::new(lanes.flatten())
    }

    /// Which way is up in the world of a trajectory of these frames, if their device knew gravity.
    pub(crate) fn up_in(&self, trajectory: &Trajectory) -> Option<glam::DVec3> {
        let own = self
            .ground_truth()
            .filter(|_| LEVEL_FORMATS.contains(&self.selection.recording.info().format))?;
        let roughly = own.up(self.sensor().depth.fy)?;
        let axis = glam::DVec3::AXES[roughly.abs().max_position()] * roughly.signum();
        let (ours, theirs) =
            trajectory.poses().iter().find_map(|ours| Some((ours, own.nearest(ours.time, 0.02)?)))?;
        Some((ours.world_from_camera * theirs.world_from_camera.inverse()).transform_vector3(axis))
    }

    /// The warnings that a trajectory of these frames gives cause for.
    pub(crate) fn review(&self, trajectory: &Trajectory, options: &Options) -> Vec<Warning> {
        self.selection.review(trajectory, options)
    }

    pub(crate) fn ground_truth(&self) -> Option<&Trajectory> {
        self.selection.ground_truth()
    }
}

impl Iterator for Dataset {
    type Item = Frame<'static>;

    fn next(&mut self) -> Option<Self::Item> {
        let selection = &self.selection;
        self.reader.next(
            &selection.places,
            || selection.recording.is_sequential(),
            |places| Box::new(selection.decode(&places)),
        )
    }
}

impl std::fmt::Debug for Dataset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Dataset").field("name", &self.name).field("len", &self.len()).finish_non_exhaustive()
    }
}
