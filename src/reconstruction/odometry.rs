//! Measuring and aligning frames without a model.

use glam::DAffine3;

use crate::camera::Sensor;
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::{Commands, Gpu};
use crate::options::Options;
use crate::pose::{check_rigid, orthonormalized};
use crate::surface::{DepthNoise, Intake, Measurement, SurfaceMap};
use crate::tracking::{Expectation, Glimpser, Model, PairFit, RunningStats, Solver, Tracking, search};

/// The measuring and tracking stages alone, for the frames of one sensor.
pub struct Odometry {
    gpu: Gpu,
    images: Intake,
    depth_range: [f64; 2],
    reference: Measurement,
    live: Measurement,
    solver: Solver,
    glimpser: Glimpser,
    /// At the sensor's resolution, made when first asked for.
    whole: Option<Measurement>,
}

impl Odometry {
    /// Of the options, `max_depth`, `preset` and `tracking` apply; `voxel_size` is the slack that
    /// an inlier has on top of the sensor's noise.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        sensor.validate()?;
        options.validate_for_tracking()?;
        gpu.block_on(async { Self::create(gpu, sensor, options) })
    }

    pub(crate) fn create(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        let (images, depth_range) = (Intake::new(gpu, sensor, false), options.volume().depth_range());
        let measurement = || Measurement::new(gpu, &images, options.tracked_pixels());
        let (reference, live) = (measurement()?, measurement()?);
        let solver = Solver::new(gpu, &live, &reference.surface, options)?;
        let glimpser = Glimpser::new(gpu, &images, &live.surface)?;
        Ok(Self { gpu: gpu.clone(), glimpser, images, depth_range, reference, live, solver, whole: None })
    }

    /// A frame's filtered vertices and its normals, at the sensor's resolution.
    pub fn measure(&mut self, frame: &Frame) -> Result<SurfaceMap> {
        self.gpu.clone().block_on(self.whole_map(frame))
    }

    pub(crate) async fn whole_map(&mut self, frame: &Frame<'_>) -> Result<SurfaceMap> {
        let noise = self.noise_of(frame).await?;
        self.images.noise.set(&self.gpu, noise);
        let whole = match self.whole.take() {
            Some(whole) => whole,
            None => Measurement::new(&self.gpu, &self.images, usize::MAX)?,
        };
        let whole = self.whole.insert(whole);
        let mut commands = self.gpu.commands();
        whole.update(&mut commands, &self.images);
        commands.submit();
        let texels = whole.surface.finest().read(&self.gpu).await?;
        Ok(SurfaceMap::from_texels(whole.sensor.depth, &texels))
    }

    /// Aligns `live` with `reference`, starting from a guess of `reference_from_live`. The world of
    /// the result is the reference camera's frame.
    pub fn align(&mut self, reference: &Frame, live: &Frame, guess: DAffine3) -> Result<Tracking> {
        check_rigid(guess)?;
        self.gpu.clone().block_on(self.follow(reference, live, guess))
    }

    pub(crate) async fn follow(
        &mut self,
        reference: &Frame<'_>,
        live: &Frame<'_>,
        guess: DAffine3,
    ) -> Result<Tracking> {
        let noise = self.noise_of(live).await?;
        self.load(reference, live, noise)?;
        let guess = orthonormalized(guess);
        let expected = Expectation { world_from_camera: guess, last_pose: guess, ..Expectation::default() };
        let live = (&self.live, &RunningStats::default());
        Ok(search(&mut self.gpu.commands(), &self.solver, live, &mut OneFrame, expected).await?.tracking)
    }

    /// Takes in a frame's depth, and estimates its noise.
    async fn noise_of(&mut self, frame: &Frame<'_>) -> Result<DepthNoise> {
        let mut commands = self.gpu.commands();
        self.images.take(&mut commands, &frame.depth, None, self.depth_range)?;
        Ok(self.glimpser.read(&mut commands).await?.noise())
    }

    /// Measures two frames, for [`Self::fit`].
    pub(crate) fn load(&mut self, reference: &Frame, live: &Frame, noise: DepthNoise) -> Result<()> {
        self.images.noise.set(&self.gpu, noise);
        for (frame, measurement) in [(reference, &mut self.reference), (live, &mut self.live)] {
            let mut commands = self.gpu.commands();
            self.images.take(&mut commands, &frame.depth, frame.color.as_ref(), self.depth_range)?;
            measurement.update(&mut commands, &self.images);
            measurement.shrink_luma(&mut commands);
            commands.submit();
        }
        let mut commands = self.gpu.commands();
        for level in 0..self.reference.surface.levels.len() {
            self.reference.attach_luma(&mut commands, level, self.live.sensor.color_from_depth);
        }
        commands.submit();
        Ok(())
    }

    /// See [`Solver::fit_pair`].
    pub(crate) async fn fit(&self, stats: &RunningStats, guess: DAffine3, rough: bool) -> Result<PairFit> {
        self.solver.fit_pair(&mut self.gpu.commands(), &self.live, stats, guess, rough).await
    }
}

/// A reference that is in place already, and shows one view only.
struct OneFrame;

impl Model for OneFrame {
    async fn predict(&mut self, _: &mut Commands, _: DAffine3) -> Result<DAffine3> {
        Ok(DAffine3::IDENTITY)
    }

    async fn place_pose(&mut self, _: &mut Commands, _: usize) -> Result<Option<DAffine3>> {
        Ok(None)
    }
}
