//! What the objective's sums say: the normal equations of both terms, the fit, and the residuals' spread.

use crate::solve::NormalEquations;

pub(super) const SUMS_PER_TERM: usize = 36;
/// Noise in the live gradients adds to Σ w C Cᵀ and not to the cost's curvature, which is about this
/// share of it. This changes the length of steps, not where they end.
pub(super) const COLOR_CURVATURE: f64 = 0.75;
/// Under the Geman-McClure weight, Gaussian residuals have a variance of this many times mean(w r²).
const VARIANCE_PER_COST: f64 = 1.8;
/// They keep a perfect image from outweighing the other term without bound. Depth's is in sigmas, and luma's is
/// what rounding two images to 8 bits leaves.
const MIN_SPREADS: [f64; 2] = [0.1, 0.0016];
/// A scene is glossy if photograph and model differ by this spread.
const GLOSSY_SPREAD: f64 = 12.5 / 255.0;

/// What is estimated beside the pose, each time from the linearisation before.
#[derive(Clone, Copy, Debug)]
pub(super) struct ResidualModel {
    /// The spread of depth residuals, in sigmas of the noise model.
    pub depth_scale: f64,
    /// The spread of luma residuals.
    pub luma_scale: f64,
    /// Live luma is `gain` times the reference's plus `bias`.
    pub gain: f64,
    pub bias: f64,
}

impl ResidualModel {
    /// From 0 in a matte scene to 1 where highlights, which move with the camera, are much of the luma's residual.
    pub fn gloss(&self) -> f64 {
        (self.luma_scale / GLOSSY_SPREAD).powi(2).min(1.0)
    }
}

impl Default for ResidualModel {
    /// Wide enough to let in all that the gates do.
    fn default() -> Self {
        Self { depth_scale: 10.0, luma_scale: 0.15, gain: 1.0, bias: 0.0 }
    }
}

/// How the live depth fits the reference, in pixels of one level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DepthFit {
    pub pixels: f64,
    /// With a depth and a normal.
    pub measured: f64,
    /// Of those, the ones that land on the reference surface.
    pub overlapping: f64,
    /// Of those, the ones that lie on the reference within the noise.
    pub agreeing: f64,
    /// Of the others, the ones that lie behind it by more than a rolling shutter explains.
    pub behind: f64,
    /// Over the agreeing, in metres.
    pub rmse: f64,
    pub mean_depth: f64,
}

impl DepthFit {
    pub fn overlap(&self) -> f64 {
        self.overlapping / self.measured.max(1.0)
    }

    pub fn inlier_share(&self) -> f64 {
        self.agreeing / self.overlapping.max(1.0)
    }
}

/// The objective about one estimate. Each term is divided by the variance of its residuals.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Linearization {
    pub geometry: NormalEquations,
    pub photometry: NormalEquations,
    pub fit: DepthFit,
    /// Between the two images' luma, if both have texture.
    pub correlation: Option<f64>,
    /// The correlation between the residuals in neighbouring pixels, of each term that has any.
    pub shared_error: [Option<f64>; 2],
    pub residuals: ResidualModel,
}

impl Linearization {
    pub fn from_sums(sums: &[f64; 2 * SUMS_PER_TERM], pixels: f64) -> Self {
        let extras =
            |term: usize| std::array::from_fn(|i| sums[term * SUMS_PER_TERM + NormalEquations::SUMS + i]);
        let [measured, overlapping, paired, agreeing, squared_error, depths, behind, neighbours] = extras(0);
        let [color_neighbours, compared, a, b, aa, bb, ab, rows] = extras(1);
        let fit = DepthFit {
            pixels,
            measured,
            overlapping,
            agreeing,
            behind,
            rmse: (squared_error / agreeing.max(1.0)).sqrt(),
            mean_depth: if measured > 0.0 { depths / measured } else { 1.0 },
        };

        // Exposure is what maps the reference's mean and spread to the live image's. The variance
        // of faint noise on both sides keeps the gain at 1 where there is no texture.
        let [mean_a, mean_b, aa, bb, ab] = [a, b, aa, bb, ab].map(|sum| sum / compared.max(1.0));
        let (variance_a, variance_b) = ((aa - mean_a * mean_a).max(0.0), (bb - mean_b * mean_b).max(0.0));
        let faint = 0.02_f64.powi(2);
        let gain = ((variance_b + faint) / (variance_a + faint)).sqrt();
        let textured = variance_a.min(variance_b) > faint && rows > 0.003 * fit.pixels;

        let (geometry, depth_scale, shared_by_depth) = normalized(sums, paired, neighbours, MIN_SPREADS[0]);
        let (photometry, luma_scale, shared_by_color) =
            normalized(&sums[SUMS_PER_TERM..], rows, color_neighbours, MIN_SPREADS[1]);
        Self {
            geometry,
            photometry: NormalEquations {
                information: photometry.information * COLOR_CURVATURE,
                ..photometry
            },
            fit,
            correlation: textured.then(|| (ab - mean_a * mean_b) / (variance_a * variance_b).sqrt()),
            shared_error: [shared_by_depth, shared_by_color],
            residuals: ResidualModel {
                depth_scale,
                luma_scale,
                gain,
                bias: mean_b + 0.5 - gain * (mean_a + 0.5),
            },
        }
    }
}

/// A term over the variance of its residuals, their spread, and their correlation with their `neighbours`. The weights
/// came from the last spread, so this is one step towards a fixed point.
fn normalized(
    sums: &[f64],
    rows: f64,
    neighbours: f64,
    min_scale: f64,
) -> (NormalEquations, f64, Option<f64>) {
    let equations = NormalEquations::from_sums(sums);
    let scale = (VARIANCE_PER_COST * equations.cost / rows.max(1.0)).sqrt().max(min_scale);
    (equations.times(scale.powi(-2)), scale, (equations.cost > 0.0).then(|| neighbours / equations.cost))
}
