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
mod decoding;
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

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::ahead::{Lane, decode_ahead};
use self::decoding::{Decoded, Failure};
pub use self::input::Input;
pub use self::options::{DatasetOptions, PoseSource};
use self::poses::KnownPoses;
use self::selection::Selection;
pub use self::sweeps::Sweeps;
use crate::io::file_system::{Files, disk};
pub use crate::io::poses::PoseConvention;
use crate::synthetic::Demo;
use crate::{Frame, Options, Recording, Result, Sensor, TimedPose, Trajectory, Warning};

/// The formats of phones and robots, whose worlds have an axis along gravity.
const LEVEL_FORMATS: [&str; 7] = ["stray", "record3d", "polycam", "arkitscenes", "ros1", "ros2", "mcap"];

enum Source {
    Recording(Box<Selection>),
    Demo(Arc<Demo>, Trajectory),
}

/// An iterator over the usable frames, which threads decode ahead. Afterwards it tells what was
/// skipped.
pub struct Dataset {
    /// What messages call it.
    pub(crate) name: PathBuf,
    source: Source,
    failures: Vec<Failure>,
    /// The number of frames so far that were missing, unusable or without a pose.
    pub(crate) skipped: usize,
    ahead: Option<Lane<Decoded>>,
}

impl Dataset {
    /// Opens a recording, and refuses it if its poses do not fit its depth as they are read.
    pub fn open(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        Self::checked(path.as_ref(), Self::select(&disk(), path.as_ref(), options)?)
    }

    fn select(files: &Files, path: &Path, options: &DatasetOptions) -> Result<Selection> {
        Selection::new(Recording::open_in(files, path, &options.recording)?, path, options)
    }

    fn checked(path: &Path, mut selection: Selection) -> Result<Self> {
        selection.problem.take().map_or_else(|| Ok(Self::of(path, selection)), Err)
    }

    /// The same, but what [`Self::open`] would refuse is only among the warnings.
    pub fn inspect(path: impl AsRef<Path>, options: &DatasetOptions) -> Result<Self> {
        let mut selection = Self::select(&disk(), path.as_ref(), options)?;
        selection
            .warnings
            .splice(..0, selection.problem.take().map(|problem| problem.to_warning("poses_misread")));
        Ok(Self::of(path.as_ref(), selection))
    }

    /// The frames of [`Demo`].
    pub fn demo() -> Self {
        let demo = Demo::new();
        let truth = demo.truth();
        let source = Source::Demo(demo.into(), truth);
        Self { name: "the synthetic room".into(), source, failures: Vec::new(), skipped: 0, ahead: None }
    }

    fn of(path: &Path, selection: Selection) -> Self {
        let (skipped, source) = (selection.skipped, Source::Recording(selection.into()));
        Self { name: path.into(), source, failures: Vec::new(), skipped, ahead: None }
    }

    /// Refuses options that would leave nearly no depth, and adds warnings for those that suit it
    /// badly. A [`Job`](crate::job::Job) does this by itself.
    pub fn check_depth(&mut self, options: &Options) -> Result<()> {
        let Source::Recording(selection) = &mut self.source else { return Ok(()) };
        selection.check_depth(options).map_err(|problem| problem.in_file(&self.name))
    }

    /// The cameras and the depth scale.
    pub fn sensor(&self) -> Sensor {
        match &self.source {
            Source::Recording(selection) => selection.recording.sensor(),
            Source::Demo(demo, _) => demo.sensor(),
        }
    }

    /// The number of frames chosen, which is at least 1. Some may yet turn out to be unusable.
    #[expect(clippy::len_without_is_empty, reason = "a dataset without frames does not open")]
    pub fn len(&self) -> usize {
        match &self.source {
            Source::Recording(selection) => selection.places.len(),
            Source::Demo(demo, _) => demo.len(),
        }
    }

