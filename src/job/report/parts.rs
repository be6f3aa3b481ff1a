//! The parts of a report. Each serialises as `report.json` has it.

use std::collections::HashSet;
use std::fmt::Display;

use glam::DAffine3;
use serde::{Serialize, Serializer};

use crate::mapping::{Mapper, Mode, Scanner};
use crate::{Reason, Tracking, Verdict};

/// What became of a frame. The evidence is that of its [`Tracking`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FrameReport {
    /// The frame's own.
    pub time: f64,
    /// Whether its pose can be trusted.
    #[serde(serialize_with = "as_text")]
    pub verdict: Verdict,
    /// Why.
    #[serde(serialize_with = "as_text")]
    pub reason: Reason,
    /// Whether it went into the model.
    pub fused: bool,
    /// See [`Tracking::overlap`].
    #[serde(serialize_with = "rounded")]
    pub overlap: f64,
    /// See [`Tracking::inlier_share`].
    #[serde(serialize_with = "rounded")]
    pub inlier_share: f64,
    /// See [`Tracking::rmse`].
    #[serde(rename = "rmse_m", serialize_with = "rounded")]
    pub rmse: f64,
    /// See [`Tracking::iterations`].
    pub iterations: u32,
    /// How many [`Tracking::free_directions`] there were.
    pub free_directions: usize,
    /// See [`Tracking::color_weight`].
    #[serde(serialize_with = "rounded")]
    pub color_weight: f64,
}

impl FrameReport {
    pub(in crate::job) fn new(time: f64, tracking: &Tracking) -> Self {
        let Tracking { verdict, reason, overlap, inlier_share, rmse, iterations, color_weight, .. } =
            *tracking;
        let (fused, free_directions) = (tracking.trusted_pose().is_some(), tracking.free_directions.len());
        Self {
            time,
            verdict,
            reason,
            fused,
            overlap,
            inlier_share,
            rmse,
            iterations,
            free_directions,
            color_weight,
        }
    }
}

/// Frames that are not in the scan's main piece count as lost.
pub(in crate::job) fn lose_other_pieces<S: Scanner>(frames: &mut [FrameReport], mapper: &Mapper<S>) {
    let reason = match mapper.mode {
        Mode::FrameLoopAlone => return,
        Mode::Localize => Reason::PlaceUnknown,
        _ => Reason::OtherPiece,
    };
    let kept: HashSet<_> =
        mapper.pieces[mapper.shown()].graph.frames.iter().filter_map(|frame| frame.number).collect();
    for (number, frame) in frames.iter_mut().enumerate() {
        if frame.verdict != Verdict::Lost && !kept.contains(&number) {
            (frame.verdict, frame.reason, frame.fused) = (Verdict::Lost, reason, false);
        }
    }
}

/// A run of lost frames.
#[derive(Clone, Debug, Serialize)]
pub(super) struct LostStretch {
    /// The position of the first among the frames played.
    pub first: usize,
    pub frames: usize,
    pub from_time: f64,
    pub to_time: f64,
    /// Why the first was lost.
    #[serde(serialize_with = "as_text")]
    pub reason: Reason,
}

/// What was scanned after a loss and never joined the scan. It is written beside it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PieceReport {
    /// How many frames it has.
    pub frames: usize,
    /// The time of the first.
    pub from_time: f64,
    /// The time of the last.
    pub to_time: f64,
    /// The size of its mesh.
    pub triangles: u64,
    /// The name of its trajectory's file.
    pub trajectory: String,
    /// The name of its mesh's file, if it has a surface.
    pub mesh: Option<String>,
}

/// The measures of a mesh whose holes were filled.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ClosedSurface {
    /// The whole area.
    #[serde(rename = "area_m2")]
    pub area: f64,
    /// The part of it that fills holes.
    #[serde(rename = "invented_area_m2")]
    pub invented_area: f64,
    /// The volume inside.
    #[serde(rename = "volume_m3")]
    pub volume: f64,
}

/// The texture that was baked.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TextureReport {
    /// In texels.
    pub width: u32,
    /// In texels.
    pub height: u32,
    /// The times of the frames that it is from.
    pub frame_times: Vec<f64>,
    /// How the GLB is turned to stand upright.
    #[serde(skip)]
    pub glb_from_world: DAffine3,
}

fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

fn rounded<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64((value * 1e5).round() / 1e5)
}
