//! One graph of keyframes over either frame loop: loops, pieces after a loss, and later visits to a saved map.

mod camera;
mod drift;
mod following;
mod lidar;
mod piece;
mod pieces;
mod proposals;
mod recognition;
mod refinement;
mod reintegration;
mod resuming;
mod scanner;
mod slam;

pub use slam::{LidarSlam, Slam};

use self::drift::SPACING;
use self::piece::Piece;
use self::recognition::Sighting;
pub(crate) use self::scanner::Scanner;
use crate::error::{Error, Result};
use crate::frame::PoseHint;
use crate::gpu::Gpu;
use crate::keyframes::Source;
use crate::reconstruction::Policy;
use crate::snapshot::Progress;
use crate::tracking::{Reason, Tracking, Verdict};
use crate::trajectory::TimedPose;

/// A new piece begins at a lost frame with depth, once so many in a row were lost or missing.
const PATIENCE: f64 = 8.5;
/// With so many, no more begin.
const MAX_PIECES: usize = 33;
/// While its place in a frozen map is unknown, a sensor keeps at most so many keyframes.
const MAX_UNPLACED: usize = 24;
/// The first frame carries a snapshot on if it comes within so many intervals: for sure, and if it also fits well.
const CARRIES_ON: [f64; 2] = [1.5, 3.5];

/// A job uses the same type to do less.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    FrameLoopAlone,
    KeepKeyframes,
    CloseLoops,
    Localize,
}

pub(crate) struct Mapper<S> {
    /// Frames go into the first.
    pub pieces: Vec<Piece<S>>,
    pub mode: Mode,
    /// Whether times come from a recording. A caller's count follows a snapshot's wherever the sensor is.
    pub trusts_times: bool,
    /// Whether the distortion of depth was measured, and is undone.
    pub is_calibrated: bool,
    /// Whether no frame has shown yet if it carries the snapshot on.
    is_resumed: bool,
    progress: Progress,
    /// Those that wait for a second one to agree.
    sightings: Vec<Sighting>,
    pushed: usize,
}

