//! Saving a scan with all its pieces, and carrying on from one or visiting it again.

use std::path::Path;

use super::piece::Piece;
use super::scanner::Scanner;
use super::{Mapper, Mode};
use crate::error::{Error, Result};
use crate::keyframes::{Keyframe, Source, Standing};
use crate::snapshot::{self, History, Progress, SavedPiece, Scan, Snapshot};
use crate::volume::Volume;

impl<S: Scanner> Mapper<S> {
    pub fn save(&self, path: &Path) -> Result<()> {
        if self.mode == Mode::Localize {
            return Err(Error::file(
                path,
                "is not written, as localizing changes no map",
                "resume the map to add to it",
            ));
        }
        let mut pieces = Vec::from_iter(&self.pieces);
        pieces.swap(0, self.main_piece());
        let mut saved = pieces.iter().map(|piece| piece.to_scan()).collect::<Result<Vec<_>>>()?;
        saved[0].0.piece.progress = Some(self.progress);
        let (scans, copies): (Vec<_>, Vec<_>) = saved.into_iter().unzip();
        let volumes = copies
            .iter()
            .zip(pieces)
            .map(|(copy, piece)| copy.as_ref().unwrap_or(&piece.scanner.world().volume));
        snapshot::save(path, &Vec::from_iter(volumes.zip(scans)))
    }

    /// `open` makes a piece's frame loop.
    pub(super) fn resume(mut snapshot: Snapshot, open: impl Fn(Snapshot) -> Result<S>) -> Result<Self> {
        let (others, saved) = (std::mem::take(&mut snapshot.others), snapshot.scan.piece.progress);
        let mut last = snapshot.scan.trajectory.poses().iter().rev().map(|pose| pose.time);
        let (time, before) = (last.next(), last.next());
        let interval = time.zip(before).map_or(0.0, |(time, before)| time - before);
        let resumed = |(mut snapshot, birth): (Snapshot, usize)| {
            let saved = std::mem::take(&mut snapshot.scan.piece);
            Ok(Piece::resumed(open(snapshot)?, saved, birth))
        };
        let pieces =
            std::iter::once(snapshot).chain(others).zip(0..).map(resumed).collect::<Result<Vec<_>>>()?;
        let progress = saved.unwrap_or(Progress {
            piece: pieces[0].history.birth,
            time,
            interval,
            ..Progress::default()
        });
        let is_resumed = !pieces[0].scanner.world().volume.is_empty();
        Ok(Self { progress, is_resumed, ..Self::of(pieces) })
    }

    /// From now on the main piece is a frozen map, and its trajectory has only what is found in it.
    pub(super) fn localizing(mut self) -> Result<Self> {
        if self.pieces[0].volume().is_empty() {
            return Err(Error::input(
                "the snapshot has no surface to localize in",
                "save a scan that has one",
            ));
        }
        self.mode = Mode::Localize;
        self.pieces.truncate(1);
        self.gpu().clone().block_on(self.begin_visit())?;
        let map = &mut self.pieces[1];
        (map.graph.frames, map.graph.loops, map.scanner.parts().0.trajectory) = Default::default();
        Ok(self)
    }

    /// Given poses are in the main piece's world from now on, and no other piece's world replaces it.
    pub(super) async fn take_as_map(&mut self) -> Result<()> {
        self.turn_to(self.main_piece()).await?;
        let birth = self.pieces[0].history.birth;
        self.index_of(0).into_iter().for_each(|first| self.pieces[first].history.birth = birth);
        self.pieces[0].history = History { birth: 0, is_map: true, ..self.pieces[0].history };
        (self.progress, self.is_resumed) = Default::default();
        Ok(())
    }

    /// The sensor may be anywhere, so it starts in a piece of its own.
    pub(super) async fn begin_visit(&mut self) -> Result<()> {
        self.take_as_map().await?;
        self.pieces[0].render_keyframes().await?;
        self.begin_piece().await?;
        self.progress.lost_in = None;
        Ok(())
    }
}

impl<S: Scanner> Piece<S> {
    fn resumed(
        scanner: S,
        SavedPiece { graph, has_base, visits, history, .. }: SavedPiece,
        birth: usize,
    ) -> Self {
        let (new, count) = (Self::new(scanner, birth), graph.keyframes.len());
        let mut piece =
            Self { graph, history: history.unwrap_or(History { is_map: birth == 0, ..new.history }), ..new };
        let (model, volume) = (&mut piece.model, &piece.scanner.world().volume);
        (model.visits, model.is_edited) = (visits, has_base || count == 0 && !volume.is_empty());
        model.pending.extend((0..count).filter(|_| volume.is_empty() && !has_base));
        model.own_changes_of(volume);
        piece.adopt_trajectory();
        piece.anchor_at(piece.graph.frames.last().and_then(|frame| frame.keyframe));
        piece
    }

    /// With the open keyframe, and a completed copy of the volume if that is not complete.
    fn to_scan(&self) -> Result<(Scan, Option<Volume>)> {
        let (mut graph, volume) = (self.graph.clone(), &self.scanner.world().volume);
        if let Some((view, odometry)) = self.open {
            let readings = volume.gpu.block_on(self.scanner.readings())?;
            graph.keyframes.push(Keyframe::new(
                view,
                readings,
                &Default::default(),
                volume.options().voxel_size,
            ));
            graph.edges.extend(odometry);
        }
        let completed =
            (!self.model.is_complete()).then(|| volume.gpu.block_on(self.model.completed(&graph, volume)));
        let (copy, visits) = completed.transpose()?.unzip();
        let (visits, history) = (visits.unwrap_or_else(|| self.model.visits.clone()), Some(self.history));
        let has_base = self.model.base.is_some() || self.model.has_edits(volume);
        Ok((
            Scan {
                piece: SavedPiece { graph, has_base, visits, history, progress: None },
                ..self.scanner.to_scan()?
            },
            copy,
        ))
    }

    /// Where the model came without keyframes of this sensor's kind, raycasts some to recognise it by.
    async fn render_keyframes(&mut self) -> Result<()> {
        let is_lidar = self.scanner.camera().is_none();
        let is_own = |keyframe: &Keyframe| {
            keyframe.sensor.is_none() == is_lidar && keyframe.view.standing != Standing::InBase
        };
        if self.model.is_edited || !self.graph.keyframes.iter().any(is_own) {
            for pose in self.scanner.world().trajectory.poses().to_vec() {
                if self.lacks_view(&pose, is_lidar) {
                    let readings = self.scanner.render(pose.world_from_camera).await?;
                    self.add_to_base(pose, readings, Source::Rendered);
                }
            }
        }
        Ok(())
    }
}
