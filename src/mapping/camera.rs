//! A depth camera's part in mapping.

use glam::DAffine3;

use super::scanner::{Guess, Pair, Scanner};
use crate::camera::{Camera, Sensor};
use crate::error::Result;
use crate::frame::{Color, Depth, Frame, PoseHint};
use crate::keyframes::{Composer, Graph, Images, Keyframe, Readings, Stored};
use crate::options::{Options, Preset, TrackingMode};
use crate::reconstruction::{Odometry, Policy, Reconstruction, Stopwatch, World};
use crate::snapshot::Scan;
use crate::tracking::{PairFit, Place, Places, TrackerState, Tracking};
use crate::view::View;
use crate::volume::RenderStyle;

/// Keyframes have little noise, and are aligned at about 160×120.
const PIXELS: usize = 30_000;
const REMEMBERED_KEYFRAMES: usize = 32;
/// The slack of an inlier beyond the sensor's noise, in metres.
const SLACK: f64 = 0.015;

pub(crate) struct DepthCamera {
    pub scan: Reconstruction,
    /// Each built when it is first needed.
    composer: Option<Composer>,
    aligner: Option<Odometry>,
    /// Small keyframes, the latest used last.
    remembered: Vec<(Stored, Frame<'static>)>,
}

impl DepthCamera {
    pub fn around(scan: Reconstruction) -> Self {
        Self { scan, composer: None, aligner: None, remembered: Vec::new() }
    }

    fn small_sensor(&self) -> Sensor {
        let Sensor { depth, color_is_approximate, .. } = self.scan.sensor();
        Sensor { color_is_approximate, ..Sensor::new(depth.halvings(PIXELS).pop().unwrap_or(depth), 1.0) }
    }

    fn recall(&mut self, Keyframe { sensor, packed, .. }: &Keyframe) -> Result<Frame<'static>> {
        let frame = match self.remembered.iter().position(|(other, _)| other.is(packed)) {
            Some(index) => self.remembered.remove(index).1,
            None => {
                let own = self.small_sensor();
                let small = Images::load(sensor.unwrap_or(own), packed)?.resampled(&own.depth);
                let color =
                    small.greys.map(|greys| Color::Rgb(greys.iter().flat_map(|&grey| [grey; 3]).collect()));
                Frame { color, ..Frame::new(0.0, Depth::F32(small.depths.into())) }
            }
        };
        self.remembered.drain(..(self.remembered.len() + 1).saturating_sub(REMEMBERED_KEYFRAMES));
        self.remembered.push((packed.clone(), frame.clone()));
        Ok(frame)
    }
}

impl Scanner for DepthCamera {
    type Input<'a> = Frame<'a>;
    type State = TrackerState;
    const TRIES: [usize; 2] = [2, 12];
    const BASIN: f64 = 0.3;
    const MAX_IN_EMPTY_SPACE: f64 = 0.1;
    const LOOKS_EVERY: usize = 1;
    const HASTE: f64 = 2.0;

    fn trusted_distance(_: f64) -> f64 {
        6.0
    }

    fn stamp(frame: &Frame) -> (f64, PoseHint) {
        (frame.time, frame.pose)
    }

    fn world(&self) -> &World {
        &self.scan.world
    }

    fn parts(&mut self) -> (&mut World, &mut Stopwatch) {
        (&mut self.scan.world, &mut self.scan.stopwatch)
    }

    fn pose(&self) -> DAffine3 {
        self.scan.world_from_camera()
    }

    fn camera(&self) -> Option<Camera> {
        Some(self.scan.sensor().depth)
    }

    fn tracks_by_color(&self) -> bool {
        let mode = self.scan.options().effective_tracking();
        mode != TrackingMode::Depth && !self.scan.world.state.stats.doubts_color(mode, &self.scan.sensor())
    }

    async fn advance(&mut self, frame: &Self::Input<'_>, policy: Policy) -> Result<Tracking> {
        self.scan.advance_with(frame, policy).await
    }