impl<S: Scanner> Mapper<S> {
    fn of(pieces: Vec<Piece<S>>) -> Self {
        let (trusts_times, is_calibrated, is_resumed, progress, sightings, pushed) = Default::default();
        Self {
            pieces,
            mode: Mode::CloseLoops,
            trusts_times,
            is_calibrated,
            is_resumed,
            progress,
            sightings,
            pushed,
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.pieces[0].scanner.world().volume.gpu
    }

    /// The piece that callers see. While a place is unknown, that is the map, and not the piece that frames go into.
    pub fn shown(&self) -> usize {
        if self.mode == Mode::Localize { self.pieces.len() - 1 } else { 0 }
    }

    pub fn shown_mut(&mut self) -> &mut Piece<S> {
        let shown = self.shown();
        &mut self.pieces[shown]
    }

    pub fn other_pieces(&self) -> usize {
        self.pieces.len() - 1 - self.shown()
    }

    /// What callers are told of the last frame.
    pub fn told(&self, mut tracking: Tracking) -> Tracking {
        if self.shown() > 0 {
            tracking.lose(Reason::PlaceUnknown);
        }
        tracking
    }

    /// The pose is in the world of the piece that the frame went into.
    pub async fn advance(&mut self, input: &S::Input<'_>) -> Result<Tracking> {
        if self.mode == Mode::FrameLoopAlone {
            return self.pieces[0].scanner.advance(input, Policy::default()).await;
        }
        self.notice_edits();
        let (time, hint) = S::stamp(input);
        let mut tracking = self.track(input, time, matches!(hint, PoseHint::Known(_))).await?;
        self.pushed += 1;
        if tracking.trusted_pose().is_some() {
            self.follow(input, time, tracking.reason == Reason::KnownPose).await?;
            tracking.world_from_camera = Some(self.pieces[0].scanner.pose());
        }
        self.pieces[0].catch_up().await.map(|()| tracking)
    }

    fn policy(&self, index: usize, needs_proof: bool) -> Policy {
        let is_frozen = self.mode == Mode::Localize && self.pieces[index].history.is_map;
        Policy { keeps_readings: true, stays_near: self.mode != Mode::KeepKeyframes, needs_proof, is_frozen }
    }

    /// Tracks a frame in the sensor's piece. If it is lost there, in the one before, or in a new one.
    async fn track(&mut self, input: &S::Input<'_>, time: f64, is_known: bool) -> Result<Tracking> {
        if is_known && self.mode == Mode::Localize {
            return Err(Error::input(
                "a frame brings its pose, which localizing is to find",
                "give `poses = none`",
            ));
        }
        let intervals = self.progress.intervals_to(time);
        if self.is_resumed && intervals.is_some_and(|count| count <= 0.0 || count > CARRIES_ON[1]) {
            if is_known { self.take_as_map().await? } else { self.begin_visit().await? }
        }
        self.turn_to(self.index_of(self.progress.piece).unwrap_or(0)).await?;
        if is_known {
            self.enter(self.index_of(0).unwrap_or(0)).await?;
        } else if self.shown() > 0 && self.pieces[0].graph.keyframes.len() > MAX_UNPLACED {
            self.begin_piece().await?;
        }
        let is_sure = self.trusts_times && intervals.is_some_and(|count| count < CARRIES_ON[0]);
        let mut tracking = self.track_in(0, input, self.is_resumed && !is_sure).await?;
        let missed = self.progress.missed + self.progress.intervals_to(time).unwrap_or(1.0).clamp(1.0, 1e6);
        let is_astray = tracking.verdict == Verdict::Lost && tracking.reason != Reason::NoDepth;
        // Unless it was saved during a loss, a scan does not begin with one.
        if is_astray && self.is_resumed && !(is_sure && self.progress.missed > 0.0) {
            self.begin_visit().await?;
            tracking = self.track_in(0, input, false).await?;
        } else if is_astray && self.mode != Mode::KeepKeyframes {
            tracking = self.recover(input, missed).await?.unwrap_or(tracking);
        }
        self.is_resumed &= tracking.reason == Reason::NoDepth;
        self.progress.note(time, tracking.reason, missed);
        Ok(tracking)
    }

    async fn track_in(&mut self, index: usize, input: &S::Input<'_>, needs_proof: bool) -> Result<Tracking> {
        let policy = self.policy(index, needs_proof);
        self.pieces[index].track(input, self.pushed, policy).await
    }

    async fn recover(&mut self, input: &S::Input<'_>, missed: f64) -> Result<Option<Tracking>> {
        // What hid the view may have left, and the sensor be where it was.
        if let Some(before) =
            self.progress.lost_in.and_then(|birth| self.index_of(birth)).filter(|&index| index > 0)
        {
            let tracking = self.track_in(before, input, true).await?;
            if tracking.verdict != Verdict::Lost {
                return self.enter(before).await.map(|()| Some(tracking));
            }
            self.pieces[before].scanner.leave_gpu().await?;
        }
        if missed < PATIENCE || self.pieces.len() >= MAX_PIECES {
            return Ok(None);
        }
        self.begin_piece().await?;
        self.track_in(0, input, false).await.map(Some)
    }

    /// Takes a frame that can be trusted into a keyframe.
    async fn follow(&mut self, input: &S::Input<'_>, time: f64, is_known: bool) -> Result<()> {
        let (spacing, is_frozen) =
            (SPACING / if self.is_young() { S::HASTE } else { 1.0 }, self.policy(0, false).is_frozen);
        let piece = &mut self.pieces[0];
        let (pose, birth) =
            (TimedPose { time, world_from_camera: piece.scanner.pose() }, piece.history.birth);
        if is_frozen {
            return piece.scanner.revisit(&piece.graph, &vec![true; piece.graph.keyframes.len()]);
        }
        if let Some(readings) = piece.scanner.foreign_readings(input) {
            piece.model.is_edited = true;
            piece.close_keyframe().await?;
            let new = readings.ok().filter(|_| piece.lacks_view(&pose, false));
            new.into_iter().for_each(|readings| piece.add_to_base(pose, readings, Source::Scanned));
        } else if !piece.is_served(spacing, is_known) {
            if piece.close_keyframe().await? && !is_known {
                self.recognize().await?;
            }
            // A frame loop that the sensor has just moved into has not seen this frame.
            if self.pieces[0].history.birth == birth {
                self.pieces[0].choose_keyframe(time, spacing, is_known).await?;
            }
        } else if !is_known || piece.scanner.camera().is_none() {
            piece.merge();
        }
        Ok(())
    }

    /// The caller may have changed a volume in ways that keyframes cannot repeat, or have reset it.
    fn notice_edits(&mut self) {
        let (world, graph) = (self.pieces[0].scanner.world(), &self.pieces[0].graph);
        if world.trajectory.poses().is_empty() && world.volume.is_empty() && !graph.frames.is_empty() {
            *self =
                Self { mode: self.mode, ..Self::of(vec![Piece::new(self.pieces.swap_remove(0).scanner, 0)]) };
        }
        self.pieces
            .iter_mut()
            .for_each(|piece| piece.model.is_edited = piece.model.has_edits(&piece.scanner.world().volume));
    }

    pub async fn complete(&mut self) -> Result<()> {
        self.notice_edits();
        self.gpu().clone().run(self.pieces[0].complete()).await
    }

    pub async fn finish(&mut self) -> Result<()> {
        self.notice_edits();
        let finished = self.gpu().clone().run(self.finish_pieces()).await;
        // Even without a GPU, the poses of every piece can be read.
        if self.mode != Mode::Localize {
            self.exchange(self.main_piece());
            self.pieces[1..].sort_by_key(|piece| piece.history.birth);
        }
        finished
    }

    async fn finish_pieces(&mut self) -> Result<()> {
        if self.pieces[0].close_keyframe().await? && !self.pieces[0].model.is_edited {
            self.recognize().await?;
        }
        for index in (0..self.pieces.len()).filter(|_| self.mode != Mode::Localize).collect::<Vec<_>>() {
            self.turn_to(index).await?;
            if self.mode == Mode::CloseLoops {
                self.pieces[0].refine(self.is_calibrated).await?;
            }
            self.pieces[0].complete().await?;
        }
        Ok(())
    }
}
