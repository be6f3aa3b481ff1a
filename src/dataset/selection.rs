//! Chooses a recording's frames, gives them their poses, and checks both before the work starts.

use std::path::Path;

use super::decoding::{self, Decoded};
use super::depth::DepthSample;
use super::options::{DatasetOptions, PoseSource};
use super::poses::KnownPoses;
use crate::io::file_system::Files;
use crate::{Error, Recording, Result, Trajectory};

pub(super) struct Selection {
    pub recording: Recording,
    /// The places of the frames to use.
    pub places: Vec<usize>,
    /// The median depth in metres, and the number of readings in the frame that has it.
    pub median_depth: Option<(f64, usize)>,
    pub poses: Option<KnownPoses>,
    /// Why a reconstruction would be nonsense.
    pub problems: Vec<Error>,
    pub warnings: Vec<String>,
    /// Frames that are missing or have no pose.
    pub skipped: usize,
}

impl Selection {
    pub fn new(files: &Files, path: &Path, options: &DatasetOptions) -> Result<Self> {
        let recording = Recording::open_in(files, path, &options.recording)?;
        let places = options.select(recording.len());
        if places.is_empty() {
            return Err(Error::file(
                path,
                format!("has {} frames", recording.len()),
                "give a `start` below that",
            ));
        }
        let sample = DepthSample::take(&recording, &places);
        let scale_problem = options
            .depth_to_check(&recording)
            .and_then(|max_depth| sample.scale_problem(recording.sensor().depth_scale, max_depth));
        let mut selection = Self {
            skipped: missing_among(&recording, &places, options),
            warnings: recording.info().warnings.clone(),
            problems: Vec::from_iter(scale_problem.map(|problem| problem.in_file(path))),
            median_depth: sample.median(),
            poses: None,
            places,
            recording,
        };
        let poses_path = match &options.poses {
            None => return Ok(selection),
            Some(PoseSource::File(path)) => path,
            Some(PoseSource::Recording) => {
                selection.recording.info().poses_path.as_ref().ok_or_else(|| {
                    Error::file(
                        path,
                        "has no poses of its own",
                        "give `poses` a file, or leave it out to track",
                    )
                })?
            }
        };
        let poses = KnownPoses::read(
            files,
            poses_path,
            options.pose_convention,
            &selection.recording,
            &selection.places,
        )?;
        selection.keep_posed(poses);
        Ok(selection)
    }

    fn keep_posed(&mut self, mut poses: KnownPoses) {
        self.problems.extend(poses.problem.take());
        self.warnings.append(&mut poses.warnings);
        let unposed: Vec<_> =
            self.places.extract_if(.., |place| poses.world_from_camera[*place].is_none()).collect();
        if let Some(time) = unposed.first().and_then(|&place| self.recording.times().nth(place)) {
            let count = unposed.len();
            self.warnings
                .push(format!("frames without a pose are skipped: {count}, the first at time {time}"));
            self.skipped += count;
        }
        self.poses = Some(poses);
    }

    /// The recording's own poses, in the chosen convention if they are the ones to use.
    pub fn ground_truth(&self) -> Option<&Trajectory> {
        let own = self.poses.as_ref().filter(|poses| poses.is_recordings_own);
        own.map(|poses| &poses.trajectory).or(self.recording.ground_truth())
    }

    pub fn decode(&self) -> impl Iterator<Item = Decoded> + use<> {
        let with_pose =
            |&place: &usize| (place, self.poses.as_ref().and_then(|poses| poses.world_from_camera[place]));
        decoding::decode(self.recording.frames(), self.places.iter().map(with_pose).collect())
    }
}

/// How many of the recording's missing frames lie in the stretch that is selected.
fn missing_among(recording: &Recording, selection: &[usize], options: &DatasetOptions) -> usize {
    let time = |place: Option<&usize>| recording.times().nth(*place?);
    let from = time(selection.first()).filter(|_| options.start > 0).unwrap_or(f64::NEG_INFINITY);
    let is_cut = options.frames.is_some_and(|count| count.get() == selection.len());
    let to = time(selection.last()).filter(|_| is_cut).unwrap_or(f64::INFINITY);
    recording.info().missing.iter().filter(|time| (from..to).contains(time)).count()
}
