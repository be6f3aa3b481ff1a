//! Reads format 1. The `Stored…` types and their `read` are frozen, and use no type of the engine
//! that could change. Only `migrate` follows the engine.

use std::io::{self, Read};

use glam::{DAffine3, DVec3};

use super::numbers::{Input, StoredBlock, ensure};
use super::{Scan, Snapshot};
use crate::camera::{Camera, Sensor};
use crate::options::{Options, Preset, TrackingMode, Weighting};
use crate::solve::Twist;
use crate::tracking::{ColorCheck, LastPose, Motion, Place, Places, RunningStats, Thumbnail, TrackerState};
use crate::trajectory::TimedPose;
use crate::volume::{Block, BlockRecord, Contents, Header, Voxel};

/// Width, height, and fx, fy, cx, cy.
type StoredCamera = (u32, u32, [f64; 4]);

/// In the order of the file.
struct StoredSnapshot {
    depth_camera: StoredCamera,
    depth_scale: f64,
    color_camera: Option<StoredCamera>,
    color_from_depth: DAffine3,
    color_is_approximate: bool,
    voxel_size: f64,
    max_depth: f64,
    preset: usize,
    tracking: usize,
    has_constant_weights: bool,
    colored: bool,
    revision: u32,
    dropped_blocks: u64,
    /// Time, pose and prior.
    last_pose: Option<(f64, DAffine3, Option<DAffine3>)>,
    step: [[f64; 3]; 2],
    interval: f64,
    lost_frames: u32,
    inlier_share: f64,
    correlation: f64,
    color_delay: f64,
    contrasts: [f64; 35],
    trajectory: Vec<(f64, DAffine3)>,
    place_spacing: f64,
    places: Vec<(DAffine3, [u8; 600])>,
    blocks: Vec<StoredBlock>,
}

pub(super) fn read(body: &mut dyn Read) -> io::Result<Snapshot> {
    let stored = StoredSnapshot::read(&mut Input(body))?;
    ensure(body.read(&mut [0])? == 0, "it goes on after its last block")?;
    Ok(stored.migrate())
}

impl StoredSnapshot {
    fn read(input: &mut Input) -> io::Result<Self> {
        let camera = |input: &mut Input| Ok((input.u32()?, input.u32()?, input.floats()?));
        Ok(Self {
            depth_camera: camera(input)?,
            depth_scale: input.f64()?,
            color_camera: input.optional(camera)?,
            color_from_depth: input.pose()?,
            color_is_approximate: input.flag()?,
            voxel_size: input.f64()?,
            max_depth: input.f64()?,
            preset: input.choice(&[0, 1, 2])?,
            tracking: input.choice(&[0, 1, 2])?,
            has_constant_weights: input.flag()?,
            colored: input.flag()?,
            revision: input.u32()?,
            dropped_blocks: input.u64()?,
            last_pose: input
                .optional(|input| Ok((input.f64()?, input.pose()?, input.optional(Input::pose)?)))?,
            step: [input.floats()?, input.floats()?],
            interval: input.f64()?,
            lost_frames: input.u32()?,
            inlier_share: input.f64()?,
            correlation: input.f64()?,
            color_delay: input.f64()?,
            contrasts: input.floats()?,
            trajectory: input.list(|input| Ok((input.f64()?, input.pose()?)))?,
            place_spacing: input.f64()?,
            places: input.list(|input| Ok((input.pose()?, input.bytes()?)))?,
            blocks: input.list(Input::block)?,
        })
    }

    fn migrate(self) -> Snapshot {
        let Self { depth_scale, color_from_depth, color_is_approximate, voxel_size, max_depth, .. } = self;
        let camera = |(width, height, intrinsics): StoredCamera| Camera::new(width, height, intrinsics);
        let (depth, color) = (camera(self.depth_camera), self.color_camera.map(camera));
        let weighting =
            if self.has_constant_weights { Weighting::Constant } else { Weighting::AngleAndDistance };
        let options = Options {
            voxel_size,
            max_depth,
            weighting,
            truncation: 4.0,
            max_weight: 64.0,
            carving: true,
            ..Options::default()
        }
        .volume();

        let Self { colored, revision, dropped_blocks, interval, lost_frames, .. } = self;
        let header =
            Header { options, origin: DVec3::ZERO, colored, view_count: revision, revision, dropped_blocks };
        let last = self.last_pose.map(|(time, world_from_camera, prior)| LastPose {
            time,
            world_from_camera,
            prior,
        });
        let step = Twist { rotation: self.step[0].into(), translation: self.step[1].into() };
        let Self { correlation, color_delay, .. } = self;
        // It began at exactly 1.
        let inlier_share = Some(self.inlier_share).filter(|&share| share != 1.0);
        let place = |(world_from_camera, cells): (_, [u8; 600])| Place {
            world_from_camera,
            thumbnail: Thumbnail(cells.as_chunks().0.into()),
        };
        let tracker = TrackerState {
            motion: Motion { last, step, interval, lost_frames },
            stats: RunningStats {
                inlier_share,
                correlation,
                color_delay,
                color_check: ColorCheck::restore(&self.contrasts),
                noise: None,
            },
            places: Places { spacing: self.place_spacing, all: self.places.into_iter().map(place).collect() },
            ..TrackerState::default()
        };
        let scan = Scan {
            piece: Default::default(),
            lidar: None,
            sensor: Sensor { depth, depth_scale, color, color_from_depth, color_is_approximate },
            preset: [Preset::Fast, Preset::Balanced, Preset::Quality][self.preset],
            tracking: [TrackingMode::Auto, TrackingMode::Depth, TrackingMode::Rgbd][self.tracking],
            trajectory: self
                .trajectory
                .into_iter()
                .map(|(time, world_from_camera)| TimedPose { time, world_from_camera })
                .collect(),
            tracker: Some(tracker),
        };
        let weight_unit = options.weight_from_a_metre() as f32 / 128.0;
        let blocks = self.blocks.into_iter().map(|block| migrate_block(block, weight_unit)).collect();
        Snapshot { volume: Contents { header, blocks, free: Default::default() }, scan, others: Vec::new() }
    }
}

/// Weights were fixed-point and counted from a metre, and each colour sample counted 1, not up to 4.
fn migrate_block((coordinates, revision, mut voxels): StoredBlock, weight_unit: f32) -> Block {
    for words in &mut voxels {
        let [red, green, blue, samples] = words[1].to_le_bytes();
        let (distance, weight) =
            (f32::from((words[0] >> 16) as i16) / 32767.0, f32::from(words[0] as u16) * weight_unit);
        *words = Voxel { distance, weight, color: [red, green, blue, samples.saturating_mul(4)] }.pack();
    }
    Block { record: BlockRecord { block: coordinates.into(), revision }, voxels }
}
