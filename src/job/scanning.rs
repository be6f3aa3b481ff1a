//! A job under way, a frame at a time.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::time::Duration;

use glam::DVec3;
use web_time::Instant;

use super::course::Course;
use super::{FrameReport, Progress, Report, refining};
use crate::dataset::Dataset;
use crate::evaluation::evaluate;
use crate::slam::Mode;
use crate::{Error, Reason, Result, Slam, Tracking, Trajectory, Verdict, Volume, Warning};

/// A frame that comes within this time was decoded already.
const AT_HAND: Duration = Duration::from_micros(300);

/// From [`Job::start`](super::Job::start). An error ends it, and is then in the report.
pub struct Scanning {
    pub(super) course: Course,
    pub(super) report: Report,
    is_new: bool,
    /// Whether the GPU may still be at work on the last frame.
    is_busy: bool,
}

impl Scanning {
    pub(super) fn new(course: Course, report: Report) -> Self {
        Self { is_new: course.trajectory().poses().is_empty(), is_busy: false, course, report }
    }

    /// Plays a frame. Returns whether to go on: not after the last, an error, or a break from `observe`.
    pub async fn step(&mut self, observe: &mut impl FnMut(Progress) -> ControlFlow<()>) -> bool {
        if self.report.frames.is_empty() {
            self.report.warn(self.course.troubles().0, observe);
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
        let asked = Instant::now();
        let (time, given, tracking) = match &mut self.course {
            Course::Frames(slam, dataset) => {
                let Some(frame) = dataset.next() else { return Ok(None) };
                (frame.time, Instant::now(), slam.push_async(&frame).await)
            }
            Course::Sweeps(slam, sweeps) => {
                let Some(sweep) = sweeps.next() else { return Ok(None) };
                (sweep.time, Instant::now(), slam.push_async(&sweep).await)
            }
        };
        self.report.cut_short = tracking.is_err().then_some(time);
        let tracking = tracking.map_err(|error| match error {
            Error::Input { cause, remedy, settings } => {
                Error::file(self.course.name(), format!("frame {time}: {cause}"), remedy).mended_by(settings)
            }
            other => other,
        })?;
        self.report.frames.push(FrameReport::new(time, &tracking));
        // Decoding is not the engine's time, unless the GPU works meanwhile. So where decoding is the slower,
        // and a wait costs nothing, the frame is finished first.
        let start = if self.is_busy { asked } else { given };
        self.is_busy = given - asked < AT_HAND && cfg!(not(target_family = "wasm"));
        if !self.is_busy {
            let gpu = &self.course.volume().gpu;
            gpu.run(gpu.finished()).await?;
        }
        self.report.engine_time += start.elapsed();
        Ok(Some(tracking))
    }

    /// Refines the poses, completes the model, and tells of any doubts about them.
    pub async fn end(&mut self, observe: &mut impl FnMut(Progress) -> ControlFlow<()>) {
        let (Self { course, report, is_new, .. }, start) = (&mut *self, Instant::now());
        let gpu = course.volume().gpu.clone();
        let finished = match course {
            Course::Frames(slam, _) if slam.mode == Mode::CloseLoops => {
                let finished = slam.finish_async().await;
                lose_other_pieces(&mut report.frames, slam);
                finished
            }
            Course::Frames(..) => Ok(()),
            Course::Sweeps(slam, _) => slam.finish_async().await,
        };
        report.keep(
            finished.and(gpu.run(async { course.volume().settle().await.and(gpu.finished().await) }).await),
        );
        report.refinement_time = start.elapsed();
        report.engine_time += report.refinement_time;
        report.error = report.error.take().or_else(|| report.why_nothing_was_tracked(course.name()));
        let (warnings, skipped) = course.troubles();
        report.warn(warnings, observe);
        if let Course::Frames(slam, dataset) = course {
            report.warn(slam.scan.doubt_about_color(), observe);
            report.warn(dataset.review(slam.trajectory(), &report.options), observe);
            report.warn(
                report.doubts(dataset.ground_truth().is_some() && dataset.rough_poses().is_none()),
                observe,
            );
            if *is_new && !report.interrupted && report.error.is_none() {
                report.error = gpu.run(fuse_where_poses_agree(slam, dataset)).await.err();
            }
        }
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

/// Frames that are not in the scan's main piece count as lost.
fn lose_other_pieces(frames: &mut [FrameReport], slam: &Slam) {
    let kept: HashSet<_> = slam.frame_numbers().collect();
    for (number, frame) in frames.iter_mut().enumerate() {
        if frame.verdict != Verdict::Lost && !kept.contains(&number) {
            (frame.verdict, frame.reason, frame.fused) = (Verdict::Lost, Reason::OtherPiece, false);
        }
    }
}

/// After tracking from rough poses, builds the model again if it belongs elsewhere among them.
async fn fuse_where_poses_agree(slam: &mut Slam, dataset: &mut Dataset) -> Result<()> {
    let rough = dataset.rough_poses().zip(dataset.median_depth());
    let Some(trajectory) =
        rough.and_then(|(rough, reach)| refining::fitted_to(&rough, slam.trajectory(), reach))
    else {
        return Ok(());
    };
    dataset.rewind_to(&trajectory);
    slam.reconstruction().reset()?;
    for frame in dataset {
        slam.advance(&frame).await?;
    }
    Ok(())
}
