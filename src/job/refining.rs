//! After the last frame: refining the views jointly, and playing them again with what was found.

use std::ops::ControlFlow;

use super::report::{RefinementReport, lose_other_pieces};
use super::{FrameReport, Progress, Report, anchoring, photographs};
use crate::dataset::{Corrections, Dataset};
use crate::keyframes::Images;
use crate::mapping::{Mode, Scanner};
use crate::refinement::{Problem, Refined, SmallView, Unknowns, choose_pairs, outliers};
use crate::solve::view_change;
use crate::statistics::median;
use crate::{Result, Slam, TimedPose, Warning};

/// A camera is calibrated from frames that are at least this angle of view apart, and from at most so many.
const CALIBRATION_SPACING: f64 = 0.05;
const CALIBRATION_VIEWS: f64 = 300.0;
/// The logarithm of a common scale that the views' own errors do not explain.
const NOTABLE_SCALE: f64 = 0.1;
const NAMED_OUTLIERS: usize = 8;
/// The shares of the work that are done when the views are read, and when they are solved.
const STAGES: [f64; 2] = [0.1, 0.7];

/// Whatever stops this leaves the scan as it was.
pub(super) struct Refining<'a> {
    pub slam: &'a mut Slam,
    pub dataset: &'a mut Dataset,
    pub report: &'a mut Report,
    pub observe: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
}

