//! Going on in a new piece after a loss, and joining pieces where they meet.

use std::cmp::Reverse;

use glam::DAffine3;

use super::piece::Piece;
use super::scanner::Scanner;
use super::{Mapper, Mode};
use crate::error::Result;
use crate::solve::Edge;

/// A piece of fewer frames is a glitch, and is dropped when the sensor leaves it.
const MIN_FRAMES: usize = 5;
/// A piece of fewer keyframes looks harder for its place among the others.
const YOUNG: usize = 8;

impl<S: Scanner> Mapper<S> {
    pub(super) fn index_of(&self, birth: usize) -> Option<usize> {
        self.pieces.iter().position(|piece| piece.history.birth == birth)
    }

    pub(super) fn is_young(&self) -> bool {
        self.pieces.len() > 1 && self.pieces[0].graph.keyframes.len() < YOUNG
    }

    /// A map that a later visit was resumed from, or else the piece with the most frames.
    pub(super) fn main_piece(&self) -> usize {
        let rank = |Piece { history, graph, .. }: &Piece<S>| {
            (history.is_map, graph.frames.len(), Reverse(history.birth))
        };
        (0..self.pieces.len()).max_by_key(|&index| rank(&self.pieces[index])).unwrap_or(0)
    }

    /// From an earlier pass over the same frames, of which this has played only the first piece again.
    #[cfg(feature = "formats")]
    pub fn take_other_pieces(&mut self, earlier: &mut Self) {
        for mut piece in earlier.pieces.drain(1..) {
            piece.history.birth = self.pieces.len();
            self.pieces.push(piece);
        }
    }

    /// Makes a piece the first, which needs no GPU. The stopwatch stays with the first.
    pub fn exchange(&mut self, index: usize) {
        if let Ok([first, other]) = self.pieces.get_disjoint_mut([0, index]) {
            std::mem::swap(first, other);
            std::mem::swap(first.scanner.parts().1, other.scanner.parts().1);
        }
    }

    /// The same, and the other leaves the GPU.
    pub(super) async fn turn_to(&mut self, index: usize) -> Result<()> {
        if index > 0 {
            self.pieces[0].close_keyframe().await?;
            self.pieces[0].scanner.leave_gpu().await?;
            self.exchange(index);
        }
        Ok(())
    }

    /// The sensor goes on in another piece.
    pub(super) async fn enter(&mut self, index: usize) -> Result<()> {
        if index > 0 {
            self.turn_to(index).await?;
            let Piece { history, graph, .. } = &self.pieces[index];
            if history.birth > 0 && (graph.frames.len() < MIN_FRAMES || self.mode == Mode::Localize) {
                self.pieces.remove(index);
            } else {
                self.progress.lost_in = Some(history.birth);
            }
            self.sightings.clear();
        }
        self.progress.piece = self.pieces[0].history.birth;
        Ok(())
    }

    pub(super) async fn begin_piece(&mut self) -> Result<()> {
        let birth = self.pieces.iter().map(|piece| piece.history.birth.saturating_add(1)).max().unwrap_or(0);
        self.pieces.push(Piece::new(self.pieces[0].scanner.sibling()?, birth));
        self.enter(self.pieces.len() - 1).await
    }

    /// The later of the sensor's piece and another moves into the earlier one's world, and its keyframes into that
    /// volume. The `edges` lead from the other to the sensor's.
    pub(super) async fn join(
        &mut self,
        other: usize,
        edges: [Edge; 2],
        other_from_own: DAffine3,
    ) -> Result<()> {
        let sensor_moves = self.pieces[other].history.birth < self.pieces[0].history.birth;
        let kept_from_later = if sensor_moves { other_from_own } else { other_from_own.inverse() };
        if self.mode != Mode::Localize {
            self.pieces[if sensor_moves { other } else { 0 }].keep_edits().await?;
        }
        self.exchange(if sensor_moves { other } else { 0 });
        let Piece { scanner, mut graph, .. } = self.pieces.remove(other);
        let kept = &mut self.pieces[0];
        let (shift, mut anchor) = (kept.graph.keyframes.len(), edges[1].ends[0]);
        if self.mode == Mode::Localize {
            // Nothing vouches for the frames before the first sighting.
            graph.frames.retain_mut(|frame| frame.keyframe.take() >= Some(edges[0].ends[1]));
            (graph.keyframes, graph.edges) = Default::default();
        } else {
            let shifts = if sensor_moves { [0, shift] } else { [shift, 0] };
            kept.graph.edges.extend(
                edges.map(|edge| Edge { ends: [0, 1].map(|end| edge.ends[end] + shifts[end]), ..edge }),
            );
            kept.model.pending.extend(shift..shift + graph.keyframes.len());
            anchor = edges[1].ends[1] + shifts[1];
        }
        kept.graph.append(graph, kept_from_later);
        let motion = if sensor_moves { kept_from_later } else { DAffine3::IDENTITY };
        kept.scanner.move_sensor(motion, sensor_moves.then_some(scanner), &kept.graph);
        kept.scanner.parts().0.trajectory = kept.graph.trajectory();
        (self.progress.piece, self.progress.lost_in) = (kept.history.birth, None);
        kept.return_to(Some(anchor))
    }
}
