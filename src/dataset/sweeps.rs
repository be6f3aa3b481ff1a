//! A lidar's recording made ready for the engine.

use std::path::{Path, PathBuf};

use super::DatasetOptions;
use super::ahead::Lane;
use super::decoding::{Failure, Reader};
use super::lidar_poses::LidarPoses;
use crate::Warning;
use crate::io::cloud::CloudFile;
use crate::io::recording::scans::{Scans, StoredScan};
use crate::io::times::usual_interval;
use crate::{Cloud, Error, PoseHint, Result, Sweep, Trajectory};

/// The scale is taken from so many scans.
const SAMPLES: usize = 5;
/// No lidar sees most of its points this many metres away.
const MAX_REACH: f64 = 1000.0;
/// The seconds that a sweep can take.
const DURATIONS: std::ops::Range<f64> = 0.002..0.9;

/// An iterator over a lidar's usable sweeps, which threads decode ahead. It comes from [`Input`](super::Input).
pub struct Sweeps {
    /// What messages call it.
    pub(crate) name: PathBuf,
    scans: Scans,
    pub(super) places: Vec<usize>,
    pub(super) reach: f64,
    clock: Clock,
    /// Of a typical sweep.
    points: usize,
    has_delays: bool,
    poses: Option<LidarPoses>,
    reader: Reader<Sweep>,
}

impl Sweeps {
    pub(super) fn new(path: &Path, mut scans: Scans, options: &DatasetOptions) -> Result<Self> {
        if options.is_about_images() {
            let remedy = "leave out the settings of depth images, such as `intrinsics` and `depth_scale`";
            return Err(Error::file(path, "holds a lidar's scans", remedy));
        }
        let (mut places, clock) = (options.select(path, scans.all.len())?, Clock::of(&scans.all));
        let read = |&place: &usize| clock.read(&scans.all[place]).map_err(|error| error.in_file(path));
        let mut errors = Vec::new();
        let first_usable = |part: &[usize]| {
            part.iter().step_by(part.len().div_ceil(SAMPLES)).find_map(|place| {
                let (sweep, _) = read(place).map_err(|error| errors.push(error)).ok()?;
                Some((sweep.reach()?, sweep))
            })
        };
        let mut sample: Vec<_> =
            places.chunks(places.len().div_ceil(SAMPLES)).filter_map(first_usable).collect();
        sample.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some((reach, typical)) = sample.get(sample.len() / 2).filter(|(reach, _)| *reach < MAX_REACH)
        else {
            let cause = format!("its scans have no points, or most are over {MAX_REACH} from the origin");
            let remedy = "give scans in metres and in the lidar's own frame; `depthfuse align` places others";
            return Err(errors.into_iter().next().unwrap_or(Error::file(path, cause, remedy)));
        };
        let poses = LidarPoses::find(path, &mut scans, options, &places, *reach)?;
        let chosen = places.len();
        places.retain(|&place| poses.as_ref().is_none_or(|poses| poses.hint(place).is_some()));
        let skipped = chosen - places.len();
        scans.warnings.extend((skipped > 0).then(|| {
            Warning::new("frames_without_pose", format!("frames without a pose are skipped: {skipped}"))
        }));
        let (points, has_delays) = (typical.points.len(), !typical.delays.is_empty());
        Ok(Self {
            name: path.into(),
            scans,
            places,
            reach: *reach,
            clock,
            points,
            has_delays,
            poses,
            reader: Reader::new(skipped),
        })
    }

    pub(super) fn description(&self) -> Vec<(&'static str, String)> {
        let Self { scans, places, reach, points, .. } = self;
        let count =
            if places.len() == scans.all.len() { String::new() } else { format!("{} of ", places.len()) };
        let motion = if self.has_delays {
            "corrected, as points have times"
        } else {
            "not corrected, as points have no times"
        };
        vec![
            (
                "format",
                format!("lidar in {}, {count}{} scans ({})", scans.format, scans.all.len(), scans.source),
            ),
            ("scans", format!("about {points} points, nine of ten within {reach:.1} m")),
            ("motion", motion.into()),
            ("poses", self.poses.as_ref().map_or("none".into(), LidarPoses::description)),
        ]
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        self.scans.warnings.iter().cloned().chain(self.reader.warnings()).collect()
    }

    pub(crate) fn skipped(&self) -> usize {
        self.reader.skipped
    }

