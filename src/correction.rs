//! Smooth corrections of depth images and of their camera, as joint refinement finds them.

use glam::DVec2;

use crate::camera::Camera;

/// The columns and rows of a [`Grid`]. Camera files depend on them.
pub(crate) const GRID_SIZE: [usize; 2] = [6, 5];
pub(crate) const NODES: usize = GRID_SIZE[0] * GRID_SIZE[1];

/// A smooth function over an image: the nodes of a uniform quadratic B-spline, row by row. The outer ones lie half a cell
/// outside the image.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grid(pub [f64; NODES]);

impl Grid {
    /// The nine nodes around a pixel, each with its weight.
    pub fn weights_at(camera: &Camera, pixel: DVec2) -> [(usize, f64); 9] {
        let (column, across) = spline(pixel.x, camera.width, GRID_SIZE[0]);
        let (row, down) = spline(pixel.y, camera.height, GRID_SIZE[1]);
        std::array::from_fn(|k| ((row + k / 3) * GRID_SIZE[0] + column + k % 3, down[k / 3] * across[k % 3]))
    }

    /// The weights at pixels all over an image.
    fn samples() -> impl ExactSizeIterator<Item = [(usize, f64); 9]> {
        let camera = Camera::new(16, 12, [1.0, 1.0, 0.0, 0.0]);
        (0..camera.pixel_count()).map(move |index| Self::weights_at(&camera, camera.ray(index).truncate()))
    }

    /// What each node adds to the mean over the image.
    pub fn shares_of_mean() -> [f64; NODES] {
        let (mut shares, count) = ([0.0; NODES], Self::samples().len() as f64);
        Self::samples().flatten().for_each(|(node, weight)| shares[node] += weight / count);
        shares
    }

    /// Over the image.
    #[cfg(feature = "formats")]
    pub fn root_mean_square(&self) -> f64 {
        let values = Self::samples()
            .map(|nodes| nodes.iter().map(|&(node, weight)| weight * self.0[node]).sum::<f64>());
        (values.map(|value| value * value).sum::<f64>() / Self::samples().len() as f64).sqrt()
    }

    /// Replaces each reading by a function of it and of the grid's value there.
    fn map(&self, camera: &Camera, depths: &mut [f32], corrected: impl Fn(f32, f32) -> f32) {
        let columns = Vec::from_iter((0..camera.width).map(|x| spline(x.into(), camera.width, GRID_SIZE[0])));
        for (depths, y) in depths.chunks_mut(columns.len()).zip(0..camera.height) {
            let (row, down) = spline(y.into(), camera.height, GRID_SIZE[1]);
            let along: [f64; GRID_SIZE[0]] =
                std::array::from_fn(|x| (0..3).map(|k| down[k] * self.0[(row + k) * GRID_SIZE[0] + x]).sum());
            for (depth, &(x, [a, b, c])) in depths.iter_mut().zip(&columns).filter(|(depth, _)| **depth > 0.0)
            {
                *depth = corrected(*depth, (a * along[x] + b * along[x + 1] + c * along[x + 2]) as f32);
            }
        }
    }
}

/// Along one axis, the first of a pixel's three nodes, and their weights.
fn spline(pixel: f64, pixels: u32, nodes: usize) -> (usize, [f64; 3]) {
    let place = (pixel + 0.5) / f64::from(pixels) * (nodes - 2) as f64;
    let first = (place as usize).min(nodes - 3);
    let t = place - first as f64;
    (first, [0.5 * (1.0 - t).powi(2), 0.5 + t * (1.0 - t), 0.5 * t * t])
}

/// What all frames of a camera share.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CameraCorrection {
    /// The logarithm of the factor on both focal lengths.
    pub focal: f64,
    /// What is added to inverse depth, as a triangulating sensor errs in disparity (Herrera et al. 2012).
    pub inverse_depth_offsets: Grid,
}

impl CameraCorrection {
    pub fn camera(&self, camera: Camera) -> Camera {
        Camera { fx: camera.fx * self.focal.exp(), fy: camera.fy * self.focal.exp(), ..camera }
    }

    pub fn apply(&self, camera: &Camera, depths: &mut [f32]) {
        // A reading that this would double is near infinity, where disparity says nothing.
        self.inverse_depth_offsets.map(camera, depths, |depth, offset| match 1.0 + offset * depth {
            divisor @ 0.5.. => depth / divisor,
            _ => 0.0,
        });
    }
}

/// One view's: ln(z′ / z) = scale + shift (m / z − 1) + bend (z / m − 1) + warp(pixel), with m the median depth. To
/// first order, `shift` adds to depth and `bend` takes from inverse depth.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DepthCorrection {
    pub median_depth: f64,
    pub scale: f64,
    pub shift: f64,
    pub bend: f64,
    pub warp: Grid,
}

impl DepthCorrection {
    pub fn terms(&self) -> impl Iterator<Item = f64> {
        [self.scale, self.shift, self.bend].into_iter().chain(self.warp.0)
    }

    /// The factors of `shift` and `bend`. They stop growing at depths that few readings have.
    pub fn factors_at(&self, depth: f32) -> [f32; 2] {
        let ratio = (depth / self.median_depth as f32).clamp(0.2, 5.0);
        [1.0 / ratio - 1.0, ratio - 1.0]
    }

    pub fn apply(&self, camera: &Camera, depths: &mut [f32]) {
        let [scale, shift, bend] = [self.scale, self.shift, self.bend].map(|term| term as f32);
        self.warp.map(camera, depths, |depth, warp| {
            let [nearness, farness] = self.factors_at(depth);
            depth * (scale + shift * nearness + bend * farness + warp).exp()
        });
    }
}
