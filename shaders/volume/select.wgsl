// Lists the blocks that a view changes: those that `volume/request` has stamped, and those that it
// sees through, which are carved. The list's order varies, and no result depends on it.

// import volume/fusion
// import volume/span

override CARVES: bool;

@group(0) @binding(1) var<storage, read_write> records: array<BlockRecord>;
@group(0) @binding(2) var<storage, read_write> selected: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= slots_in_use() || span.is_stuck != 0u {
        return;
    }
    let slot = slots[id.x];
    let record = records[slot];
    let is_carved = CARVES && record.revision != COLLECTED && is_seen_through(block_centre(record.block), TRUNCATION_VOXELS);
    if in_region(record.block) && (record.revision == fusion.revision || is_carved) {
        records[slot].revision = fusion.revision;
        selected[atomicAdd(&span.selected, 1u)] = slot;
    }
}
