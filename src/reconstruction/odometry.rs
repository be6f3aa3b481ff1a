//! Measuring and aligning frames without a model.

use glam::DAffine3;

use super::Options;
use crate::camera::Sensor;
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::Gpu;
use crate::surface::{Measurement, SurfaceMap};
use crate::tracking::{Aligner, Standard, Tracking};
use crate::trajectory::{check_rigid, orthonormalized};

/// The measuring and tracking stages alone, for the frames of one sensor.
pub struct Odometry {
    gpu: Gpu,
    max_depth: f64,
    reference: Measurement,
    live: Measurement,
    aligner: Aligner,
    /// At the sensor's resolution, made when first asked for.
    whole: Option<Measurement>,
}

impl Odometry {
    /// Of the options, `max_depth`, `preset` and `tracking` apply; `voxel_size` is the slack that
    /// an inlier has on top of the sensor's noise.
    pub fn new(gpu: &Gpu, sensor: Sensor, options: &Options) -> Result<Self> {
        sensor.validate()?;
        options.validate()?;
        gpu.guard(|| {
            let measurement = || Measurement::new(gpu, sensor, options.max_depth, options.tracked_pixels());
            let (reference, live) = (measurement()?, measurement()?);
            let (mode, effort) = (options.effective_tracking(), options.effort());
            let aligner = Aligner::new(gpu, &live, &reference.surface, mode, effort, options.voxel_size)?;
            Ok(Self { gpu: gpu.clone(), max_depth: options.max_depth, reference, live, aligner, whole: None })
        })
    }

    /// A frame's filtered vertices and its normals, at the sensor's resolution.
    pub fn measure(&mut self, frame: &Frame) -> Result<SurfaceMap> {
        self.gpu.guard(|| {
            let sensor = Sensor { color: None, ..self.live.sensor };
            let whole = match self.whole.take() {
                Some(whole) => whole,
                None => Measurement::new(&self.gpu, sensor, self.max_depth, usize::MAX)?,
            };
            let whole = self.whole.insert(whole);
            whole.of(frame)?;
            let texels = whole.surface.finest().read(&self.gpu)?;
            Ok(SurfaceMap::from_texels(sensor.depth, &texels))
        })
    }

    /// Aligns `live` with `reference`, starting from a guess of `reference_from_live`. The world of
    /// the result is the reference camera's frame.
    pub fn align(&mut self, reference: &Frame, live: &Frame, guess: DAffine3) -> Result<Tracking> {
        check_rigid(guess)?;
        self.gpu.guard(|| {
            self.reference.of(reference)?;
            self.live.of(live)?;
            let mut commands = self.gpu.commands();
            self.live.shrink_luma(&mut commands);
            self.reference.shrink_luma(&mut commands);
            (0..self.reference.surface.levels.len())
                .for_each(|level| self.reference.attach_luma(&mut commands, level));
            commands.submit();
            let alignment = self.aligner.align(&self.live, orthonormalized(guess), Default::default())?;
            Ok(alignment.judge(DAffine3::IDENTITY, Standard::Continuing, &self.aligner.experience))
        })
    }
}
