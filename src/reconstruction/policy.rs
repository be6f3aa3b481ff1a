//! What the caller of a frame loop may ask of it for one frame.

use crate::tracking::{PROVING_OVERLAP, Tracking};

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
    /// Whether a tracked frame keeps its pose. At the rim of a model that cannot grow, a frame would hang on a sliver.
    pub fn accepts(self, tracking: &Tracking, is_proven: bool) -> bool {
        (is_proven || !self.needs_proof) && (!self.is_frozen || tracking.overlap >= PROVING_OVERLAP)
    }
}
