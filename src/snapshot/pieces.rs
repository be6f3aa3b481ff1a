//! Keyframes and their graphs, as the sections of format 2 hold them.

use std::io;

use nalgebra::Matrix6;

use super::numbers::{Input, Output, ensure};
use super::sensor::{read_sensor, write_sensor};
use crate::keyframes::{AnchoredPose, Keyframe, Loop, Map, Standing, Store};
use crate::solve::{Edge, Twist};
use crate::tracking::{THUMBNAIL_CELLS, Thumbnail};
use crate::trajectory::TimedPose;

/// A choice is stored as its position here.
const STANDINGS: [Standing; 3] = [Standing::Tracked, Standing::Fixed, Standing::InBase];

#[derive(Default)]
pub(crate) struct Pieces {
    /// First the one that the volume shows, then any that never joined it.
    pub maps: Vec<Map>,
    /// Whether the volume holds more than its keyframes would give again.
    pub has_base: bool,
    /// Blocks that changed after each of these revisions were last seen from that keyframe.
    pub visits: Vec<(u32, usize)>,
    pub store: Store,
}

impl Pieces {
    /// For when their volumes, which share a world, become one.
    pub(super) fn merge(&mut self, other: Self) {
        self.has_base = true;
        let mut added = other.maps.into_iter();
        if let Some(main) = added.next() {
            self.maps.resize_with(self.maps.len().max(1), Map::default);
            self.maps[0].append(main, glam::DAffine3::IDENTITY);
            self.maps.extend(added);
        }
    }

    pub(super) fn write_piece(&self, out: &mut Output, index: usize) {
        let map = &self.maps[index];
        out.list(&map.edges, |out, edge| {
            let information: [[f64; 6]; 6] = edge.information.into();
            out.index(edge.ends[0]).index(edge.ends[1]).pose(edge.first_from_second);
            information.into_iter().fold(out, Output::floats)
        });
        out.list(&map.frames, |out, frame| {
            out.floats([frame.pose.time])
                .pose(frame.pose.world_from_camera)
                .optional(frame.keyframe, Output::index)
        });
        out.list(&map.loops, |out, Loop { times, correction }| {
            out.floats(*times)
                .floats(correction.rotation.to_array())
                .floats(correction.translation.to_array())
        });
        if index == 0 {
            out.flag(self.has_base);
            out.list(&self.visits, |out, (revision, keyframe)| {
                out.bytes(&revision.to_le_bytes()).index(*keyframe)
            });
        }
    }

    pub(super) fn read_piece(&mut self, input: &mut Input) -> io::Result<()> {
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
        let loops = input.list(|input| {
            let (times, rotation, translation) =
                (input.floats()?, input.floats()?.into(), input.floats()?.into());
            Ok(Loop { times, correction: Twist { rotation, translation } })
        })?;
        if self.maps.is_empty() {
            (self.has_base, self.visits) =
                (input.flag()?, input.list(|input| Ok((input.u32()?, input.index()?)))?);
        }
        self.maps.push(Map { keyframes: Vec::new(), edges, frames, loops });
        Ok(())
    }

    pub(super) fn write_keyframe(out: &mut Output, keyframe: &Keyframe, packed: &[u8]) {
        out.floats([keyframe.time, keyframe.reach]).pose(keyframe.world_from_camera);
        write_sensor(out.choice(&STANDINGS, keyframe.standing), &keyframe.sensor);
        out.bytes(keyframe.thumbnail.0.as_flattened()).index(packed.len()).bytes(packed);
    }

    /// It belongs to the piece before it.
    pub(super) fn read_keyframe(&mut self, input: &mut Input) -> io::Result<()> {
        let ([time, reach], world_from_camera) = (input.floats()?, input.pose()?);
        let (standing, sensor) = (input.choice(&STANDINGS)?, read_sensor(input)?);
        let thumbnail = Thumbnail(input.bytes::<{ 2 * THUMBNAIL_CELLS }>()?.as_chunks().0.into());
        let packed = self.store.put(&input.counted_bytes()?);
        ensure(sensor.validate().is_ok() && reach > 0.0, "a keyframe has no camera or no depth")?;
        let map = self.maps.last_mut().ok_or_else(|| io::Error::other("a keyframe belongs to no piece"))?;
        map.keyframes.push(Keyframe { time, world_from_camera, reach, standing, sensor, thumbnail, packed });
        Ok(())
    }

    pub(super) fn validate(&self) -> io::Result<()> {
        let is_whole = |map: &Map| {
            let anchors = map.frames.iter().filter_map(|frame| frame.keyframe);
            anchors
                .chain(map.edges.iter().flat_map(|edge| edge.ends))
                .all(|index| index < map.keyframes.len())
        };
        ensure(self.maps.iter().all(is_whole), "a keyframe is missing")
    }
}
