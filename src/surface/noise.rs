//! How far a depth camera's readings scatter, estimated from its frames.

use crate::camera::Camera;
use crate::gpu::shader_struct;

/// tan 80°. A steeper step between pixels is an edge.
pub(crate) const MAX_SLOPE: f32 = 6.0;
/// No frame shows its own errors of calibration and sampling. They are taken as this share of the depth, which is
/// about a pixel at 640×480.
const UNSEEN_ERROR: f32 = 0.002;
/// Above a half, since quantised depth often rises evenly. Curves are the minority, and do not count.
const QUANTILE: f32 = 0.6;
/// Normal noise gives second differences of 0.84 √6 σ at that quantile.
const SIGMA_PER_QUANTILE: f32 = 0.485;
/// Fewer second differences tell nothing.
const MIN_SAMPLES: usize = 20;
/// The share of the way that the estimate moves to each frame's.
const RATE: f32 = 0.1;

shader_struct! {
    /// σ = constant + linear z + quadratic z². Timing and rounding err alike at all depths, and triangulation
    /// errs by the square.
    #[derive(PartialEq)]
    pub(crate) struct DepthNoise in "common/depth_noise" {
        pub constant: f32,
        linear: f32,
        pub quadratic: f32,
        max_slope: f32,
    }
}

impl DepthNoise {
    /// Until a frame has shown the noise, and for frames that are never tracked. Few sensors are worse.
    pub const UNKNOWN: Self = Self::new(0.002, 0.0015);

    pub const fn new(constant: f32, quadratic: f32) -> Self {
        Self { constant, linear: UNSEEN_ERROR, quadratic, max_slope: MAX_SLOPE }
    }

    /// From a coarse grid of unfiltered readings. Along a line of the image a plane's inverse depth is linear, so its
    /// second difference is noise alone. The nearer and the farther half of the readings each give one point of σ(z).
    /// With the noise comes a typical depth.
    pub fn of(readings: &[f32], camera: &Camera) -> Option<(Self, f32)> {
        let (columns, edge_step) = (camera.width as usize, MAX_SLOPE / camera.fx.abs() as f32);
        let bend = |three: &[f32]| {
            let [before, depth, after] = [three[0], three[1], three[2]];
            let bend = (depth / before + depth / after - 2.0).abs() * depth;
            let is_joined = [before, after].iter().all(|other| (other - depth).abs() < edge_step * depth);
            // Quantised depth has terraces, whose flats say nothing of the steps between them.
            let is_flat = before == depth && after == depth;
            (is_joined && !is_flat && before.min(after) > 0.0).then_some([depth, bend])
        };
        let mut bends =
            Vec::from_iter(readings.chunks(columns).flat_map(|row| row.windows(3)).filter_map(bend));
        if bends.len() < MIN_SAMPLES {
            return None;
        }
        let quantile = |bends: &mut [[f32; 2]], of: usize, share: f32| {
            let rank = (bends.len() as f32 * share) as usize;
            bends.select_nth_unstable_by(rank, |a, b| a[of].total_cmp(&b[of])).1[of]
        };
        quantile(&mut bends, 0, 0.5);
        let middle = bends.len() / 2;
        let [[near, near_sigma], [far, far_sigma]] = <[_; 2]>::from(bends.split_at_mut(middle))
            .map(|half| [quantile(half, 0, 0.5).powi(2), SIGMA_PER_QUANTILE * quantile(half, 1, QUANTILE)]);
        let (square, sigma) = (0.5 * (near + far), 0.5 * (near_sigma + far_sigma));
        let quadratic = ((far_sigma - near_sigma) / (far - near)).max(0.0).min(sigma / square);
        Some((Self::new((sigma - quadratic * square).max(0.0), quadratic), square.sqrt()))
    }

    /// A running mean, since what one frame shows of the noise depends on the scene too.
    pub fn followed_by(self, frame: Self) -> Self {
        let mix = |own: f32, new: f32| own + RATE * (new - own);
        Self::new(mix(self.constant, frame.constant), mix(self.quadratic, frame.quadratic))
    }

    pub fn sigma(&self, depth: f32) -> f32 {
        self.constant + depth * (self.linear + depth * self.quadratic)
    }

    /// The part of σ that frames show, as a share of the depth.
    pub fn scatter(&self, depth: f32) -> f32 {
        self.constant / depth + self.quadratic * depth
    }

    /// The largest step between neighbouring pixels that is not an edge.
    pub fn edge_step(&self, depth: f32, radians_per_pixel: f32) -> f32 {
        3.0 * self.sigma(depth) + MAX_SLOPE * depth * radians_per_pixel
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noise_of_a_slanted_plane_with_steps_is_found_at_its_depths() {
        let (camera, mut rng) = (Camera::new(80, 60, [65.0, 65.0, 39.5, 29.5]), fastrand::Rng::with_seed(1));
        for (constant, quadratic) in [(0.0, 0.0), (0.004, 0.0), (0.0, 0.002), (0.002, 0.001)] {
            let truth = DepthNoise::new(constant, quadratic);
            let readings = Vec::from_iter((0..4800).map(|pixel| {
                let (x, y) = ((pixel % 80) as f32, (pixel / 80) as f32);
                let depth = if x < 20.0 { 0.8 } else { 1.0 } / (0.3 + 0.006 * y + 0.001 * x);
                let normal = (0..12).map(|_| rng.f32()).sum::<f32>() - 6.0;
                depth * (1.0 + normal * truth.scatter(depth))
            }));
            let (found, _) = DepthNoise::of(&readings, &camera).unwrap();
            assert!(found.constant >= 0.0 && found.quadratic >= 0.0);
            for depth in [1.5, 2.5] {
                assert!(
                    (found.scatter(depth) - truth.scatter(depth)).abs() < 0.2 * truth.scatter(depth) + 1e-5
                );
            }
        }
        let terraces = Vec::from_iter((0..4800).map(|pixel| 2.0 + 0.04 * (pixel % 80 / 15) as f32));
        assert!(DepthNoise::of(&terraces, &camera).is_some_and(|(found, _)| found.scatter(2.0) * 2.0 > 0.01));
        assert!(DepthNoise::of(&[0.0; 4800], &camera).is_none());
    }
}
