//! Going on in a new piece after a loss, and joining pieces where they meet.

use glam::DAffine3;

use super::piece::Piece;
use super::{Slam, drift};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::keyframes::{Standing, view_change};
use crate::reconstruction::World;
use crate::tracking::{Place, Reason, Tracking, Verdict};
use crate::volume::Volume;

/// A new piece begins when so many frames in a row are lost though they have depth.
const PATIENCE: u32 = 8;
/// A piece of fewer frames is a glitch, and is dropped when the camera leaves it.
const MIN_FRAMES: usize = 5;
/// With so many apart, no more begin.
const MAX_PIECES: usize = 32;
/// The camera is looked for in another piece at each new keyframe, and at least this often.
const FRAMES_BETWEEN_LOOKS: u32 = 15;
/// Two sightings agree if they are within this angle of view.
const MAX_DISAGREEMENT: f64 = 0.03;

/// A piece that the camera is not in.
pub(super) struct Parked {
    pub world: World,
    pub piece: Piece,
}

#[derive(Default)]
pub(super) struct Search {
    pub births: usize,
    lost_frames: u32,
    /// Counts the looks, which go to the other pieces in turn.
    turn: usize,
    last_look: (Option<usize>, u32),
    /// The piece that the camera was last seen in, and `that_from_own`.
    sighting: Option<(usize, DAffine3)>,
}

impl Slam {
    /// How many pieces have not joined the one that the camera is in.
    pub fn other_pieces(&self) -> usize {
        self.apart.len()
    }

    /// Turns to one of the other pieces, whose place the present one takes. So a second call turns back.
    pub fn exchange_piece(&mut self, other: usize) -> Result<()> {
        if other >= self.apart.len() {
            let cause = format!("there is no piece {other} among {} others", self.apart.len());
            return Err(Error::input(cause, "count them from 0"));
        }
        self.notice_edits();
        self.scan.gpu.clone().block_on(self.leave_for(other))
    }

    async fn leave_for(&mut self, other: usize) -> Result<()> {
        self.close_keyframe(false).await?;
        self.scan.world.volume.leave_gpu().await?;
        self.exchange(other);
        Ok(())
    }

    fn exchange(&mut self, other: usize) {
        std::mem::swap(&mut self.scan.world, &mut self.apart[other].world);
        std::mem::swap(&mut self.piece, &mut self.apart[other].piece);
        self.search.sighting = None;
    }

    /// Tries a lost frame in another piece, and as the start of a new one.
    pub(super) async fn recover(&mut self, frame: &Frame<'_>, lost: Tracking) -> Result<Tracking> {
        if lost.reason == Reason::NoDepth {
            return Ok(lost);
        }
        // The first piece is the likeliest, and has every other turn.
        let first = self.first_piece().filter(|_| self.search.lost_frames.is_multiple_of(2));
        if let Some(other) = first.or_else(|| self.next_turn())
            && self.look_in(other, None).await?.is_some()
        {
            return self.push_in(other, frame).await;
        }
        self.search.lost_frames += 1;
        let is_another_recording = self.piece.is_resumed && self.pushed == 0;
        let has_waited = self.search.lost_frames > PATIENCE || is_another_recording;
        // A box is in the first piece's world, and could not be placed in another.
        if !has_waited || self.apart.len() >= MAX_PIECES || self.scan.options().crop.is_some() {
            return Ok(lost);
        }
        (self.search.births, self.search.lost_frames) = (self.search.births + 1, 0);
        let mut world = World::around(self.empty_volume()?);
        world.state.stats = self.scan.world.state.stats;
        self.apart.push(Parked { world, piece: Piece { birth: self.search.births, ..Piece::default() } });
        self.push_in(self.apart.len() - 1, frame).await
    }

    pub(super) fn empty_volume(&self) -> Result<Volume> {
        Volume::create(&self.scan.gpu, &self.scan.options().volume(), self.scan.sensor().color.is_some())
    }

    async fn push_in(&mut self, other: usize, frame: &Frame<'_>) -> Result<Tracking> {
        self.leave_for(other).await?;
        let left = &self.apart[other].piece;
        if left.birth > 0 && left.map.frames.len() < MIN_FRAMES {
            self.apart.remove(other);
        }
        self.scan.world.state.motion.lost_frames = u32::MAX;
        self.piece.upkeep.note_visit(&self.scan.world.volume, self.piece.current());
        self.scan.advance(frame).await
    }

    /// Given poses are in the first piece's world.
    pub(super) async fn return_to_first_piece(&mut self) -> Result<()> {
        match self.first_piece() {
            Some(first) => self.leave_for(first).await,
            None => Ok(()),
        }
    }

    fn first_piece(&self) -> Option<usize> {
        self.apart.iter().position(|parked| parked.piece.birth == 0)
    }

    fn next_turn(&mut self) -> Option<usize> {
        self.search.turn += 1;
        self.search.turn.checked_rem(self.apart.len())
    }

