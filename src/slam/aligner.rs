//! Measuring the motion between two keyframes, and whether they show the same place.

use glam::DAffine3;

use super::drift;
use crate::camera::{Camera, Sensor};
use crate::error::Result;
use crate::frame::{Color, Depth, Frame};
use crate::keyframes::{Keyframe, Map, view_change};
use crate::options::{Options, Preset};
use crate::reconstruction::{Odometry, Reconstruction};
use crate::solve::Edge;
use crate::tracking::{PairFit, RunningStats};

/// Keyframes have little noise, and are aligned at about 160×120.
const PIXELS: usize = 30_000;
const REMEMBERED_KEYFRAMES: usize = 128;
/// The slack of an inlier beyond the sensor's noise, in metres.
const SLACK: f64 = 0.015;

/// What a pair must show, each way round.
const MIN_SHARED: f64 = 0.25;
const MAX_IN_EMPTY_SPACE: f64 = 0.1;
const MIN_CORRELATION: f64 = 0.5;
/// The two ways may differ by this angle of view.
const MAX_DISAGREEMENT: f64 = 0.03;

pub(super) struct Aligner {
    odometry: Odometry,
    camera: Camera,
    /// Small keyframes by their stored id, the latest used last.
    remembered: Vec<(u64, Frame<'static>)>,
}

impl Aligner {
    /// The one in `slot`, which is built at its first use.
    pub fn kept_in<'a>(slot: &'a mut Option<Self>, scan: &Reconstruction) -> Result<&'a mut Self> {
        let aligner = slot.take().map_or_else(|| Self::new(scan), Ok)?;
        Ok(slot.insert(aligner))
    }

    fn new(scan: &Reconstruction) -> Result<Self> {
        let (own, options) = (scan.sensor(), scan.options());
        let camera = own.depth.halvings(PIXELS).pop().unwrap_or(own.depth);
        let sensor = Sensor { color_is_approximate: own.color_is_approximate, ..Sensor::new(camera, 1.0) };
        let tracking = options.effective_tracking();
        let options = Options { voxel_size: SLACK, preset: Preset::Quality, tracking, ..*options };
        let odometry = Odometry::create(&scan.gpu, sensor.with_registered_color(), &options)?;
        Ok(Self { odometry, camera, remembered: Vec::new() })
    }

    /// The edge between two keyframes, if they prove to show one place. `guess` may be rough.
    pub async fn verify(
        &mut self,
        map: &Map,
        ends: [usize; 2],
        guess: DAffine3,
        stats: &RunningStats,
    ) -> Result<Option<Edge>> {
        let [first, second] = ends.map(|end| &map.keyframes[end]);
        let is_proof = |fit: &PairFit| {
            fits(fit)
                && !fit.is_degenerate
                && fit.correlation.is_none_or(|found| found > MIN_CORRELATION * stats.correlation)
        };
        let there = self.fit([first, second], guess, stats, true).await?;
        if !is_proof(&there) {
            return Ok(None);
        }
        let back = self.fit([second, first], there.reference_from_live.inverse(), stats, false).await?;
        let disagreement =
            view_change(there.reference_from_live, back.reference_from_live.inverse(), second.reach);
        Ok((is_proof(&back) && disagreement < MAX_DISAGREEMENT).then(|| edge(ends, &there, first.reach)))
    }

    /// The edge between two keyframes whose poses are nearly right. It says nothing along free directions.
    pub async fn measure(
        &mut self,
        map: &Map,
        ends: [usize; 2],
        stats: &RunningStats,
    ) -> Result<Option<Edge>> {
        let [first, second] = ends.map(|end| &map.keyframes[end]);
        let guess = first.world_from_camera.inverse() * second.world_from_camera;
        let fit = self.fit([first, second], guess, stats, false).await?;
        Ok(fits(&fit).then(|| edge(ends, &fit, first.reach)))
    }

    async fn fit(
        &mut self,
        pair: [&Keyframe; 2],
        guess: DAffine3,
        stats: &RunningStats,
        rough: bool,
    ) -> Result<PairFit> {
        pair.into_iter().try_for_each(|keyframe| self.recall(keyframe))?;
        if let [.., (_, reference), (_, live)] = &self.remembered[..] {
            self.odometry.load(reference, live, stats.depth_noise())?;
        }
        self.odometry.fit(stats, guess, rough).await
    }

    /// Makes a keyframe the last of `remembered`.
    fn recall(&mut self, keyframe: &Keyframe) -> Result<()> {
        let id = keyframe.packed.id;
        let frame = match self.remembered.iter().position(|(other, _)| *other == id) {
            Some(index) => self.remembered.remove(index).1,
            None => {
                let small = keyframe.images()?.resampled(&self.camera);
                let color =
                    small.greys.map(|greys| Color::Rgb(greys.iter().flat_map(|&grey| [grey; 3]).collect()));
                Frame { color, ..Frame::new(keyframe.time, Depth::F32(small.depths.into())) }
            }
        };
        self.remembered.drain(..(self.remembered.len() + 1).saturating_sub(REMEMBERED_KEYFRAMES));
        self.remembered.push((id, frame));
        Ok(())
    }
}

fn fits(fit: &PairFit) -> bool {
    fit.shared > MIN_SHARED && fit.in_empty_space < MAX_IN_EMPTY_SPACE
}

/// Both keyframes are bent, and each brings the same bend to its other pairs, so a pair counts a quarter.
fn edge(ends: [usize; 2], fit: &PairFit, reach: f64) -> Edge {
    let information = drift::calibrated(&fit.information, reach) * fit.shared / 4.0;
    Edge { ends, first_from_second: fit.reference_from_live, information }
}