    /// One of the frames chosen, decoded now. `None` if it is unusable, which the warnings then say.
    pub fn frame(&mut self, index: usize) -> Option<Frame<'static>> {
        let (frame, failure) = match &self.source {
            Source::Recording(selection) => selection.decode(selection.places.get(index..=index)?).next()?,
            Source::Demo(demo, _) => ((index < demo.len()).then(|| demo.frame(index)), None),
        };
        failure.into_iter().for_each(|failure| failure.add_to(&mut self.failures));
        frame
    }

    /// All warnings so far, with one for many alike. They name settings as [`Error`](crate::Error) does.
    pub fn warnings(&self) -> Vec<String> {
        self.warning_details().iter().map(Warning::to_string).collect()
    }

    /// The same warnings, each with its code and the settings that would mend it.
    pub fn warning_details(&self) -> Vec<Warning> {
        let at_opening =
            if let Source::Recording(selection) = &self.source { &selection.warnings[..] } else { &[] };
        at_opening.iter().cloned().chain(self.failures.iter().map(Failure::warning)).collect()
    }

    /// Whether its frames bring known poses, so that nothing is tracked.
    pub fn has_poses(&self) -> bool {
        self.poses().is_some_and(|poses| !poses.are_rough)
    }

    /// Those that frames are tracked from.
    pub(crate) fn rough_poses(&self) -> Option<Trajectory> {
        let (Source::Recording(selection), poses) =
            (&self.source, self.poses().filter(|poses| poses.are_rough)?)
        else {
            return None;
        };
        let timed = |(time, pose): (f64, &Option<_>)| Some(TimedPose { time, world_from_camera: (*pose)? });
        Some(selection.recording.times().zip(&poses.world_from_camera).filter_map(timed).collect())
    }

    fn poses(&self) -> Option<&KnownPoses> {
        if let Source::Recording(selection) = &self.source { selection.poses.as_ref() } else { None }
    }

    pub(crate) fn median_depth(&self) -> Option<f64> {
        if let Source::Recording(selection) = &self.source {
            Some(selection.sample.median()?.0)
        } else {
            None
        }
    }

    /// Starts over, with the frames of a trajectory at its poses.
    pub(crate) fn rewind_to(&mut self, trajectory: &Trajectory) {
        if let Source::Recording(selection) = &mut self.source {
            selection.fix_poses(trajectory);
        }
        self.ahead = None;
    }

    /// The usable ones of the frames with these times, decoded now.
    pub(crate) fn frames_at<'a>(&'a self, times: &'a [f64]) -> Box<dyn Iterator<Item = Frame<'static>> + 'a> {
        match &self.source {
            Source::Recording(selection) => {
                let all: Vec<f64> = selection.recording.times().collect();
                let places = Vec::from_iter(
                    selection.places.iter().copied().filter(|&place| times.contains(&all[place])),
                );
                Box::new(selection.decode(&places).filter_map(|(frame, _)| frame))
            }
            Source::Demo(demo, truth) => {
                let wanted = truth.poses().iter().enumerate().filter(|(_, pose)| times.contains(&pose.time));
                Box::new(wanted.map(|(index, _)| demo.frame(index)))
            }
        }
    }

    /// Which way is up in the world of a trajectory of these frames, if their device knew gravity.
    pub(crate) fn up_in(&self, trajectory: &Trajectory) -> Option<glam::DVec3> {
        let Source::Recording(selection) = &self.source else { return None };
        let own =
            self.ground_truth().filter(|_| LEVEL_FORMATS.contains(&selection.recording.info().format))?;
        let roughly = own.up(self.sensor().depth.fy)?;
        let axis = glam::DVec3::AXES[roughly.abs().max_position()] * roughly.signum();
        let (ours, theirs) =
            trajectory.poses().iter().find_map(|ours| Some((ours, own.nearest(ours.time, 0.02)?)))?;
        Some((ours.world_from_camera * theirs.world_from_camera.inverse()).transform_vector3(axis))
    }

    /// The warnings that a trajectory of these frames gives cause for.
    pub(crate) fn review(&self, trajectory: &Trajectory, options: &Options) -> Vec<Warning> {
        if let Source::Recording(selection) = &self.source {
            selection.review(trajectory, options)
        } else {
            Vec::new()
        }
    }

    pub(crate) fn ground_truth(&self) -> Option<&Trajectory> {
        match &self.source {
            Source::Recording(selection) => selection.ground_truth(),
            Source::Demo(_, truth) => Some(truth),
        }
    }

    fn start_decoding(source: &Source) -> Lane<Decoded> {
        match source {
            Source::Recording(selection) => {
                let is_sequential = selection.recording.is_sequential();
                decode_ahead(&selection.places, is_sequential, |places| Box::new(selection.decode(&places)))
            }
            Source::Demo(demo, _) => decode_ahead(&Vec::from_iter(0..demo.len()), false, |places| {
                let demo = demo.clone();
                Box::new(places.into_iter().map(move |index| (Some(demo.frame(index)), None)))
            }),
        }
    }
}

impl Iterator for Dataset {
    type Item = Frame<'static>;

    fn next(&mut self) -> Option<Self::Item> {
        let ahead = self.ahead.get_or_insert_with(|| Self::start_decoding(&self.source));
        ahead.find_map(|(frame, failure)| {
            failure.into_iter().for_each(|failure| failure.add_to(&mut self.failures));
            self.skipped += usize::from(frame.is_none());
            frame
        })
    }
}

impl std::fmt::Debug for Dataset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Dataset").field("name", &self.name).field("len", &self.len()).finish_non_exhaustive()
    }
}
