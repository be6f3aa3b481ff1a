//! A job under way, a frame at a time.

use std::ops::ControlFlow;
use std::time::Duration;

use glam::DVec3;
use web_time::Instant;

use super::course::{Course, with_mapper};
use super::refining::Refining;
use super::report::lose_other_pieces;
use super::{FrameReport, Progress, Report};
use crate::evaluation::evaluate;
use crate::mapping::Mode;
use crate::{Error, Result, Tracking, Trajectory, Verdict, Volume, Warning};

/// A frame that comes within this time was decoded already.
const AT_HAND: Duration = Duration::from_micros(300);

/// From [`Job::start`](super::Job::start). An error ends it, and is then in the report.
pub struct Scanning {
    pub(super) course: Course,
    pub(super) report: Report,
    /// Whether it began without a snapshot.
    is_new: bool,
    /// Told with the first frame.
    doubt: Option<Warning>,
    /// Whether the GPU may still be at work on the last frame.
    is_busy: bool,
}

impl Scanning {
    pub(super) fn new(course: Course, report: Report, is_new: bool, doubt: Option<Warning>) -> Self {
        Self { is_new, doubt, is_busy: false, course, report }
    }

    /// Plays a frame. Returns whether to go on: not after the last, an error, or a break from `observe`.
    pub async fn step(&mut self, observe: &mut impl FnMut(Progress) -> ControlFlow<()>) -> bool {
        if self.report.frames.is_empty() {
            self.report.warn(self.course.troubles().0.into_iter().chain(self.doubt.take()), observe);
        }
        let played = self.play().await;
        let Some(Some(tracking)) = self.report.keep(played) else { return false };
        if self.course.volume().gpu_is_full() {
            let warning = "the GPU is out of memory, so parts of the model move to host memory, which is slower; a \
                           larger `voxel_size` avoids it";
            self.report.warn([Warning::new("gpu_memory_full", warning)], observe);
        }
        self.report.interrupted = observe(Progress::Frame(&tracking)).is_break();
        !self.report.interrupted
    }

    async fn play(&mut self) -> Result<Option<Tracking>> {
        let (asked, gpu) = (Instant::now(), self.course.volume().gpu.clone());
        let (time, given, tracking) = match &mut self.course {
            Course::Frames(slam, dataset) => {
                let Some(frame) = dataset.next() else { return Ok(None) };
                (frame.time, Instant::now(), gpu.run(slam.0.advance(&frame)).await)
            }
            Course::Sweeps(slam, sweeps) => {
                let Some(sweep) = sweeps.next() else { return Ok(None) };
                (sweep.time, Instant::now(), gpu.run(slam.0.advance(&sweep)).await)
            }
        };
        self.report.cut_short = tracking.is_err().then_some(time);
        let tracking = tracking.map_err(|error| match error {
            Error::Input { cause, remedy, settings } => {
                Error::file(self.course.name(), format!("frame {time}: {cause}"), remedy).mended_by(settings)
            }
            other => other,
        })?;
        let frame = FrameReport::new(time, &tracking);
        self.report
            .frames
            .push(FrameReport { fused: frame.fused && self.course.mode() != Mode::Localize, ..frame });
        // Decoding is not the engine's time, unless the GPU works meanwhile. So where decoding is the slower,
        // and a wait costs nothing, the frame is finished first.
        let start = if self.is_busy { asked } else { given };
        self.is_busy = given - asked < AT_HAND && cfg!(not(target_family = "wasm"));
        if !self.is_busy {
            gpu.run(gpu.finished()).await?;
        }
        self.report.engine_time += start.elapsed();
        Ok(Some(self.course.told(tracking)))
    }

    /// Refines the poses, completes the model, and tells of any doubts about them.
    pub async fn end(&mut self, observe: &mut impl FnMut(Progress) -> ControlFlow<()>) {
        let (Self { course, report, is_new, .. }, start) = (&mut *self, Instant::now());
        let gpu = course.volume().gpu.clone();
        let finished = match course.mode() {
            Mode::FrameLoopAlone => Ok(()),
            _ => with_mapper!(course, mapper => mapper.finish().await),
        };
        with_mapper!(&*course, mapper => lose_other_pieces(&mut report.frames, mapper));
        report.keep(finished.and(gpu.run(settle(course.volume())).await));
        let mut refinement_time = start.elapsed();
        report.error = report.error.take().or_else(|| {
            let is_visit = with_mapper!(&*course, mapper => mapper.pieces[mapper.shown()].history.is_map);
            report.why_nothing_was_tracked(course.name(), is_visit)
        });
        let (warnings, skipped) = course.troubles();
        report.warn(warnings, observe);
        let mut has_unused_poses = course.ground_truth().is_some() && course.mode() != Mode::Localize;
        if let Course::Frames(slam, dataset) = course {
            report.warn(slam.0.pieces[0].scanner.scan.doubt_about_color(), observe);
            report.warn(dataset.review(slam.trajectory(), &report.options), observe);
            has_unused_poses &= dataset.rough_poses().is_none();
            if *is_new && report.error.is_none() {
                let start = Instant::now();
                let refined = gpu.run(Refining { slam, dataset, report, observe }.run()).await;
                report.keep(refined.and(gpu.run(settle(slam.reconstruction().volume())).await));
                refinement_time += start.elapsed();
            }
        }
        (report.refinement_time, report.engine_time) =
            (refinement_time, report.engine_time + refinement_time);
        report.warn(
            report.doubts(with_mapper!(&*course, mapper => mapper.other_pieces()), has_unused_poses),
            observe,
        );
        ((report.loops, report.stages), report.volume) = (course.loops_and_times(), course.volume().usage());
        report.stages = report.stages.within(report.engine_time);
        // The poses of a resumed scan may be another camera's, or on another clock.
        let posed = report.frames.iter().filter(|frame| frame.verdict != Verdict::Lost);
        let own: Trajectory =
            posed.filter_map(|frame| course.trajectory().last_at(frame.time)).copied().collect();
        let estimate = if *is_new { course.trajectory() } else { &own };
        report.trajectory_error = course.ground_truth().and_then(|truth| evaluate(truth, estimate).ok());
        report.skipped = skipped;
    }

    /// The model so far.
    pub fn volume(&mut self) -> &mut Volume {
        self.course.volume()
    }

    /// The poses so far.
    pub fn trajectory(&self) -> &Trajectory {
        self.course.trajectory()
    }

    /// Which way is up in their world, as far as the sensor or its path tells.
    pub fn up(&self) -> DVec3 {
        self.course.up()
    }

    /// What it has come to.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl std::fmt::Debug for Scanning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scanning").field("name", &self.course.name()).finish_non_exhaustive()
    }
}

async fn settle(volume: &mut Volume) -> Result<()> {
    volume.settle().await.and(volume.gpu.finished().await)
}
