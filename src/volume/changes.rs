//! Which blocks have changed since someone last looked.

use glam::IVec3;
use rustc_hash::FxHashSet;

use super::block::{BlockRecord, spatial_order};

#[derive(Default)]
pub(super) struct Changes {
    /// The volume's revision at the last look. Without one, every block counts as altered.
    pub revision: Option<u32>,
    blocks: FxHashSet<IVec3>,
}

impl Changes {
    /// Looks again, and returns the blocks that were added, removed or may have been altered.
    pub fn take(&mut self, records: &[BlockRecord], revision: u32) -> Vec<IVec3> {
        let now =
            Self { revision: Some(revision), blocks: records.iter().map(|record| record.block).collect() };
        let then = std::mem::replace(self, now);
        let altered = records.iter().filter(|record| Some(record.revision) > then.revision);
        let removed = then.blocks.difference(&self.blocks).copied();
        let mut changed = Vec::from_iter(altered.map(|record| record.block).chain(removed));
        changed.sort_unstable_by_key(spatial_order);
        changed
    }
}
