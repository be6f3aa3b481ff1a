//! Finding a live frame's pose against a reference surface, and judging the result.

mod alignment;
mod color_check;
mod color_delay;
mod degeneracy;
mod glimpse;
mod glimpser;
mod judge;
mod linearization;
mod located;
mod motion;
mod movers;
mod objective;
#[cfg(test)]
mod objective_tests;
mod pair;
mod places;
mod running_stats;
mod solver;
mod starts;
mod verdict;

pub(crate) use color_check::ColorCheck;
pub(crate) use glimpser::Glimpser;
pub(crate) use judge::PROVING_OVERLAP;
pub(crate) use located::Located;
pub(crate) use motion::{LastPose, Motion};
pub(crate) use movers::{Movers, Moving, Sighting};
pub(crate) use pair::PairFit;
pub(crate) use places::{Place, Places, THUMBNAIL_CELLS, Thumbnail};
pub(crate) use running_stats::{RunningStats, SensorNoise};
pub(crate) use solver::Solver;
pub(crate) use starts::{Expectation, Model, Whereabouts, search};
pub use verdict::{Reason, Tracking, Verdict};

/// What tracking remembers from frame to frame.
#[derive(Clone, Default)]
pub(crate) struct TrackerState {
    pub motion: Motion,
    pub stats: RunningStats,
    pub places: Places,
    /// Not in snapshots.
    pub movers: Movers,
    /// Only on the way to and from a snapshot, with its samples.
    pub shown: Option<(Shown, Vec<u32>)>,
}

/// The raycast that the last frame was aligned with.
#[derive(Clone, Copy)]
pub(crate) struct Shown {
    pub world_from_camera: glam::DAffine3,
    /// The number of frames that were fused since.
    pub age: u32,
    /// The volume's revision then.
    pub revision: u32,
    /// Of the scene, as far as it is known.
    pub depth: f64,
}

impl TrackerState {
    /// Carries the camera along with a correction of the world around it.
    pub fn move_camera(&mut self, after_from_before: glam::DAffine3) {
        if let Some(last) = &mut self.motion.last {
            last.world_from_camera = crate::pose::orthonormalized(after_from_before * last.world_from_camera);
        }
        self.movers.move_world(after_from_before);
    }
}
