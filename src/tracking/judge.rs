//! Whether an alignment is to be believed: a pure function of its evidence and named thresholds.

use super::verdict::Reason;

#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    /// The share of the pixels that have a depth and a normal.
    pub measured_share: f64,
    /// The share of those that fall on the model.
    pub overlap: f64,
    /// Of those, the shares that lie on it and behind it. The rest is in front.
    pub inlier_share: f64,
    pub behind_share: f64,
    /// The running mean over the fused frames.
    pub usual_inlier_share: f64,
    /// How far brightness correlates less with the model's than usual; 0 where either is bare.
    pub correlation_dip: f64,
    /// Whether depth leaves a direction free, and whether colour does too.
    pub depth_is_degenerate: bool,
    pub is_degenerate: bool,
    /// Whether the camera could be anywhere: after a loss, or when the start was a remembered place.
    pub is_relocalizing: bool,
    /// How far the pose is from the expected one, in radians.
    pub correction: f64,
}

pub(super) struct Thresholds {
    /// A covered lens leaves a few stray readings, and 0.5% of 320×240 is a patch of 20×20.
    pub min_measured_share: f64,
    /// Low enough that a model which began as a patch can grow. A small part fits something if it is moved far
    /// enough, so the overlap must also exceed the correction.
    pub min_overlap: f64,
    /// Under this, most of the frame is something else.
    pub min_inlier_share: f64,
    /// A passer-by can take a third of the view. With more, the pose is kept and the frame is not.
    pub fused_inlier_share: f64,
    /// What comes into a scene lies in front of the model, and what leaves shows what lies behind.
    /// A wrong pose does both at once, in this share of the frame beyond the usual outliers. The model's
    /// rim is its least reliable part, so that share counts by the square of the overlap.
    pub max_contradiction: f64,
    /// Any room has a part that fits another, so less overlap proves nothing, and must fit as well as usual.
    pub proving_overlap: f64,
    /// So must a pose that is this many radians from the expected one, where things show their other sides.
    pub jump: f64,
    /// How far under their usual values inliers and correlation may be before other starts are tried.
    /// Twice that is too far to prove a pose: true relocalisations dip by 0.04, and false ones by 0.15.
    pub max_inlier_dip: f64,
    pub max_correlation_dip: f64,
}

pub(crate) const PROVING_OVERLAP: f64 = THRESHOLDS.proving_overlap;

pub(super) const THRESHOLDS: Thresholds = Thresholds {
    min_measured_share: 0.005,
    min_overlap: 0.01,
    min_inlier_share: 0.45,
    fused_inlier_share: 0.6,
    max_contradiction: 0.02,
    proving_overlap: 0.3,
    jump: 0.4,
    max_inlier_dip: 0.06,
    max_correlation_dip: 0.2,
};

pub(super) fn judge(evidence: &Evidence, limits: &Thresholds) -> Reason {
    let Evidence { inlier_share, behind_share, usual_inlier_share, is_relocalizing, .. } = *evidence;
    let min_overlap = if is_relocalizing {
        limits.proving_overlap
    } else {
        evidence.correction.clamp(limits.min_overlap, limits.proving_overlap)
    };
    let needs_proof = evidence.overlap < limits.proving_overlap || evidence.correction > limits.jump;
    let min_inliers = if is_relocalizing || needs_proof {
        limits.fused_inlier_share.max(usual_inlier_share - 2.0 * limits.max_inlier_dip)
    } else {
        limits.min_inlier_share
    };
    let on_both_sides = behind_share.min(1.0 - inlier_share - behind_share);
    let contradiction = evidence.overlap.powi(2) * (on_both_sides - (1.0 - usual_inlier_share));
    let rests_on_color = is_relocalizing || evidence.depth_is_degenerate;
    if evidence.measured_share < limits.min_measured_share {
        Reason::NoDepth
    } else if evidence.overlap < min_overlap {
        Reason::NoOverlap
    } else if inlier_share < min_inliers || contradiction > limits.max_contradiction {
        Reason::ShapeMismatch
    } else if rests_on_color && evidence.correlation_dip > 2.0 * limits.max_correlation_dip {
        Reason::ColorMismatch
    } else if is_relocalizing {
        if evidence.is_degenerate { Reason::Ambiguous } else { Reason::Relocalized }
    } else if inlier_share < limits.fused_inlier_share {
        Reason::PoorFit
    } else if evidence.is_degenerate {
        Reason::Degenerate
    } else {
        Reason::Aligned
    }
}

