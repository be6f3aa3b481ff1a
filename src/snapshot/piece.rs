//! A piece's keyframes, their graph and the sensor's progress, as the sections of format 2 hold them.

use std::io;

use nalgebra::Matrix6;

use super::numbers::{Input, Output, ensure};
use super::sensor::{read_sensor, write_sensor};
use crate::keyframes::{AnchoredPose, Graph, Keyframe, Loop, Source, Standing, Viewpoint};
use crate::solve::Edge;
use crate::tracking::{Reason, THUMBNAIL_CELLS, Thumbnail, Verdict};
use crate::trajectory::TimedPose;

/// A choice is stored as its position here.
const STANDINGS: [Standing; 3] = [Standing::Tracked, Standing::Fixed, Standing::InBase];

#[derive(Default)]
pub(crate) struct SavedPiece {
    pub graph: Graph,
    /// Whether the volume holds more than its keyframes would give again.
    pub has_base: bool,
    /// Blocks that changed after each of these revisions were last seen from that keyframe.
    pub visits: Vec<(u32, usize)>,
    pub history: Option<History>,
    /// Of the whole scan. The first piece has it.
    pub progress: Option<Progress>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct History {
    /// Names it, and counts the pieces begun before it. Of two that join, the earlier one's world stays.
    pub birth: usize,
    /// Whether it stays the main piece whatever its length, as it does once it was visited again.
    pub is_map: bool,
    /// How many keyframes it had at its last refinement.
    pub refined: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// The births of the piece that the sensor is in, and of the one that it was lost in before.
    pub piece: usize,
    pub lost_in: Option<usize>,
    /// Of the last frame.
    pub time: Option<f64>,
    /// The usual time between frames, or 0.
    pub interval: f64,
    /// How many frames were lost or missing since the last with a pose.
    pub missed: f64,
}

impl Progress {
    /// How many frames after the last one a time is. Without a usual interval, any later time counts as two.
    pub fn intervals_to(&self, time: f64) -> Option<f64> {
        let elapsed = time - self.time?;
        Some(if self.interval > 0.0 { elapsed / self.interval } else { 2.0 * f64::from(elapsed > 0.0) })
    }

    /// Takes note of a frame, with which so many were `missed` if it is lost.
    pub fn note(&mut self, time: f64, reason: Reason, missed: f64) {
        let (elapsed, is_lost) =
            (time - self.time.replace(time).unwrap_or(time), reason.verdict() == Verdict::Lost);
        if !is_lost && reason != Reason::FirstFrame && (f64::MIN_POSITIVE..1e18).contains(&elapsed) {
            self.interval = if self.interval > 0.0 { self.interval.midpoint(elapsed) } else { elapsed };
        }
        self.missed = if is_lost { missed } else { 0.0 };
    }
}

impl SavedPiece {
    pub(super) fn write(&self, out: &mut Output) {
        out.list(&self.graph.edges, |out, edge| {
            let information: [[f64; 6]; 6] = edge.information.into();
            out.index(edge.ends[0]).index(edge.ends[1]).pose(edge.first_from_second);
            information.into_iter().fold(out, Output::floats)
        });
        out.list(&self.graph.frames, |out, AnchoredPose { pose, keyframe, .. }| {
            out.floats([pose.time]).pose(pose.world_from_camera).optional(*keyframe, Output::index)
        });
        out.list(&self.graph.loops, |out, closed| out.floats(closed.times).twist(closed.correction));
        out.flag(self.has_base);
        out.list(&self.visits, |out, (revision, keyframe)| {
            out.bytes(&revision.to_le_bytes()).index(*keyframe)
        });
        out.optional(self.history, |out, own| out.index(own.birth).flag(own.is_map).index(own.refined));
        out.optional(self.progress, |out, own| {
            out.index(own.piece).optional(own.lost_in, Output::index);
            out.optional(own.time.map(|time| [time]), Output::floats).floats([own.interval, own.missed])
        });
    }

    /// Earlier releases end the section after the visits, or after the loops.
    pub(super) fn read(input: &mut Input) -> io::Result<Self> {
        let edges = input.list(|input| {
            let (ends, first_from_second) = ([input.index()?, input.index()?], input.pose()?);
            Ok(Edge {
                ends,
                first_from_second,
                information: Matrix6::from_column_slice(&input.floats::<36>()?),
            })
        })?;
        let frames = input.list(|input| {
            let pose = TimedPose { time: input.f64()?, world_from_camera: input.pose()? };
            Ok(AnchoredPose { pose, keyframe: input.optional(Input::index)?, number: None })
        })?;
        let loops = input.list(|input| Ok(Loop { times: input.floats()?, correction: input.twist()? }))?;
        let mut piece = Self { graph: Graph { edges, frames, loops, ..Graph::default() }, ..Self::default() };
        let Ok(has_base) = input.flag() else { return Ok(piece) };
        (piece.has_base, piece.visits) = (has_base, input.list(|input| Ok((input.u32()?, input.index()?)))?);
        let Ok(has_history) = input.flag() else { return Ok(piece) };
        if has_history {
            piece.history =
                Some(History { birth: input.index()?, is_map: input.flag()?, refined: input.index()? });
        }
        piece.progress = input.optional(|input| {
            let (piece, lost_in, time) =
                (input.index()?, input.optional(Input::index)?, input.optional(Input::f64)?);
            Ok(Progress { piece, lost_in, time, interval: input.f64()?, missed: input.f64()? })
        })?;
        Ok(piece)
    }

    pub(super) fn write_keyframe(
        out: &mut Output,
        keyframe @ Keyframe { view, .. }: &Keyframe,
        packed: &[u8],
    ) {
        out.floats([view.time, view.reach]).pose(view.world_from_camera).choice(&STANDINGS, view.standing);
        keyframe.sensor.iter().for_each(|sensor| write_sensor(out, sensor));
        out.bytes(keyframe.thumbnail.0.as_flattened()).index(packed.len()).bytes(packed);
        out.flag(keyframe.source == Source::Rendered);
    }

    pub(super) fn read_keyframe(&mut self, input: &mut Input, has_sensor: bool) -> io::Result<()> {
        let ([time, reach], world_from_camera) = (input.floats()?, input.pose()?);
        let view = Viewpoint { time, world_from_camera, reach, standing: input.choice(&STANDINGS)? };
        let sensor = has_sensor.then(|| read_sensor(input)).transpose()?;
        let thumbnail = Thumbnail(input.bytes::<{ 2 * THUMBNAIL_CELLS }>()?.as_chunks().0.into());
        let packed = self.graph.store.put(&input.counted_bytes()?);
        let source = if input.flag().unwrap_or(false) { Source::Rendered } else { Source::Loaded };
        let has_camera = sensor.is_none_or(|sensor| sensor.validate().is_ok());
        ensure(has_camera && reach > 0.0, "a keyframe has no camera or no depth")?;
        self.graph.keyframes.push(Keyframe {
            view,
            fused_at: world_from_camera,
            source,
            sensor,
            thumbnail,
            packed,
        });
        Ok(())
    }

    pub(super) fn validate(&self) -> io::Result<()> {
        let Graph { keyframes, edges, frames, .. } = &self.graph;
        let mut used =
            frames.iter().filter_map(|frame| frame.keyframe).chain(edges.iter().flat_map(|edge| edge.ends));
        ensure(used.all(|index| index < keyframes.len()), "a keyframe is missing")
    }
}
