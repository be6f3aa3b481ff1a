//! Aligning two keyframes, which unlike a live frame may be far apart in time and place.

use glam::DAffine3;
use nalgebra::Matrix6;

use super::alignment::Alignment;
use super::judge::THRESHOLDS;
use super::running_stats::RunningStats;
use super::solver::Solver;
use crate::error::Result;
use crate::gpu::Commands;
use crate::surface::Measurement;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PairFit {
    pub reference_from_live: DAffine3,
    /// For a twist in the reference's frame. Only its shape means anything.
    pub information: Matrix6<f64>,
    /// The share of the live pixels that lie on the reference.
    pub shared: f64,
    /// Of the live pixels that the reference should show, the share where it shows empty space.
    pub in_empty_space: f64,
    /// Of brightness, if both have texture and colour is used.
    pub correlation: Option<f64>,
    pub is_degenerate: bool,
}

impl Solver {
    /// A `rough` guess may be off by a tenth of the view.
    pub async fn fit_pair(
        &self,
        commands: &mut Commands,
        live: &Measurement,
        stats: &RunningStats,
        guess: DAffine3,
        rough: bool,
    ) -> Result<PairFit> {
        let mut alignment = Alignment { reference_from_live: guess, ..Alignment::default() };
        self.run_coarse(commands, (live, stats), std::slice::from_mut(&mut alignment), rough).await?;
        if alignment.terms.fit.inlier_share() >= THRESHOLDS.min_inlier_share {
            self.refine(commands, (live, stats), &mut alignment, guess).await?;
        }
        let fit = alignment.terms.fit;
        let visible = (fit.overlapping - fit.behind).max(1.0);
        Ok(PairFit {
            reference_from_live: alignment.reference_from_live,
            information: alignment.equations.information,
            shared: fit.agreeing / fit.measured.max(1.0),
            in_empty_space: (visible - fit.agreeing) / visible,
            correlation: alignment.terms.correlation,
            is_degenerate: !alignment.free_directions.is_empty(),
        })
    }
}