/// Whether a frame fits as well as they usually do, so that no other start need be tried.
pub(super) fn needs_no_retry(evidence: &Evidence, limits: &Thresholds) -> bool {
    evidence.inlier_share >= evidence.usual_inlier_share - limits.max_inlier_dip
        && evidence.overlap >= limits.proving_overlap
        && evidence.correlation_dip <= limits.max_correlation_dip
}

#[cfg(test)]
mod tests {
    use super::*;

    const ORDINARY: Evidence = Evidence {
        measured_share: 0.8,
        overlap: 0.9,
        inlier_share: 0.98,
        behind_share: 0.01,
        usual_inlier_share: 0.98,
        correlation_dip: 0.0,
        depth_is_degenerate: false,
        is_degenerate: false,
        is_relocalizing: false,
        correction: 0.005,
    };
    const ON_A_WALL: Evidence = Evidence { depth_is_degenerate: true, ..ORDINARY };
    const AFTER_A_LOSS: Evidence = Evidence { is_relocalizing: true, ..ORDINARY };

    /// `FirstFrame` and `KnownPose` have no evidence to judge.
    #[test]
    fn each_situation_gets_its_reason_and_only_doubtful_ones_a_retry() {
        use Reason::*;
        let table = [
            ("an ordinary frame", ORDINARY, Aligned, false),
            ("a covered lens", Evidence { measured_share: 0.001, overlap: 0.0, ..ORDINARY }, NoDepth, true),
            ("a look away", Evidence { overlap: 0.0, ..ORDINARY }, NoOverlap, true),
            ("a model that is a patch", Evidence { overlap: 0.04, ..ORDINARY }, Aligned, true),
            (
                "a corner of another room",
                Evidence { overlap: 0.1, inlier_share: 0.7, ..ORDINARY },
                ShapeMismatch,
                true,
            ),
            (
                "a patch found far off",
                Evidence { overlap: 0.04, correction: 0.2, ..ORDINARY },
                NoOverlap,
                true,
            ),
            ("a long step", Evidence { correction: 0.5, ..ORDINARY }, Aligned, false),
            (
                "another side",
                Evidence { correction: 0.5, inlier_share: 0.8, ..ORDINARY },
                ShapeMismatch,
                true,
            ),
            ("a box in front", Evidence { inlier_share: 0.7, ..ORDINARY }, Aligned, true),
            ("a box gone", Evidence { inlier_share: 0.7, behind_share: 0.29, ..ORDINARY }, Aligned, true),
            ("a jump", Evidence { inlier_share: 0.7, behind_share: 0.15, ..ORDINARY }, ShapeMismatch, true),
            (
                "a noisy sensor",
                Evidence { inlier_share: 0.7, behind_share: 0.15, usual_inlier_share: 0.7, ..ORDINARY },
                Aligned,
                false,
            ),
            ("half hidden", Evidence { inlier_share: 0.5, ..ORDINARY }, PoorFit, true),
            ("mostly hidden", Evidence { inlier_share: 0.3, ..ORDINARY }, ShapeMismatch, true),
            ("other lights", Evidence { correlation_dip: 0.8, ..ORDINARY }, Aligned, true),
            ("another wall", Evidence { correlation_dip: 0.8, ..ON_A_WALL }, ColorMismatch, true),
            ("a blurred wall", Evidence { correlation_dip: 0.3, ..ON_A_WALL }, Aligned, true),
            ("a bare wall", Evidence { is_degenerate: true, ..ON_A_WALL }, Degenerate, false),
            ("found again", AFTER_A_LOSS, Relocalized, false),
            ("a sliver", Evidence { overlap: 0.2, ..AFTER_A_LOSS }, NoOverlap, true),
            ("a like shape", Evidence { inlier_share: 0.83, ..AFTER_A_LOSS }, ShapeMismatch, true),
            ("other colours", Evidence { correlation_dip: 0.5, ..AFTER_A_LOSS }, ColorMismatch, true),
            ("any wall", Evidence { is_degenerate: true, ..AFTER_A_LOSS }, Ambiguous, false),
        ];
        for (situation, evidence, reason, retries) in table {
            let found = (judge(&evidence, &THRESHOLDS), !needs_no_retry(&evidence, &THRESHOLDS));
            assert_eq!(found, (reason, retries), "{situation}");
        }
    }
}