    pub(crate) fn has_poses(&self) -> bool {
        self.poses
            .as_ref()
            .is_some_and(|poses| matches!(poses.hint(self.places[0]), Some(PoseHint::Known(_))))
    }

    pub(crate) fn ground_truth(&self) -> Option<&Trajectory> {
        self.poses.as_ref().and_then(LidarPoses::ground_truth)
    }
}

impl Iterator for Sweeps {
    type Item = Sweep;

    fn next(&mut self) -> Option<Sweep> {
        let lane = |places: Vec<usize>| -> Lane<_> {
            let hint = |place| self.poses.as_ref().and_then(|poses| poses.hint(place)).unwrap_or_default();
            let (wanted, clock) = (
                Vec::from_iter(places.into_iter().map(|place| (self.scans.all[place].clone(), hint(place)))),
                self.clock,
            );
            Box::new(wanted.into_iter().map(move |(scan, pose)| match clock.read(&scan) {
                Ok((sweep, doubt)) => (Some(Sweep { pose, ..sweep }), doubt),
                Err(error) => (None, Some(Failure::skipped(&error))),
            }))
        };
        self.reader.next(&self.places, || self.scans.folder.is_none(), lane)
    }
}

impl std::fmt::Debug for Sweeps {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sweeps")
            .field("name", &self.name)
            .field("len", &self.places.len())
            .finish_non_exhaustive()
    }
}

/// The scans' clock. That of their points has a unit of its own, and may start with the scan or in 1970.
#[derive(Clone, Copy)]
struct Clock {
    /// The usual time from scan to scan, unless they are only numbered.
    period: Option<f64>,
}

impl Clock {
    fn of(scans: &[StoredScan]) -> Self {
        let times = Vec::from_iter(scans.iter().map(|scan| scan.time));
        Self { period: usual_interval(&times).filter(|_| times.iter().any(|time| time.fract() != 0.0)) }
    }

    fn read(self, scan: &StoredScan) -> Result<(Sweep, Option<Failure>)> {
        let CloudFile { cloud: Cloud { points, times, .. }, warnings, .. } = (scan.read)()?;
        if points.iter().all(|point| point.z == points[0].z) {
            let cause = format!("the scan at time {} is flat, or empty", scan.time);
            return Err(Error::input(cause, "give scans in 3D; `depthfuse register` aligns 2D ones"));
        }
        let sweep = Sweep::new(scan.time, points.iter().map(|point| point.as_vec3()).collect());
        Ok((Sweep { delays: self.delays(&times, scan.time), ..sweep }, Failure::irregular(&warnings)))
    }

    fn delays(self, times: &[f64], stamp: f64) -> Vec<f32> {
        let [first, last] =
            [f64::min, f64::max].map(|pick| times.iter().copied().reduce(pick).unwrap_or(0.0));
        let span = last - first;
        if !span.is_normal() {
            return Vec::new();
        }
        let fits = |unit: &f64| {
            DURATIONS.contains(&(span * unit)) && self.period.is_some_and(|period| span * unit < 1.5 * period)
        };
        let unit =
            [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(fits).unwrap_or(self.period.unwrap_or(1.0) / span);
        let is_near = |origin: &f64| (first - origin).abs() < 2.0 * span;
        let origin = [0.0, stamp / unit].into_iter().find(is_near).unwrap_or(first);
        times.iter().map(|time| ((time - origin) * unit) as f32).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Clock;

    #[test]
    fn the_times_of_points_have_any_unit_and_origin() {
        let stamp = 1.7e9 + 0.5;
        let cases = [
            (Some(0.1), [0.0, 0.1], [0.0, 0.1]),
            (Some(0.1), [-0.1, 0.0], [-0.1, 0.0]),
            (Some(0.1), [0.0, 1e8], [0.0, 0.1]),
            (Some(0.1), [0.0, 1.0], [0.0, 0.1]),
            (Some(1.0), [0.0, 100.0], [0.0, 0.1]),
            (Some(0.1), [stamp - 0.1, stamp], [-0.1, 0.0]),
            (Some(0.1), [1e9 * stamp, 1e9 * stamp + 1e8], [0.0, 0.1]),
            (None, [4321.0, 4321.1], [0.0, 1.0]),
        ];
        for (period, times, expected) in cases {
            let delays = Clock { period }.delays(&times, stamp);
            assert!(delays.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{times:?}: {delays:?}");
        }
    }
}
