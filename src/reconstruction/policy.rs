//! What the caller of a frame loop may ask of it for one frame.

use crate::tracking::{PROVING_OVERLAP, Reason, Tracking};

#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    /// Whether the frame's readings are taken afterwards.
    pub keeps_readings: bool,
    /// Whether a lost camera is looked for only near its last pose.
    pub stays_near: bool,
    /// Whether the frame may be of another place altogether.
    pub needs_proof: bool,
    /// Whether the model must not change.
    pub is_frozen: bool,
}

impl Policy {
    /// Takes a tracked frame's pose away unless it suffices. At the rim of a model that cannot grow, a frame would hang
    /// on a sliver, or slide along the last wall.
    pub fn apply(self, tracking: &mut Tracking, is_proven: bool, is_firm: bool) {
        if self.needs_proof && !is_proven || self.is_frozen && tracking.overlap < PROVING_OVERLAP {
            tracking.lose(Reason::NoOverlap);
        } else if self.is_frozen && !is_firm {
            tracking.lose(Reason::Ambiguous);
        }
    }
}
