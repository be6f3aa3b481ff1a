//! Format 2: tagged sections. A reader skips those that it does not know if their tag begins in lower
//! case, and any bytes that follow the fields that it knows. So later releases can add both.

use std::io::{self, Read, Write};

use super::lidar::LidarState;
use super::numbers::{Input, Output, ensure};
use super::piece::SavedPiece;
use super::sensor::{read_sensor, write_sensor};
use super::{Scan, Snapshot};
use crate::options::{Preset, TrackingMode, VolumeOptions, Weighting};
use crate::surface::DepthNoise;
use crate::tracking::{
    ColorCheck, LastPose, Motion, Place, Places, RunningStats, SensorNoise, Shown, THUMBNAIL_CELLS,
    Thumbnail, TrackerState,
};
use crate::trajectory::TimedPose;
use crate::volume::{BLOCK_VOXELS, Block, BlockRecord, Contents, FreeSpace, Header};

const VOLUME: [u8; 4] = *b"VOLM";
const SENSOR: [u8; 4] = *b"SENS";
const BLOCK: [u8; 4] = *b"BLCK";
const CROP: [u8; 4] = *b"crop";
const FREE_SPACE: [u8; 4] = *b"free";
const SCAN: [u8; 4] = *b"scan";
const TRACKER: [u8; 4] = *b"trak";
const RAYCAST: [u8; 4] = *b"cast";
const NOISE: [u8; 4] = *b"nois";
const PIECE: [u8; 4] = *b"piec";
const KEYFRAME: [u8; 4] = *b"keyf";
const LIDAR_KEYFRAME: [u8; 4] = *b"KEYL";
const LIDAR: [u8; 4] = *b"lidr";
const NEXT_PIECE: [u8; 4] = *b"NEXT";

/// A choice is stored as its position here, so these lists may only grow at their ends.
const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Balanced, Preset::Quality];
const MODES: [TrackingMode; 3] = [TrackingMode::Auto, TrackingMode::Depth, TrackingMode::Rgbd];
const WEIGHTINGS: [Weighting; 2] = [Weighting::AngleAndDistance, Weighting::Constant];

pub(super) fn read(body: &mut dyn Read) -> io::Result<Snapshot> {
    let (mut snapshot, mut has_next) = read_piece(body)?;
    while has_next {
        let other;
        (other, has_next) = read_piece(body)?;
        snapshot.others.push(other);
    }
    Ok(snapshot)
}

/// Also returns whether another follows.
fn read_piece(body: &mut dyn Read) -> io::Result<(Snapshot, bool)> {
    let (mut header, mut sensor, mut blocks, mut scan, mut tracker) = (None, None, Vec::new(), None, None);
    let (mut tag, mut crop, mut pieces) = ([0; 4], None, Vec::<SavedPiece>::new());
    let (mut free, mut shown, mut noise, mut lidar) = (None, None, None, None);
    while tag != NEXT_PIECE && body.read(&mut tag[..1])? == 1 {
        body.read_exact(&mut tag[1..])?;
        let length = Input(body).u64()?;
        let mut section = body.take(length);
        let input = &mut Input(&mut section);
        match tag {
            VOLUME => header = Some(read_header(input)?),
            SENSOR => sensor = Some(read_sensor(input)?),
            BLOCK => blocks.push(read_block(input)?),
            SCAN => {
                scan = Some((input.choice(&PRESETS)?, input.choice(&MODES)?, input.list(read_timed_pose)?))
            }
            CROP => crop = Some([input.floats()?.into(), input.floats()?.into()]),
            FREE_SPACE => free = Some(read_free_space(input)?),
            TRACKER => tracker = read_tracker(input)?,
            RAYCAST => shown = Some(read_raycast(input)?),
            NOISE => noise = Some(read_noise(input)?),
            LIDAR => lidar = Some(LidarState::read(input)?),
            PIECE => pieces.push(SavedPiece::read(input)?),
            KEYFRAME | LIDAR_KEYFRAME => {
                let piece =
                    pieces.last_mut().ok_or_else(|| io::Error::other("a keyframe belongs to no piece"))?;
                piece.read_keyframe(input, tag == KEYFRAME)?;
            }
            NEXT_PIECE => {}
            _ if tag[0].is_ascii_lowercase() => {}
            _ => {
                let cause = format!(
                    "the snapshot needs a section \"{}\", which this release does not know",
                    tag.escape_ascii()
                );
                return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
            }
        }
        io::copy(&mut section, &mut io::sink())?;
        ensure(section.limit() == 0, "a section is shorter than it claims")?;
    }
    let (mut header, sensor) =
        header.zip(sensor).ok_or_else(|| io::Error::other("it has no volume or no sensor"))?;
    (header.options.crop, header.options.free_space) = (crop, free.is_some());
    pieces.iter().try_for_each(SavedPiece::validate)?;
    let tracker = tracker.map(|tracker| TrackerState {
        shown,
        stats: RunningStats { noise, ..tracker.stats },
        ..tracker
    });
    let (preset, tracking, poses) = scan.unwrap_or_default();
    let mut pieces = pieces.into_iter();
    let piece = pieces.next().unwrap_or_default();
    let scan =
        Scan { sensor, preset, tracking, trajectory: poses.into_iter().collect(), tracker, lidar, piece };
    // Earlier releases kept only the keyframes of further pieces.
    let without_volume = |piece: SavedPiece| Snapshot {
        volume: Contents { header, blocks: Vec::new(), free: FreeSpace::default() },
        scan: Scan {
            preset,
            tracking,
            trajectory: piece.graph.trajectory(),
            piece,
            ..Scan::of_sensor(sensor)
        },
        others: Vec::new(),
    };
    let (volume, others) =
        (Contents { header, blocks, free: free.unwrap_or_default() }, pieces.map(without_volume).collect());
    Ok((Snapshot { volume, scan, others }, tag == NEXT_PIECE))
}

