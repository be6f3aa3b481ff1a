//! A frame's judged alignment, and what it says against other alignments and the frames before.

use glam::DAffine3;

use super::alignment::Alignment;
use super::degeneracy::CONSTRAINED_ABOVE;
use super::running_stats::{RunningStats, SensorNoise};
use super::verdict::{Reason, Tracking};
use crate::solve::Twist;

/// The share of the way that a running mean moves to each new value.
const MEAN_RATE: f64 = 0.2;
/// The terms' weights move slowly, since each change shifts the pose between the two terms' minima.
const WEIGHT_RATE: f64 = 0.04;

pub(crate) struct Located {
    pub tracking: Tracking,
    pub(super) alignment: Alignment,
    /// Whether no other start is worth trying.
    pub(super) is_final: bool,
    /// How far it is from its start, in radians.
    pub(super) correction: f64,
}

impl Located {
    pub fn without_evidence(reason: Reason, pose: DAffine3) -> Self {
        Self {
            tracking: Tracking::without_evidence(reason, pose),
            alignment: Alignment::default(),
            is_final: true,
            correction: 0.0,
        }
    }

    /// Keeps the pose, if there is one, and keeps the frame out of the model.
    pub fn doubt(&mut self) {
        if self.tracking.world_from_camera.is_some() {
            (self.tracking.reason, self.tracking.verdict) = (Reason::PoorFit, Reason::PoorFit.verdict());
        }
    }

    /// Whether it fits as well as frames usually do, over enough of the view to prove its place.
    pub fn is_proven(&self) -> bool {
        self.is_final
    }

    pub fn mean_depth(&self) -> f64 {
        self.alignment.terms.fit.mean_depth
    }

    /// About the angle by which the scene has shifted since another pose.
    pub fn radians_from(&self, world_from_camera: DAffine3) -> f64 {
        self.alignment.radians_from(world_from_camera)
    }

    /// Whether the scene holds the pose well in every direction.
    pub fn is_firm(&self) -> bool {
        let weak =
            self.alignment.equations.solve(&self.alignment.motions(), CONSTRAINED_ABOVE).free_directions;
        weak.is_empty() || self.tracking.iterations == 0
    }

    /// How many metres of the step from `last_pose` may be wrong: all of them, if the scene barely holds the pose.
    pub fn slip(&self, last_pose: DAffine3) -> f64 {
        if self.is_firm() { 0.0 } else { self.radians_from(last_pose) * self.mean_depth() }
    }

    /// Whether this, found from a part of the frame, holds the pose as well as the `whole` did. If that was lost, the
    /// part must also fit as well as usual.
    pub fn can_replace(&self, whole: &Self) -> bool {
        let [free, free_before] = [self, whole].map(|one| one.tracking.free_directions.len());
        let holds = if whole.tracking.world_from_camera.is_some() {
            free <= free_before
        } else {
            self.is_final && free == 0
        };
        holds && self.tracking.world_from_camera.is_some() && self.tracking.reason != Reason::Relocalized
    }

    /// By what share the squared residuals of this part would grow at the pose of the `whole`, and how many radians off
    /// that is. A part has no say if its depth leaves the pose free.
    pub fn objection_to(&self, whole: &Self) -> Option<(f64, f64)> {
        let (own, other) = (&self.alignment, whole.alignment.pose());
        let gap = Twist::from_transform(
            own.world_from_reference.inverse() * other * own.reference_from_live.inverse(),
        );
        own.free_of_depth
            .is_empty()
            .then(|| (own.equations.information_along(gap) / own.equations.cost, own.radians_of(gap)))
    }

    /// Whether depth lies twice as far from the model as it usually does.
    pub fn is_loose(&self, stats: &RunningStats) -> bool {
        let spread = self.alignment.terms.residuals.depth_scale;
        stats.noise.is_some_and(|usual| usual.spread > 0.0 && spread > 2.0 * usual.spread)
    }

    /// Nothing is learnt from a frame that was not aligned, or is not trusted.
    pub fn add_to(&self, stats: &mut RunningStats) {
        let Self { tracking, alignment: Alignment { terms, color_delay, .. }, .. } = self;
        if tracking.trusted_pose().is_none() || tracking.iterations == 0 {
            return;
        }
        let follow = |mean: f64, new: Option<f64>| new.map_or(mean, |new| mean + MEAN_RATE * (new - mean));
        stats.inlier_share =
            Some(follow(stats.inlier_share.unwrap_or(tracking.inlier_share), Some(tracking.inlier_share)));
        stats.correlation = follow(stats.correlation, terms.correlation);
        stats.color_delay = color_delay.time();
        if let Some(SensorNoise { spread, shared, .. }) = &mut stats.noise {
            let own = terms.residuals.depth_scale;
            *spread = if *spread > 0.0 { follow(*spread, Some(own)) } else { own };
            for (mean, new) in shared.iter_mut().zip(terms.shared_error) {
                *mean += new.map_or(0.0, |new| WEIGHT_RATE * (new - *mean));
            }
        }
    }
}
