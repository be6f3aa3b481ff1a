//! A recording as the flags select it: checked before the work starts, and decoded ahead of it.

mod convention;
mod decoding;
mod depth;
mod flags;
mod poses;

use std::path::Path;
use std::sync::mpsc::Receiver;

use anyhow::{bail, ensure};
use depthfuse::{Camera, Frame, Recording, Sensor, Trajectory};

use self::decoding::{Decoded, Mishap};
use self::depth::DepthSample;
pub use self::flags::InputFlags;
use self::poses::KnownPoses;

/// An iterator over the usable frames. Afterwards it tells what was skipped.
pub struct Input {
    pub recording: Recording,
    /// The places of the frames to use.
    selection: Vec<usize>,
    /// The median depth in metres, and the number of readings in the frame that has it.
    pub median_depth: Option<(f64, usize)>,
    poses: Option<KnownPoses>,
    /// Why a reconstruction would be nonsense.
    pub problems: Vec<String>,
    warnings: Vec<String>,
    mishaps: Vec<Mishap>,
    skipped: usize,
    decoded: Option<Receiver<Decoded>>,
}

impl Input {
    /// Opens a recording, and refuses it if its depth scale or its poses cannot be right.
    pub fn open(path: &Path, flags: &InputFlags, max_depth_m: f64) -> anyhow::Result<Self> {
        let input = Self::examine(path, flags, max_depth_m)?;
        match input.problems.first() {
            Some(problem) => bail!("{problem}"),
            None => Ok(input),
        }
    }

    /// Opens a recording, and only notes its problems.
    pub fn examine(path: &Path, flags: &InputFlags, max_depth_m: f64) -> anyhow::Result<Self> {
        let recording = Recording::open_with(path, &flags.options())?;
        let (name, frames) = (path.display(), recording.len());
        let mut selection = flags.select(frames);
        ensure!(!selection.is_empty(), "{name}: has {frames} frames; give a --start below that");
        let mut skipped = missing_among(&recording, &selection, flags);
        let mut warnings = recording.info().warnings.clone();

        let sample = DepthSample::take(&recording, &selection);
        let scale_problem = sample.scale_problem(recording.sensor().depth_scale, max_depth_m);
        let mut problems = Vec::from_iter(scale_problem.map(|problem| format!("{name}: {problem}")));

        let read = |flag| KnownPoses::read(flag, flags.pose_convention, &recording, &selection);
        let mut poses = flags.poses.as_deref().map(read).transpose()?;
        if let Some(poses) = &mut poses {
            problems.extend(poses.problem.take());
            warnings.append(&mut poses.warnings);
            let unposed: Vec<_> =
                selection.extract_if(.., |place| poses.world_from_camera[*place].is_none()).collect();
            if let Some(time) = unposed.first().and_then(|&place| recording.times().nth(place)) {
                warnings.push(format!(
                    "frames without a pose are skipped: {}, the first at time {time}",
                    unposed.len()
                ));
                skipped += unposed.len();
            }
        }
        let (median_depth, mishaps) = (sample.median(), Vec::new());
        Ok(Self {
            recording,
            selection,
            median_depth,
            poses,
            problems,
            warnings,
            mishaps,
            skipped,
            decoded: None,
        })
    }

    pub fn sensor(&self) -> Sensor {
        self.recording.sensor()
    }

    /// The number of frames selected. Some may yet turn out to be unusable.
    pub fn len(&self) -> usize {
        self.selection.len()
    }

    /// The recording's own poses, under `--pose-convention` if `--poses` names them.
    pub fn ground_truth(&self) -> Option<&Trajectory> {
        let own = self.poses.as_ref().filter(|poses| poses.is_recordings_own);
        own.map(|poses| &poses.trajectory).or(self.recording.ground_truth())
    }

    /// The poses that will be used, or else the recording's own, and where they came from.
    pub fn poses(&self) -> Option<(&Trajectory, String)> {
        let own =
            || Some((self.ground_truth()?, self.recording.info().poses_path.as_ref()?.display().to_string()));
        self.poses.as_ref().map(|poses| (&poses.trajectory, poses.source.clone())).or_else(own)
    }

    /// What was detected and from where, as lines of `label  value (source)`.
    pub fn description(&self) -> Vec<String> {
        let (info, sensor) = (self.recording.info(), self.sensor());
        let frames = match (self.len(), self.recording.len()) {
            (used, all) if used == all => all.to_string(),
            (used, all) => format!("{used} of {all}"),
        };
        let median = self.median_depth.map_or("no readings".into(), |(median, _)| format!("{median:.3} m"));
        let color =
            sensor.color.map_or("none".into(), |camera| match sensor.color_from_depth.translation.length() {
                0.0 => describe(&camera),
                offset => format!("{}, {:.1} mm from the depth camera", describe(&camera), offset * 1e3),
            });
        let role = if self.poses.is_some() { "in place of tracking" } else { "for comparison" };
        let poses = self.poses().map(|(poses, source)| format!("{}, {role} ({source})", poses.poses().len()));
        let lines = [
            ("format", format!("{}, {frames} frames ({})", info.format, info.frames_source)),
            ("camera", format!("{} ({})", describe(&sensor.depth), info.intrinsics_source)),
            ("depth scale", format!("{} per metre ({})", sensor.depth_scale, info.depth_scale_source)),
            ("median depth", median),
            ("colour", format!("{color} ({})", info.color_source)),
            ("poses", poses.unwrap_or("none".into())),
        ];
        lines.map(|(label, text)| format!("{label:<14}{text}")).into()
    }

    /// The number of frames so far that were missing, unusable or without a pose.
    pub fn skipped(&self) -> usize {
        self.skipped
    }

    /// All warnings so far, with one for many alike.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(self.mishaps.iter().map(Mishap::to_string)).collect()
    }
}

impl Iterator for Input {
    type Item = Frame<'static>;

    fn next(&mut self) -> Option<Self::Item> {
        let decoded = self.decoded.get_or_insert_with(|| {
            let with_pose = |&place: &usize| {
                (place, self.poses.as_ref().and_then(|poses| poses.world_from_camera[place]))
            };
            decoding::start(self.recording.frames(), self.selection.iter().map(with_pose).collect())
        });
        loop {
            match decoded.recv().ok()? {
                Decoded::Good(frame) => return Some(frame),
                Decoded::BadColor(mishap) => mishap.add_to(&mut self.mishaps),
                Decoded::BadDepth(mishap) => {
                    mishap.add_to(&mut self.mishaps);
                    self.skipped += 1;
                }
            }
        }
    }
}

/// How many of the recording's missing frames lie in the stretch that the flags select.
fn missing_among(recording: &Recording, selection: &[usize], flags: &InputFlags) -> usize {
    let time = |place: Option<&usize>| recording.times().nth(*place?);
    let from = time(selection.first()).filter(|_| flags.start > 0).unwrap_or(f64::NEG_INFINITY);
    let is_cut = flags.frames.is_some_and(|count| count.get() == selection.len());
    let to = time(selection.last()).filter(|_| is_cut).unwrap_or(f64::INFINITY);
    recording.info().missing.iter().filter(|time| (from..to).contains(time)).count()
}

fn describe(camera: &Camera) -> String {
    let [fx, fy, cx, cy] = camera.intrinsics().map(|value| (value * 100.0).round() / 100.0);
    format!("{}×{}, fx {fx}, fy {fy}, cx {cx}, cy {cy}", camera.width, camera.height)
}