/// All of a piece but its blocks.
pub(super) fn write_start(
    out: &mut dyn Write,
    is_first: bool,
    header: &Header,
    free: &FreeSpace,
    scan: &Scan,
) -> io::Result<()> {
    if !is_first {
        section(out, NEXT_PIECE, |_| {})?;
    }
    section(out, VOLUME, |out| write_header(out, header))?;
    section(out, SENSOR, |out| write_sensor(out, &scan.sensor))?;
    if let Some([low, high]) = header.options.crop {
        section(out, CROP, |out| _ = out.floats(low.to_array()).floats(high.to_array()))?;
    }
    if header.options.free_space {
        section(out, FREE_SPACE, |out| write_free_space(out, free))?;
    }
    section(out, SCAN, |out| {
        out.choice(&PRESETS, scan.preset).choice(&MODES, scan.tracking);
        out.list(scan.trajectory.poses(), |out, pose| out.floats([pose.time]).pose(pose.world_from_camera));
    })?;
    scan.tracker.iter().try_for_each(|tracker| section(out, TRACKER, |out| write_tracker(out, tracker)))?;
    if let Some(SensorNoise { depth, spread, shared, is_exact }) =
        scan.tracker.as_ref().and_then(|tracker| tracker.stats.noise)
    {
        section(out, NOISE, |out| {
            _ = out
                .floats([depth.constant.into(), depth.quadratic.into(), spread])
                .floats(shared)
                .flag(is_exact)
        })?;
    }
    if let Some((shown, samples)) = scan.tracker.as_ref().and_then(|tracker| tracker.shown.as_ref()) {
        section(out, RAYCAST, |out| {
            out.pose(shown.world_from_camera)
                .floats([shown.depth])
                .bytes([shown.age, shown.revision].map(u32::to_le_bytes).as_flattened());
            out.list(samples, |out, sample| out.bytes(&sample.to_le_bytes()));
        })?;
    }
    scan.lidar.iter().try_for_each(|lidar| section(out, LIDAR, |out| lidar.write(out)))?;
    if scan.piece.history.is_some() || !scan.piece.graph.keyframes.is_empty() {
        section(out, PIECE, |out| scan.piece.write(out))?;
    }
    for keyframe in &scan.piece.graph.keyframes {
        let (tag, packed) = (keyframe.sensor.map_or(LIDAR_KEYFRAME, |_| KEYFRAME), keyframe.packed.read()?);
        section(out, tag, |out| SavedPiece::write_keyframe(out, keyframe, &packed))?;
    }
    Ok(())
}

fn write_header(out: &mut Output, header: &Header) {
    let Header { options, origin, colored, view_count, revision, dropped_blocks } = header;
    out.floats([options.voxel_size, options.truncation, options.min_depth]);
    for limit in [options.max_depth, options.max_weight] {
        out.optional(limit.is_finite().then_some([limit]), Output::floats);
    }
    out.choice(&WEIGHTINGS, options.weighting).flag(options.carving);
    out.floats(origin.to_array())
        .flag(*colored)
        .bytes(&revision.to_le_bytes())
        .bytes(&dropped_blocks.to_le_bytes())
        .bytes(&view_count.to_le_bytes());
}

fn read_header(input: &mut Input) -> io::Result<Header> {
    let [voxel_size, truncation, min_depth] = input.floats()?;
    let mut limit = || input.optional(Input::f64).map(|limit| limit.unwrap_or(f64::INFINITY));
    let (max_depth, max_weight, weighting, carving) =
        (limit()?, limit()?, input.choice(&WEIGHTINGS)?, input.flag()?);
    let (origin, colored, revision) = (input.floats()?.into(), input.flag()?, input.u32()?);
    Ok(Header {
        options: VolumeOptions {
            truncation,
            min_depth,
            max_depth,
            max_weight,
            weighting,
            carving,
            ..VolumeOptions::new(voxel_size)
        },
        origin,
        colored,
        revision,
        dropped_blocks: input.u64()?,
        // Where the section ends before this field, the revision counted the views too.
        view_count: input.u32().unwrap_or(revision),
    })
}

