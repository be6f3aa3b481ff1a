//! How a sensor spoils its readings.

use fastrand::Rng;
use glam::Vec3A;

/// The faults of a simulated sensor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Exact readings, rounded to the sensor's unit.
    #[default]
    None,
    /// A structured-light sensor. Depth scatters by about 1.6 mm at 1 m, growing with its square,
    /// and comes in steps of disparity. Readings drop out at edges and grazing angles. Colour
    /// scatters by 1.5 of 255.
    Kinect {
        /// The same seed and frame time give the same noise.
        seed: u64,
    },
}

impl Noise {
    pub(super) fn at(self, time: f64) -> Option<Kinect> {
        match self {
            Self::None => None,
            Self::Kinect { seed } => {
                let stream = Rng::with_seed(seed).u64(..) ^ time.to_bits();
                Some(Kinect(Rng::with_seed(stream).fork()))
            }
        }
    }
}

/// The noise of one frame.
pub(super) struct Kinect(Rng);

impl Kinect {
    /// Disparity at 1 m: a 75 mm baseline and a focal length of 580 pixels, in eighths of a pixel.
    const DISPARITY_STEPS_AT_1_M: f64 = 0.075 * 580.0 * 8.0;
    const DISPARITY_SIGMA_STEPS: f64 = 0.5;
    const COLOR_SIGMA: f32 = 1.5;
    /// As the cosine between ray and normal falls through this range, ever more readings are lost.
    const GRAZING: [f64; 2] = [0.22, 0.12];
    const LOSS_AT_EDGES: f64 = 0.6;

    /// The reading of a surface at `depth`, if there is one.
    #[inline]
    pub fn depth(&mut self, depth: f64, facing: f64, at_edge: bool) -> Option<f64> {
        let [sound, blind] = Self::GRAZING;
        let grazing_loss = (sound - facing) * (sound - blind).recip();
        let loss = if at_edge { grazing_loss.max(Self::LOSS_AT_EDGES) } else { grazing_loss };
        if loss > 0.0 && self.0.f64() < loss {
            return None;
        }
        let scatter = Self::DISPARITY_SIGMA_STEPS * self.bell();
        let steps = (Self::DISPARITY_STEPS_AT_1_M / depth + scatter + 0.5) as u32;
        (steps > 0).then(|| Self::DISPARITY_STEPS_AT_1_M / f64::from(steps))
    }

    #[inline]
    pub fn color(&mut self, color: Vec3A) -> Vec3A {
        // The difference of two uniform bytes has a deviation of 104.5.
        let [a, b, c, d, e, f, ..] = self.0.u64(..).to_le_bytes();
        let floats = |x: u8, y: u8, z: u8| Vec3A::new(x.into(), y.into(), z.into());
        color + (floats(a, b, c) - floats(d, e, f)) * (Self::COLOR_SIGMA / 104.5)
    }

    /// Nearly normal, with mean 0 and variance 1: the sum of four uniform bytes.
    #[inline]
    fn bell(&mut self) -> f64 {
        let [a, b, c, d] = self.0.u32(..).to_le_bytes();
        f64::from(i32::from(a) + i32::from(b) + i32::from(c) + i32::from(d) - 510) * (1.0 / 147.8)
    }
}
