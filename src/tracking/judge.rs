//! Whether an alignment is to be believed: a pure function of its evidence and named thresholds.

use super::verdict::Reason;

#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    /// The share of the pixels that have a depth and a normal.
    pub measured_share: f64,
    pub overlap: f64,
    pub inlier_share: f64,
    /// The correlation of brightness with the model's, where both have texture.
    pub correlation: Option<f64>,
    /// The running means of the two above.
    pub usual_inlier_share: f64,
    pub usual_correlation: f64,
    /// How far the scene is from where it was expected.
    pub surprise_radians: f64,
    pub last_step_pixels: f64,
    pub is_degenerate: bool,
    pub free_of_depth: bool,
    /// Whether the camera could be anywhere: after a loss, or when the start was a keyframe.
    pub is_relocalizing: bool,
}

pub(super) struct Thresholds {
    pub min_measured_share: f64,
    pub min_overlap: f64,
    pub wide_overlap: f64,
    pub min_inlier_share: f64,
    pub fused_inlier_share: f64,
    pub proving_inlier_share: f64,
    pub max_surprise_radians: f64,
    pub max_last_step_pixels: f64,
    pub telling_correlation: f64,
    pub min_correlation_share: f64,
    pub usual_correlation_share: f64,
    pub max_inlier_dip: f64,
}

pub(super) const THRESHOLDS: Thresholds = Thresholds {
    min_measured_share: 0.005,
    min_overlap: 0.01,
    wide_overlap: 0.3,
    min_inlier_share: 0.45,
    fused_inlier_share: 0.6,
    proving_inlier_share: 0.8,
    max_surprise_radians: 0.4,
    max_last_step_pixels: 2.0,
    telling_correlation: 0.6,
    min_correlation_share: 0.4,
    usual_correlation_share: 0.75,
    max_inlier_dip: 0.1,
};

impl Evidence {
    fn color_fell_under(&self, share: f64, thresholds: &Thresholds) -> bool {
        self.usual_correlation > thresholds.telling_correlation
            && self.correlation.is_some_and(|now| now < share * self.usual_correlation)
    }
}

pub(super) fn judge(evidence: &Evidence, thresholds: &Thresholds) -> Reason {
    let Evidence { overlap, inlier_share, is_relocalizing, is_degenerate, .. } = *evidence;
    let needs_proof = is_relocalizing
        || overlap < thresholds.wide_overlap
        || evidence.surprise_radians > thresholds.max_surprise_radians;
    let min_overlap = if is_relocalizing { thresholds.wide_overlap } else { thresholds.min_overlap };
    let min_inliers = if needs_proof { thresholds.proving_inlier_share } else { thresholds.min_inlier_share };
    let min_color =
        if is_relocalizing { thresholds.usual_correlation_share } else { thresholds.min_correlation_share };
    let shape_decides = inlier_share > 0.9 && overlap > 0.7 && !evidence.free_of_depth;
    let settled = evidence.last_step_pixels < thresholds.max_last_step_pixels;
    if evidence.measured_share < thresholds.min_measured_share {
        Reason::NoDepth
    } else if overlap < min_overlap {
        Reason::NoOverlap
    } else if inlier_share < min_inliers {
        Reason::ShapeMismatch
    } else if evidence.color_fell_under(min_color, thresholds) && !shape_decides {
        Reason::ColorMismatch
    } else if is_relocalizing {
        if is_degenerate || !settled { Reason::Ambiguous } else { Reason::Relocalized }
    } else if inlier_share < thresholds.fused_inlier_share || !settled {
        Reason::PoorFit
    } else if is_degenerate {
        Reason::Degenerate
    } else {
        Reason::Aligned
    }
}

/// Whether a trusted frame fits as well as they usually do, so that no other start need be tried.
pub(super) fn needs_no_retry(evidence: &Evidence, thresholds: &Thresholds) -> bool {
    evidence.inlier_share >= evidence.usual_inlier_share - thresholds.max_inlier_dip
        && evidence.overlap >= thresholds.wide_overlap
        && !evidence.color_fell_under(thresholds.usual_correlation_share, thresholds)
}