fn write_free_space(out: &mut Output, free: &FreeSpace) {
    out.list(&free.in_order(), |out, (block, cells)| {
        out.bytes(block.to_array().map(i32::to_le_bytes).as_flattened()).bytes(&cells.to_le_bytes())
    });
}

fn read_free_space(input: &mut Input) -> io::Result<FreeSpace> {
    let mut free = FreeSpace::default();
    for _ in 0..input.u64()? {
        free.add(input.block_coordinates()?.into(), input.u64()?);
    }
    Ok(free)
}

fn read_raycast(input: &mut Input) -> io::Result<(Shown, Vec<u32>)> {
    let shown = Shown {
        world_from_camera: input.pose()?,
        depth: input.f64()?,
        age: input.u32()?,
        revision: input.u32()?,
    };
    Ok((shown, input.list(Input::u32)?))
}

fn read_timed_pose(input: &mut Input) -> io::Result<TimedPose> {
    Ok(TimedPose { time: input.f64()?, world_from_camera: input.pose()? })
}

fn write_tracker(out: &mut Output, TrackerState { motion, stats, places, .. }: &TrackerState) {
    out.optional(motion.last, |out, last| {
        out.floats([last.time]).pose(last.world_from_camera).optional(last.prior, Output::pose)
    });
    out.twist(motion.step).floats([motion.interval]).bytes(&motion.lost_frames.to_le_bytes());
    out.optional(stats.inlier_share, |out, share| out.floats([share]))
        .floats([stats.correlation, stats.color_delay]);
    out.list(&stats.color_check.contrasts, |out, &contrast| out.floats([contrast]));
    out.floats([places.spacing]).list(&places.all, |out, place| {
        out.pose(place.world_from_camera).list(&place.thumbnail.0, |out, cell| out.bytes(cell))
    });
}

fn read_noise(input: &mut Input) -> io::Result<SensorNoise> {
    let ([constant, quadratic, spread], shared) = (input.floats()?, input.floats()?);
    ensure(constant.min(quadratic) >= 0.0, "its noise is negative")?;
    Ok(SensorNoise {
        depth: DepthNoise::new(constant as f32, quadratic as f32),
        spread,
        shared,
        is_exact: input.flag()?,
    })
}

/// `None` if its thumbnails have another size than today's. The volume then gives new ones.
fn read_tracker(input: &mut Input) -> io::Result<Option<TrackerState>> {
    let last_pose = |input: &mut Input| {
        Ok(LastPose {
            time: input.f64()?,
            world_from_camera: input.pose()?,
            prior: input.optional(Input::pose)?,
        })
    };
    let motion = Motion {
        last: input.optional(last_pose)?,
        step: input.twist()?,
        interval: input.f64()?,
        lost_frames: input.u32()?,
    };
    let (inlier_share, [correlation, color_delay]) = (input.optional(Input::f64)?, input.floats()?);
    let stats = RunningStats {
        inlier_share,
        correlation,
        color_delay,
        color_check: ColorCheck::restore(&input.list(Input::f64)?),
        noise: None,
    };
    let place = |input: &mut Input| {
        Ok(Place { world_from_camera: input.pose()?, thumbnail: Thumbnail(input.list(Input::bytes)?.into()) })
    };
    let places = Places { spacing: input.f64()?, all: input.list(place)? };
    let fits = places.all.iter().all(|place| place.thumbnail.0.len() == THUMBNAIL_CELLS);
    Ok(fits.then_some(TrackerState { motion, stats, places, ..Default::default() }))
}

pub(super) fn write_block(out: &mut dyn Write, Block { record, voxels }: &Block) -> io::Result<()> {
    let planes: [[u8; BLOCK_VOXELS]; 8] =
        std::array::from_fn(|byte| std::array::from_fn(|i| voxels[i][byte / 4].to_le_bytes()[byte % 4]));
    section(out, BLOCK, |out| {
        out.bytes(record.block.to_array().map(i32::to_le_bytes).as_flattened());
        out.bytes(&record.revision.to_le_bytes()).bytes(planes.as_flattened());
    })
}

fn read_block(input: &mut Input) -> io::Result<Block> {
    let (coordinates, revision, voxels) = input.block()?;
    Ok(Block { record: BlockRecord { block: coordinates.into(), revision }, voxels })
}

fn section(out: &mut dyn Write, tag: [u8; 4], fill: impl FnOnce(&mut Output)) -> io::Result<()> {
    let mut content = Output::default();
    fill(&mut content);
    out.write_all(&[&tag[..], &(content.0.len() as u64).to_le_bytes(), &content.0].concat())
}
