//! Counts of what costs time on any GPU.

use super::{Gpu, lock};

/// What depthfuse has asked of a [`Gpu`] and its clones so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuUsage {
    /// Kernel launches.
    pub dispatches: u64,
    /// Queue submissions.
    pub submissions: u64,
    /// Times that the host waited for data. A view that only waits its turn behind others does not count.
    pub readbacks: u64,
    /// The size of all data that came back.
    pub bytes_read: u64,
    /// Buffers, textures, bind groups and pipelines created.
    pub allocations: u64,
}

impl std::ops::Sub for GpuUsage {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches.saturating_sub(earlier.dispatches),
            submissions: self.submissions.saturating_sub(earlier.submissions),
            readbacks: self.readbacks.saturating_sub(earlier.readbacks),
            bytes_read: self.bytes_read.saturating_sub(earlier.bytes_read),
            allocations: self.allocations.saturating_sub(earlier.allocations),
        }
    }
}

impl Gpu {
    /// The running counts. Subtract an earlier value to get those of a stretch of work.
    pub fn usage(&self) -> GpuUsage {
        *lock(&self.shared.usage)
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut GpuUsage)) {
        change(&mut lock(&self.shared.usage));
    }
}