impl Refining<'_> {
    pub async fn run(mut self) -> Result<()> {
        let unknowns = self.dataset.unknowns();
        if unknowns != Unknowns::default() {
            self.refine(unknowns).await?;
            if self.report.interrupted {
                self.warn("refinement_stopped", "the work was stopped before the refinement had ended, so the outputs are of the input as it is");
            }
        }
        // Tracking from rough poses inherits the error of the first.
        let rough =
            self.dataset.rough_poses().zip(self.dataset.median_depth()).filter(|_| !self.report.interrupted);
        if let Some(fitted) =
            rough.and_then(|(rough, depth)| anchoring::fitted_to(&rough, self.slam.trajectory(), depth))
        {
            let mut corrections = self.dataset.corrections();
            fitted
                .poses()
                .iter()
                .for_each(|pose| corrections.set_view(pose.time, pose.world_from_camera, None));
            self.replay(corrections, Some(fitted.poses())).await?;
        }
        Ok(())
    }

    async fn refine(&mut self, unknowns: Unknowns) -> Result<()> {
        let is_tracked = !self.dataset.has_poses();
        let (all, is_per_view) = (self.slam.trajectory().poses().to_vec(), unknowns.depth || unknowns.poses);
        let chosen = if is_per_view {
            all.clone()
        } else {
            spread_out(&all, self.dataset.median_depth().unwrap_or(1.0))
        };
        let (timed, mut views) = self.read_views(&chosen)?;
        if self.report.interrupted {
            return Ok(());
        }
        let poses = Vec::from_iter(timed.iter().map(|pose| pose.world_from_camera));
        let pairs = choose_pairs(&views, &poses, |_| true);
        let unknowns = Unknowns { poses: unknowns.poses || is_tracked, ..unknowns };
        let problem = Problem { views: &views, poses: &poses, pairs: &pairs, unknowns, ..Problem::default() };
        let gpu = self.slam.0.gpu().clone();
        let refined =
            problem.solve(&gpu, &mut |share| self.tell(STAGES[0] + share * (STAGES[1] - STAGES[0]))).await?;
        if self.report.interrupted {
            return Ok(());
        }
        let mut summary = RefinementReport::new(&problem, refined.as_ref(), self.dataset.sensor().depth);
        summary.kept = match refined {
            Some(refined) => {
                let correct = |(index, view): (usize, &mut SmallView)| {
                    view.camera = refined.estimate.correct(index, view.camera, &mut view.depths)
                };
                views.iter_mut().enumerate().for_each(correct);
                let outliers = Vec::from_iter(
                    outliers(&views, [&poses, &refined.estimate.poses], &pairs)
                        .into_iter()
                        .map(|view| timed[view].time),
                );
                drop(views);
                let is_better = self.judge(&refined, &outliers, is_per_view);
                let corrections = corrections_of(refined, unknowns, is_per_view.then_some(&timed));
                is_better && self.replay(corrections, (is_per_view || !is_tracked).then_some(&all)).await?
            }
            None => {
                let message = "no two views overlap, so nothing is refined; check the poses and the scale of the depth, or add views between them";
                self.warn("refinement_not_kept", message);
                false
            }
        };
        self.report.refinement = Some(summary).filter(|_| !self.report.interrupted);
        Ok(())
    }

    /// Whether a result is to be kept, with a warning if it is not, or if it leaves the views at some times as `outliers`.
    fn judge(&mut self, refined: &Refined, outliers: &[f64], is_per_view: bool) -> bool {
        let (views, [before, after]) =
            (refined.estimate.poses.len(), refined.disagreement.map(|share| 100.0 * share));
        if 2 * outliers.len() > views {
            let message = format!(
                "refinement cannot make the views agree, so the input is kept: {} of {views} still contradict the others; \
                 check `pose_convention`, `intrinsics` and `depth_scale`, and whether the views also need `refine_poses` or `refine_depth`",
                outliers.len()
            );
            self.warn("refinement_not_kept", &message);
            return false;
        }
        if is_per_view && !outliers.is_empty() {
            let times = Vec::from_iter(outliers.iter().take(NAMED_OUTLIERS).map(f64::to_string)).join(", ");
            let message = format!(
                "{} of {views} views agree with no others near their given poses, the first at the times {times}; they are empty, overlap nothing, \
                 or have a pose or a scale that is too far off to refine; their depth is fused all the same, so mend them or leave them out",
                outliers.len()
            );
            self.warn("views_disagree", &message);
        }
        let scale = median(refined.estimate.depths.iter().map(|depth| depth.scale)).unwrap_or(0.0);
        if refined.helps() && scale.abs() > NOTABLE_SCALE {
            let message = format!(
                "all depth is scaled by about {:.2} to fit the distances between the poses, so the mesh has their unit; \
                 if the depth's own is right, check the poses and `pose_scale`",
                scale.exp()
            );
            self.warn("depth_rescaled", &message);
        }
        if !refined.helps() {
            let is_blind = self.dataset.unknowns().depth && !self.dataset.has_poses();
            let message = format!(
                "refinement does not help, so the input is kept: at pixels that it did not use, the views disagree by \
                 {before:.3}% of the depth before it and by {after:.3}% after it{}",
                if is_blind {
                    "; but tracking can take a change of scale for a motion, so give `poses` if there are any"
                } else {
                    ""
                }
            );
            self.warn("refinement_not_kept", &message);
        }
        refined.helps()
    }

    fn read_views(&mut self, chosen: &[TimedPose]) -> Result<(Vec<TimedPose>, Vec<SmallView>)> {
        let (mut poses, mut views, with_color) =
            (Vec::new(), Vec::new(), self.slam.0.pieces[0].scanner.tracks_by_color());
        for mut frame in self.dataset.frames_at(chosen.iter().map(|pose| pose.time)) {
            if self.tell(STAGES[0] * views.len() as f64 / chosen.len() as f64).is_break() {
                break;
            }
            let (time, weights) = (frame.time, frame.weights.take());
            if let Some(view) = photographs::view_of(frame, self.dataset.sensor(), self.slam.trajectory()) {
                poses.push(TimedPose { time, world_from_camera: view.world_from_camera });
                views.push(Images::of_view(&view)?.for_refinement(
                    chosen.len(),
                    with_color,
                    weights.as_deref(),
                ));
            }
        }
        Ok((poses, views))
    }

    /// Makes the scan anew: of the frames that are `posed`, or else by tracking all again. Returns whether it got to the end.
    async fn replay(&mut self, corrections: Corrections, posed: Option<&[TimedPose]>) -> Result<bool> {
        let before = self.dataset.set_corrections(corrections);
        let played = self.play(posed).await;
        if !matches!(played, Ok(true)) {
            self.dataset.set_corrections(before);
        }
        played
    }

    async fn play(&mut self, posed: Option<&[TimedPose]>) -> Result<bool> {
        let first = &mut self.slam.0;
        first.pieces[0].scanner.leave_gpu().await?;
        let mut second = Slam::new(first.gpu(), self.dataset.sensor(), &self.report.options)?;
        (second.0.mode, second.0.trusts_times) = (first.mode, true);
        second.0.is_calibrated = self.dataset.is_calibrated();
        let times = match posed {
            Some(poses) => Vec::from_iter(poses.iter().map(|pose| pose.time)),
            None => Vec::from_iter(self.report.frames.iter().map(|frame| frame.time)),
        };
        let mut frames = Vec::new();
        for frame in self.dataset.frames_at(times.iter().copied()) {
            if self.tell(STAGES[1] + (1.0 - STAGES[1]) * frames.len() as f64 / times.len() as f64).is_break()
            {
                return Ok(false);
            }
            frames.push(FrameReport::new(frame.time, &second.0.advance(&frame).await?));
        }
        if second.0.mode != Mode::FrameLoopAlone {
            second.0.finish().await?;
        }
        match posed {
            Some(_) => second.0.take_other_pieces(&mut self.slam.0),
            None => {
                lose_other_pieces(&mut frames, &second.0);
                self.report.frames = frames;
            }
        }
        second.0.pieces[0].scanner.parts().1.times = self.slam.0.pieces[0].scanner.parts().1.times;
        *self.slam = second;
        Ok(true)
    }

    fn tell(&mut self, share: f64) -> ControlFlow<()> {
        self.report.interrupted =
            self.report.interrupted || (self.observe)(Progress::Refining(share)).is_break();
        if self.report.interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn warn(&mut self, code: &'static str, message: &str) {
        self.report.warn([Warning::new(code, message)], &mut self.observe);
    }
}

/// With the `views`, each gets its own pose and depth.
fn corrections_of(
    Refined { estimate, .. }: Refined,
    unknowns: Unknowns,
    views: Option<&[TimedPose]>,
) -> Corrections {
    let mut corrections = Corrections::default();
    corrections.camera = unknowns.camera.then_some(estimate.camera);
    for ((view, pose), depth) in views.into_iter().flatten().zip(estimate.poses).zip(estimate.depths) {
        corrections.set_view(view.time, pose, unknowns.depth.then_some(depth));
    }
    corrections
}

/// Poses at even steps along the way.
fn spread_out(poses: &[TimedPose], depth: f64) -> Vec<TimedPose> {
    let change = |a: &TimedPose, b: &TimedPose| view_change(a.world_from_camera, b.world_from_camera, depth);
    let way: f64 = poses.windows(2).map(|pair| change(&pair[0], &pair[1])).sum();
    let spacing = CALIBRATION_SPACING.max(way / CALIBRATION_VIEWS);
    let mut chosen = poses.to_vec();
    chosen.dedup_by(|next, last| change(last, next) < spacing);
    chosen
}