    async fn begin_keyframe(&mut self) -> Result<f64> {
        let (scan, shows_movers) = (&self.scan, self.scan.world.state.movers.last_share() > 0.0);
        let new = || Composer::new(&scan.gpu, scan.images(), scan.options().preset);
        let composer = self.composer.take().map_or_else(new, Ok)?;
        self.composer.insert(composer).begin(scan.images(), scan.color_from_depth, shows_movers).await
    }

    fn merge(&mut self, key_from_live: DAffine3, _: f64) {
        self.composer.iter_mut().for_each(|composer| composer.add(key_from_live));
    }

    async fn readings(&self) -> Result<Readings> {
        Ok(Readings::Images(self.composer.as_ref().expect("a keyframe was begun").images().await?.into()))
    }

    fn foreign_readings(&self, frame: &Frame) -> Option<Result<Readings>> {
        let sensor = frame.own_sensor(self.scan.sensor())?;
        let view = View { color: frame.color.clone(), ..View::new(sensor, frame.depth.clone(), self.pose()) };
        Some(Images::of_view(&view).map(|images| Readings::Images(images.into())))
    }

    async fn render(&mut self, pose: DAffine3) -> Result<Readings> {
        let (sensor, volume) = (self.small_sensor().with_registered_color(), self.scan.volume());
        let depths = volume.surface_map(&sensor.depth, pose).await?.vertices.iter().map(|at| at.z).collect();
        let rgba = volume.draw_to_host(&sensor.depth, pose, RenderStyle::Color).await?;
        let color = volume.header().colored.then(|| Color::Rgba(rgba.into()));
        Ok(Readings::Images(
            Images::of_view(&View { color, ..View::new(sensor, Depth::F32(depths), pose) })?.into(),
        ))
    }

    async fn fit(&mut self, pair: Pair<'_>, start: DAffine3, guess: Guess) -> Result<Option<PairFit>> {
        let [reference, live] = pair.map(|(graph, index)| self.recall(&graph.keyframes[index]));
        let (sensor, own) = (self.small_sensor().with_registered_color(), self.scan.options());
        let options = Options {
            voxel_size: SLACK,
            preset: Preset::Quality,
            tracking: own.effective_tracking(),
            ..*own
        };
        let aligner =
            self.aligner.take().map_or_else(|| Odometry::create(&self.scan.gpu, sensor, &options), Ok)?;
        let (aligner, stats) = (self.aligner.insert(aligner), &self.scan.world.state.stats);
        aligner.load(&reference?, &live?, stats.depth_noise())?;
        aligner.fit(stats, start, guess != Guess::Near).await.map(Some)
    }

    fn move_sensor(&mut self, after_from_before: DAffine3, from: Option<Self>, graph: &Graph) {
        let state = &mut self.scan.world.state;
        from.into_iter().for_each(|from| *state = from.scan.world.state);
        state.move_camera(after_from_before);
        state.places = Places::default();
        for Keyframe { view, thumbnail, .. } in graph.keyframes.iter().filter(|own| own.sensor.is_some()) {
            state
                .places
                .insert(Place { world_from_camera: view.world_from_camera, thumbnail: thumbnail.clone() });
        }
    }

    fn sibling(&self) -> Result<Self> {
        let mut scan = Reconstruction::new(&self.scan.gpu, self.scan.sensor(), self.scan.options())?;
        let (state, own) = (&mut scan.world.state, &self.scan.world.state);
        // A box stays about where it was in the view.
        (state.stats, state.motion.last) =
            (own.stats, own.motion.last.filter(|_| scan.options.crop.is_some()));
        Ok(Self::around(scan))
    }

    async fn leave_gpu(&mut self) -> Result<()> {
        (self.composer, self.aligner, self.remembered) = Default::default();
        self.scan.leave_gpu().await
    }

    fn to_scan(&self) -> Result<Scan> {
        self.scan.to_scan()
    }
}