    async fn look_in(&mut self, other: usize, guess: Option<DAffine3>) -> Result<Option<DAffine3>> {
        let Parked { world, piece } = &mut self.apart[other];
        piece.catch_up(world).await?;
        let found = self.scan.recognize(world, guess).await?;
        world.volume.leave_gpu().await.map(|()| found)
    }

    /// Joins another piece once the camera has been recognised in it from two views that agree.
    pub(super) async fn look_for_other_pieces(&mut self, tracking: &Tracking) -> Result<()> {
        let (search, keyframe) = (&mut self.search, self.piece.current());
        (search.lost_frames, search.last_look.1) = (0, search.last_look.1 + 1);
        let is_due = search.last_look.0 != keyframe || search.last_look.1 >= FRAMES_BETWEEN_LOOKS;
        if !is_due || tracking.verdict != Verdict::Good || self.mode != super::Mode::CloseLoops {
            return Ok(());
        }
        search.last_look = (keyframe, 0);
        let (own, sighting) = (self.scan.world_from_camera(), search.sighting.take());
        let Some(other) = sighting.map(|(other, _)| other).or_else(|| self.next_turn()) else {
            return Ok(());
        };
        let guess = sighting.map(|(_, other_from_own)| other_from_own * own);
        let Some(found) = self.look_in(other, guess).await? else { return Ok(()) };
        let reach = self.piece.open.map_or(1.0, |open| open.reach);
        if guess.is_some_and(|guess| view_change(guess, found, reach) < MAX_DISAGREEMENT) {
            return self.join(other, found * own.inverse()).await;
        }
        self.search.sighting = Some((other, found * own.inverse()));
        Ok(())
    }

    /// The later piece moves into the earlier one's world, and its keyframes into that volume.
    async fn join(&mut self, other: usize, other_from_own: DAffine3) -> Result<()> {
        self.close_keyframe(false).await?;
        let camera_moves = self.apart[other].piece.birth < self.piece.birth;
        let (mut camera, mut kept_from_later) = (self.scan.world_from_camera(), other_from_own.inverse());
        if camera_moves {
            self.exchange(other);
            (camera, kept_from_later) = (other_from_own * camera, other_from_own);
        }
        let Parked { world: World { state: mut later_state, .. }, piece: later } = self.apart.remove(other);
        let (World { state, trajectory, .. }, piece) = (&mut self.scan.world, &mut self.piece);
        let first_added = piece.map.keyframes.len();
        piece.map.append(later.map, kept_from_later);
        let (added, map) = (first_added..piece.map.keyframes.len(), &mut piece.map);
        match [map.nearest(0..first_added, camera), map.nearest(added.clone(), camera)] {
            [Some(kept), Some(moved)] => {
                let poses = [kept, moved].map(|end| map.keyframes[end].world_from_camera);
                map.edges.push(drift::odometry([kept, moved], poses, Default::default()));
            }
            [_, moved] => moved.into_iter().for_each(|moved| map.keyframes[moved].standing = Standing::Fixed),
        }
        for place in std::mem::take(&mut later_state.places.all) {
            state
                .places
                .insert(Place { world_from_camera: kept_from_later * place.world_from_camera, ..place });
        }
        if camera_moves {
            later_state.move_camera(kept_from_later);
            (state.motion, state.movers) = (later_state.motion, later_state.movers);
        }
        *trajectory = map.trajectory();
        piece.upkeep.add(added);
        piece.anchor_at(if camera_moves {
            later.anchor.map(|anchor| first_added + anchor)
        } else {
            piece.anchor
        });
        self.search.sighting = None;
        Ok(())
    }

    /// A last sighting that nothing could confirm is trusted like any relocalisation.
    pub(super) async fn finish_pieces(&mut self) -> Result<()> {
        if let Some((other, other_from_own)) = self.search.sighting.take() {
            self.join(other, other_from_own).await?;
        }
        self.close_keyframe(true).await?;
        for next in 0..=self.apart.len() {
            self.refine().await?;
            self.piece.complete(&mut self.scan.world).await?;
            if next < self.apart.len() {
                self.leave_for(next).await?;
            }
        }
        Ok(())
    }

    /// The main piece's place among the others, unless it is the present one.
    pub(super) fn main_piece(&self) -> Option<usize> {
        let rank = |piece: &Piece| (piece.is_resumed, piece.map.frames.len(), std::cmp::Reverse(piece.birth));
        (0..self.apart.len())
            .max_by_key(|&other| rank(&self.apart[other].piece))
            .filter(|&other| rank(&self.apart[other].piece) > rank(&self.piece))
    }

    pub(super) fn turn_to_main_piece(&mut self) {
        self.main_piece().into_iter().for_each(|main| self.exchange(main));
        self.apart.retain(|parked| parked.piece.map.frames.len() >= MIN_FRAMES);
        self.apart.sort_by_key(|parked| parked.piece.birth);
    }
}
