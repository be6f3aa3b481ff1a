//! Measuring and aligning frames without a model.

use glam::DAffine3;

use crate::camera::Sensor;
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::Gpu;
use crate::options::Options;
use crate::pose::{check_rigid, orthonormalized};
use crate::surface::{Intake, Measurement, SurfaceMap};
use crate::tracking::{Expectation, Model, Solver, Tracking, search};

/// The measuring and tracking stages alone, for the frames of one sensor.
pub struct Odometry {
    gpu: Gpu,
    images: Intake,
    depth_range: [f64; 2],
    reference: Measurement,
    live: Measurement,
    solver: Solver,
    /// At the sensor's resolution, made when first asked for.
    whole: Option<Measurement>,
}

impl Odometry {
    /// Of the options, `max_depth`, `preset` and `tracking` apply; `voxel_size` is the slack that
    /// an inlier has on top of the sensor's noise.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        sensor.validate()?;
        options.validate_for_tracking()?;
        gpu.block_on(async {
            let (images, depth_range) = (Intake::new(gpu, sensor, false), options.volume().depth_range());
            let measurement = || Measurement::new(gpu, &images, options.tracked_pixels());
            let (reference, live) = (measurement()?, measurement()?);
            let solver = Solver::new(gpu, &live, &reference.surface, options)?;
            Ok(Self { gpu: gpu.clone(), images, depth_range, reference, live, solver, whole: None })
        })
    }

    /// A frame's filtered vertices and its normals, at the sensor's resolution.
    pub fn measure(&mut self, frame: &Frame) -> Result<SurfaceMap> {
        self.gpu.block_on(async {
            let whole = match self.whole.take() {
                Some(whole) => whole,
                None => Measurement::new(&self.gpu, &self.images, usize::MAX)?,
            };
            let whole = self.whole.insert(whole);
            self.images.take(&frame.depth, None, self.depth_range)?;
            whole.update(&self.images);
            let texels = whole.surface.finest().read(&self.gpu).await?;
            Ok(SurfaceMap::from_texels(whole.sensor.depth, &texels))
        })
    }

    /// Aligns `live` with `reference`, starting from a guess of `reference_from_live`. The world of
    /// the result is the reference camera's frame.
    pub fn align(&mut self, reference: &Frame, live: &Frame, guess: DAffine3) -> Result<Tracking> {
        check_rigid(guess)?;
        self.gpu.block_on(async {
            for (frame, measurement) in [(reference, &mut self.reference), (live, &mut self.live)] {
                self.images.take(&frame.depth, frame.color.as_ref(), self.depth_range)?;
                measurement.update(&self.images);
                let mut commands = self.gpu.commands();
                measurement.shrink_luma(&mut commands);
                commands.submit();
            }
            let mut commands = self.gpu.commands();
            (0..self.reference.surface.levels.len()).for_each(|level| {
                self.reference.attach_luma(&mut commands, level, self.live.sensor.color_from_depth)
            });
            commands.submit();
            let guess = orthonormalized(guess);
            let expected =
                Expectation { world_from_camera: guess, last_pose: guess, ..Expectation::default() };
            search(&self.solver, &self.live, &mut Default::default(), &mut OneFrame, expected).await
        })
    }
}

/// A reference that is in place already, and shows one view only.
struct OneFrame;

impl Model for OneFrame {
    async fn predict(&mut self, _: DAffine3) -> Result<DAffine3> {
        Ok(DAffine3::IDENTITY)
    }

    async fn keyframe_pose(&mut self, _: usize) -> Result<Option<DAffine3>> {
        Ok(None)
    }
}
