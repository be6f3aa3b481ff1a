//! The rig's sensor. It errs like a time-of-flight camera, and so not as the noise model has it: noise
//! grows in proportion to depth, neighbours share half of it, and edges have flying pixels.

use depthfuse::{Color, Depth, Frame, Sensor};

const SIGMA_PER_DEPTH: f64 = 0.002;
const PATCH_PIXELS: usize = 3;
const DROPOUT_SHARE: f64 = 0.005;
const FLYING_SHARE: f64 = 0.3;

/// Spoils an exact frame, in a way that depends on `seed` alone.
pub fn spoil(mut frame: Frame<'static>, sensor: &Sensor, seed: u64) -> Frame<'static> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let Depth::U16(exact) = &frame.depth else { panic!("no depth") };
    // Uniform, with a variance of one half.
    let half_of_the_noise = |rng: &mut fastrand::Rng| (rng.f64() - 0.5) * 6_f64.sqrt();
    let shared: Vec<f64> = exact.iter().map(|_| half_of_the_noise(&mut rng)).collect();
    let width = sensor.depth.width as usize;
    let reading = |pixel: usize| {
        let [mut depth, next] =
            [pixel, (pixel + 1).min(pixel / width * width + width - 1)].map(|i| f64::from(exact[i]));
        if depth.min(next) > 0.0 && (next - depth).abs() > 0.1 * depth && rng.f64() < FLYING_SHARE {
            depth += rng.f64() * (next - depth);
        }
        let patch = pixel / width / PATCH_PIXELS * width + pixel % width / PATCH_PIXELS;
        let noisy = depth * (1.0 + SIGMA_PER_DEPTH * (shared[patch] + half_of_the_noise(&mut rng)));
        if rng.f64() < DROPOUT_SHARE { 0 } else { noisy.round() as u16 }
    };
    frame.depth = Depth::U16((0..exact.len()).map(reading).collect());
    if let Some(Color::Rgb(bytes) | Color::Rgba(bytes)) = &mut frame.color {
        bytes.to_mut().iter_mut().for_each(|byte| *byte = byte.saturating_add_signed(rng.i8(-2..=2)));
    }
    frame
}
